//! Why a wait ended without what it waited for.

use std::error::Error;
use std::fmt;

const CLOSED: &str = "the semaphore is closed";

/// Why a request gave up.
///
/// ```
/// use std::time::Duration;
/// use waitline::{Latch, WaitError};
///
/// let never = Latch::new(1);
/// assert_eq!(never.wait().timeout(Duration::ZERO).block(), Err(WaitError::TimedOut));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[doc(
    alias = "Elapsed",
    alias = "InterruptedException",
    alias = "TimeoutException"
)]
pub enum WaitError {
    /// The [`timeout`](crate::Request::timeout) or [`deadline`](crate::Request::deadline) passed.
    TimedOut,
    /// The future given to [`interrupt_on`](crate::Request::interrupt_on) completed.
    Interrupted,
    /// The [`ClosableSemaphore`](crate::ClosableSemaphore) was closed.
    #[doc(alias = "AcquireError")]
    Closed,
}

impl fmt::Display for WaitError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::TimedOut => "the wait timed out",
            Self::Interrupted => "the wait was interrupted",
            Self::Closed => CLOSED,
        })
    }
}

impl Error for WaitError {}

/// Why a `try_` call on a [`ClosableSemaphore`](crate::ClosableSemaphore) got no permits.
// Exhaustive, since callers must tell "never" from "not now", and there is no third answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TryAcquireError {
    /// The semaphore is closed, so no later call will succeed.
    Closed,
    /// Too few permits are available, or they are being kept for a waiter.
    NoPermits,
}

impl fmt::Display for TryAcquireError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Closed => CLOSED,
            Self::NoPermits => "the semaphore has too few permits",
        })
    }
}

impl Error for TryAcquireError {}

/// A [`WaitError`] together with what the failed request held for its caller.
///
/// `?` converts it to a plain `WaitError`, and drops the value.
///
/// ```
/// use std::time::Duration;
/// use waitline::{SynchronousQueue, WaitError};
///
/// let queue = SynchronousQueue::new();
/// let returned = queue.put("letter").timeout(Duration::ZERO).block().unwrap_err();
/// assert_eq!(returned.error(), WaitError::TimedOut);
/// assert_eq!(returned.into_inner(), "letter");
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Returned<T> {
    error: WaitError,
    value: T,
}

impl<T> Returned<T> {
    pub(crate) fn new(error: WaitError, value: T) -> Self {
        Self { error, value }
    }

    /// Why the request gave up.
    pub fn error(&self) -> WaitError {
        self.error
    }

    /// What the request held: the value of a `put`, or the guard of an `upgrade`.
    pub fn into_inner(self) -> T {
        self.value
    }
}

// The value is left out so that `unwrap` and `?` work for any `T`.
impl<T> fmt::Debug for Returned<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Returned")
            .field("error", &self.error)
            .finish_non_exhaustive()
    }
}

impl<T> fmt::Display for Returned<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.error.fmt(f)
    }
}

impl<T> Error for Returned<T> {}

impl<T> From<Returned<T>> for WaitError {
    fn from(returned: Returned<T>) -> Self {
        returned.error
    }
}
