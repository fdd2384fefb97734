//! Synchronizers that threads and async tasks share.
//!
//! The same lock serves blocking code, `.await` on any runtime, and both at once.
//!
//! ```
//! static TOTAL: waitline::Mutex<u32> = waitline::Mutex::new(0);
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() {
//! let thread = std::thread::spawn(|| *TOTAL.lock().block() += 1);
//! let task = tokio::spawn(async { *TOTAL.lock().await += 1 });
//!
//! task.await.unwrap();
//! thread.join().unwrap();
//! assert_eq!(*TOTAL.lock().await, 2);
//! # }
//! ```
//!
//! # Requests
//!
//! A method that may have to wait returns a [`Request`], which does nothing until you say how to
//! wait: `.await`, [`.block()`](Request::block) or [`.block_with(&parker)`](Request::block_with).
//! Before that you may limit it with [`.timeout()`](Request::timeout),
//! [`.deadline()`](Request::deadline) or [`.interrupt_on()`](Request::interrupt_on). None of these
//! needs a runtime. So `let _guard = mutex.lock();` takes no lock.
//!
//! A reentrant lock's [`ThreadRequest`] cannot be awaited: tasks lock as an [`Owner`]. A guard's
//! `unlocked`, and the `lock_api` and `serde` features, always block.
//!
//! # The types
//!
//! | To | Use |
//! |---|---|
//! | protect a value | [`Mutex`], [`RwLock`] |
//! | protect a value, and lock again while holding | [`ReentrantLock`], [`ReentrantRwLock`] |
//! | wait for a protected value to change | [`Mutex::lock_when`], [`Condition`] |
//! | bound how many go at once | [`Semaphore`], [`ClosableSemaphore`] |
//! | wait for something to happen | [`Latch`], [`Event`], [`Notify`] |
//! | wait for others to arrive, or to finish | [`Barrier`], [`WaitGroup`] |
//! | wait for a result | [`OnceCell`], [`FutureTask`] |
//! | hand values over | [`SynchronousQueue`] |
//! | do something else | [`Synchronizer`] and a [`Policy`]; see the [`guide`] |
//!
//! # Promises
//!
//! 1. **Cancelling is safe.** A request may be dropped, time out or be interrupted at any moment. A
//!    lock, permit or signal that had reached it goes to the next waiter.
//! 2. **A request that is not polled does not hang the others.** They go past it after a few
//!    milliseconds, or longer if it has been slow before. That cannot help if a future stops while
//!    it *holds* a guard, a condition's signal or a notification.
//! 3. **Nobody starves.** Waiters take turns. Only while holds are shorter than a wake-up may
//!    newcomers keep overtaking. The first waiter bears that for about a millisecond, counted from
//!    the first release after it is woken; a long hold can stretch that.
//! 4. **Waiters are not allocated.** A synchronizer allocates its queue once, at its first wait. A
//!    few other things, such as a thread's waker, are also set up once and reused.
//!
//! A `fair` lock replaces 2 and 3 with strict order, even behind a request that is not polled.
//!
//! Tasks' timeouts, and promises 2 and 3 for tasks, rest on one [`helper`] thread, which starts on
//! demand and exits when idle. Without it, timeouts busy-poll and a task can starve.
//! `docs/hosting.md` covers forks, plugins and WebAssembly. Nothing here may be called from a signal
//! handler.
//!
//! # Features
//!
//! - `diagnostics`: the module of that name, which reports holders, waiters and deadlocks. Its
//!   records allocate, even where nobody waits.
//! - `lock_api`: the module `compat`, whose locks have parking_lot's interface.
//! - `serde`: stores a lock as its value, and a semaphore, latch or event as its state.
//! - `tracing`: an event for each contended wait, and a warning when a request is passed over.

#![warn(missing_docs, unsafe_op_in_unsafe_fn)]
// Crate-private traits in public bounds seal their methods as well as their implementations.
#![allow(private_bounds)]

// Each layer imports only from those above it.
mod error;
mod sys;

mod intrusive;

mod clock;

mod trace;

mod synchronizer;

#[cfg_attr(waitline_loom, path = "models/platform/spin.rs")]
mod spin;

mod r#async;
mod blocking;

mod request;

pub mod guard;

mod primitives;

#[cfg(not(waitline_loom))]
pub mod helper;

pub mod wait;

#[cfg(feature = "diagnostics")]
pub mod diagnostics;

// Its traits ask for a constant, which loom's types cannot be.
#[cfg(all(feature = "lock_api", not(waitline_loom)))]
pub mod compat;

#[cfg(feature = "serde")]
mod serde;

#[cfg(all(test, waitline_loom))]
mod models;

#[doc = include_str!("../docs/your-own-synchronizer.md")]
pub mod guide {}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
mod readme {}

#[cfg(doctest)]
#[doc = include_str!("../docs/mixing.md")]
mod mixing {}

#[cfg(all(doctest, feature = "lock_api"))]
#[doc = include_str!("../docs/migrating.md")]
mod migrating {}

#[cfg(all(
    doctest,
    feature = "diagnostics",
    feature = "serde",
    feature = "tracing"
))]
#[doc = include_str!("../docs/monitoring.md")]
#[doc = include_str!("../docs/serde.md")]
mod manual {}

pub use blocking::Parker;
pub use error::{Returned, TryAcquireError, WaitError};
pub use primitives::barrier::{Barrier, BarrierWaitResult};
pub use primitives::condition::Condition;
pub use primitives::event::Event;
pub use primitives::future_task::{FutureTask, TaskError};
pub use primitives::latch::Latch;
pub use primitives::mutex::{
    MappedMutexGuard, Mutex, MutexGuard, OwnedMappedMutexGuard, OwnedMutexGuard,
};
pub use primitives::notify::Notify;
pub use primitives::once_cell::OnceCell;
pub use primitives::reentrant::guards::MappedReentrantGuard;
pub use primitives::reentrant::lock::{ReentrantLock, ReentrantLockGuard};
pub use primitives::reentrant::owner::{Owner, ThreadOwner};
pub use primitives::reentrant::rwlock::{
    ReentrantRwLock, ReentrantRwLockReadGuard, ReentrantRwLockWriteGuard,
};
pub use primitives::rwlock::RwLock;
pub use primitives::rwlock::guards::{
    MappedRwLockWriteGuard, OwnedMappedRwLockWriteGuard, OwnedRwLockReadGuard,
    OwnedRwLockUpgradableReadGuard, OwnedRwLockWriteGuard, RwLockReadGuard,
    RwLockUpgradableReadGuard, RwLockWriteGuard,
};
pub use primitives::semaphore::closable::{
    ClosablePermit, ClosableSemaphore, ClosableSemaphorePermit, OwnedClosableSemaphorePermit,
};
pub use primitives::semaphore::{OwnedSemaphorePermit, Permit, Semaphore, SemaphorePermit};
pub use primitives::synchronous_queue::SynchronousQueue;
pub use primitives::synchronous_queue::take::Takes;
pub use primitives::wait_group::{GroupToken, OwnedWaitGroupToken, WaitGroup, WaitGroupToken};
pub use request::{Hold, OwnedHold, Request, ThreadRequest, Wait, Yields};
pub use synchronizer::{MAX_STATE, Mode, Policy, Synchronizer, Waiter};
