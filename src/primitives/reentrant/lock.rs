//! The reentrant mutex.

use std::fmt;

use super::guards::{AsWriter, FromTenancy, Writer};
use super::ledger;
use super::owner::{Identity, Owner, ThreadOwner};
use super::raw::{Reentrant, ReentrantValue};
use super::wait::Entering;
use crate::primitives::value_lock::{debug_lock, value_lock};
use crate::request::Form;
use crate::synchronizer::Order;
use crate::sys::TrackedCell;
use crate::{Request, ThreadRequest};

/// A mutex that its holder can lock again.
///
/// The holder is a thread, or with the `_as` methods an [`Owner`], which is what tasks use. Guards
/// give only `&T`, since there may be several; put a `Cell` or a `RefCell` inside to write.
///
/// # Examples
///
/// ```
/// use std::cell::Cell;
///
/// let lock = waitline::ReentrantLock::new(Cell::new(0));
/// let outer = lock.lock().block();
/// lock.lock().block().set(1);
/// assert_eq!((outer.get(), lock.hold_count()), (1, 1));
/// assert!(lock.is_held() && lock.is_locked());
/// std::thread::scope(|scope| _ = scope.spawn(|| assert!(lock.try_lock().is_none())));
/// ```
#[doc(alias = "ReentrantMutex", alias = "recursive_mutex")]
pub struct ReentrantLock<T: ?Sized> {
    core: Reentrant,
    value: TrackedCell<T>,
}

/// Access to the value in a [`ReentrantLock`]. `O` is [`ThreadOwner`] or [`Owner`].
///
/// The access is shared, since an owner may have several guards. It can be
/// [mapped](crate::guard::SharedGuard::map), and a [`Condition`](crate::Condition) can wait with it if
/// `T` is `Sync`.
#[doc(alias = "ReentrantMutexGuard")]
pub type ReentrantLockGuard<'a, T, O = ThreadOwner> = Writer<'a, T, ReentrantLock<T>, O>;

/// The wait of [`ReentrantLock::lock`], and with [`Owner`] for `O`, of [`ReentrantLock::lock_as`].
///
/// It yields a [`ReentrantLockGuard`].
pub type LockReentrant<'a, T, O = ThreadOwner> = Entering<'a, ReentrantLock<T>, O, AsWriter<O>>;

impl<'a, T: ?Sized, O> Form<&'a ReentrantLock<T>> for AsWriter<O> {
    type Output = ReentrantLockGuard<'a, T, O>;
}

// SAFETY: unless the value is `Sync`, one thread at a time reaches it, which amounts to sending it.
unsafe impl<T: ?Sized + Send> Sync for ReentrantLock<T> {}

// SAFETY: every tenancy is a write. An `Owner`, which may span threads, needs `T: Sync`.
unsafe impl<T: ?Sized> ReentrantValue for ReentrantLock<T> {
    type Value = T;

    #[inline]
    fn parts(&self) -> (&Reentrant, &TrackedCell<T>) {
        (&self.core, &self.value)
    }
}

value_lock!(ReentrantLock, core: Reentrant::new(Order::Barging), Reentrant::new(Order::Fair));

impl<T: ?Sized> ReentrantLock<T> {
    /// How often one holder can hold the lock at a time: 2<sup>20</sup>.
    pub const MAX_HOLDS: usize = ledger::MAX_HOLDS;

    /// Waits for the lock on behalf of the calling thread. See [`ReentrantLock`] for an example.
    ///
    /// # Cancel safety
    ///
    /// A request that gives up loses only its place in the queue.
    ///
    /// # Panics
    ///
    /// The request panics if the thread has [`MAX_HOLDS`](Self::MAX_HOLDS) guards already.
    #[track_caller]
    #[inline]
    pub fn lock(&self) -> ThreadRequest<LockReentrant<'_, T>> {
        let who = Identity::this_thread();
        ThreadRequest::new(Entering::request(self, who))
    }

    /// Takes the lock for the calling thread if that needs no waiting.
    ///
    /// # Panics
    ///
    /// If the thread has [`MAX_HOLDS`](Self::MAX_HOLDS) guards already.
    #[must_use = "the lock is released when the guard is dropped"]
    #[track_caller]
    #[inline]
    pub fn try_lock(&self) -> Option<ReentrantLockGuard<'_, T>> {
        FromTenancy::attempt(self, Identity::this_thread())
    }

    /// How many guards the calling thread has.
    #[doc(alias = "getHoldCount")]
    pub fn hold_count(&self) -> usize {
        self.core.tally(Identity::this_thread()).writes
    }

    /// How many guards `owner` has.
    pub fn hold_count_as(&self, owner: &Owner) -> usize {
        self.core.tally(Identity::of(owner)).writes
    }

    /// Whether the calling thread holds the lock.
    #[doc(alias = "isHeldByCurrentThread", alias = "is_owned_by_current_thread")]
    pub fn is_held(&self) -> bool {
        self.hold_count() != 0
    }

    /// Whether `owner` holds the lock.
    pub fn is_held_as(&self, owner: &Owner) -> bool {
        self.hold_count_as(owner) != 0
    }

    /// Whether anybody holds the lock. It may be out of date at once.
    pub fn is_locked(&self) -> bool {
        self.core.is_locked()
    }
}

impl<T: ?Sized + Sync> ReentrantLock<T> {
    /// Waits for the lock on behalf of `owner`. See [`Owner`] for an example.
    ///
    /// # Cancel safety
    ///
    /// A cancelled request loses only its place in the queue.
    ///
    /// # Panics
    ///
    /// The request panics if `owner` has [`MAX_HOLDS`](Self::MAX_HOLDS) guards already.
    #[track_caller]
    #[inline]
    pub fn lock_as<'a>(&'a self, owner: &'a Owner) -> Request<LockReentrant<'a, T, Owner>> {
        Entering::request(self, Identity::of(owner))
    }

    /// Like [`try_lock`](Self::try_lock), for `owner`.
    ///
    /// # Panics
    ///
    /// As for [`try_lock`](Self::try_lock).
    #[must_use = "the lock is released when the guard is dropped"]
    #[track_caller]
    #[inline]
    pub fn try_lock_as<'a>(&'a self, owner: &'a Owner) -> Option<ReentrantLockGuard<'a, T, Owner>> {
        FromTenancy::attempt(self, Identity::of(owner))
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for ReentrantLock<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let queue_len = self.queue_len();
        debug_lock(f, "ReentrantLock", queue_len, self.try_lock().as_deref())
    }
}
