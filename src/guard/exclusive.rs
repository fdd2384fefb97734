//! The guard that can write.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

use super::{Mappable, OutlivedBy, Protects};
use crate::request::FromHolding;
use crate::synchronizer::{Holding, Mode, Policy, Source};
use crate::sys::Writing;

/// Exclusive access to a `T`, until this is dropped.
///
/// This is [`MutexGuard`](crate::MutexGuard), [`RwLockWriteGuard`](crate::RwLockWriteGuard), and
/// their owned and mapped forms.
///
/// ```
/// use waitline::{Mutex, MutexGuard};
///
/// let pair = Mutex::new((1, 2));
/// let mut second = MutexGuard::map(pair.lock().block(), |pair| &mut pair.1);
/// *second += 1;
/// drop(second);
/// assert_eq!(pair.into_inner(), (1, 3));
/// ```
#[must_use = "the lock is released when the guard is dropped"]
#[clippy::has_significant_drop]
pub struct ExclusiveGuard<T: ?Sized, H> {
    value: NonNull<T>,
    /// Before `hold`, so that loom sees the access end before the release.
    writing: Writing,
    hold: H,
    _invariant: PhantomData<*mut T>,
}

// SAFETY: it is a `&mut T` and an `H`.
unsafe impl<T: ?Sized + Send, H: Send> Send for ExclusiveGuard<T, H> {}
// SAFETY: a shared guard gives a `&T` and a `&H`.
unsafe impl<T: ?Sized + Sync, H: Sync> Sync for ExclusiveGuard<T, H> {}

impl<T: ?Sized, P: Policy, S: Source<P>> FromHolding<P, S> for ExclusiveGuard<T, Holding<P, S>>
where
    S::Target: Protects<P, Value = T>,
{
    #[inline]
    fn from_holding(hold: Holding<P, S>) -> Self {
        assert!(P::mode(hold.claim()) == Mode::Exclusive);
        let (value, writing) = hold.source().cell().write();
        Self {
            value,
            writing,
            hold,
            _invariant: PhantomData,
        }
    }
}

impl<T: ?Sized, H> ExclusiveGuard<T, H> {
    /// Narrows the guard to a part of the value. See [`ExclusiveGuard`] for an example.
    ///
    /// For an owned guard, both types must be `'static`.
    #[inline]
    pub fn map<U: ?Sized>(
        mut guard: Self,
        part: impl FnOnce(&mut T) -> &mut U,
    ) -> ExclusiveGuard<U, H::Mapped>
    where
        H: Mappable + OutlivedBy<T> + OutlivedBy<U>,
    {
        let value = NonNull::from(part(&mut guard));
        Self::narrow(guard, value)
    }

    /// Narrows the guard to a part of the value, or gives it back if there is no such part.
    ///
    /// ```
    /// use waitline::{Mutex, MutexGuard};
    ///
    /// let empty = Mutex::new(Vec::<u8>::new());
    /// assert!(MutexGuard::try_map(empty.lock().block(), |bytes| bytes.first_mut()).is_err());
    /// ```
    #[doc(alias = "filter_map")]
    #[inline]
    pub fn try_map<U: ?Sized>(
        mut guard: Self,
        part: impl FnOnce(&mut T) -> Option<&mut U>,
    ) -> Result<ExclusiveGuard<U, H::Mapped>, Self>
    where
        H: Mappable + OutlivedBy<T> + OutlivedBy<U>,
    {
        match part(&mut guard).map(NonNull::from) {
            Some(value) => Ok(Self::narrow(guard, value)),
            None => Err(guard),
        }
    }

    /// `value` was borrowed from the guard's value, so the same hold keeps it valid.
    #[inline]
    fn narrow<U: ?Sized>(guard: Self, value: NonNull<U>) -> ExclusiveGuard<U, H::Mapped>
    where
        H: Mappable,
    {
        ExclusiveGuard {
            value,
            writing: guard.writing,
            hold: guard.hold.into_mapped(),
            _invariant: PhantomData,
        }
    }

    #[inline]
    pub(crate) fn hold(guard: &Self) -> &H {
        &guard.hold
    }

    #[inline]
    pub(crate) fn into_hold(guard: Self) -> H {
        guard.hold
    }
}

impl<T: ?Sized, H> Deref for ExclusiveGuard<T, H> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the hold keeps the value alive, and everybody else away from it.
        unsafe { self.value.as_ref() }
    }
}

impl<T: ?Sized, H> DerefMut for ExclusiveGuard<T, H> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: as in `deref`, and the guard is borrowed exclusively.
        unsafe { self.value.as_mut() }
    }
}
