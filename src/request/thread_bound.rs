//! A request that only its own thread can wait for.

use std::convert::Infallible;
use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use super::{Interruptible, Request, Timed, Wait};
use crate::Parker;

/// A request for a lock that a thread owns. It is like a [`Request`], but cannot be awaited.
///
/// Tasks share threads, so one task would be taken for another. They use an
/// [`Owner`](crate::Owner) instead.
///
/// ```
/// use std::time::Duration;
///
/// let lock = waitline::ReentrantLock::new(1);
/// let guard = lock.lock().timeout(Duration::from_secs(1)).block()?;
/// assert_eq!(*guard, 1);
/// # Ok::<(), waitline::WaitError>(())
/// ```
#[must_use = "a request does nothing until you call `.block()`"]
pub struct ThreadRequest<W>(Request<W>);

impl<W: Wait> ThreadRequest<W> {
    #[inline]
    pub(crate) fn new(request: Request<W>) -> Self {
        Self(request)
    }

    /// See [`Request::block`].
    #[inline(always)]
    pub fn block(self) -> W::Output {
        self.0.block()
    }

    /// See [`Request::block_with`]. Whatever else the parker runs on this thread counts as the
    /// same owner.
    #[inline(always)]
    pub fn block_with<P: Parker + ?Sized>(self, parker: &P) -> W::Output {
        self.0.block_with(parker)
    }

    /// See [`Request::timeout`].
    #[inline]
    pub fn timeout(self, timeout: Duration) -> ThreadRequest<Timed<W>> {
        ThreadRequest(self.0.timeout(timeout))
    }

    /// See [`Request::deadline`].
    #[inline]
    pub fn deadline(self, deadline: Instant) -> ThreadRequest<Timed<W>> {
        ThreadRequest(self.0.deadline(deadline))
    }

    /// See [`Request::interrupt_on`].
    #[inline]
    pub fn interrupt_on<F: IntoFuture>(
        self,
        interrupt: F,
    ) -> ThreadRequest<Interruptible<W, F::IntoFuture>> {
        ThreadRequest(self.0.interrupt_on(interrupt))
    }
}

/// Nothing implements it. It is there for the compiler's advice, which would otherwise be only to
/// remove the `.await`, and so to take no lock.
#[diagnostic::on_unimplemented(
    message = "`ThreadRequest` is not a future: a task must lock with `lock_as(&owner).await`",
    label = "this locks on behalf of a thread, and tasks share threads",
    note = "make an `Owner` for the task, and pass it to `lock_as`, `read_as` or `write_as`",
    note = "a thread writes `.block()` in place of `.await`: just removing that takes no lock"
)]
pub trait OwnedByATask: Wait {
    const NEVER: Infallible;
}

// For an `IntoFuture`, the compiler would not show that advice.
#[doc(hidden)]
impl<W: OwnedByATask> Future for ThreadRequest<W> {
    type Output = W::Output;

    fn poll(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<W::Output> {
        match W::NEVER {}
    }
}

impl<W> fmt::Debug for ThreadRequest<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ThreadRequest").finish_non_exhaustive()
    }
}
