//! The reentrant read-write lock.

use std::fmt;

use super::guards::{AsReader, AsWriter, FromTenancy, WholeTenancy, Writer};
use super::ledger;
use super::owner::{Identity, Owner, ThreadOwner};
use super::raw::{Reentrant, ReentrantValue, Tenancy};
use super::wait::Entering;
use crate::guard::SharedGuard;
use crate::primitives::value_lock::{debug_lock, value_lock};
use crate::request::Form;
use crate::synchronizer::Order;
use crate::sys::TrackedCell;
use crate::{Request, ThreadRequest};

/// A read-write lock that its holders can take again.
///
/// A holder is a thread, or with the `_as` methods an [`Owner`], which is what tasks use. A reader
/// can read again even while a writer is queued, and a writer can write or read again. A holder
/// that only reads cannot write, since two that tried would deadlock.
///
/// Even write guards give only `&T`, since there may be several. What they add is that no other
/// holder is in, so a change to atomics or the like inside appears whole.
///
/// # Examples
///
/// ```
/// use waitline::{Owner, ReentrantRwLock, ReentrantRwLockWriteGuard};
///
/// let (lock, other) = (ReentrantRwLock::new(7), Owner::new());
/// let writer = lock.write().block();
/// assert_eq!(*lock.read().block(), 7);
/// assert!(lock.try_read_as(&other).is_none());
///
/// let _reader = ReentrantRwLockWriteGuard::downgrade(writer);
/// assert_eq!((lock.read_hold_count(), lock.write_hold_count()), (1, 0));
/// assert!(lock.try_read_as(&other).is_some());
/// ```
#[doc(alias = "ReentrantReadWriteLock", alias = "read_recursive")]
pub struct ReentrantRwLock<T: ?Sized> {
    core: Reentrant,
    value: TrackedCell<T>,
}

/// Access to the value in a [`ReentrantRwLock`] that keeps other owners out.
///
/// It can do all that a [`ReentrantLockGuard`](crate::ReentrantLockGuard) can, and
/// [`downgrade`](#method.downgrade) to a read guard.
pub type ReentrantRwLockWriteGuard<'a, T, O = ThreadOwner> = Writer<'a, T, ReentrantRwLock<T>, O>;

/// Access to the value in a [`ReentrantRwLock`] that keeps other owners from writing.
///
/// It can be [mapped](crate::guard::SharedGuard::map). It cannot be upgraded, or wait on a condition.
pub type ReentrantRwLockReadGuard<'a, T, O = ThreadOwner> = SharedGuard<T, Tenancy<'a, O>>;

/// The wait of [`ReentrantRwLock::read`], and with [`Owner`] for `O`, of its `read_as`.
///
/// It yields a [`ReentrantRwLockReadGuard`].
pub type ReadReentrant<'a, T, O = ThreadOwner> = Entering<'a, ReentrantRwLock<T>, O, AsReader<O>>;

/// The wait of [`ReentrantRwLock::write`], and with [`Owner`] for `O`, of its `write_as`.
///
/// It yields a [`ReentrantRwLockWriteGuard`].
pub type WriteReentrant<'a, T, O = ThreadOwner> = Entering<'a, ReentrantRwLock<T>, O, AsWriter<O>>;

impl<'a, T: ?Sized, O> Form<&'a ReentrantRwLock<T>> for AsReader<O> {
    type Output = ReentrantRwLockReadGuard<'a, T, O>;
}

impl<'a, T: ?Sized, O> Form<&'a ReentrantRwLock<T>> for AsWriter<O> {
    type Output = ReentrantRwLockWriteGuard<'a, T, O>;
}

// SAFETY: it gives out only `&T`. `Send` is asked for as well, to agree with `RwLock`.
unsafe impl<T: ?Sized + Send + Sync> Sync for ReentrantRwLock<T> {}

// SAFETY: unless the value is `Sync`, neither the lock nor a guard can reach a second thread.
unsafe impl<T: ?Sized> ReentrantValue for ReentrantRwLock<T> {
    type Value = T;

    #[inline]
    fn parts(&self) -> (&Reentrant, &TrackedCell<T>) {
        (&self.core, &self.value)
    }
}

value_lock!(ReentrantRwLock, core: Reentrant::new(Order::Barging), Reentrant::new(Order::Fair));

impl<T: ?Sized> ReentrantRwLock<T> {
    /// How many read guards, and how many write guards, one holder can have: 2<sup>20</sup>.
    pub const MAX_HOLDS: usize = ledger::MAX_HOLDS;

