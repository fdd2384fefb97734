//! From an upgradable read to a write.

use std::ops::Deref;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Poll, ready};

use super::RwLock;
use super::guards::{Upgradable, Writer};
use super::policy::{Access, ReadWrite};
use crate::guard::{Holding, SharedGuard};
use crate::request::{FromHolding, Wait};
use crate::synchronizer::{Acquisition, Caller, Source};
use crate::{Request, Returned, WaitError};

/// The wait of [`upgrade`](SharedGuard::upgrade), for an
/// [`RwLockUpgradableReadGuard`](crate::RwLockUpgradableReadGuard).
pub type Upgrade<'a, T> = Upgrading<&'a RwLock<T>>;

/// The wait of [`upgrade`](SharedGuard::upgrade), for an
/// [`OwnedRwLockUpgradableReadGuard`](crate::OwnedRwLockUpgradableReadGuard).
pub type UpgradeOwned<T> = Upgrading<Arc<RwLock<T>>>;

/// The upgradable guards of an [`RwLock`].
impl<T: ?Sized, S: Deref<Target = RwLock<T>> + Clone> SharedGuard<T, Holding<ReadWrite, S>> {
    /// Waits for the plain readers to leave, and yields a write guard. It goes ahead of queued
    /// writers, so the value is still the one that was read.
    ///
    /// With a limit, the error gives the upgradable guard back. The wait's names are
    /// [`Upgrade`] and [`UpgradeOwned`].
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
    #[inline]
    pub fn upgrade(guard: Self) -> Request<Upgrading<S>> {
        let lock = Self::hold(&guard).source().clone();
        Request::new(Upgrading {
            upgrade: Acquisition::new(lock, Access::Upgrade),
            read: Some(Self::into_hold(guard)),
        })
    }

    /// [Upgrades](Self::upgrade) if there are no plain readers, and otherwise gives the guard back.
    #[track_caller]
    pub fn try_upgrade(guard: Self) -> Result<Writer<T, S>, Self> {
        match Holding::try_new(Self::hold(&guard).source().clone(), Access::Upgrade) {
            Some(upgrade) => Ok(upgraded(Self::into_hold(guard), upgrade)),
            None => Err(guard),
        }
    }
}

/// An upgradable read and its upgrade together are a write.
#[inline]
fn upgraded<T: ?Sized, S: Deref<Target = RwLock<T>>>(
    read: Holding<ReadWrite, S>,
    mut upgrade: Holding<ReadWrite, S>,
) -> Writer<T, S> {
    read.forget();
    upgrade.set_claim(Access::Write);
    Writer::from_holding(upgrade)
}

pin_project_lite::pin_project! {
    // It keeps a hold and not a guard, so that its type names the value's only once. See `Form`.
    pub struct Upgrading<S>
    where
        S: Source<ReadWrite>,
    {
        // First, so that a granted upgrade is undone before the read is released.
        #[pin]
        upgrade: Acquisition<ReadWrite, S>,
        read: Option<Holding<ReadWrite, S>>,
    }
}

impl<T: ?Sized, S: Deref<Target = RwLock<T>>> Wait for Upgrading<S> {
    type Output = Writer<T, S>;
    type Outcome = Result<Writer<T, S>, Returned<Upgradable<T, S>>>;

    #[inline(always)]
    fn at_once(self) -> Result<Self::Output, Self> {
        let Self { upgrade, read } = self;
        match upgrade.at_once() {
            Ok(upgrade) => Ok(upgraded(read.expect("it is new"), upgrade)),
            Err(upgrade) => Err(Self { upgrade, read }),
        }
    }

    #[inline]
    fn poll(self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<Self::Output> {
        let this = self.project();
        let upgrade = ready!(this.upgrade.poll(caller));
        let read = this.read.take().expect("polled after completion");
        Poll::Ready(upgraded(read, upgrade))
    }

    #[inline]
    fn in_time(guard: Self::Output) -> Self::Outcome {
        Ok(guard)
    }

    fn give_up(self: Pin<&mut Self>, why: WaitError, _: Caller<'_>) -> Poll<Self::Outcome> {
        let this = self.project();
        this.upgrade.cancel();
        let read = this.read.take().expect("polled after completion");
        Poll::Ready(Err(Returned::new(why, Upgradable::from_holding(read))))
    }
}
