//! Locking when a predicate holds.

use std::pin::Pin;
use std::task::{Poll, ready};

use super::{Exclusion, Mutex, MutexGuard};
use crate::primitives::predicate::Predicate;
use crate::request::{FromHolding, Wait, fails_with_wait_error};
use crate::synchronizer::{Acquisition, Caller};

pin_project_lite::pin_project! {
    /// The wait of [`Mutex::lock_when`].
    pub struct LockWhen<'a, T: ?Sized, F> {
        #[pin]
        acquisition: Acquisition<Exclusion, &'a Mutex<T>>,
        ready: Predicate<F, T>,
    }
}

impl<'a, T: ?Sized, F: FnMut(&T) -> bool> LockWhen<'a, T, F> {
    pub(super) fn new(mutex: &'a Mutex<T>, ready: F) -> Self {
        let acquisition = Acquisition::new(mutex, ());
        let ready = Predicate::new(ready);
        Self { acquisition, ready }
    }
}

impl<'a, T: ?Sized, F> Wait for LockWhen<'a, T, F> {
    type Output = MutexGuard<'a, T>;

    fn poll(self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<MutexGuard<'a, T>> {
        let mut this = self.project();
        let guard = MutexGuard::from_holding(ready!(this.acquisition.as_mut().poll(caller)));
        if this.ready.holds_for(&guard) {
            return Poll::Ready(guard);
        }
        this.acquisition.defer(MutexGuard::into_hold(guard), caller);
        Poll::Pending
    }

    fails_with_wait_error!();
}
