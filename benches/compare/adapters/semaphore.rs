//! Counting semaphores, whose permits go back when dropped.

use super::*;

pub trait Semaphore: Adapter {
    fn permit_blocking(&self) -> impl Sized;
    fn permit(&self) -> impl Future<Output: Send> + Send;
    fn available(&self) -> usize;
}

macro_rules! semaphore {
    (
        $type:ty, $label:expr, |$count:ident| $new:expr,
        |$semaphore:ident| $block:expr, $wait:expr, $available:expr
    ) => {
        adapter!($type, $label, |$count| $new);

        impl Semaphore for $type {
            #[inline(always)]
            fn permit_blocking(&self) -> impl Sized {
                let $semaphore = self;
                $block
            }

            #[inline(always)]
            fn permit(&self) -> impl Future<Output: Send> + Send {
                let $semaphore = self;
                $wait
            }

            fn available(&self) -> usize {
                let $semaphore = self;
                $available
            }
        }
    };
}

/// saa has no permit type of its own.
struct SaaPermit<'a>(&'a Saa);

impl Drop for SaaPermit<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.0.release();
    }
}

pub type Waitline = waitline::Semaphore;
pub type WaitlineClosable = waitline::ClosableSemaphore;
pub type Tokio = tokio::sync::Semaphore;
pub type AsyncLock = async_lock::Semaphore;
pub type Saa = saa::Semaphore;
pub type Asyncband = asyncband::semaphore::Semaphore;
pub type Intrusive = futures_intrusive::sync::Semaphore;

semaphore! {
    Waitline, WAITLINE, |n| Self::new(n),
    |s| s.acquire().block(), s.acquire(), s.available_permits()
}
semaphore! {
    WaitlineClosable, WAITLINE, |n| Self::new(n),
    |s| s.acquire().block(), s.acquire(), s.available_permits()
}
semaphore! {
    Tokio, TOKIO, |n| Self::new(n),
    |s| s.blocking_acquire(), s.acquire(), s.available_permits()
}
semaphore! {
    AsyncLock, ASYNC_LOCK, |n| Self::new(n),
    |s| s.acquire_blocking(), s.acquire(), s.available_permits()
}
semaphore! {
    Saa, SAA, |n| Self::with_permits(n),
    |s| { s.acquire_sync(); SaaPermit(s) },
    async move { s.acquire_async().await; SaaPermit(s) },
    s.available_permits(std::sync::atomic::Ordering::Relaxed)
}
semaphore! {
    Asyncband, ASYNCBAND, |n| Self::new(n),
    |s| asyncband_block_on(s.acquire(1)), s.acquire(1), s.available_permits()
}
semaphore! {
    Intrusive, INTRUSIVE, |n| Self::new(false, n),
    |s| block_on(s.acquire(1)), s.acquire(1), s.permits()
}

semaphore! {
    Fair<Waitline>, WAITLINE_FAIR, |n| Fair(Waitline::fair(n)),
    |s| s.0.acquire().block(), s.0.acquire(), s.0.available_permits()
}
semaphore! {
    Limited<Waitline>, WAITLINE, |n| Limited(Waitline::new(n)),
    |s| s.0.acquire().timeout(LIMIT).block(), s.0.acquire().timeout(LIMIT), s.0.available_permits()
}
semaphore! {
    Limited<Tokio>, TOKIO, |n| Limited(Tokio::new(n)),
    |s| s.0.blocking_acquire(), tokio::time::timeout(LIMIT, s.0.acquire()), s.0.available_permits()
}
