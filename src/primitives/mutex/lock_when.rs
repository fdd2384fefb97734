//! Locking when a predicate holds.

use std::pin::Pin;
use std::task::{Poll, ready};

use super::{Exclusion, Mutex, MutexGuard};
use crate::primitives::predicate::Predicate;
use crate::request::{FromHolding, Slot, Wait, fails_with_wait_error};
use crate::synchronizer::{Acquisition, Caller, Holding};

pin_project_lite::pin_project! {
    /// The wait of [`Mutex::lock_when`].
    pub struct LockWhen<'a, T: ?Sized, F> {
        #[pin]
        acquisition: Acquisition<Exclusion, &'a Mutex<T>>,
        ready: Predicate<F, T>,
        // The lock, from when `at_once` has found the predicate false until the first poll.
        refused: Slot<Holding<Exclusion, &'a Mutex<T>>>,
    }
}

impl<'a, T: ?Sized, F: FnMut(&T) -> bool> LockWhen<'a, T, F> {
    #[inline]
    pub(super) fn new(mutex: &'a Mutex<T>, ready: F) -> Self {
        let acquisition = Acquisition::new(mutex, ());
        let ready = Predicate::new(ready);
        Self {
            acquisition,
            ready,
            refused: Slot::empty(),
        }
    }
}

impl<'a, T: ?Sized, F> Wait for LockWhen<'a, T, F> {
    type Output = MutexGuard<'a, T>;

    #[inline(always)]
    fn at_once(self) -> Result<MutexGuard<'a, T>, Self> {
        let Self {
            acquisition,
            mut ready,
            ..
        } = self;
        let (acquisition, refused) = match acquisition.at_once().map(MutexGuard::from_holding) {
            Ok(guard) if ready.holds_for(&guard) => {
                // Now, while a panic in it would still drop the guard.
                drop(ready);
                return Ok(guard);
            }
            Ok(guard) => (
                Acquisition::finished(()),
                Some(MutexGuard::into_hold(guard)),
            ),
            Err(acquisition) => (acquisition, None),
        };
        Err(Self {
            acquisition,
            ready,
            refused: Slot::of(refused),
        })
    }

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<MutexGuard<'a, T>> {
        let mut this = self.project();
        let refused = match this.refused.take() {
            Some(hold) => hold,
            None => {
                let hold = ready!(this.acquisition.as_mut().poll(caller));
                let guard = MutexGuard::from_holding(hold);
                if this.ready.holds_for(&guard) {
                    return Poll::Ready(guard);
                }
                MutexGuard::into_hold(guard)
            }
        };
        this.acquisition.defer(refused, caller);
        Poll::Pending
    }

    fails_with_wait_error!();
}
