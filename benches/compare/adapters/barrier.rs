//! Cyclic barriers. A wait says whether the caller led its round.

use super::*;

pub trait BlockingBarrier: Adapter {
    fn meet_blocking(&self) -> bool;
}

pub trait AsyncBarrier: BlockingBarrier {
    fn meet(&self) -> impl Future<Output = bool> + Send;
}

macro_rules! barrier {
    (
        $type:ty, $label:expr, |$parties:ident| $new:expr,
        |$barrier:ident| $block:expr $(, $wait:expr)?
    ) => {
        adapter!($type, $label, |$parties| $new);

        impl BlockingBarrier for $type {
            #[inline(always)]
            fn meet_blocking(&self) -> bool {
                let $barrier = self;
                $block
            }
        }

        $(impl AsyncBarrier for $type {
            #[inline(always)]
            async fn meet(&self) -> bool {
                let $barrier = self;
                $wait
            }
        })?
    };
}

pub type Waitline = waitline::Barrier;
pub type Std = std::sync::Barrier;
pub type Tokio = tokio::sync::Barrier;
pub type AsyncLock = async_lock::Barrier;
pub type Saa = saa::Barrier;
pub type Asyncband = asyncband::barrier::Barrier;

barrier! {
    Waitline, WAITLINE, |n| Self::new(n),
    |b| b.wait().block().is_leader(), b.wait().await.is_leader()
}
barrier! { Std, STD, |n| Self::new(n), |b| b.wait().is_leader() }
barrier! {
    Tokio, TOKIO.by_block_on(), |n| Self::new(n),
    |b| block_on(b.wait()).is_leader(), b.wait().await.is_leader()
}
barrier! {
    AsyncLock, ASYNC_LOCK, |n| Self::new(n),
    |b| b.wait_blocking().is_leader(), b.wait().await.is_leader()
}
barrier! { Saa, SAA, |n| Self::with_count(n), |b| b.wait_sync(), b.wait_async().await }
barrier! {
    Asyncband, ASYNCBAND, |n| Self::new(n as u32),
    |b| asyncband_block_on(b.wait()).is_leader(), b.wait().await.is_leader()
}
