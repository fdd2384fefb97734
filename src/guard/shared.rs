//! The guard that can only read.

use std::ptr::NonNull;

use super::place::{Place, reads_its_place};
use super::{Mappable, OutlivedBy, Protects};
use crate::request::FromHolding;
use crate::synchronizer::{Holding, Policy, Source};
use crate::sys::{Reading, TrackedCell};

/// Shared access to a `T`, until this is dropped.
///
/// This is [`RwLockReadGuard`](crate::RwLockReadGuard), the upgradable and the reentrant guards,
/// and their owned and mapped forms. The page of each lists the functions that apply to it.
///
/// ```
/// use waitline::{RwLock, RwLockReadGuard};
///
/// let pair = RwLock::new((1, 2));
/// let second = RwLockReadGuard::map(pair.read().block(), |pair| &pair.1);
/// assert_eq!(*second, 2);
/// ```
#[must_use = "the lock is released when the guard is dropped"]
#[clippy::has_significant_drop]
pub struct SharedGuard<T: ?Sized, H>(Place<T, Reading, H>);

reads_its_place!(SharedGuard);

// SAFETY: it is a `&T` and an `H`.
unsafe impl<T: ?Sized + Sync, H: Send> Send for SharedGuard<T, H> {}
// SAFETY: a shared guard gives a `&T` and a `&H`.
unsafe impl<T: ?Sized + Sync, H: Sync> Sync for SharedGuard<T, H> {}

impl<T: ?Sized, P: Policy, S: Source<P>> FromHolding<P, S> for SharedGuard<T, Holding<P, S>>
where
    S::Target: Protects<P, Value = T>,
{
    #[inline]
    fn from_holding(hold: Holding<P, S>) -> Self {
        // Any claim on a lock keeps its writers out.
        Self(Place::new(hold.source().cell().read(), hold))
    }
}

impl<T: ?Sized, H> SharedGuard<T, H> {
    /// # Safety
    ///
    /// For as long as `hold` lives, so does `cell`, and nobody writes to it. Other threads reach
    /// it meanwhile only if `T` is `Sync`.
    #[inline]
    pub(crate) unsafe fn new(cell: &TrackedCell<T>, hold: H) -> Self {
        Self(Place::new(cell.read(), hold))
    }

    /// Narrows the guard to a part of the value. See [`SharedGuard`] for an example.
    ///
    /// [`Mappable`] says which guard comes of it. For an owned guard, both types must be `'static`.
    #[inline]
    pub fn map<U: ?Sized>(guard: Self, part: impl FnOnce(&T) -> &U) -> SharedGuard<U, H::Mapped>
    where
        H: Mappable + OutlivedBy<T> + OutlivedBy<U>,
    {
        let value = NonNull::from(part(&guard));
        SharedGuard(guard.0.narrow(value))
    }

    /// Narrows the guard to a part of the value, or gives it back if there is no such part.
    ///
    /// ```
    /// use waitline::{RwLock, RwLockReadGuard};
    ///
    /// let bytes = RwLock::new(vec![7]);
    /// let first = RwLockReadGuard::try_map(bytes.read().block(), |bytes| bytes.first());
    /// assert_eq!(*first.unwrap(), 7);
    /// ```
    #[doc(alias = "filter_map")]
    #[inline]
    pub fn try_map<U: ?Sized>(
        guard: Self,
        part: impl FnOnce(&T) -> Option<&U>,
    ) -> Result<SharedGuard<U, H::Mapped>, Self>
    where
        H: Mappable + OutlivedBy<T> + OutlivedBy<U>,
    {
        match part(&guard).map(NonNull::from) {
            Some(value) => Ok(SharedGuard(guard.0.narrow(value))),
            None => Err(guard),
        }
    }

    /// Points the guard at `part`.
    ///
    /// # Safety
    ///
    /// `part` came from a shared borrow of the value, which nobody has written to since, by a function
    /// that [`map`](Self::map) would take. `H` is a mapped hold.
    #[inline]
    pub(crate) unsafe fn point_at<U: ?Sized>(guard: Self, part: NonNull<U>) -> SharedGuard<U, H> {
        SharedGuard(guard.0.point_at(part))
    }

    /// Cuts the guard off from its lock, as mapping does, and keeps the whole value.
    #[inline]
    pub(crate) fn cut_off(guard: Self) -> SharedGuard<T, H::Mapped>
    where
        H: Mappable,
    {
        let value = guard.0.value;
        SharedGuard(guard.0.narrow(value))
    }
}
