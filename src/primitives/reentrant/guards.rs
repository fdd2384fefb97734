//! The guards of the reentrant locks. All are shared, since an owner may have several at once.

use std::marker::PhantomData;
use std::mem::{self, ManuallyDrop};

use super::ledger::{Entry, Reentry};
use super::lock::ReentrantLock;
use super::owner::{Identity, ThreadOwner};
use super::rwlock::ReentrantRwLock;
use super::{Access, ReadWrite, Reentrant, ReentrantValue};
use crate::guard::{Holding, Mappable, OutlivedBy, Parts, Relock, SharedGuard};
use crate::request::Form;
use crate::{Hold, Synchronizer};

/// Access to the value in a [`ReentrantLock`]. `O` is [`ThreadOwner`] or [`Owner`](crate::Owner).
#[doc(alias = "ReentrantMutexGuard")]
pub type ReentrantLockGuard<'a, T, O = ThreadOwner> = Writer<'a, T, ReentrantLock<T>, O>;

/// Access to the value in a [`ReentrantRwLock`] that keeps other owners out.
pub type ReentrantRwLockWriteGuard<'a, T, O = ThreadOwner> = Writer<'a, T, ReentrantRwLock<T>, O>;

/// Access to the value in a [`ReentrantRwLock`] that keeps other owners from writing.
pub type ReentrantRwLockReadGuard<'a, T, O = ThreadOwner> = SharedGuard<T, Tenancy<'a, O>>;

/// Any reentrant guard after it was [mapped](SharedGuard::map) to a part of the value.
pub type MappedReentrantGuard<'a, T, O = ThreadOwner> = SharedGuard<T, Tenancy<'a, O>>;

type Writer<'a, T, L, O> = SharedGuard<T, WholeTenancy<'a, L, O>>;

/// One entry in a lock's ledger, struck out when this is dropped.
pub struct Tenancy<'a, O> {
    core: &'a Reentrant,
    who: Identity<'a, O>,
    entry: Entry,
}

/// A tenancy that can still find the whole value.
pub struct WholeTenancy<'a, L: ?Sized, O> {
    lock: &'a L,
    tenancy: Tenancy<'a, O>,
}

impl<'a, O> Tenancy<'a, O> {
    pub(super) fn new(core: &'a Reentrant, who: Identity<'a, O>, entry: Entry) -> Self {
        Self { core, who, entry }
    }
}

impl<O> Drop for Tenancy<'_, O> {
    fn drop(&mut self) {
        self.core.exit(self.entry);
    }
}

/// A guard that can be made from a tenancy of the lock `L`.
pub(super) trait FromTenancy<'a, L: ReentrantValue + ?Sized, O>: Sized {
    fn from_tenancy(lock: &'a L, tenancy: Tenancy<'a, O>) -> Self;

    /// The `try_` form of a request.
    #[inline]
    fn attempt(lock: &'a L, who: Identity<'a, O>, access: Access) -> Option<Self> {
        let tenancy = lock.parts().0.try_enter(who, access)?;
        Some(Self::from_tenancy(lock, tenancy))
    }
}

pub struct AsReader<O>(PhantomData<fn() -> O>);
pub struct AsWriter<O>(PhantomData<fn() -> O>);

impl<'a, T: ?Sized, O> Form<&'a ReentrantRwLock<T>> for AsReader<O> {
    type Output = ReentrantRwLockReadGuard<'a, T, O>;
}

impl<'a, T: ?Sized, O> Form<&'a ReentrantRwLock<T>> for AsWriter<O> {
    type Output = ReentrantRwLockWriteGuard<'a, T, O>;
}

impl<'a, T: ?Sized, O> Form<&'a ReentrantLock<T>> for AsWriter<O> {
    type Output = ReentrantLockGuard<'a, T, O>;
}

impl<'a, T: ?Sized, L, O> FromTenancy<'a, L, O> for Writer<'a, T, L, O>
where
    L: ReentrantValue<Value = T> + ?Sized,
{
    fn from_tenancy(lock: &'a L, tenancy: Tenancy<'a, O>) -> Self {
        // SAFETY: the hold borrows the lock; `ReentrantValue` promises the rest. A guard outlasts
        // its owner's hold on the lock only through a condition, which asks for `T: Sync`.
        unsafe { Self::new(lock.parts().1, WholeTenancy { lock, tenancy }) }
    }
}

