//! A count that opens a door at zero.

use std::fmt;
use std::sync::Arc;

use crate::request::Claiming;
use crate::synchronizer::{Built, inspection};
use crate::sys::const_fn;
use crate::{MAX_STATE, Mode, Policy, Request, Synchronizer};

/// The state is the count.
pub struct Countdown;

impl Policy for Countdown {
    type Claim = ();

    #[inline]
    fn mode((): ()) -> Mode {
        Mode::Watch
    }

    #[inline]
    fn acquire(count: usize, (): ()) -> Option<usize> {
        (count == 0).then_some(count)
    }

    #[inline]
    fn release(count: usize, (): ()) -> usize {
        count
    }
}

/// A count that threads and tasks wait for. Once it has been counted down to zero, the latch is open
/// for good.
///
/// # Examples
///
/// ```
/// let done = waitline::Latch::new(2);
/// std::thread::scope(|scope| {
///     scope.spawn(|| done.count_down());
///     scope.spawn(|| done.count_down());
///     done.wait().block();
///     assert!(done.is_open());
///     assert_eq!(done.count(), 0);
/// });
/// ```
#[doc(alias = "CountDownLatch", alias = "WaitGroup")]
pub struct Latch {
    synchronizer: Synchronizer<Countdown>,
}

/// The wait of [`Latch::wait`].
pub type LatchWait<'a> = Claiming<Countdown, &'a Synchronizer<Countdown>, ()>;

/// The wait of [`Latch::wait_owned`].
pub type LatchWaitOwned = Claiming<Countdown, Arc<Latch>, ()>;

impl Built<Countdown> for Latch {
    #[inline]
    fn synchronizer(&self) -> &Synchronizer<Countdown> {
        &self.synchronizer
    }
}

impl Latch {
    /// The largest count.
    pub const MAX_COUNT: usize = MAX_STATE;

    const_fn! {
        /// A latch that opens after `count` calls of [`count_down`](Self::count_down). With zero,
        /// it is open from the start.
        ///
        /// # Panics
        ///
        /// If `count` is above [`MAX_COUNT`](Self::MAX_COUNT).
        pub const fn new(count: usize) -> Self {
            assert!(count <= Self::MAX_COUNT, "a latch's count cannot exceed Latch::MAX_COUNT");
            Self { synchronizer: Synchronizer::new(count) }
        }
    }

    /// Waits until the latch is open. It then sees all that was done before each `count_down`.
    ///
    /// # Cancel safety
    ///
    /// Cancelling has no effect on the latch.
    #[doc(alias = "await")]
    #[track_caller]
    #[inline]
    pub fn wait(&self) -> Request<LatchWait<'_>> {
        Claiming::request(&self.synchronizer, ())
    }

    /// Like [`wait`](Self::wait), with a request that is `'static`, and so can be kept in a struct.
    ///
    /// # Cancel safety
    ///
    /// As for [`wait`](Self::wait).
    ///
    /// # Examples
    ///
    /// ```
    /// use std::sync::Arc;
    /// use waitline::{Latch, Semaphore, WaitError};
    ///
    /// let (pool, closed) = (Arc::new(Semaphore::new(0)), Arc::new(Latch::new(1)));
    /// let request = pool.acquire_owned().interrupt_on(closed.wait_owned());
    /// let waiter = std::thread::spawn(|| request.block().err());
    /// closed.count_down();
    /// assert_eq!(waiter.join().unwrap(), Some(WaitError::Interrupted));
    /// ```
    #[track_caller]
    #[inline]
    pub fn wait_owned(self: &Arc<Self>) -> Request<LatchWaitOwned> {
        Claiming::request(Arc::clone(self), ())
    }

    /// Lowers the count by one, and at zero wakes every waiter. On an open latch it does nothing.
    #[inline]
    pub fn count_down(&self) {
        // Only the last call can admit anybody, so the others leave the queue alone.
        let not_the_last = |count| (count > 1).then(|| count - 1);
        if self.synchronizer.update_quietly(not_the_last) == Err(1) {
            self.open();
        }
    }

    #[inline(never)]
    fn open(&self) {
        self.synchronizer.update(|_| 0);
    }

    /// How many calls of `count_down` are still missing.
    #[doc(alias = "getCount")]
    #[inline]
    pub fn count(&self) -> usize {
        self.synchronizer.state()
    }

    /// Whether the count has reached zero.
    #[doc(alias = "try_wait")]
    #[inline]
    pub fn is_open(&self) -> bool {
        self.count() == 0
    }

    inspection!(synchronizer);
}

impl fmt::Debug for Latch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Latch")
            .field("count", &self.count())
            .field("queue_len", &self.queue_len())
            .finish()
    }
}
