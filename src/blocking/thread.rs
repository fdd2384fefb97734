//! Sleeping on the standard library's `park`.

use std::cell::{Cell, OnceCell};
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::task::{Wake, Waker};
use std::time::Duration;

use super::Sleep;
use crate::intrusive::Parking;
use crate::sys::AtomicBool;
use crate::sys::thread::{self, Thread};

thread_local! {
    /// Kept between waits, so that only a thread's first interruptible wait allocates.
    static SPARE_WAKER: Cell<Option<ThreadWaker>> = const { Cell::new(None) };
}

/// The calling thread, for the length of one blocking request.
#[derive(Default)]
pub(crate) struct CurrentThread {
    /// Only a request that polls a future of the user's needs one.
    waker: OnceCell<ThreadWaker>,
    has_parked: Cell<bool>,
}

struct ThreadWaker {
    unparker: Arc<Unparker>,
    waker: Waker,
}

struct Unparker {
    thread: Thread,
    /// Remembers a wake even if user code that runs in the poll parks, and uses up the token.
    woken: AtomicBool,
}

impl Wake for Unparker {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        // Release: pairs with the swap in `sleep`.
        if !self.woken.swap(true, Release) {
            self.thread.unpark();
        }
    }
}

impl ThreadWaker {
    fn take() -> Self {
        // There is no spare in a nested wait, or while thread-locals are being destroyed.
        let spare = SPARE_WAKER.try_with(Cell::take).ok().flatten();
        spare.unwrap_or_else(|| {
            let (thread, woken) = (thread::current(), AtomicBool::new(false));
            let unparker = Arc::new(Unparker { thread, woken });
            let waker = Waker::from(Arc::clone(&unparker));
            Self { unparker, waker }
        })
    }
}

impl Sleep for CurrentThread {
    fn parking(&self) -> Parking {
        Parking::Thread(thread::current())
    }

    fn waker(&self) -> &Waker {
        &self.waker.get_or_init(ThreadWaker::take).waker
    }

    fn keeps_parking(&self) -> bool {
        true
    }

    fn sleep(&self, timeout: Option<Duration>) {
        // Acquire: pairs with `wake_by_ref`.
        let take_wake = |waker: &ThreadWaker| waker.unparker.woken.swap(false, Acquire);
        if self.waker.get().is_some_and(take_wake) {
            return;
        }
        self.has_parked.set(true);
        match timeout {
            Some(timeout) => std::thread::park_timeout(timeout),
            None => thread::park(),
        }
        self.waker.get().map(take_wake);
    }
}

impl Drop for CurrentThread {
    #[inline]
    fn drop(&mut self) {
        // A model's threads share their thread-locals, and a spare token would hide a lost wake-up.
        if cfg!(waitline_loom) {
            return;
        }
        // A token that we consumed may have been meant for the caller's own `park`.
        if self.has_parked.get() {
            thread::current().unpark();
        }
        if let Some(waker) = self.waker.take() {
            let _ = SPARE_WAKER.try_with(|spare| spare.set(Some(waker)));
        }
    }
}
