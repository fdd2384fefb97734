//! What monitoring sees of a waiter.

use std::thread::Thread;

use super::Mode;
use crate::intrusive::Parking;

/// One waiter, as a synchronizer's `waiters` method found it.
///
/// ```
/// use waitline::{Mode, Mutex};
///
/// let mutex = Mutex::new(0);
/// std::thread::scope(|scope| {
///     let _guard = mutex.lock().block();
///     let worker = std::thread::Builder::new().name("worker".into());
///     worker.spawn_scoped(scope, || *mutex.lock().block() += 1).unwrap();
///     while !mutex.has_waiters() {
///         std::thread::yield_now();
///     }
///
///     let waiter = &mutex.waiters()[0];
///     assert_eq!(waiter.thread().unwrap().name(), Some("worker"));
///     assert_eq!(waiter.mode(), Mode::Exclusive);
///     assert!(!waiter.is_woken());
/// });
/// ```
#[derive(Clone, Debug)]
pub struct Waiter {
    thread: Option<Thread>,
    mode: Mode,
    woken: bool,
}

impl Waiter {
    pub(super) fn new(parking: &Parking, mode: Mode, woken: bool) -> Self {
        #[cfg(not(waitline_loom))]
        let thread = parking.thread().cloned();
        #[cfg(waitline_loom)]
        let thread = parking.thread().map(|_| std::thread::current());
        Self {
            thread,
            mode,
            woken,
        }
    }

    /// The blocked thread, with its id and name. `None` for a task, for a wait on a
    /// [`Parker`](crate::Parker), or for a thread whose thread-locals have been destroyed.
    pub fn thread(&self) -> Option<&Thread> {
        self.thread.as_ref()
    }

    /// Whether it wants exclusive access, wants shared access, or only watches for a state.
    pub fn mode(&self) -> Mode {
        self.mode
    }

    /// Whether it was woken and has not answered. A task that stays so is not being polled.
    ///
    /// A [`Mode::Watch`] waiter leaves the queue as it is woken, so it is never seen in this state.
    pub fn is_woken(&self) -> bool {
        self.woken
    }
}
