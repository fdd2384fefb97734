//! Mutual exclusion.

mod guards;
mod lock_when;

use std::fmt;
use std::sync::Arc;

use guards::AsGuard;
pub use guards::{MappedMutexGuard, MutexGuard, OwnedMappedMutexGuard, OwnedMutexGuard};
pub use lock_when::LockWhen;

use super::value_lock::{debug_lock, value_lock};
use crate::guard::Protects;
use crate::request::{Claiming, FromHolding};
use crate::synchronizer::{Built, Sealed};
use crate::sys::TrackedCell;
use crate::trace::Role;
use crate::{Mode, Policy, Request, Synchronizer};

const UNLOCKED: usize = 0;
const LOCKED: usize = 1;

pub struct Exclusion;

impl Policy for Exclusion {
    type Claim = ();
    const USUAL_STATE: Option<usize> = Some(UNLOCKED);

    #[inline]
    fn mode((): ()) -> Mode {
        Mode::Exclusive
    }

    #[inline]
    fn acquire(state: usize, (): ()) -> Option<usize> {
        (state == UNLOCKED).then_some(LOCKED)
    }

    #[inline]
    fn release(_: usize, (): ()) -> usize {
        UNLOCKED
    }

    #[inline]
    fn release_step((): (), _: Sealed) -> Option<usize> {
        Some(UNLOCKED.wrapping_sub(LOCKED))
    }

    #[inline]
    fn role((): (), _: Sealed) -> Role {
        Role::Lock
    }
}

/// A lock that gives one thread or task at a time access to a value.
///
/// There is no poisoning: a panic unlocks it. It is not reentrant, so locking it twice waits for
/// ever; see [`ReentrantLock`](crate::ReentrantLock).
///
/// # Examples
///
/// ```
/// static HITS: waitline::Mutex<u32> = waitline::Mutex::new(0);
///
/// let thread = std::thread::spawn(|| *HITS.lock().block() += 1);
/// futures::executor::block_on(async { *HITS.lock().await += 1 });
/// thread.join().unwrap();
/// assert_eq!(*HITS.lock().block(), 2);
/// ```
#[doc(alias = "Lock", alias = "FairMutex", alias = "synchronized")]
pub struct Mutex<T: ?Sized> {
    synchronizer: Synchronizer<Exclusion>,
    value: TrackedCell<T>,
}

/// The wait of [`Mutex::lock`].
///
/// It yields a [`MutexGuard`].
pub type Lock<'a, T> = Claiming<Exclusion, &'a Mutex<T>, AsGuard>;

/// The wait of [`Mutex::lock_owned`].
///
/// It yields an [`OwnedMutexGuard`].
pub type LockOwned<T> = Claiming<Exclusion, Arc<Mutex<T>>, AsGuard>;

// SAFETY: one thread at a time reaches the value, which amounts to sending it.
unsafe impl<T: ?Sized + Send> Sync for Mutex<T> {}

// SAFETY: only guards reach the cell, and `Exclusion` admits one claim at a time.
unsafe impl<T: ?Sized> Protects<Exclusion> for Mutex<T> {
    type Value = T;

    #[inline]
    fn cell(&self) -> &TrackedCell<T> {
        &self.value
    }
}

impl<T: ?Sized> Built<Exclusion> for Mutex<T> {
    #[inline]
    fn synchronizer(&self) -> &Synchronizer<Exclusion> {
        &self.synchronizer
    }
}

value_lock!(Mutex, synchronizer: Synchronizer::new(UNLOCKED), Synchronizer::fair(UNLOCKED));

impl<T: ?Sized> Mutex<T> {
    /// Waits for the lock. See [`Mutex`] for an example.
    ///
    /// # Cancel safety
    ///
    /// A cancelled request loses only its place in the queue.
    #[track_caller]
    #[inline]
    pub fn lock(&self) -> Request<Lock<'_, T>> {
        Claiming::request(self, ())
    }

    /// Like [`lock`](Self::lock), with a request and a guard that do not borrow the mutex.
    ///
    /// # Cancel safety
    ///
    /// As for [`lock`](Self::lock).
    ///
    /// # Examples
    ///
    /// ```
    /// let mutex = std::sync::Arc::new(waitline::Mutex::new(0));
    /// let mut guard = mutex.lock_owned().block();
    /// std::thread::spawn(move || *guard += 1);
    /// assert_eq!(*mutex.lock().block(), 1);
    /// ```
    #[doc(alias = "lock_arc")]
    #[track_caller]
    #[inline]
    pub fn lock_owned(self: &Arc<Self>) -> Request<LockOwned<T>> {
        Claiming::request(Arc::clone(self), ())
    }

    /// Waits until it has the lock and `ready` is true of the value.
    ///
    /// `ready` runs on the waiter's own thread, with the lock held, and again after each unlock by
    /// somebody else. Nobody has to signal. With many such waiters, a
    /// [`Condition`](crate::Condition) is cheaper, since it wakes only whom you choose.
    ///
    /// # Cancel safety
    ///
    /// A cancelled request loses only its place in the queue.
    ///
    /// # Panics
    ///
    /// The request panics if `ready` does, and unlocks.
    ///
    /// # Examples
    ///
    /// ```
    /// let jobs = waitline::Mutex::new(Vec::new());
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| jobs.lock().block().push("job"));
    ///     assert_eq!(jobs.lock_when(|jobs| !jobs.is_empty()).block().pop(), Some("job"));
    /// });
    /// ```
    #[track_caller]
    pub fn lock_when<F: FnMut(&T) -> bool>(&self, ready: F) -> Request<LockWhen<'_, T, F>> {
        Request::new(LockWhen::new(self, ready))
    }

    /// Takes the lock if it is free, and is not being kept for a waiter.
    ///
    /// ```
    /// let mutex = waitline::Mutex::new(());
    /// let guard = mutex.try_lock();
    /// assert!(guard.is_some() && mutex.is_locked());
    /// assert!(mutex.try_lock().is_none());
    /// ```
    #[must_use = "the lock is released when the guard is dropped"]
    #[track_caller]
    #[inline]
    pub fn try_lock(&self) -> Option<MutexGuard<'_, T>> {
        FromHolding::try_claim(self, ())
    }

    /// Like [`try_lock`](Self::try_lock), with a guard that does not borrow the mutex.
    #[must_use = "the lock is released when the guard is dropped"]
    #[track_caller]
    #[inline]
    pub fn try_lock_owned(self: &Arc<Self>) -> Option<OwnedMutexGuard<T>> {
        FromHolding::try_claim(Arc::clone(self), ())
    }

    /// Whether anybody holds the lock. It may be out of date at once.
    #[inline]
    pub fn is_locked(&self) -> bool {
        self.synchronizer.state() == LOCKED
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for Mutex<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        debug_lock(f, "Mutex", self.queue_len(), self.try_lock().as_deref())
    }
}
