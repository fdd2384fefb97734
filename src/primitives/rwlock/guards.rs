//! The guards of a read-write lock, and the ways from one to another.

use std::ops::Deref;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Poll, ready};

use super::RwLock;
use super::policy::{Access, ReadWrite};
use crate::guard::{ExclusiveGuard, Holding, Mappable, Mapped, SharedGuard};
use crate::request::{Form, FromHolding, Wait};
use crate::synchronizer::{Acquisition, Built, Caller, Source};
use crate::{Hold, Request, Returned, WaitError};

type Writer<T, S> = ExclusiveGuard<T, Holding<ReadWrite, S>>;
type Upgradable<T, S> = SharedGuard<T, Holding<ReadWrite, S>>;
type Reader<T, S> = SharedGuard<T, <Holding<ReadWrite, S> as Mappable>::Mapped>;
type OwnedPart<T> = Mapped<Holding<ReadWrite, Arc<RwLock<T>>>>;

/// Shared access to the value in an [`RwLock`], or to a [part](SharedGuard::map) of it.
#[doc(alias = "MappedRwLockReadGuard")]
pub type RwLockReadGuard<'a, T> = SharedGuard<T, Hold<'a, ReadWrite>>;

/// Shared access to the value in an [`RwLock`] that can become exclusive.
pub type RwLockUpgradableReadGuard<'a, T> = SharedGuard<T, Holding<ReadWrite, &'a RwLock<T>>>;

/// Exclusive access to the value in an [`RwLock`].
pub type RwLockWriteGuard<'a, T> = ExclusiveGuard<T, Holding<ReadWrite, &'a RwLock<T>>>;

/// An [`RwLockWriteGuard`] that was [mapped](ExclusiveGuard::map) to a part of the value.
#[doc(alias = "RwLockMappedWriteGuard")]
pub type MappedRwLockWriteGuard<'a, T> = ExclusiveGuard<T, Hold<'a, ReadWrite>>;

/// An [`RwLockReadGuard`] that keeps its `RwLock<T>` alive, and points at a `U` in it.
pub type OwnedRwLockReadGuard<T, U = T> = SharedGuard<U, OwnedPart<T>>;

/// An [`RwLockUpgradableReadGuard`] that keeps its lock alive.
pub type OwnedRwLockUpgradableReadGuard<T> = SharedGuard<T, Holding<ReadWrite, Arc<RwLock<T>>>>;

/// An [`RwLockWriteGuard`] that keeps its lock alive.
pub type OwnedRwLockWriteGuard<T> = ExclusiveGuard<T, Holding<ReadWrite, Arc<RwLock<T>>>>;

/// An [`OwnedRwLockWriteGuard<T>`] that was [mapped](ExclusiveGuard::map) to a `U`.
pub type OwnedMappedRwLockWriteGuard<T, U = T> = ExclusiveGuard<U, OwnedPart<T>>;

/// The wait of [`upgrade`](SharedGuard::upgrade), for an [`RwLockUpgradableReadGuard`].
pub type Upgrade<'a, T> = Upgrading<T, &'a RwLock<T>>;

/// The wait of [`upgrade`](SharedGuard::upgrade), for an [`OwnedRwLockUpgradableReadGuard`].
pub type UpgradeOwned<T> = Upgrading<T, Arc<RwLock<T>>>;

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
    pub fn downgrade(guard: Self) -> Reader<T, S>
    where
        Holding<ReadWrite, S>: Mappable,
    {
        reader(weaken(Self::into_hold(guard), Access::Read))
    }

    /// Turns a write guard into an upgradable one, with no writer getting in between.
    pub fn downgrade_to_upgradable(guard: Self) -> Upgradable<T, S> {
        Upgradable::from_holding(weaken(Self::into_hold(guard), Access::UpgradableRead))
    }
}

