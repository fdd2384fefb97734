//! What a request runs: the steps of one operation, written once for threads and tasks.

use std::pin::Pin;
use std::task::Poll;

use crate::synchronizer::Caller;
use crate::{Returned, WaitError};

/// An operation that a [`Request`](crate::Request) waits for. Only this crate implements it.
///
/// Name it to write code that takes any request:
///
/// ```
/// use std::time::Duration;
/// use waitline::{Mutex, Request, Wait};
///
/// fn briefly<W: Wait>(request: Request<W>) -> W::Outcome {
///     request.timeout(Duration::from_millis(10)).block()
/// }
///
/// assert!(briefly(Mutex::new(()).lock()).is_ok());
/// ```
///
/// The compiler sometimes cannot prove `Send` for a future that passes a request to generic async
/// code such as `join!`, and says that an implementation "is not general enough". That happens to
/// a request with a closure or a guard in it, if the value's type has a lifetime. Pass
/// `async { request.await }` instead.
pub trait Wait: Sized {
    /// What the request yields.
    type Output;

    /// What it yields under a limit. For most, that is `Result<Self::Output, WaitError>`.
    type Outcome: Verdict;

    /// The uncontended path of a thread, which has not pinned the request yet.
    #[doc(hidden)]
    #[inline]
    fn at_once(self) -> Result<Self::Output, Self> {
        Err(self)
    }

    #[doc(hidden)]
    fn poll(self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<Self::Output>;

    #[doc(hidden)]
    fn in_time(output: Self::Output) -> Self::Outcome;

    /// Polled in place of `poll` once a limit is reached. The operation may still succeed.
    #[doc(hidden)]
    fn give_up(self: Pin<&mut Self>, why: WaitError, caller: Caller<'_>) -> Poll<Self::Outcome>;
}

/// A [`Wait`] that yields a `T`, or under a limit a `Result<T, WaitError>`.
///
/// `Request<impl Yields<T>>` is the return type for a waiting method of your own. See
/// [`Request::map`](crate::Request::map) for an example.
pub trait Yields<T>: Wait<Output = T, Outcome = Result<T, WaitError>> {}

impl<T, W: Wait<Output = T, Outcome = Result<T, WaitError>>> Yields<T> for W {}

/// Tells how a wait with a limit ended.
pub trait Verdict {
    fn wait_error(&self) -> Option<WaitError>;
}

impl<T> Verdict for Result<T, WaitError> {
    fn wait_error(&self) -> Option<WaitError> {
        self.as_ref().err().copied()
    }
}

impl<T, V> Verdict for Result<T, Returned<V>> {
    fn wait_error(&self) -> Option<WaitError> {
        self.as_ref().err().map(Returned::error)
    }
}

impl<G> Verdict for (G, Result<(), WaitError>) {
    fn wait_error(&self) -> Option<WaitError> {
        self.1.wait_error()
    }
}

/// The rest of a [`Wait`] whose giving up is just its being dropped.
macro_rules! fails_with_wait_error {
    () => {
        type Outcome = Result<Self::Output, $crate::WaitError>;

        #[inline]
        fn in_time(output: Self::Output) -> Self::Outcome {
            Ok(output)
        }

        #[inline]
        fn give_up(
            self: Pin<&mut Self>,
            why: $crate::WaitError,
            _: Caller<'_>,
        ) -> Poll<Self::Outcome> {
            Poll::Ready(Err(why))
        }
    };
}
pub(crate) use fails_with_wait_error;
