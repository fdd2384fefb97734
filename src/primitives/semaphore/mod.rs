//! Counted permits.

mod permit;

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use permit::AsPermit;
pub use permit::{OwnedSemaphorePermit, Permit, SemaphorePermit};

use crate::request::{Claiming, FromHolding};
use crate::synchronizer::{Built, Order, Sealed, inspection};
use crate::sys::{AtomicUsize, const_fn};
use crate::{MAX_STATE, Mode, Policy, Request, Synchronizer};

/// Counts are stored plus this, so that they can go as far below zero as above.
const ZERO: usize = Semaphore::MAX_PERMITS;

/// The state is the available permits.
pub struct Permits;

impl Policy for Permits {
    type Claim = usize;

    #[inline]
    fn mode(permits: usize) -> Mode {
        if permits == 0 {
            Mode::Watch
        } else {
            Mode::Shared
        }
    }

    #[inline]
    fn acquire(available: usize, permits: usize) -> Option<usize> {
        (permits == 0 || available >= ZERO + permits).then(|| available - permits)
    }

    #[inline]
    fn release(available: usize, permits: usize) -> usize {
        available + permits
    }

    #[inline]
    fn release_step(permits: usize, _: Sealed) -> Option<usize> {
        Some(permits)
    }

    #[inline]
    fn admits_no_more(state: usize, other: usize, _: Sealed) -> bool {
        state <= other
    }
}

/// A pool of permits that threads and tasks borrow.
///
/// A request gets all its permits at once, and holds none while it waits. Smaller requests may
/// overtake a large one, but not for long. There is no `close`: use
/// [`interrupt_on`](Request::interrupt_on).
///
/// # Examples
///
/// ```
/// let downloads = waitline::Semaphore::new(3);
/// let one = downloads.acquire().block();
/// let two = futures::executor::block_on(downloads.acquire_many(2));
/// assert!(downloads.try_acquire().is_none());
/// drop((one, two));
/// assert_eq!(downloads.available_permits(), 3);
/// ```
#[doc(alias = "counting_semaphore")]
pub struct Semaphore {
    synchronizer: Synchronizer<Permits>,
    /// The permits available and lent out. It rises before the state does and falls after, so
    /// bounding it means that neither returning nor merging permits can overflow.
    total: AtomicUsize,
}

/// The wait of [`Semaphore::acquire`] and [`Semaphore::acquire_many`].
///
/// It yields a [`SemaphorePermit`].
pub type Acquire<'a> = Claiming<Permits, &'a Semaphore, AsPermit>;

/// The wait of [`Semaphore::acquire_owned`] and [`Semaphore::acquire_many_owned`].
///
/// It yields an [`OwnedSemaphorePermit`].
pub type AcquireOwned = Claiming<Permits, Arc<Semaphore>, AsPermit>;

impl Built<Permits> for Semaphore {
    #[inline]
    fn synchronizer(&self) -> &Synchronizer<Permits> {
        &self.synchronizer
    }
}

impl Semaphore {
    /// The most permits that a semaphore can have, counting those that are lent out.
    pub const MAX_PERMITS: usize = MAX_STATE >> 1;

    const_fn! {
        /// A semaphore where a newcomer may overtake the queue, but not for long.
        ///
        /// # Panics
        ///
        /// If `permits` is above [`MAX_PERMITS`](Self::MAX_PERMITS).
        pub const fn new(permits: usize) -> Self {
            Self::with_order(permits, Order::Barging)
        }
    }

    const_fn! {
        /// A semaphore that serves strictly first come, first served, its `try_` forms included.
        ///
        /// # Panics
        ///
        /// If `permits` is above [`MAX_PERMITS`](Self::MAX_PERMITS).
        pub const fn fair(permits: usize) -> Self {
            Self::with_order(permits, Order::Fair)
        }
    }

    const_fn! {
        const fn with_order(permits: usize, order: Order) -> Self {
            let count = ZERO + within_limit(permits);
            let synchronizer = Synchronizer::with_order(count, order);
            Self { synchronizer, total: AtomicUsize::new(count) }
        }
    }