/// The upgradable guards of an [`RwLock`].
impl<T: ?Sized, S: Deref<Target = RwLock<T>> + Clone> SharedGuard<T, Holding<ReadWrite, S>> {
    /// Waits for the plain readers to leave, and yields a write guard. It goes ahead of queued
    /// writers, so the value is still the one that was read.
    ///
    /// With a limit, the error gives the upgradable guard back.
    ///
    /// # Cancel safety
    ///
    /// Dropping the request drops the upgradable guard.
    ///
    /// # Examples
    ///
    /// ```
    /// use waitline::{RwLock, RwLockUpgradableReadGuard};
    ///
    /// let cache = RwLock::new(None);
    /// let entry = cache.upgradable_read().block();
    /// if entry.is_none() {
    ///     *RwLockUpgradableReadGuard::upgrade(entry).block() = Some(1);
    /// }
    /// ```
    #[track_caller]
    pub fn upgrade(guard: Self) -> Request<Upgrading<T, S>> {
        let lock = Self::hold(&guard).source().clone();
        Request::new(Upgrading {
            upgrade: Acquisition::new(lock, Access::Upgrade),
            guard: Some(guard),
        })
    }

    /// [Upgrades](Self::upgrade) if there are no plain readers, and otherwise gives the guard back.
    pub fn try_upgrade(guard: Self) -> Result<Writer<T, S>, Self> {
        match Holding::try_new(Self::hold(&guard).source().clone(), Access::Upgrade) {
            Some(upgrade) => Ok(Self::upgraded(guard, upgrade)),
            None => Err(guard),
        }
    }

    /// Turns an upgradable guard into a plain one, which lets the next upgradable reader in.
    ///
    /// # Panics
    ///
    /// If there are [`RwLock::MAX_READERS`] plain readers already.
    pub fn downgrade(guard: Self) -> Reader<T, S>
    where
        Holding<ReadWrite, S>: Mappable,
    {
        reader(weaken(Self::into_hold(guard), Access::Read))
    }

    /// An upgradable read and its upgrade together are a write.
    fn upgraded(guard: Self, mut upgrade: Holding<ReadWrite, S>) -> Writer<T, S> {
        Self::into_hold(guard).forget();
        upgrade.set_claim(Access::Write);
        Writer::from_holding(upgrade)
    }
}

/// Swaps a hold for a weaker one in one step, so that no writer gets in between.
fn weaken<S: Source<ReadWrite>>(
    mut hold: Holding<ReadWrite, S>,
    to: Access,
) -> Holding<ReadWrite, S> {
    let swap = |state| ReadWrite::downgraded(state, hold.claim(), to);
    let swapped = hold.source().synchronizer().try_update(swap);
    assert!(swapped.is_ok(), "a weaker access is always admitted");
    hold.set_claim(to);
    hold
}

pin_project_lite::pin_project! {
    pub struct Upgrading<T: ?Sized, S>
    where
        S: Source<ReadWrite>,
    {
        // First, so that a granted upgrade is undone before the read is released.
        #[pin]
        upgrade: Acquisition<ReadWrite, S>,
        guard: Option<Upgradable<T, S>>,
    }
}

impl<T: ?Sized, S: Deref<Target = RwLock<T>> + Clone> Wait for Upgrading<T, S> {
    type Output = Writer<T, S>;
    type Outcome = Result<Writer<T, S>, Returned<Upgradable<T, S>>>;

    fn poll(self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<Self::Output> {
        let this = self.project();
        let upgrade = ready!(this.upgrade.poll(caller));
        let guard = this.guard.take().expect("polled after completion");
        Poll::Ready(Upgradable::upgraded(guard, upgrade))
    }

    fn in_time(guard: Self::Output) -> Self::Outcome {
        Ok(guard)
    }

    fn give_up(self: Pin<&mut Self>, why: WaitError, _: Caller<'_>) -> Poll<Self::Outcome> {
        let this = self.project();
        this.upgrade.cancel();
        let guard = this.guard.take().expect("polled after completion");
        Poll::Ready(Err(Returned::new(why, guard)))
    }
}
