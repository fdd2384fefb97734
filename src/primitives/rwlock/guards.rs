//! The guards of a read-write lock, and the ways from one to a weaker one.

use std::ops::Deref;
use std::ptr::NonNull;
use std::sync::Arc;

use super::RwLock;
use super::policy::{Access, ReadWrite, WRITTEN};
use crate::Synchronizer;
use crate::guard::{
    self, ExclusiveGuard, Holding, Mappable, Mapped, MappedHold, OutlivedBy, SharedGuard,
};
use crate::request::{Form, FromHolding};
use crate::synchronizer::{Built, Source};

pub(super) type Writer<T, S> = ExclusiveGuard<T, Holding<ReadWrite, S>>;
pub(super) type Upgradable<T, S> = SharedGuard<T, Holding<ReadWrite, S>>;
type Reader<T, S> = SharedGuard<T, <Holding<ReadWrite, S> as Mappable>::Mapped>;
type OwnedPart<T> = Mapped<Holding<ReadWrite, Arc<RwLock<T>>>>;

/// Shared access to the value in an [`RwLock`], or to a part of it.
///
/// [`RwLockReadGuard::map(guard, f)`](SharedGuard::map) and [`try_map`](SharedGuard::try_map) narrow
/// it, and give this same type. So it cannot name its lock, or let go of it for a while. To upgrade,
/// start with [`RwLock::upgradable_read`].
#[doc(alias = "MappedRwLockReadGuard")]
pub type RwLockReadGuard<'a, T> = SharedGuard<T, MappedHold<'a, ReadWrite>>;

/// Shared access to the value in an [`RwLock`] that can become exclusive.
///
/// | To | Call, as `RwLockUpgradableReadGuard::` |
/// |---|---|
/// | write | [`upgrade(guard)`](SharedGuard::upgrade), or [`try_upgrade`](SharedGuard::try_upgrade) |
/// | become a plain reader | [`downgrade(guard)`](#method.downgrade) |
/// | narrow it to a part of the value | [`map(guard, f)`](SharedGuard::map), or [`try_map`](SharedGuard::try_map) |
/// | unlock while a closure runs | [`unlocked(&mut guard, f)`](#method.unlocked) |
/// | get at the lock | [`rwlock(&guard)`](#method.rwlock) |
pub type RwLockUpgradableReadGuard<'a, T> = SharedGuard<T, Holding<ReadWrite, &'a RwLock<T>>>;

/// Exclusive access to the value in an [`RwLock`]. A [`Condition`](crate::Condition) can wait with it.
///
/// | To | Call, as `RwLockWriteGuard::` |
/// |---|---|
/// | go on reading | [`downgrade(guard)`](ExclusiveGuard::downgrade), or [`downgrade_to_upgradable`](ExclusiveGuard::downgrade_to_upgradable) |
/// | go on reading a part | [`downgrade_map(guard, f)`](ExclusiveGuard::downgrade_map), or [`try_downgrade_map`](ExclusiveGuard::try_downgrade_map) |
/// | narrow it to a part of the value | [`map(guard, f)`](ExclusiveGuard::map), or [`try_map`](ExclusiveGuard::try_map) |
/// | unlock while a closure runs | [`unlocked(&mut guard, f)`](#method.unlocked) |
/// | get at the lock | [`rwlock(&guard)`](#method.rwlock) |
pub type RwLockWriteGuard<'a, T> = ExclusiveGuard<T, Holding<ReadWrite, &'a RwLock<T>>>;

/// An [`RwLockWriteGuard`] that was [mapped](ExclusiveGuard::map) to a part of the value.
///
/// It can be mapped again. It cannot be downgraded, since other readers could then change the part
/// through a cell: use [`downgrade_map`](ExclusiveGuard::downgrade_map) on the whole guard.
#[doc(alias = "RwLockMappedWriteGuard")]
pub type MappedRwLockWriteGuard<'a, T> = ExclusiveGuard<T, MappedHold<'a, ReadWrite>>;

/// An [`RwLockReadGuard`] that keeps its `RwLock<T>` alive, and points at a `U` in it.
///
/// It can be [mapped](SharedGuard::map), and [`rwlock`](#method.rwlock) gives its lock.
pub type OwnedRwLockReadGuard<T, U = T> = SharedGuard<U, OwnedPart<T>>;

/// An [`RwLockUpgradableReadGuard`] that keeps its lock alive. It can do all that one can.
pub type OwnedRwLockUpgradableReadGuard<T> = SharedGuard<T, Holding<ReadWrite, Arc<RwLock<T>>>>;

