//! Wake-ups that are chosen under a lock and delivered after it.

use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::Parking;

/// The most waiters that are chosen in one hold of an internal lock.
const BATCH: usize = 32;

/// A bounded batch of wake-ups, on the stack.
pub(crate) struct Wakeups {
    first: Option<Parking>,
    /// Initialised on demand, since most batches hold one wake-up or none.
    rest: Option<[Option<Parking>; BATCH - 1]>,
    len: usize,
}

impl Wakeups {
    #[inline]
    pub(crate) const fn new() -> Self {
        Self {
            first: None,
            rest: None,
            len: 0,
        }
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline]
    pub(crate) fn is_full(&self) -> bool {
        self.len == BATCH
    }

    #[inline]
    pub(crate) fn push(&mut self, parking: Parking) {
        let slot = match self.len {
            0 => &mut self.first,
            len => &mut self.rest.get_or_insert_default()[len - 1],
        };
        *slot = Some(parking);
        self.len += 1;
    }

    /// Wakes everybody in order, and leaves the batch empty. No internal lock may be held.
    pub(crate) fn deliver(&mut self) {
        let rest = self.rest.iter_mut().flatten();
        let slots = std::iter::once(&mut self.first).chain(rest);
        for parking in slots.map_while(Option::take) {
            contain_panic(|| parking.wake());
        }
        self.len = 0;
    }
}

/// Runs foreign code whose panic is not the caller's business, and gives `None` if it panics.
///
/// The panic hook has reported the panic. Unwinding further would stop a release halfway.
#[inline]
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