    /// Waits to read on behalf of the calling thread. See [`ReentrantRwLock`] for an example.
    ///
    /// # Cancel safety
    ///
    /// A request that gives up loses only its place in the queue.
    ///
    /// # Panics
    ///
    /// The request panics if the thread has [`MAX_HOLDS`](Self::MAX_HOLDS) read guards already.
    #[track_caller]
    #[inline]
    pub fn read(&self) -> ThreadRequest<ReadReentrant<'_, T>> {
        let who = Identity::this_thread();
        ThreadRequest::new(Entering::request(self, who))
    }

    /// Waits to write on behalf of the calling thread. See [`ReentrantRwLock`] for an example.
    ///
    /// # Cancel safety
    ///
    /// A request that gives up loses only its place in the queue.
    ///
    /// # Panics
    ///
    /// The request panics if the thread holds only reads of this lock, or has
    /// [`MAX_HOLDS`](Self::MAX_HOLDS) write guards already.
    #[track_caller]
    #[inline]
    pub fn write(&self) -> ThreadRequest<WriteReentrant<'_, T>> {
        let who = Identity::this_thread();
        ThreadRequest::new(Entering::request(self, who))
    }

    /// Reads for the calling thread if that needs no waiting.
    ///
    /// # Panics
    ///
    /// If the thread has [`MAX_HOLDS`](Self::MAX_HOLDS) read guards already.
    #[must_use = "the lock is released when the guard is dropped"]
    #[track_caller]
    #[inline]
    pub fn try_read(&self) -> Option<ReentrantRwLockReadGuard<'_, T>> {
        FromTenancy::attempt(self, Identity::this_thread())
    }

    /// Writes for the calling thread if that needs no waiting. `None` also if it holds only reads.
    ///
    /// # Panics
    ///
    /// If the thread has [`MAX_HOLDS`](Self::MAX_HOLDS) write guards already.
    #[must_use = "the lock is released when the guard is dropped"]
    #[track_caller]
    #[inline]
    pub fn try_write(&self) -> Option<ReentrantRwLockWriteGuard<'_, T>> {
        FromTenancy::attempt(self, Identity::this_thread())
    }

    /// Like [`read`](Self::read), for `owner`, and as a thread or a task.
    ///
    /// # Cancel safety
    ///
    /// A cancelled request loses only its place in the queue.
    ///
    /// # Panics
    ///
    /// As for [`read`](Self::read).
    ///
    /// # Examples
    ///
    /// ```
    /// let (lock, me) = (waitline::ReentrantRwLock::new(()), waitline::Owner::new());
    /// futures::executor::block_on(async {
    ///     let _guards = (lock.write_as(&me).await, lock.read_as(&me).await);
    ///     assert_eq!((lock.read_hold_count_as(&me), lock.write_hold_count_as(&me)), (1, 1));
    /// });
    /// ```
    #[track_caller]
    #[inline]
    pub fn read_as<'a>(&'a self, owner: &'a Owner) -> Request<ReadReentrant<'a, T, Owner>> {
        Entering::request(self, Identity::of(owner))
    }

    /// Like [`write`](Self::write), for `owner`, and as a thread or a task.
    ///
    /// # Cancel safety
    ///
    /// A cancelled request loses only its place in the queue, and lets the readers behind it in.
    ///
    /// # Panics
    ///
    /// As for [`write`](Self::write).
    #[track_caller]
    #[inline]
    pub fn write_as<'a>(&'a self, owner: &'a Owner) -> Request<WriteReentrant<'a, T, Owner>> {
        Entering::request(self, Identity::of(owner))
    }

    /// Like [`try_read`](Self::try_read), for `owner`.
    ///
    /// # Panics
    ///
    /// As for [`try_read`](Self::try_read).
    #[must_use = "the lock is released when the guard is dropped"]
    #[track_caller]
    #[inline]
    pub fn try_read_as<'a>(
        &'a self,
        owner: &'a Owner,
    ) -> Option<ReentrantRwLockReadGuard<'a, T, Owner>> {
        FromTenancy::attempt(self, Identity::of(owner))
    }

    /// Like [`try_write`](Self::try_write), for `owner`.
    ///
    /// # Panics
    ///
    /// As for [`try_write`](Self::try_write).
    #[must_use = "the lock is released when the guard is dropped"]
    #[track_caller]
    #[inline]
    pub fn try_write_as<'a>(
        &'a self,
        owner: &'a Owner,
    ) -> Option<ReentrantRwLockWriteGuard<'a, T, Owner>> {
        FromTenancy::attempt(self, Identity::of(owner))
    }

    /// How many read guards the calling thread has.
    #[doc(alias = "getReadHoldCount")]
    pub fn read_hold_count(&self) -> usize {
        self.core.tally(Identity::this_thread()).reads
    }

    /// How many write guards the calling thread has.
    #[doc(alias = "getWriteHoldCount")]
    pub fn write_hold_count(&self) -> usize {
        self.core.tally(Identity::this_thread()).writes
    }

    /// How many read guards `owner` has.
    pub fn read_hold_count_as(&self, owner: &Owner) -> usize {
        self.core.tally(Identity::of(owner)).reads
    }

    /// How many write guards `owner` has.
    pub fn write_hold_count_as(&self, owner: &Owner) -> usize {
        self.core.tally(Identity::of(owner)).writes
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
        FromTenancy::from_tenancy(lock, tenancy.downgrade())
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for ReentrantRwLock<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let queue_len = self.queue_len();
        debug_lock(f, "ReentrantRwLock", queue_len, self.try_read().as_deref())
    }
}
