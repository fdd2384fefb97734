//! The guard that can write.

use std::marker::PhantomData;
use std::ops::DerefMut;
use std::ptr::NonNull;

use super::place::{Place, reads_its_place};
use super::{Mappable, OutlivedBy, Protects};
use crate::request::FromHolding;
use crate::synchronizer::{Holding, Mode, Policy, Source};
use crate::sys::Writing;

/// Exclusive access to a `T`, until this is dropped.
///
/// This is [`MutexGuard`](crate::MutexGuard), [`RwLockWriteGuard`](crate::RwLockWriteGuard), and
/// their owned and mapped forms. The page of each lists the functions that apply to it.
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
pub struct ExclusiveGuard<T: ?Sized, H>(Place<T, Writing, H>, Invariant<T>);

type Invariant<T> = PhantomData<*mut T>;

reads_its_place!(ExclusiveGuard);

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
        Self(Place::new(hold.source().cell().write(), hold), PhantomData)
    }
}

impl<T: ?Sized, H> ExclusiveGuard<T, H> {
    /// Narrows the guard to a part of the value. See [`ExclusiveGuard`] for an example.
    ///
    /// [`Mappable`] says which guard comes of it. For an owned guard, both types must be `'static`.
    #[inline]
    pub fn map<U: ?Sized>(
        mut guard: Self,
        part: impl FnOnce(&mut T) -> &mut U,
    ) -> ExclusiveGuard<U, H::Mapped>
    where
        H: Mappable + OutlivedBy<T> + OutlivedBy<U>,
    {
        let value = NonNull::from(part(&mut guard));
        ExclusiveGuard(guard.0.narrow(value), PhantomData)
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
            Some(value) => Ok(ExclusiveGuard(guard.0.narrow(value), PhantomData)),
            None => Err(guard),
        }
    }
}

impl<T: ?Sized, H> DerefMut for ExclusiveGuard<T, H> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: the hold keeps everybody else away, and the guard is borrowed exclusively.
        unsafe { self.0.value.as_mut() }
    }
}
