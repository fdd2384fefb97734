//! What the guards of the reentrant locks are made of. All are shared, since an owner may have
//! several at once.

use std::marker::PhantomData;

use super::owner::{Identity, ThreadOwner};
use super::raw::{Absence, ReentrantValue, Tenancy};
use crate::guard::{Mappable, OutlivedBy, Parts, Relock, SharedGuard};
use crate::primitives::rwlock::policy::{Access, ReadWrite};
use crate::trace::Call;
use crate::{Hold, Synchronizer};

/// Any reentrant guard after it was [mapped](SharedGuard::map) to a part of the value.
///
/// It can be mapped again. It cannot be downgraded, or wait on a condition.
pub type MappedReentrantGuard<'a, T, O = ThreadOwner> = SharedGuard<T, Tenancy<'a, O>>;

pub(super) type Writer<'a, T, L, O> = SharedGuard<T, WholeTenancy<'a, L, O>>;

/// A tenancy that can still find the whole value.
pub struct WholeTenancy<'a, L: ?Sized, O> {
    pub(super) lock: &'a L,
    pub(super) tenancy: Tenancy<'a, O>,
}

pub struct AsReader<O>(PhantomData<fn() -> O>);
pub struct AsWriter<O>(PhantomData<fn() -> O>);

/// A guard that can be made from a tenancy of the lock `L`.
pub(super) trait FromTenancy<'a, L: ReentrantValue + ?Sized, O>: Sized {
    const ACCESS: Access;

    fn from_tenancy(lock: &'a L, tenancy: Tenancy<'a, O>) -> Self;

    /// The `try_` form of a request.
    #[track_caller]
    #[inline]
    fn attempt(lock: &'a L, who: Identity<'a, O>) -> Option<Self> {
        let core = lock.parts().0;
        let call = Call::here();
        let acquire = |synchronizer, access| Hold::try_for(synchronizer, access, call);
        let tenancy = core.try_enter(who, Self::ACCESS, acquire)?;
        Some(Self::from_tenancy(lock, tenancy))
    }
}

impl<'a, T: ?Sized, L, O> FromTenancy<'a, L, O> for Writer<'a, T, L, O>
where
    L: ReentrantValue<Value = T> + ?Sized,
{
    const ACCESS: Access = Access::Write;

    #[inline]
    fn from_tenancy(lock: &'a L, tenancy: Tenancy<'a, O>) -> Self {
        // SAFETY: the hold borrows the lock; `ReentrantValue` promises the rest. A guard outlasts
        // its owner's hold on the lock only through a condition, which asks for `T: Sync`.
        unsafe { Self::new(lock.parts().1, WholeTenancy { lock, tenancy }) }
    }
}

impl<'a, T: ?Sized, L, O> FromTenancy<'a, L, O> for SharedGuard<T, Tenancy<'a, O>>
where
    L: ReentrantValue<Value = T> + ?Sized,
{
    const ACCESS: Access = Access::Read;

    #[inline]
    fn from_tenancy(lock: &'a L, tenancy: Tenancy<'a, O>) -> Self {
        SharedGuard::cut_off(Writer::from_tenancy(lock, tenancy))
    }
}

impl<'a, T: ?Sized + 'a, O> OutlivedBy<T> for Tenancy<'a, O> {}
impl<'a, T: ?Sized + 'a, L: ?Sized, O> OutlivedBy<T> for WholeTenancy<'a, L, O> {}

impl<O> Mappable for Tenancy<'_, O> {
    type Mapped = Self;

    #[inline]
    fn into_mapped(self) -> Self {
        self
    }
}

impl<'a, L: ?Sized, O> Mappable for WholeTenancy<'a, L, O> {
    type Mapped = Tenancy<'a, O>;

    #[inline]
    fn into_mapped(self) -> Tenancy<'a, O> {
        self.tenancy
    }
}

impl<'a, T: ?Sized, L: ?Sized, O> Parts for Writer<'a, T, L, O> {
    type Value = T;
    type Policy = ReadWrite;
    type Source = &'a Synchronizer<ReadWrite>;
    type Rest = (&'a L, Absence<'a, O>);
}

/// `T: Sync`, since the owner's other guards still point at the value while others have the lock.
impl<'a, T: ?Sized + Sync, L, O> Relock for Writer<'a, T, L, O>
where
    L: ReentrantValue<Value = T> + ?Sized,
{
    fn value(&self) -> &T {
        self
    }

    fn lock(&self) -> &Synchronizer<ReadWrite> {
        Self::hold(self).tenancy.synchronizer()
    }

    fn suspend(self) -> (Hold<'a, ReadWrite>, Self::Rest) {
        let WholeTenancy { lock, tenancy } = Self::into_hold(self);
        let (hold, absence) = tenancy.suspend();
        (hold, (lock, absence))
    }

    fn resume(hold: Hold<'a, ReadWrite>, (lock, absence): Self::Rest) -> Self {
        Self::from_tenancy(lock, absence.resume(hold))
    }
}
