//! Sleeping for a thread that cannot park, because it has no handle.
//!
//! Such threads are few, so they share one condition variable, and a wake for one wakes them all.

use std::cell::Cell;
use std::ptr;
use std::sync::{Condvar, Mutex, MutexGuard};
use std::task::{RawWaker, RawWakerVTable, Waker};
use std::time::Duration;

use super::Sleep;
use crate::intrusive::Parking;

/// How many wakes there have been.
static WAKES: Mutex<u64> = Mutex::new(0);
static WOKEN: Condvar = Condvar::new();

const UNPOISONED: &str = "nothing panics under this lock";

fn raw_waker(data: *const ()) -> RawWaker {
    static VTABLE: RawWakerVTable = RawWakerVTable::new(raw_waker, wake_all, wake_all, |_| ());
    RawWaker::new(data, &VTABLE)
}

fn wakes() -> MutexGuard<'static, u64> {
    WAKES.lock().expect(UNPOISONED)
}

fn wake_all(_: *const ()) {
    *wakes() += 1;
    WOKEN.notify_all();
}

pub(super) struct Handleless {
    waker: Waker,
    /// The count of wakes before the latest poll.
    seen: Cell<u64>,
}

impl Handleless {
    #[cold]
    pub(super) fn new() -> Self {
        Self {
            // SAFETY: its functions ignore the pointer, and use only statics that are `Sync`.
            waker: unsafe { Waker::from_raw(raw_waker(ptr::null())) },
            seen: Cell::new(*wakes()),
        }
    }
}

impl Sleep for Handleless {
    fn parking(&self) -> Parking {
        Parking::Waker {
            waker: Some(self.waker.clone()),
            prompt: true,
        }
    }

    fn waker(&self) -> &Waker {
        &self.waker
    }

    fn keeps_parking(&self) -> bool {
        false
    }

    fn sleep(&self, timeout: Option<Duration>) {
        let unchanged = |wakes: &mut u64| *wakes == self.seen.get();
        let wakes = match timeout {
            Some(timeout) => {
                WOKEN
                    .wait_timeout_while(wakes(), timeout, unchanged)
                    .expect(UNPOISONED)
                    .0
            }
            None => WOKEN.wait_while(wakes(), unchanged).expect(UNPOISONED),
        };
        self.seen.set(*wakes);
    }
}
