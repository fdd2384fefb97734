//! Wake-ups that are chosen under a lock and delivered after it.

use std::mem::{self, MaybeUninit};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::task::Waker;

use super::Parking;
use crate::sys::thread::Thread;

/// The most waiters that are chosen in one hold of an internal lock.
pub(crate) const BATCH: usize = 32;

enum Wakeup {
    Thread(Thread),
    Prompt(Waker),
    Task(Waker),
}

/// A bounded batch of wake-ups, on the stack. One that is not delivered is leaked.
pub(crate) struct Wakeups {
    /// The first `len` are initialised. Most batches hold one wake-up or none, so the rest are not.
    slots: [MaybeUninit<Wakeup>; BATCH],
    len: usize,
}

impl Wakeups {
    #[inline]
    pub(crate) const fn new() -> Self {
        Self {
            slots: [const { MaybeUninit::uninit() }; BATCH],
            len: 0,
        }
    }

    #[cfg(not(waitline_loom))]
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Takes the means of one wake out of `parking`, and leaves what tells who the waiter is.
    #[inline]
    pub(crate) fn push(&mut self, parking: &mut Parking) {
        // Found first, so that the wake-up is built in place and not copied there.
        let slot = &mut self.slots[self.len];
        slot.write(match parking {
            Parking::Thread(thread) => Wakeup::Thread(thread.clone()),
            Parking::Waker { waker, prompt } => match waker.take() {
                Some(waker) if *prompt => Wakeup::Prompt(waker),
                Some(waker) => Wakeup::Task(waker),
                None => return,
            },
        });
        self.len += 1;
    }

    /// Wakes everybody, and leaves the batch empty. No internal lock may be held.
    #[inline(always)]
    pub(crate) fn deliver(&mut self) {
        if self.len != 0 {
            self.deliver_in_order();
        }
    }

    /// Tasks come last. A task's waker may block here, and a thread that it kept from being woken
    /// would never be passed over.
    #[inline(never)]
    fn deliver_in_order(&mut self) {
        let slots = &self.slots[..mem::take(&mut self.len)];
        for slot in slots {
            // SAFETY: it is initialised.
            match unsafe { slot.assume_init_ref() } {
                Wakeup::Thread(thread) => unpark(thread),
                Wakeup::Prompt(waker) => _ = contain_panic(|| waker.wake_by_ref()),
                Wakeup::Task(_) => {}
            }
        }
        for slot in slots {
            // SAFETY: it is initialised, and no longer counts as such, so it is read only once.
            let wakeup = unsafe { slot.assume_init_read() };
            contain_panic(|| {
                if let Wakeup::Task(waker) = wakeup {
                    waker.wake();
                }
            });
        }
    }
}

fn unpark(thread: &Thread) {
    // A thread that only ever wakes others has its core counted too.
    #[cfg(not(waitline_loom))]
    crate::sys::cores();
    thread.unpark();
}

/// Runs foreign code whose panic is not the caller's business, and gives `None` if it panics.
///
/// The panic hook has reported the panic. Unwinding further would stop a release halfway.
#[inline(always)]
pub(crate) fn contain_panic<T>(foreign: impl FnOnce() -> T) -> Option<T> {
    match catch_unwind(AssertUnwindSafe(foreign)) {
        Ok(value) => Some(value),
        Err(payload) => {
            // The payload's own `drop` may panic too.
            mem::forget(catch_unwind(AssertUnwindSafe(|| drop(payload))));
            None
        }
    }
}
