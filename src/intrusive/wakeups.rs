//! Wake-ups that are chosen under a lock and delivered after it.

use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::task::Waker;

use super::Parking;
use super::slots::Slots;
use crate::sys::thread::Thread;

/// The most waiters that are chosen in one hold of an internal lock.
pub(crate) const BATCH: usize = 32;

/// How many tasks the first batches of a broadcast have.
const FIRST_BATCHES: [usize; 2] = [2, 8];

/// A bounded batch of wake-ups, on the stack. One that is not delivered is leaked.
pub(crate) struct Wakeups {
    prompt: Slots<Prompt, BATCH>,
    tasks: Slots<Waker, BATCH>,
}

/// How to wake a waiter that is sure to run.
enum Prompt {
    Thread(Thread),
    Waker(Waker),
}

impl Wakeups {
    #[inline]
    pub(crate) const fn new() -> Self {
        Self {
            prompt: Slots::new(),
            tasks: Slots::new(),
        }
    }

    #[cfg(not(waitline_loom))]
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.prompt.is_empty() && self.tasks.is_empty()
    }

    /// Takes the means of one wake out of `parking`, and leaves what tells who the waiter is.
    #[inline(always)]
    pub(crate) fn push(&mut self, parking: &mut Parking) {
        match parking {
            Parking::Waker {
                waker,
                prompt: false,
            } => self.tasks.push(|| waker.take()),
            _ => self.push_prompt(parking),
        }
    }

    #[inline(never)]
    fn push_prompt(&mut self, parking: &mut Parking) {
        self.prompt.push(|| match parking {
            Parking::Thread(thread) => Some(Prompt::Thread(thread.clone())),
            Parking::Waker { waker, .. } => waker.take().map(Prompt::Waker),
        });
    }

    /// Wakes everybody, and leaves the batch empty. No internal lock may be held.
    #[inline(always)]
    pub(crate) fn deliver(&mut self) {
        // Tasks come last. A task's waker may block here, and a thread of this batch that it kept
        // from being woken would never be passed over.
        if !self.prompt.is_empty() {
            self.wake_prompt();
        }
        (self.tasks).drain(|waker| _ = contain_panic(|| waker.wake()));
    }

    #[inline(never)]
    fn wake_prompt(&mut self) {
        for prompt in self.prompt.as_slice() {
            match prompt {
                Prompt::Thread(thread) => unpark(thread),
                Prompt::Waker(waker) => _ = contain_panic(|| waker.wake_by_ref()),
            }
        }
        // Only now, since a waker's `drop` may block too.
        (self.prompt).drain(|prompt| _ = contain_panic(|| drop(prompt)));
    }
}

/// Cuts the first batches of a broadcast short. Gathering a whole one takes long enough for an
/// executor's other threads to run out of work, and go to sleep.
///
/// It is only for lists of tasks, or one whose waker blocks would hold up a thread in a later batch.
/// It is kept with the list, so that a waker that carries the broadcast on does not begin again.
#[derive(Default)]
pub(crate) struct SlowStart {
    batches: u8,
}

impl SlowStart {
    pub(crate) const fn new() -> Self {
        Self { batches: 0 }
    }

    /// Whether the batch ends here.
    #[inline]
    pub(crate) fn cuts(&mut self, wakeups: &Wakeups) -> bool {
        let is_full = FIRST_BATCHES.get(usize::from(self.batches)) == Some(&wakeups.tasks.len());
        self.batches += u8::from(is_full);
        is_full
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
