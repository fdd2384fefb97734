//! Count-down latches.
//!
//! Among the peers only asyncband has one. The others take part with what their users would
//! write: an atomic count in front of the library's one-shot event. `Notify` and `WaitGroup` are
//! measured as latches too.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{AcqRel, Acquire};
use std::sync::{Arc, Mutex};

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

    /// For an event that only those hear who were already `listening`.
    #[inline(always)]
    async fn unless_open(&self, listening: impl Future) {
        // Pairs with the subtraction in `if_last`.
        if self.left.load(Acquire) > 0 {
            listening.await;
        }
    }
}

/// A wait group, and its tokens until the workers come to drop them.
pub struct Group<G, T> {
    group: G,
    tokens: Mutex<Vec<T>>,
}

impl<G, T> Group<G, T> {
    fn new(tokens: Vec<T>, group: G) -> Self {
        let tokens = Mutex::new(tokens);
        Self { group, tokens }
    }

    #[inline(always)]
    fn take_token(&self) -> Option<T> {
        self.tokens.lock().unwrap().pop()
    }
}

pub type Waitline = waitline::Latch;
pub type Asyncband = asyncband::latch::Latch;
pub type Std = Counted<(Mutex<bool>, std::sync::Condvar)>;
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

pub type WaitlineOwned = Arc<Waitline>;
pub type AsyncbandOwned = Arc<Asyncband>;
pub type WaitlineNotify = Counted<waitline::Notify>;
pub type TokioNotify = Counted<tokio::sync::Notify>;
pub type WaitlineGroup = Group<Arc<waitline::WaitGroup>, waitline::OwnedWaitGroupToken>;
pub type AsyncbandGroup = Group<asyncband::waitgroup::Wait, asyncband::waitgroup::WaitGroup>;

latch! {
    WaitlineOwned, WAITLINE, |n| Self::new(Waitline::new(n)),
    |l| l.count_down(), l.wait_owned().block(), l.wait_owned()
}
latch! {
    AsyncbandOwned, ASYNCBAND, |n| Self::new(Asyncband::new(n as u32)),
    |l| l.count_down(), asyncband_block_on(l.clone().wait_owned()), l.clone().wait_owned()
}
latch! {
    WaitlineNotify, WAITLINE, |n| Self::new(n, Default::default()),
    |l| l.if_last(|notify| notify.notify_waiters()),
    { let notified = l.event.notified(); (l.left.load(Acquire) > 0).then(|| notified.block()) },
    l.unless_open(l.event.notified())
}
latch! {
    TokioNotify, TOKIO.by_block_on(), |n| Self::new(n, Default::default()),
    |l| l.if_last(|notify| notify.notify_waiters()),
    block_on(l.unless_open(l.event.notified())), l.unless_open(l.event.notified())
}
latch! {
    WaitlineGroup, WAITLINE,
    |n| {
        let group = Arc::new(waitline::WaitGroup::new());
        Self::new((0..n).map(|_| group.token_owned()).collect(), group)
    },
    |l| drop(l.take_token()), l.group.wait().block(), l.group.wait()
}
latch! {
    AsyncbandGroup, ASYNCBAND,
    |n| {
        let group = asyncband::waitgroup::WaitGroup::new();
        Self::new((0..n).map(|_| group.clone()).collect(), group.into_future())
    },
    |l| drop(l.take_token()), asyncband_block_on(l.group.clone()), l.group.clone()
}
