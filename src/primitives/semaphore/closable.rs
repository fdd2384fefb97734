//! Counted permits, of which the lending can be ended.

use std::fmt;
use std::mem;
use std::ops::Deref;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Poll, ready};

use super::permit::permit;
use super::policy::{CLOSED, Permits};
use super::pool::pool;
use crate::guard::Holding;
use crate::request::{Slot, Wait};
use crate::synchronizer::{Acquisition, Caller};
use crate::sys::AtomicUsize;
use crate::{Request, Synchronizer, TryAcquireError, WaitError};

/// A [`Semaphore`](crate::Semaphore) that can be [closed](Self::close), as a pool is at shutdown.
///
/// Each request yields a `Result`, whose error is [`WaitError::Closed`]. A limit adds its own errors
/// to that same `Result`.
///
/// # Examples
///
/// ```
/// use std::time::Duration;
/// use waitline::{ClosableSemaphore, TryAcquireError, WaitError};
///
/// let pool = ClosableSemaphore::new(1);
/// let permit = pool.acquire().block()?;
/// assert_eq!(pool.try_acquire().unwrap_err(), TryAcquireError::NoPermits);
///
/// std::thread::scope(|scope| {
///     scope.spawn(|| pool.close());
///     let request = pool.acquire().timeout(Duration::from_secs(60));
///     assert_eq!(request.block().unwrap_err(), WaitError::Closed);
/// });
///
/// drop(permit);
/// assert_eq!(pool.available_permits(), 1);
/// assert_eq!(pool.try_acquire().unwrap_err(), TryAcquireError::Closed);
/// # Ok::<(), WaitError>(())
/// ```
#[doc(alias = "CloseableSemaphore")]
pub struct ClosableSemaphore {
    synchronizer: Synchronizer<Permits<true>>,
    total: AtomicUsize,
}

/// The wait of [`ClosableSemaphore::acquire`] and [`ClosableSemaphore::acquire_many`].
///
/// It yields a [`ClosableSemaphorePermit`] or a [`WaitError`], with or without a limit.
pub type AcquireClosable<'a> = UnlessClosed<&'a ClosableSemaphore>;

/// The wait of [`ClosableSemaphore::acquire_owned`] and [`ClosableSemaphore::acquire_many_owned`].
///
/// It yields an [`OwnedClosableSemaphorePermit`] or a [`WaitError`], with or without a limit.
pub type AcquireClosableOwned = UnlessClosed<Arc<ClosableSemaphore>>;

pool!(ClosableSemaphore, Permits<true>);

impl ClosableSemaphore {
    /// Waits for one permit, or for the semaphore to close. See [`ClosableSemaphore`] for an example.
    ///
    /// # Cancel safety
    ///
    /// A cancelled request loses only its place in the queue.
    #[track_caller]
    #[inline]
    pub fn acquire(&self) -> Request<AcquireClosable<'_>> {
        self.acquire_many(1)
    }

    /// Waits until it can have `permits` all at once, or for the semaphore to close. A request for
    /// none never waits, but it too fails once the semaphore is closed.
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
    pub fn acquire_many(&self, permits: usize) -> Request<AcquireClosable<'_>> {
        UnlessClosed::request(self, permits)
    }

    /// Like [`acquire`](Self::acquire), with a request and a permit that are `'static`.
    ///
    /// # Cancel safety
    ///
    /// As for [`acquire`](Self::acquire).
    #[track_caller]
    #[inline]
    pub fn acquire_owned(self: &Arc<Self>) -> Request<AcquireClosableOwned> {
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
    pub fn acquire_many_owned(self: &Arc<Self>, permits: usize) -> Request<AcquireClosableOwned> {
        UnlessClosed::request(Arc::clone(self), permits)
    }

    /// Takes a permit if the semaphore is open, and has one that is not being kept for a waiter.
    #[track_caller]
    #[inline]
    pub fn try_acquire(&self) -> Result<ClosableSemaphorePermit<'_>, TryAcquireError> {
        self.try_acquire_many(1)
    }

    /// Takes `permits` if the semaphore is open, and has that many that are not being kept for a
    /// waiter.
    ///
    /// # Panics
    ///
    /// If `permits` is above [`MAX_PERMITS`](Self::MAX_PERMITS).
    #[track_caller]
    #[inline]
    pub fn try_acquire_many(
        &self,
        permits: usize,
    ) -> Result<ClosableSemaphorePermit<'_>, TryAcquireError> {
        ClosablePermit::try_new(self, permits)
    }

    /// Like [`try_acquire`](Self::try_acquire), with a permit that is `'static`.
    #[track_caller]
    #[inline]
    pub fn try_acquire_owned(
        self: &Arc<Self>,
    ) -> Result<OwnedClosableSemaphorePermit, TryAcquireError> {
        self.try_acquire_many_owned(1)
    }

    /// Like [`try_acquire_many`](Self::try_acquire_many), with a permit that is `'static`.
    ///
    /// # Panics
    ///
    /// As for [`try_acquire_many`](Self::try_acquire_many).
    #[track_caller]
    #[inline]
    pub fn try_acquire_many_owned(
        self: &Arc<Self>,
        permits: usize,
    ) -> Result<OwnedClosableSemaphorePermit, TryAcquireError> {
        ClosablePermit::try_new(Arc::clone(self), permits)
    }

    /// Ends every present and later wait with [`WaitError::Closed`]. It cannot be undone.
    ///
    /// Permits that are lent out stay valid, and count as available again when they are dropped.
    /// A request that was waiting may keep its share out of that count until it is polled or dropped.
    pub fn close(&self) {
        self.synchronizer.update(|state| state | CLOSED);
    }

    /// Whether it has been closed. If so, the caller sees all that was done before that.
    #[inline]
    pub fn is_closed(&self) -> bool {
        Permits::<true>::is_closed(self.synchronizer.state())
    }
}

