//! Many readers or one writer.

pub(crate) mod guards;
pub(crate) mod policy;
pub(crate) mod upgrade;

use std::fmt;
use std::sync::Arc;

use guards::{
    AsReader, AsUpgradable, AsWriter, OwnedRwLockReadGuard, OwnedRwLockUpgradableReadGuard,
    OwnedRwLockWriteGuard, RwLockReadGuard, RwLockUpgradableReadGuard, RwLockWriteGuard,
};
use policy::{Access, FREE, ReadWrite, WRITTEN};

use super::value_lock::{debug_lock, value_lock};
use crate::guard::Protects;
use crate::request::{Claiming, FromHolding};
use crate::synchronizer::Built;
use crate::sys::TrackedCell;
use crate::{Request, Synchronizer};

/// A lock that admits any number of readers, or one writer.
///
/// A reader that arrives behind a sleeping writer waits its turn. So reading again while you hold a
/// read guard can deadlock; see [`ReentrantRwLock`](crate::ReentrantRwLock).
/// The readers at the front of the queue are admitted together. There is no poisoning.
///
/// # Examples
///
/// ```
/// let lock = waitline::RwLock::new(1);
/// let reader = lock.read().block();
/// assert!(lock.try_read().is_some() && lock.try_write().is_none());
/// drop(reader);
/// futures::executor::block_on(async { *lock.write().await += 1 });
/// assert_eq!(lock.into_inner(), 2);
/// ```
#[doc(alias = "ReadWriteLock", alias = "shared_mutex")]
pub struct RwLock<T: ?Sized> {
    synchronizer: Synchronizer<ReadWrite>,
    value: TrackedCell<T>,
}

/// The wait of [`RwLock::read`].
///
/// It yields an [`RwLockReadGuard`].
pub type Read<'a, T> = Claiming<ReadWrite, &'a RwLock<T>, AsReader>;

/// The wait of [`RwLock::write`].
///
/// It yields an [`RwLockWriteGuard`].
pub type Write<'a, T> = Claiming<ReadWrite, &'a RwLock<T>, AsWriter>;

/// The wait of [`RwLock::upgradable_read`].
///
/// It yields an [`RwLockUpgradableReadGuard`].
pub type UpgradableRead<'a, T> = Claiming<ReadWrite, &'a RwLock<T>, AsUpgradable>;

/// The wait of [`RwLock::read_owned`].
///
/// It yields an [`OwnedRwLockReadGuard`].
pub type ReadOwned<T> = Claiming<ReadWrite, Arc<RwLock<T>>, AsReader>;

/// The wait of [`RwLock::write_owned`].
///
/// It yields an [`OwnedRwLockWriteGuard`].
pub type WriteOwned<T> = Claiming<ReadWrite, Arc<RwLock<T>>, AsWriter>;

/// The wait of [`RwLock::upgradable_read_owned`].
///
/// It yields an [`OwnedRwLockUpgradableReadGuard`].
pub type UpgradableReadOwned<T> = Claiming<ReadWrite, Arc<RwLock<T>>, AsUpgradable>;

// SAFETY: readers share the value across threads, and a writer may move it to its own.
unsafe impl<T: ?Sized + Send + Sync> Sync for RwLock<T> {}

// SAFETY: only guards reach the cell. A write is admitted only when nothing is held, and an
// upgrade becomes a guard only by consuming the one other hold.
unsafe impl<T: ?Sized> Protects<ReadWrite> for RwLock<T> {
    type Value = T;

    #[inline]
    fn cell(&self) -> &TrackedCell<T> {
        &self.value
    }
}

impl<T: ?Sized> Built<ReadWrite> for RwLock<T> {
    #[inline]
    fn synchronizer(&self) -> &Synchronizer<ReadWrite> {
        &self.synchronizer
    }
}

value_lock!(RwLock, synchronizer: Synchronizer::new(FREE), Synchronizer::fair(FREE));

impl<T: ?Sized> RwLock<T> {
    /// The most plain readers at one time: 2<sup>28</sup>.
    pub const MAX_READERS: usize = policy::MAX_READERS;