impl<'a, T: ?Sized, O> FromTenancy<'a, ReentrantRwLock<T>, O> for SharedGuard<T, Tenancy<'a, O>> {
    fn from_tenancy(lock: &'a ReentrantRwLock<T>, tenancy: Tenancy<'a, O>) -> Self {
        SharedGuard::cut_off(Writer::from_tenancy(lock, tenancy))
    }
}

impl<'a, T: ?Sized + 'a, O> OutlivedBy<T> for Tenancy<'a, O> {}
impl<'a, T: ?Sized + 'a, L: ?Sized, O> OutlivedBy<T> for WholeTenancy<'a, L, O> {}

impl<O> Mappable for Tenancy<'_, O> {
    type Mapped = Self;

    fn into_mapped(self) -> Self {
        self
    }
}

impl<'a, L: ?Sized, O> Mappable for WholeTenancy<'a, L, O> {
    type Mapped = Tenancy<'a, O>;

    fn into_mapped(self) -> Tenancy<'a, O> {
        self.tenancy
    }
}

/// The unmapped write guards of a [`ReentrantRwLock`].
impl<'a, T: ?Sized, O> SharedGuard<T, WholeTenancy<'a, ReentrantRwLock<T>, O>> {
    /// Swaps this write guard for a read guard. If it was the owner's last, other readers get in,
    /// with no writer in between. See [`ReentrantRwLock`] for an example.
    ///
    /// # Panics
    ///
    /// If the owner has [`MAX_HOLDS`](ReentrantRwLock::MAX_HOLDS) read guards already, or has let
    /// go of the lock to wait on a condition with another guard.
    pub fn downgrade(guard: Self) -> ReentrantRwLockReadGuard<'a, T, O> {
        let WholeTenancy { lock, tenancy } = Self::into_hold(guard);
        let Tenancy { core, who, entry } = tenancy;
        assert!(core.ledger.lock().holds(entry), "{LET_GO}");
        let Reentry::Entered(read) = core.reenter(who, Access::Read) else {
            panic!("{LET_GO}");
        };
        FromTenancy::from_tenancy(lock, Tenancy::new(core, who, read))
    }
}

const LET_GO: &str = "this guard's lock was let go by a condition wait with another of its guards";

/// A guard whose owner has let go of the lock. If this is dropped, its other guards lapse.
pub struct Suspended<'a, L: ?Sized, O> {
    lock: &'a L,
    tenancy: ManuallyDrop<Tenancy<'a, O>>,
}

impl<L: ?Sized, O> Drop for Suspended<'_, L, O> {
    fn drop(&mut self) {
        self.tenancy.core.ledger.lock().lapse(self.tenancy.entry);
    }
}

impl<'a, T: ?Sized, L: ?Sized, O> Parts for Writer<'a, T, L, O> {
    type Value = T;
    type Policy = ReadWrite;
    type Source = &'a Synchronizer<ReadWrite>;
    type Rest = Suspended<'a, L, O>;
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
        &Self::hold(self).tenancy.core.synchronizer
    }

    fn suspend(self) -> (Hold<'a, ReadWrite>, Self::Rest) {
        let WholeTenancy { lock, tenancy } = Self::into_hold(self);
        let suspended = tenancy.core.ledger.lock().suspend(tenancy.entry);
        assert!(suspended, "{LET_GO}");
        let hold = Holding::adopt(&tenancy.core.synchronizer, Access::Write);
        let tenancy = ManuallyDrop::new(tenancy);
        (hold, Suspended { lock, tenancy })
    }

    fn resume(hold: Hold<'a, ReadWrite>, suspended: Self::Rest) -> Self {
        let (lock, Tenancy { core, who, entry }) = (suspended.lock, &*suspended.tenancy);
        let tenancy = Tenancy::new(core, *who, *entry);
        mem::forget(suspended);
        tenancy.core.ledger.lock().resume(tenancy.entry);
        hold.forget();
        tenancy.who.announce_gain();
        Self::from_tenancy(lock, tenancy)
    }
}