impl fmt::Debug for ClosableSemaphore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ClosableSemaphore")
            .field("available_permits", &self.available_permits())
            .field("is_closed", &self.is_closed())
            .field("queue_len", &self.queue_len())
            .finish()
    }
}

/// Some of a [`ClosableSemaphore`]'s permits, which go back to it when this is dropped.
///
/// It goes by the names [`ClosableSemaphorePermit`] and [`OwnedClosableSemaphorePermit`], and works
/// as a [`Permit`](crate::Permit) does.
#[must_use = "the permits are returned when this is dropped"]
#[clippy::has_significant_drop]
pub struct ClosablePermit<S: Deref<Target = ClosableSemaphore>>(Holding<Permits<true>, S>);

/// A [`ClosablePermit`] that borrows its semaphore.
pub type ClosableSemaphorePermit<'a> = ClosablePermit<&'a ClosableSemaphore>;

/// A [`ClosablePermit`] that keeps its semaphore alive.
pub type OwnedClosableSemaphorePermit = ClosablePermit<Arc<ClosableSemaphore>>;

permit!(ClosablePermit, ClosableSemaphore);

impl<S: Deref<Target = ClosableSemaphore>> ClosablePermit<S> {
    /// A closed semaphore admits every claim, so a hold is a permit only if it is still open.
    #[inline]
    fn if_open(hold: Holding<Permits<true>, S>) -> Option<Self> {
        (!hold.source().is_closed()).then_some(Self(hold))
    }

    #[track_caller]
    #[inline]
    fn try_new(semaphore: S, permits: usize) -> Result<Self, TryAcquireError> {
        let permits = ClosableSemaphore::within_limit(permits);
        if semaphore.is_closed() {
            return Err(TryAcquireError::Closed);
        }
        let hold = Holding::try_new(semaphore, permits).ok_or(TryAcquireError::NoPermits)?;
        Self::if_open(hold).ok_or(TryAcquireError::Closed)
    }
}

pin_project_lite::pin_project! {
    pub struct UnlessClosed<S>
    where
        S: Deref<Target = ClosableSemaphore>,
    {
        // The semaphore and the count of permits, until the acquisition begins.
        wanted: Option<(S, usize)>,
        #[pin]
        acquisition: Slot<Acquisition<Permits<true>, S>>,
    }
}

impl<S: Deref<Target = ClosableSemaphore>> UnlessClosed<S> {
    #[track_caller]
    #[inline]
    fn request(semaphore: S, permits: usize) -> Request<Self> {
        Request::new(Self {
            wanted: Some((semaphore, ClosableSemaphore::within_limit(permits))),
            acquisition: Slot::empty(),
        })
    }

    /// `None` if it is closed already, so that the request does not queue behind those who leave.
    #[inline]
    fn begin((semaphore, permits): (S, usize)) -> Option<Acquisition<Permits<true>, S>> {
        (!semaphore.is_closed()).then(|| Acquisition::new(semaphore, permits))
    }
}

impl<S: Deref<Target = ClosableSemaphore>> Wait for UnlessClosed<S> {
    type Output = Result<ClosablePermit<S>, WaitError>;
    type Outcome = Self::Output;

    #[inline(always)]
    fn at_once(self) -> Result<Self::Output, Self> {
        // It has no acquisition yet, and forgetting that lets the compiler keep it in registers.
        mem::forget(self.acquisition);
        match self.wanted.and_then(Self::begin).map(Acquisition::at_once) {
            None => Ok(Err(WaitError::Closed)),
            Some(Ok(hold)) => Ok(ClosablePermit::if_open(hold).ok_or(WaitError::Closed)),
            Some(Err(acquisition)) => Err(Self {
                wanted: None,
                acquisition: Slot::of(Some(acquisition)),
            }),
        }
    }

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<Self::Output> {
        let this = self.project();
        let mut slot = this.acquisition.content();
        if let Some(acquisition) = this.wanted.take().and_then(Self::begin) {
            slot.set(Some(acquisition));
        }
        if let Some(acquisition) = slot.as_pin_mut() {
            if let Some(permit) = ClosablePermit::if_open(ready!(acquisition.poll(caller))) {
                return Poll::Ready(Ok(permit));
            }
        }
        caller.tracer.ended(Some(WaitError::Closed));
        Poll::Ready(Err(WaitError::Closed))
    }

    #[inline]
    fn in_time(output: Self::Output) -> Self::Outcome {
        output
    }

    #[inline]
    fn give_up(self: Pin<&mut Self>, why: WaitError, _: Caller<'_>) -> Poll<Self::Outcome> {
        Poll::Ready(Err(why))
    }
}
