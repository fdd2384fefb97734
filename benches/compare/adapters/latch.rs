//! Count-down latches.
//!
//! Among the peers only asyncband has one. The others take part with what their users would
//! write: an atomic count in front of the library's one-shot event.

use std::sync::atomic::{AtomicUsize, Ordering::AcqRel};

use super::*;

pub trait BlockingLatch: Adapter {
    fn arrive(&self);
    fn opened_blocking(&self);
}

pub trait AsyncLatch: BlockingLatch {
    fn opened(&self) -> impl Future + Send;
}

macro_rules! latch {
    (
        $type:ty, $label:expr, |$count:ident| $new:expr,
        |$latch:ident| $arrive:expr, $block:expr $(, $wait:expr)?
    ) => {
        adapter!($type, $label, |$count| $new);

        impl BlockingLatch for $type {
            #[inline(always)]
            fn arrive(&self) {
                let $latch = self;
                $arrive;
            }

            #[inline(always)]
            fn opened_blocking(&self) {
                let $latch = self;
                let _ = $block;
            }
        }

        $(impl AsyncLatch for $type {
            #[inline(always)]
            fn opened(&self) -> impl Future + Send {
                let $latch = self;
                $wait
            }
        })?
    };
}

pub struct Counted<E> {
    left: AtomicUsize,
    event: E,
}

impl<E> Counted<E> {
    fn new(count: usize, event: E) -> Self {
        let left = AtomicUsize::new(count);
        Self { left, event }
    }

    #[inline(always)]
    fn if_last<'a, R>(&'a self, open: impl FnOnce(&'a E) -> R) {
        if self.left.fetch_sub(1, AcqRel) == 1 {
            open(&self.event);
        }
    }
}

pub type Waitline = waitline::Latch;
pub type Asyncband = asyncband::latch::Latch;
pub type Std = Counted<(std::sync::Mutex<bool>, std::sync::Condvar)>;
pub type Tokio = Counted<tokio::sync::SetOnce<()>>;
pub type AsyncLock = Counted<async_lock::OnceCell<()>>;
pub type Saa = Counted<saa::Gate>;
pub type Intrusive = Counted<futures_intrusive::sync::ManualResetEvent>;

latch! { Waitline, WAITLINE, |n| Self::new(n), |l| l.count_down(), l.wait().block(), l.wait() }
latch! {
    Asyncband, ASYNCBAND, |n| Self::new(n as u32),
    |l| l.count_down(), asyncband_block_on(l.wait()), l.wait()
}
latch! {
    Std, STD.variant("Condvar"), |n| Self::new(n, Default::default()),
    |l| l.if_last(|(open, changed)| { *open.lock().unwrap() = true; changed.notify_all() }),
    l.event.1.wait_while(l.event.0.lock().unwrap(), |open| !*open).is_ok()
}
latch! {
    Tokio, TOKIO.variant("SetOnce").by_block_on(), |n| Self::new(n, Default::default()),
    |l| l.if_last(|cell| cell.set(())), block_on(l.event.wait()), l.event.wait()
}
latch! {
    AsyncLock, ASYNC_LOCK.variant("OnceCell"), |n| Self::new(n, Default::default()),
    |l| l.if_last(|cell| cell.set_blocking(())), l.event.wait_blocking(), l.event.wait()
}
latch! {
    Saa, SAA.variant("Gate"), |n| Self::new(n, Default::default()),
    |l| l.if_last(|gate| gate.open()), l.event.enter_sync(), l.event.enter_async()
}
latch! {
    Intrusive, INTRUSIVE.variant("ManualResetEvent"),
    |n| Self::new(n, futures_intrusive::sync::ManualResetEvent::new(false)),
    |l| l.if_last(|event| event.set()), block_on(l.event.wait()), l.event.wait()
}