/// An [`RwLockWriteGuard`] that keeps its lock alive. It can do all that one can.
pub type OwnedRwLockWriteGuard<T> = ExclusiveGuard<T, Holding<ReadWrite, Arc<RwLock<T>>>>;

/// An [`OwnedRwLockWriteGuard<T>`] that was [mapped](ExclusiveGuard::map) to a `U`.
///
/// It can be mapped again, and [`rwlock`](#method.rwlock) gives its lock.
pub type OwnedMappedRwLockWriteGuard<T, U = T> = ExclusiveGuard<U, OwnedPart<T>>;

pub struct AsReader;
pub struct AsUpgradable;
pub struct AsWriter;

impl<T: ?Sized, S: Deref<Target = RwLock<T>>> Form<S> for AsReader
where
    Holding<ReadWrite, S>: Mappable,
{
    type Output = Reader<T, S>;
}

impl<T: ?Sized, S: Deref<Target = RwLock<T>>> Form<S> for AsUpgradable {
    type Output = Upgradable<T, S>;
}

impl<T: ?Sized, S: Deref<Target = RwLock<T>>> Form<S> for AsWriter {
    type Output = Writer<T, S>;
}

/// A plain read guard is cut off from its lock from the start, which is what makes it covariant.
#[inline]
fn reader<T: ?Sized, S>(hold: Holding<ReadWrite, S>) -> Reader<T, S>
where
    S: Deref<Target = RwLock<T>>,
    Holding<ReadWrite, S>: Mappable,
{
    SharedGuard::cut_off(Upgradable::from_holding(hold))
}

impl<'a, T: ?Sized> FromHolding<ReadWrite, &'a RwLock<T>> for RwLockReadGuard<'a, T> {
    #[inline]
    fn from_holding(hold: Holding<ReadWrite, &'a RwLock<T>>) -> Self {
        reader(hold)
    }
}

impl<T: ?Sized> FromHolding<ReadWrite, Arc<RwLock<T>>> for OwnedRwLockReadGuard<T> {
    #[inline]
    fn from_holding(hold: Holding<ReadWrite, Arc<RwLock<T>>>) -> Self {
        reader(hold)
    }
}

/// The unmapped write guards of an [`RwLock`].
impl<T: ?Sized, S: Deref<Target = RwLock<T>>> ExclusiveGuard<T, Holding<ReadWrite, S>> {
    /// Turns a write guard into a read guard, with no writer getting in between.
    ///
    /// ```
    /// use waitline::{RwLock, RwLockWriteGuard};
    ///
    /// let lock = RwLock::new(0);
    /// let mut writer = lock.write().block();
    /// *writer = 1;
    /// let reader = RwLockWriteGuard::downgrade(writer);
    /// assert_eq!(*reader, *lock.read().block());
    /// ```
    #[inline]
    pub fn downgrade(guard: Self) -> Reader<T, S>
    where
        Holding<ReadWrite, S>: Mappable,
    {
        reader(weaken(Self::into_hold(guard), Access::Write, Access::Read))
    }

    /// [Downgrades](Self::downgrade) to a read guard for a part of the value.
    ///
    /// For an owned guard, both types must be `'static`.
    ///
    /// ```
    /// use waitline::{RwLock, RwLockWriteGuard};
    ///
    /// let names = RwLock::new(Vec::new());
    /// let mut writer = names.write().block();
    /// writer.push("Ada");
    /// let first = RwLockWriteGuard::downgrade_map(writer, |names| &names[0]);
    /// assert_eq!(*first, names.read().block()[0]);
    /// ```
    pub fn downgrade_map<U: ?Sized>(guard: Self, part: impl FnOnce(&T) -> &U) -> Reader<U, S>
    where
        Holding<ReadWrite, S>: Mappable + OutlivedBy<T> + OutlivedBy<U>,
    {
        Self::try_downgrade_map(guard, |value| Some(part(value))).unwrap_or_else(|_| unreachable!())
    }

