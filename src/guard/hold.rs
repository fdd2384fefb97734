//! What ties a hold to a value, and what is left of it in a mapped guard.

use std::sync::Arc;

use crate::synchronizer::{Built, Holding, Policy, Synchronizer};
use crate::sys::TrackedCell;

/// A lock with a value in it.
///
/// # Safety
///
/// Through `&self`, the cell is reached only by guards with a hold on this lock's synchronizer, and
/// the policy admits no other claim beside one whose mode is `Exclusive`.
pub(crate) unsafe trait Protects<P: Policy>: Built<P> {
    type Value: ?Sized;

    fn cell(&self) -> &TrackedCell<Self::Value>;
}

/// The hold of a guard that can be mapped, as every guard can. Only this crate implements it.
///
/// | Mapping a | Gives a |
/// |---|---|
/// | [`MutexGuard`](crate::MutexGuard) | [`MappedMutexGuard`](crate::MappedMutexGuard) |
/// | [`OwnedMutexGuard`](crate::OwnedMutexGuard) | [`OwnedMappedMutexGuard`](crate::OwnedMappedMutexGuard) |
/// | [`RwLockWriteGuard`](crate::RwLockWriteGuard) | [`MappedRwLockWriteGuard`](crate::MappedRwLockWriteGuard) |
/// | [`OwnedRwLockWriteGuard`](crate::OwnedRwLockWriteGuard) | [`OwnedMappedRwLockWriteGuard`](crate::OwnedMappedRwLockWriteGuard) |
/// | plain or upgradable read guard | [`RwLockReadGuard`](crate::RwLockReadGuard) |
/// | plain or upgradable owned read guard | [`OwnedRwLockReadGuard`](crate::OwnedRwLockReadGuard) |
/// | reentrant guard | [`MappedReentrantGuard`](crate::MappedReentrantGuard) |
/// | mapped guard | guard of the same name |
///
/// A mapped guard keeps the access that it had. It cannot wait on a condition, unlock for a while,
/// upgrade or downgrade: the part that it points at may be gone once others have had the lock.
pub trait Mappable {
    /// The hold of the mapped guard.
    type Mapped;

    #[doc(hidden)]
    fn into_mapped(self) -> Self::Mapped;
}

/// The hold of a guard that can be mapped from or to a `T`. Only this crate implements it.
///
/// | The guard | Needs |
/// |---|---|
/// | borrows its lock for `'a` | `T: 'a` |
/// | is owned | `T: 'static` |
///
/// Mapping asks for it of both types. A function from `&'b T` to `&'b U` may assume that their
/// lifetimes outlast `'b`, and so may return a reference that lives no longer than they do.
#[diagnostic::on_unimplemented(message = "this guard cannot be mapped from or to `{T}`")]
pub trait OutlivedBy<T: ?Sized> {}

#[doc(hidden)]
impl<'a, T: ?Sized + 'a, P: Policy, L: Built<P> + ?Sized> OutlivedBy<T> for Holding<P, &'a L> {}
#[doc(hidden)]
impl<T: ?Sized + 'static, P: Policy, L: Built<P> + ?Sized> OutlivedBy<T> for Holding<P, Arc<L>> {}
impl<T: ?Sized, H: OutlivedBy<T>> OutlivedBy<T> for Mapped<H> {}

/// A hold that can only be released.
pub struct Mapped<H>(H);

impl<H> Mapped<H> {
    #[inline]
    pub(crate) fn inner(&self) -> &H {
        &self.0
    }
}

/// What mapping leaves of a borrowed hold.
#[cfg(not(doc))]
pub(crate) type MappedHold<'a, P> = Holding<P, &'a Synchronizer<P>>;

/// Rustdoc lists a function on the page of each alias whose shape fits, whatever the bounds say. With
/// this shape, a mapped guard's page does not offer what only a whole guard can do.
#[cfg(doc)]
pub(crate) type MappedHold<'a, P> = Mapped<Holding<P, &'a Synchronizer<P>>>;

/// A borrowed hold forgets the lock's type, so that the guard's type need not mention it.
#[doc(hidden)]
impl<'a, P: Policy, L: Built<P> + ?Sized> Mappable for Holding<P, &'a L> {
    type Mapped = MappedHold<'a, P>;

    #[inline]
    fn into_mapped(self) -> Self::Mapped {
        let (source, claim, note) = self.into_parts();
        Holding::adopt(source.synchronizer(), claim, note)
    }
}

#[doc(hidden)]
impl<P: Policy, L: Built<P> + ?Sized> Mappable for Holding<P, Arc<L>> {
    type Mapped = Mapped<Self>;

    #[inline]
    fn into_mapped(self) -> Self::Mapped {
        Mapped(self)
    }
}

impl<H> Mappable for Mapped<H> {
    type Mapped = Self;

    #[inline]
    fn into_mapped(self) -> Self {
        self
    }
}
