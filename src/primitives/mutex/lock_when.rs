//! Locking when a predicate holds.

use std::pin::Pin;
use std::task::{Poll, ready};

use super::{Exclusion, Mutex, MutexGuard};
use crate::request::{FromHolding, Wait, fails_with_wait_error};
use crate::synchronizer::{Acquisition, Caller};

pin_project_lite::pin_project! {
    /// The wait of [`Mutex::lock_when`].
    pub struct LockWhen<'a, T: ?Sized, F> {
        #[pin]
        acquisition: Acquisition<Exclusion, &'a Mutex<T>>,
        ready: F,
    }
}

impl<'a, T: ?Sized, F> LockWhen<'a, T, F> {
    pub(super) fn new(mutex: &'a Mutex<T>, ready: F) -> Self {
        let acquisition = Acquisition::new(mutex, ());
        Self { acquisition, ready }
    }
}

impl<'a, T: ?Sized, F: FnMut(&T) -> bool> Wait for LockWhen<'a, T, F> {
    type Output = MutexGuard<'a, T>;

    fn poll(self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<MutexGuard<'a, T>> {
        let mut this = self.project();
        let guard = MutexGuard::from_holding(ready!(this.acquisition.as_mut().poll(caller)));
        if (this.ready)(&guard) {
            return Poll::Ready(guard);
        }
        this.acquisition.defer(MutexGuard::into_hold(guard), caller);
        Poll::Pending
    }

    fails_with_wait_error!();
}