    /// Waits for one permit. See [`Semaphore`] for an example.
    ///
    /// # Cancel safety
    ///
    /// A cancelled request loses only its place in the queue.
    #[track_caller]
    #[inline]
    pub fn acquire(&self) -> Request<Acquire<'_>> {
        self.acquire_many(1)
    }

    /// Waits until it can have `permits` all at once. A request for none never waits.
    ///
    /// # Cancel safety
    ///
    /// A cancelled request loses only its place in the queue, and lets those behind it go on.
    ///
    /// # Panics
    ///
    /// If `permits` is above [`MAX_PERMITS`](Self::MAX_PERMITS).
    #[track_caller]
    #[inline]
    pub fn acquire_many(&self, permits: usize) -> Request<Acquire<'_>> {
        Claiming::request(self, within_limit(permits))
    }

    /// Like [`acquire`](Self::acquire), with a request and a permit that are `'static`.
    ///
    /// # Cancel safety
    ///
    /// As for [`acquire`](Self::acquire).
    ///
    /// # Examples
    ///
    /// ```
    /// let semaphore = std::sync::Arc::new(waitline::Semaphore::new(1));
    /// let permit = semaphore.acquire_owned().block();
    /// std::thread::spawn(move || drop(permit));
    /// drop(semaphore.acquire().block());
    /// ```
    #[doc(alias = "acquire_arc")]
    #[track_caller]
    #[inline]
    pub fn acquire_owned(self: &Arc<Self>) -> Request<AcquireOwned> {
        self.acquire_many_owned(1)
    }

    /// Like [`acquire_many`](Self::acquire_many), with a request and a permit that are `'static`.
    ///
    /// # Cancel safety
    ///
    /// As for [`acquire_many`](Self::acquire_many).
    ///
    /// # Panics
    ///
    /// As for [`acquire_many`](Self::acquire_many).
    #[track_caller]
    #[inline]
    pub fn acquire_many_owned(self: &Arc<Self>, permits: usize) -> Request<AcquireOwned> {
        Claiming::request(Arc::clone(self), within_limit(permits))
    }

    /// Takes a permit if one is available, and is not being kept for a waiter.
    #[must_use = "the permit is returned when it is dropped"]
    #[inline]
    pub fn try_acquire(&self) -> Option<SemaphorePermit<'_>> {
        self.try_acquire_many(1)
    }

    /// Takes `permits` if they are available, and are not being kept for a waiter.
    ///
    /// # Panics
    ///
    /// If `permits` is above [`MAX_PERMITS`](Self::MAX_PERMITS).
    #[must_use = "the permits are returned when they are dropped"]
    #[track_caller]
    #[inline]
    pub fn try_acquire_many(&self, permits: usize) -> Option<SemaphorePermit<'_>> {
        FromHolding::try_claim(self, within_limit(permits))
    }

    /// Like [`try_acquire`](Self::try_acquire), with a permit that is `'static`.
    #[must_use = "the permit is returned when it is dropped"]
    #[inline]
    pub fn try_acquire_owned(self: &Arc<Self>) -> Option<OwnedSemaphorePermit> {
        self.try_acquire_many_owned(1)
    }

    /// Like [`try_acquire_many`](Self::try_acquire_many), with a permit that is `'static`.
    ///
    /// # Panics
    ///
    /// As for [`try_acquire_many`](Self::try_acquire_many).
    #[must_use = "the permits are returned when they are dropped"]
    #[track_caller]
    #[inline]
    pub fn try_acquire_many_owned(
        self: &Arc<Self>,
        permits: usize,
    ) -> Option<OwnedSemaphorePermit> {
        FromHolding::try_claim(Arc::clone(self), within_limit(permits))
    }

    /// Adds permits, and wakes all who can proceed.
    ///
    /// # Panics
    ///
    /// If the permits available and lent out would exceed [`MAX_PERMITS`](Self::MAX_PERMITS).
    /// None is added then.
    #[doc(alias = "release")]
    #[track_caller]
    pub fn add_permits(&self, permits: usize) {
        let limit = ZERO + Self::MAX_PERMITS;
        let raise = |total: usize| total.checked_add(permits).filter(|&total| total <= limit);
        // A release adds without a check, so only this one keeps the count from overflowing.
        // Relaxed: the total guards no data.
        let raised = self.total.fetch_update(Relaxed, Relaxed, raise);
        assert!(
            raised.is_ok(),
            "a semaphore cannot have more than Semaphore::MAX_PERMITS permits"
        );
        self.synchronizer.release(permits);
    }

    /// Removes permits without waiting. If too few are available, those that are returned or added
    /// go to pay off the debt first.
    ///
    /// # Panics
    ///
    /// If the debt would exceed [`MAX_PERMITS`](Self::MAX_PERMITS). None is removed then.
    ///
    /// # Examples
    ///
    /// ```
    /// let semaphore = waitline::Semaphore::new(2);
    /// let both = semaphore.acquire_many(2).block();
    /// semaphore.reduce_permits(1);
    /// drop(both);
    /// assert_eq!(semaphore.available_permits(), 1);
    /// semaphore.add_permits(2);
    /// assert_eq!(semaphore.drain_permits(), 3);
    /// ```
    #[doc(alias = "forget_permits")]
    #[track_caller]
    pub fn reduce_permits(&self, permits: usize) {
        let reduced = self
            .synchronizer
            .try_update(|count| count.checked_sub(permits));
        assert!(
            reduced.is_ok(),
            "a semaphore cannot owe more than Semaphore::MAX_PERMITS permits"
        );
        self.write_off(permits);
    }

    /// Removes all the available permits, and returns how many there were.
    pub fn drain_permits(&self) -> usize {
        let drain = |count| (count > ZERO).then_some(ZERO);
        let drained = self
            .synchronizer
            .try_update(drain)
            .map_or(0, |had| had - ZERO);
        self.write_off(drained);
        drained
    }

    /// How many permits are available: zero while it is in debt. It may be out of date at once.
    #[inline]
    pub fn available_permits(&self) -> usize {
        self.synchronizer.state().saturating_sub(ZERO)
    }

    inspection!(synchronizer);

    fn write_off(&self, permits: usize) {
        // Relaxed: the total guards no data.
        self.total.fetch_sub(permits, Relaxed);
    }
}

#[track_caller]
#[inline]
const fn within_limit(permits: usize) -> usize {
    assert!(
        permits <= Semaphore::MAX_PERMITS,
        "a count of permits cannot exceed Semaphore::MAX_PERMITS"
    );
    permits
}

impl fmt::Debug for Semaphore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Semaphore")
            .field("available_permits", &self.available_permits())
            .field("queue_len", &self.queue_len())
            .finish()
    }
}
