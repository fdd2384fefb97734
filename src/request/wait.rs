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
/// # "Implementation is not general enough"
///
/// The compiler forgets lifetimes when it checks that a task is `Send`. It then cannot prove that
/// for a few requests, if the task passes them to generic async code such as `join!`:
///
/// | Request | When |
/// |---|---|
/// | one after [`map`](crate::Request::map) | the closure takes a guard or a reference |
/// | `get_or_try_init` and its `_async` form | the value's type has a lifetime or a `dyn` in it |
///
/// Wrap such a request in an `async` block:
///
/// ```
/// # fn spawn(_: impl Future + Send + 'static) {}
/// static BYTES: waitline::Mutex<Vec<u8>> = waitline::Mutex::new(Vec::new());
///
/// spawn(async {
///     let length = async { BYTES.lock().map(|bytes| bytes.len()).await };
///     futures::join!(length, async {});
/// });
/// ```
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

    /// Panics if the calling thread would certainly sleep for ever. A limit does not pass this on
    /// to the wait inside it.
    #[doc(hidden)]
    fn assert_can_end(&self) {}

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