    /// Waits for shared access. See [`RwLock`] for an example.
    ///
    /// # Cancel safety
    ///
    /// A cancelled request loses only its place in the queue.
    ///
    /// # Panics
    ///
    /// The request panics if there are [`MAX_READERS`](Self::MAX_READERS) already.
    #[track_caller]
    #[inline]
    pub fn read(&self) -> Request<Read<'_, T>> {
        Claiming::request(self, Access::Read)
    }

    /// Waits for exclusive access. See [`RwLock`] for an example.
    ///
    /// # Cancel safety
    ///
    /// A cancelled request loses only its place in the queue, and lets the readers behind it in.
    #[track_caller]
    #[inline]
    pub fn write(&self) -> Request<Write<'_, T>> {
        Claiming::request(self, Access::Write)
    }

    /// Waits for shared access that can later be [upgraded](crate::guard::SharedGuard::upgrade).
    /// One such reader is admitted at a time, beside any number of plain ones.
    ///
    /// # Cancel safety
    ///
    /// A cancelled request loses only its place in the queue.
    #[track_caller]
    #[inline]
    pub fn upgradable_read(&self) -> Request<UpgradableRead<'_, T>> {
        Claiming::request(self, Access::UpgradableRead)
    }

    /// Like [`read`](Self::read), with a request and a guard that do not borrow the lock.
    ///
    /// # Cancel safety
    ///
    /// As for [`read`](Self::read).
    ///
    /// # Panics
    ///
    /// As for [`read`](Self::read).
    ///
    /// # Examples
    ///
    /// ```
    /// let lock = std::sync::Arc::new(waitline::RwLock::new(1));
    /// let guard = lock.read_owned().block();
    /// assert_eq!(std::thread::spawn(move || *guard).join().unwrap(), 1);
    /// ```
    #[track_caller]
    #[inline]
    pub fn read_owned(self: &Arc<Self>) -> Request<ReadOwned<T>> {
        Claiming::request(Arc::clone(self), Access::Read)
    }

    /// Like [`write`](Self::write), with a request and a guard that do not borrow the lock.
    ///
    /// # Cancel safety
    ///
    /// As for [`write`](Self::write).
    #[track_caller]
    #[inline]
    pub fn write_owned(self: &Arc<Self>) -> Request<WriteOwned<T>> {
        Claiming::request(Arc::clone(self), Access::Write)
    }

    /// Like [`upgradable_read`](Self::upgradable_read), with a request and a guard that do not
    /// borrow the lock.
    ///
    /// # Cancel safety
    ///
    /// As for [`upgradable_read`](Self::upgradable_read).
    #[track_caller]
    #[inline]
    pub fn upgradable_read_owned(self: &Arc<Self>) -> Request<UpgradableReadOwned<T>> {
        Claiming::request(Arc::clone(self), Access::UpgradableRead)
    }

    /// Takes shared access if no writer has the lock, and it is not being kept for a waiter.
    ///
    /// # Panics
    ///
    /// If there are [`MAX_READERS`](Self::MAX_READERS) already.
    #[must_use = "the lock is released when the guard is dropped"]
    #[track_caller]
    #[inline]
    pub fn try_read(&self) -> Option<RwLockReadGuard<'_, T>> {
        FromHolding::try_claim(self, Access::Read)
    }

    /// Takes exclusive access if the lock is free, and is not being kept for a waiter.
    #[must_use = "the lock is released when the guard is dropped"]
    #[track_caller]
    #[inline]
    pub fn try_write(&self) -> Option<RwLockWriteGuard<'_, T>> {
        FromHolding::try_claim(self, Access::Write)
    }

    /// Takes upgradable access if that needs no waiting.
    #[must_use = "the lock is released when the guard is dropped"]
    #[track_caller]
    #[inline]
    pub fn try_upgradable_read(&self) -> Option<RwLockUpgradableReadGuard<'_, T>> {
        FromHolding::try_claim(self, Access::UpgradableRead)
    }

    /// Like [`try_read`](Self::try_read), with a guard that does not borrow the lock.
    ///
    /// # Panics
    ///
    /// As for [`try_read`](Self::try_read).
    #[must_use = "the lock is released when the guard is dropped"]
    #[track_caller]
    #[inline]
    pub fn try_read_owned(self: &Arc<Self>) -> Option<OwnedRwLockReadGuard<T>> {
        FromHolding::try_claim(Arc::clone(self), Access::Read)
    }

    /// Like [`try_write`](Self::try_write), with a guard that does not borrow the lock.
    #[must_use = "the lock is released when the guard is dropped"]
    #[track_caller]
    #[inline]
    pub fn try_write_owned(self: &Arc<Self>) -> Option<OwnedRwLockWriteGuard<T>> {
        FromHolding::try_claim(Arc::clone(self), Access::Write)
    }

    /// Like [`try_upgradable_read`](Self::try_upgradable_read), with a guard that does not borrow
    /// the lock.
    #[must_use = "the lock is released when the guard is dropped"]
    #[track_caller]
    #[inline]
    pub fn try_upgradable_read_owned(
        self: &Arc<Self>,
    ) -> Option<OwnedRwLockUpgradableReadGuard<T>> {
        FromHolding::try_claim(Arc::clone(self), Access::UpgradableRead)
    }

    /// Whether any reader or writer holds the lock. It may be out of date at once.
    ///
    /// ```
    /// let lock = waitline::RwLock::new(());
    /// let _reader = lock.read().block();
    /// assert!(lock.is_locked() && !lock.is_locked_exclusive());
    /// ```
    #[inline]
    pub fn is_locked(&self) -> bool {
        self.synchronizer.state() != FREE
    }

    /// Whether a writer holds the lock. One that only waits does not count. It may be out of date at
    /// once.
    #[doc(alias = "isWriteLocked")]
    #[inline]
    pub fn is_locked_exclusive(&self) -> bool {
        self.synchronizer.state() == WRITTEN
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for RwLock<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        debug_lock(f, "RwLock", self.queue_len(), self.try_read().as_deref())
    }
}
