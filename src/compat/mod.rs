//! Locks with parking_lot's interface, through [`lock_api`] 0.4. This needs the `lock_api` feature.
//!
//! Here `lock()` blocks and returns the guard, so code that was written for parking_lot needs only
//! other imports. The raw locks suit any crate that is generic over `lock_api`'s traits.
//!
//! ```
//! use waitline::compat::{Mutex, MutexGuard};
//!
//! static HITS: Mutex<u32> = Mutex::new(0);
//!
//! let mut hits = HITS.lock();
//! *hits += 1;
//! assert!(HITS.try_lock_for(std::time::Duration::ZERO).is_none());
//! MutexGuard::unlock_fair(hits);
//! ```
//!
//! These locks are for threads. To await a lock, to interrupt a wait or to use a
//! [`Condition`](crate::Condition), move on to the types at the crate's root.
//!
//! The guards are `Send`, as parking_lot's are with its `send_guard` feature. There are no recursive
//! reads: see [`ReentrantRwLock`](crate::ReentrantRwLock).

mod mutex;
mod rwlock;

use std::time::{Duration, Instant};

pub use lock_api;
pub use mutex::RawMutex;
pub use rwlock::RawRwLock;

use crate::guard::AbortOnUnwind;
use crate::trace::Keeper;
use crate::{Hold, Policy, Synchronizer};

/// A mutex whose `lock` blocks.
pub type Mutex<T> = lock_api::Mutex<RawMutex, T>;

/// Access to the value in a [`Mutex`].
pub type MutexGuard<'a, T> = lock_api::MutexGuard<'a, RawMutex, T>;

/// Access to a part of the value in a [`Mutex`].
pub type MappedMutexGuard<'a, T> = lock_api::MappedMutexGuard<'a, RawMutex, T>;

/// A read-write lock whose `read` and `write` block.
pub type RwLock<T> = lock_api::RwLock<RawRwLock, T>;

/// Shared access to the value in an [`RwLock`].
pub type RwLockReadGuard<'a, T> = lock_api::RwLockReadGuard<'a, RawRwLock, T>;

/// Shared access to the value in an [`RwLock`] that can become exclusive.
pub type RwLockUpgradableReadGuard<'a, T> = lock_api::RwLockUpgradableReadGuard<'a, RawRwLock, T>;

/// Exclusive access to the value in an [`RwLock`].
pub type RwLockWriteGuard<'a, T> = lock_api::RwLockWriteGuard<'a, RawRwLock, T>;

/// Shared access to a part of the value in an [`RwLock`].
pub type MappedRwLockReadGuard<'a, T> = lock_api::MappedRwLockReadGuard<'a, RawRwLock, T>;

/// Exclusive access to a part of the value in an [`RwLock`].
pub type MappedRwLockWriteGuard<'a, T> = lock_api::MappedRwLockWriteGuard<'a, RawRwLock, T>;

#[inline]
fn keep<P: Policy>(hold: Hold<'_, P>) {
    hold.leave_to(Keeper::this_thread());
}

#[inline]
fn release<P: Policy>(lock: &Synchronizer<P>, claim: P::Claim) {
    lock.take_back(claim, Keeper::this_thread());
    lock.release(claim);
}

#[inline]
fn release_fair<P: Policy>(lock: &Synchronizer<P>, claim: P::Claim) {
    lock.take_back(claim, Keeper::this_thread());
    lock.release_fair(claim);
}

// Each of these leaves the release to its caller.

/// It must not unwind: `lock_api` calls it to relock for a guard that it will release regardless.
#[cfg_attr(feature = "diagnostics", track_caller)]
#[inline]
fn acquire<P: Policy>(lock: &Synchronizer<P>, claim: P::Claim) {
    let no_unwinding = AbortOnUnwind;
    keep(lock.acquire(claim).block());
    no_unwinding.disarm();
}

#[cfg_attr(feature = "diagnostics", track_caller)]
#[inline]
fn try_acquire<P: Policy>(lock: &Synchronizer<P>, claim: P::Claim) -> bool {
    lock.try_acquire(claim).map(keep).is_some()
}

#[cfg_attr(feature = "diagnostics", track_caller)]
#[inline]
fn acquire_for<P: Policy>(lock: &Synchronizer<P>, claim: P::Claim, timeout: Duration) -> bool {
    let request = lock.acquire(claim).timeout(timeout);
    request.block().map(keep).is_ok()
}

#[cfg_attr(feature = "diagnostics", track_caller)]
#[inline]
fn acquire_until<P: Policy>(lock: &Synchronizer<P>, claim: P::Claim, deadline: Instant) -> bool {
    let request = lock.acquire(claim).deadline(deadline);
    request.block().map(keep).is_ok()
}
