//! Sleeping on the standard library's `park`.

use std::cell::{Cell, OnceCell};
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::task::{Wake, Waker};
use std::time::Duration;

use super::Sleep;
use super::handleless::Handleless;
use crate::intrusive::{Parking, contain_panic};
use crate::sys::AtomicBool;
use crate::sys::thread::{self, Thread};

thread_local! {
    /// Kept between waits, so that only a thread's first interruptible wait allocates.
    static SPARE_WAKER: Cell<Option<ThreadWaker>> = const { Cell::new(None) };
    /// Whether this thread must not ask for its handle or make a waker: it has no handle any more,
    /// or it is in the middle of one of those, and the allocator has called back.
    static NO_HANDLE: Cell<bool> = const { Cell::new(false) };
}

/// The calling thread, for the length of one blocking request.
#[derive(Default)]
pub(crate) struct CurrentThread {
    /// Found once the request has to queue, or to poll a future of the user's.
    sleeper: OnceCell<Sleeper>,
    /// Only a request that polls a future of the user's needs one.
    waker: OnceCell<ThreadWaker>,
    has_parked: Cell<bool>,
}

/// How the thread sleeps.
enum Sleeper {
    Park(Thread),
    Handleless(Handleless),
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
    fn take(thread: &Thread) -> Self {
        // There is no spare in a nested wait.
        let spare = SPARE_WAKER.try_with(Cell::take).ok().flatten();
        spare.unwrap_or_else(|| {
            let (thread, woken) = (thread.clone(), AtomicBool::new(false));
            let outer = NO_HANDLE.replace(true);
            let unparker = Arc::new(Unparker { thread, woken });
            NO_HANDLE.set(outer);
            let waker = Waker::from(Arc::clone(&unparker));
            Self { unparker, waker }
        })
    }
}

/// The calling thread's handle, unless the thread is too near its end to have one.
fn handle() -> Option<Thread> {
    if cfg!(waitline_loom) {
        return Some(thread::current());
    }
    if NO_HANDLE.replace(true) {
        return None;
    }
    // `thread::current` panics once std has dropped the handle, and nothing tells when that is. But
    // thread-locals go first, so only a thread that has never waited before gets as far as the panic.
    SPARE_WAKER.try_with(|_| ()).ok()?;
    let thread = contain_panic(thread::current)?;
    NO_HANDLE.set(false);
    Some(thread)
}

impl CurrentThread {
    fn sleeper(&self) -> &Sleeper {
        let find =
            || handle().map_or_else(|| Sleeper::Handleless(Handleless::new()), Sleeper::Park);
        self.sleeper.get_or_init(find)
    }
}

impl Sleep for CurrentThread {
    fn parking(&self) -> Parking {
        match self.sleeper() {
            Sleeper::Park(thread) => Parking::Thread(thread.clone()),
            Sleeper::Handleless(sleeper) => sleeper.parking(),
        }
    }

    fn waker(&self) -> &Waker {
        match self.sleeper() {
            Sleeper::Park(thread) => &self.waker.get_or_init(|| ThreadWaker::take(thread)).waker,
            Sleeper::Handleless(sleeper) => sleeper.waker(),
        }
    }

    fn keeps_parking(&self) -> bool {
        !matches!(self.sleeper.get(), Some(Sleeper::Handleless(_)))
    }

    fn sleep(&self, timeout: Option<Duration>) {
        if let Sleeper::Handleless(sleeper) = self.sleeper() {
            return sleeper.sleep(timeout);
        }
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
        if let (true, Some(Sleeper::Park(thread))) = (self.has_parked.get(), self.sleeper.get()) {
            thread.unpark();
        }
        if let Some(waker) = self.waker.take() {
            let _ = SPARE_WAKER.try_with(|spare| spare.set(Some(waker)));
        }
    }
}
