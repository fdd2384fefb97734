//! Counted permits.

pub(crate) mod closable;
mod permit;
mod policy;
mod pool;

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use permit::permit;
use policy::Permits;
use pool::pool;

use crate::guard::Holding;
use crate::request::{Claiming, Form, FromHolding};
use crate::sys::AtomicUsize;
use crate::{Request, Synchronizer};

/// A pool of permits that threads and tasks borrow.
///
/// A request gets all its permits at once, and holds none while it waits. Smaller requests wait
/// their turn behind a large one. For one that can be closed, see
/// [`ClosableSemaphore`](crate::ClosableSemaphore).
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
    synchronizer: Synchronizer<Permits<false>>,
    total: AtomicUsize,
}

/// The wait of [`Semaphore::acquire`] and [`Semaphore::acquire_many`].
///
/// It yields a [`SemaphorePermit`].
pub type Acquire<'a> = Claiming<Permits<false>, &'a Semaphore, AsPermit>;

/// The wait of [`Semaphore::acquire_owned`] and [`Semaphore::acquire_many_owned`].
///
/// It yields an [`OwnedSemaphorePermit`].
pub type AcquireOwned = Claiming<Permits<false>, Arc<Semaphore>, AsPermit>;

pool!(Semaphore, Permits<false>);

impl Semaphore {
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
        Claiming::request(self, Self::within_limit(permits))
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
        Claiming::request(Arc::clone(self), Self::within_limit(permits))
    }

    /// Takes a permit if one is available, and is not being kept for a waiter.
    #[must_use = "the permit is returned when it is dropped"]
    #[track_caller]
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
        FromHolding::try_claim(self, Self::within_limit(permits))
    }

    /// Like [`try_acquire`](Self::try_acquire), with a permit that is `'static`.
    #[must_use = "the permit is returned when it is dropped"]
    #[track_caller]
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
        FromHolding::try_claim(Arc::clone(self), Self::within_limit(permits))
    }
}

impl fmt::Debug for Semaphore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Semaphore")
            .field("available_permits", &self.available_permits())
            .field("queue_len", &self.queue_len())
            .finish()
    }
}

/// Some of a [`Semaphore`]'s permits, which go back to it when this is dropped.
///
/// It goes by the names [`SemaphorePermit`] and [`OwnedSemaphorePermit`].
///
/// ```
/// let semaphore = waitline::Semaphore::new(5);
/// let mut permit = semaphore.acquire_many(3).block();
/// permit.split(1).unwrap().forget();
/// permit.merge(semaphore.acquire_many(2).block());
/// assert_eq!(permit.num_permits(), 4);
/// drop(permit);
/// assert_eq!(semaphore.available_permits(), 4);
/// ```
#[must_use = "the permits are returned when this is dropped"]
#[clippy::has_significant_drop]
pub struct Permit<S: Deref<Target = Semaphore>>(Holding<Permits<false>, S>);

/// A [`Permit`] that borrows its semaphore.
#[doc(alias = "SemaphoreGuard")]
pub type SemaphorePermit<'a> = Permit<&'a Semaphore>;

/// A [`Permit`] that keeps its semaphore alive.
pub type OwnedSemaphorePermit = Permit<Arc<Semaphore>>;

pub struct AsPermit;

impl<S: Deref<Target = Semaphore>> Form<S> for AsPermit {
    type Output = Permit<S>;
}

impl<S: Deref<Target = Semaphore>> FromHolding<Permits<false>, S> for Permit<S> {
    #[inline]
    fn from_holding(holding: Holding<Permits<false>, S>) -> Self {
        Self(holding)
    }
}

permit!(Permit, Semaphore);