    /// Like [`downgrade_map`](Self::downgrade_map), but if there is no such part it gives the write
    /// guard back, and no reader has got in.
    pub fn try_downgrade_map<U: ?Sized>(
        guard: Self,
        part: impl FnOnce(&T) -> Option<&U>,
    ) -> Result<Reader<U, S>, Self>
    where
        Holding<ReadWrite, S>: Mappable + OutlivedBy<T> + OutlivedBy<U>,
    {
        match part(&guard).map(NonNull::from) {
            // SAFETY: `part` had only shared access, and a downgrade lets no writer in. The bounds are
            // those of `map`, and a plain reader's hold is a mapped one.
            Some(part) => Ok(unsafe { SharedGuard::point_at(Self::downgrade(guard), part) }),
            None => Err(guard),
        }
    }

    /// Turns a write guard into an upgradable one, with no writer getting in between.
    #[inline]
    pub fn downgrade_to_upgradable(guard: Self) -> Upgradable<T, S> {
        Upgradable::from_holding(weaken(
            Self::into_hold(guard),
            Access::Write,
            Access::UpgradableRead,
        ))
    }

    /// Unlocks, runs `work`, and takes exclusive access again, even if `work` panics.
    ///
    /// It waits by [blocking](crate::Request::block). In a task, drop the guard and await the lock
    /// instead.
    #[track_caller]
    pub fn unlocked<R>(guard: &mut Self, work: impl FnOnce() -> R) -> R {
        guard::unlocked(guard, Self::into_hold, work)
    }
}

/// The upgradable guards of an [`RwLock`].
impl<T: ?Sized, S: Deref<Target = RwLock<T>> + Clone> SharedGuard<T, Holding<ReadWrite, S>> {
    /// Turns an upgradable guard into a plain one, which lets the next upgradable reader in.
    ///
    /// # Panics
    ///
    /// If there are [`RwLock::MAX_READERS`] plain readers already.
    #[inline]
    pub fn downgrade(guard: Self) -> Reader<T, S>
    where
        Holding<ReadWrite, S>: Mappable,
    {
        reader(weaken(
            Self::into_hold(guard),
            Access::UpgradableRead,
            Access::Read,
        ))
    }

    /// Lets go of the lock, runs `work`, and takes upgradable access again, even if `work` panics.
    /// Writers may get in between.
    ///
    /// It waits by [blocking](crate::Request::block). In a task, drop the guard and await the lock
    /// instead.
    #[track_caller]
    pub fn unlocked<R>(guard: &mut Self, work: impl FnOnce() -> R) -> R {
        guard::unlocked(guard, Self::into_hold, work)
    }
}

/// Gives each guard the function `rwlock`.
macro_rules! knows_its_lock {
    ($(impl[$($generics:tt)*] $guard:ty => $lock:ty $(, $step:ident)?;)+) => {$(
        impl<$($generics)*> $guard {
            /// The lock that this guard holds.
            pub fn rwlock(guard: &Self) -> $lock {
                Self::hold(guard)$(.$step())?.source()
            }
        }
    )+};
}

knows_its_lock! {
    impl['a, T: ?Sized] RwLockWriteGuard<'a, T> => &'a RwLock<T>;
    impl['a, T: ?Sized] RwLockUpgradableReadGuard<'a, T> => &'a RwLock<T>;
    impl[T: ?Sized] OwnedRwLockWriteGuard<T> => &Arc<RwLock<T>>;
    impl[T: ?Sized] OwnedRwLockUpgradableReadGuard<T> => &Arc<RwLock<T>>;
    impl[T: ?Sized, U: ?Sized] OwnedRwLockReadGuard<T, U> => &Arc<RwLock<T>>, inner;
    impl[T: ?Sized, U: ?Sized] OwnedMappedRwLockWriteGuard<T, U> => &Arc<RwLock<T>>, inner;
}

/// `from` is the hold's claim. As an argument it is a constant, which keeps this small enough to inline.
#[inline(always)]
fn weaken<S: Source<ReadWrite>>(
    mut hold: Holding<ReadWrite, S>,
    from: Access,
    to: Access,
) -> Holding<ReadWrite, S> {
    debug_assert!(hold.claim() == from);
    swap_access(hold.source().synchronizer(), from, to);
    hold.set_claim(to);
    hold
}

/// Swaps the caller's access for a weaker one in one step, so that no writer gets in between.
#[inline(always)]
pub(crate) fn swap_access(lock: &Synchronizer<ReadWrite>, from: Access, to: Access) {
    let swap = |state| ReadWrite::downgraded(state, from, to).expect("a weaker access is admitted");
    if from == Access::Write {
        // A writer is alone, so it knows the state.
        lock.advance(swap(WRITTEN).wrapping_sub(WRITTEN));
    } else {
        lock.update(swap);
    }
}
