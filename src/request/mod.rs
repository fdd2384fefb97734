//! The request: a wait that has not yet been told how to wait, or for how long.

mod claim;
mod limit;
mod map;
mod pinned;
mod slot;
mod thread_bound;
mod wait;

use std::fmt;
use std::mem;
use std::pin::{Pin, pin};
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use futures_core::FusedFuture;

pub use claim::{Claim, ClaimOwned, Claiming, Hold, OwnedHold};
pub(crate) use claim::{Form, FromHolding};
pub use limit::{Interruptible, Timed};
pub use map::Map;
pub(crate) use slot::Slot;
pub use thread_bound::ThreadRequest;
pub(crate) use wait::fails_with_wait_error;
pub use wait::{Wait, Yields};

use crate::WaitError;
use crate::blocking::{self, CurrentThread, Parker, Sleep, UserParker};
use crate::clock::Time;
use crate::synchronizer::{Caller, Limit, Way};
use crate::trace::{Escape, Trace};

pin_project_lite::pin_project! {
    /// An operation that may have to wait. It does nothing until it is awaited or blocked on.
    ///
    /// | To | Write |
    /// |---|---|
    /// | wait as a task | `request.await` |
    /// | wait as a thread | [`request.block()`](Self::block) |
    /// | wait on your own parker | [`request.block_with(&parker)`](Self::block_with) |
    /// | give up after a while | [`.timeout(duration)`](Self::timeout), [`.deadline(instant)`](Self::deadline) |
    /// | give up on an event | [`.interrupt_on(future)`](Self::interrupt_on) |
    ///
    /// Limits combine, in any order, into one `Result`. `W` says which operation this is; the
    /// [`wait`](crate::wait) module has their names.
    ///
    /// # Cancel safety
    ///
    /// A request may be dropped at any moment. It leaves the queue, and a lock, permit or signal
    /// that had reached it goes to the next waiter.
    ///
    /// # Panics
    ///
    /// If it is polled after it completed. A panic in a poll cancels the request.
    ///
    /// # Examples
    ///
    /// ```
    /// use std::time::Duration;
    /// use waitline::{Latch, Mutex, WaitError};
    ///
    /// let (mutex, stop) = (Mutex::new(0), Latch::new(1));
    /// let lock = || mutex.lock().timeout(Duration::from_secs(1)).interrupt_on(stop.wait());
    ///
    /// *lock().block()? += 1;
    /// stop.count_down();
    /// assert_eq!(lock().block().unwrap_err(), WaitError::Interrupted);
    /// # Ok::<(), WaitError>(())
    /// ```
    #[must_use = "a request does nothing until you `.await` it or call `.block()`"]
    pub struct Request<W> {
        // `None` once it has completed.
        #[pin]
        wait: Option<W>,
        trace: Trace,
    }
}

impl<W: Wait> Request<W> {
    #[track_caller]
    #[inline]
    pub(crate) fn new(wait: W) -> Self {
        Self {
            wait: Some(wait),
            trace: Trace::new(),
        }
    }

    /// Waits by blocking the calling thread.
    ///
    /// ```
    /// let mutex = waitline::Mutex::new(1);
    /// assert_eq!(*mutex.lock().block(), 1);
    /// ```
    ///
    /// # Inside a runtime
    ///
    /// It does not panic there, but it hangs if it needs a task that only this thread can run. In a
    /// tokio task, prefer `.await`, and otherwise call it inside `tokio::task::block_in_place`.
    /// Without that, it hangs in these cases, even while other workers are idle:
    ///
    /// - It needs a task that this thread has just woken: the taker of a `put`, or the next holder
    ///   of a `fair` lock. tokio keeps that task for this worker alone.
    /// - It polls a tokio future, as its interrupt or initialiser, after the task has spent its
    ///   budget. `tokio::task::coop::unconstrained` around that future also cures this.
    #[doc(alias = "blocking_lock", alias = "lock_blocking", alias = "block_on")]
    #[inline(always)]
    pub fn block(self) -> W::Output {
        self.block_on(|wait| {
            wait.assert_can_end();
            CurrentThread::default()
        })
    }

    /// Waits by sleeping on `parker`. See [`Parker`] for an example.
    #[inline(always)]
    pub fn block_with<P: Parker + ?Sized>(mut self, parker: &P) -> W::Output {
        self.trace.may_escape(|| match parker.runs_other_work() {
            true => Escape::OtherWork,
            false => Escape::None,
        });
        // The parker may switch to another stack, so nothing is certain to deadlock.
        self.block_on(|_| UserParker::new(parker))
    }

    /// Gives up with [`TimedOut`](crate::WaitError::TimedOut) after waiting for `timeout`.
    ///
    /// It counts from the moment the request first has to wait, and needs no runtime. Zero tries
    /// once, and a timeout too long to represent is no limit.
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// let mutex = waitline::Mutex::new(());
    /// let guard = mutex.lock().timeout(Duration::ZERO).block();
    /// assert!(guard.is_ok());
    /// assert!(mutex.lock().timeout(Duration::from_millis(1)).block().is_err());
    /// ```
    #[doc(alias = "try_lock_for", alias = "wait_timeout")]
    #[inline]
    pub fn timeout(mut self, timeout: Duration) -> Request<Timed<W>> {
        self.trace.may_escape(|| match Time::START.plus(timeout) {
            Time::NEVER => Escape::None,
            _ => Escape::TimeLimit,
        });
        self.wrap(|wait| Timed::timed(wait, Limit::After(timeout)))
    }

    /// Gives up with [`TimedOut`](crate::WaitError::TimedOut) at `deadline`. One in the past
    /// tries once.
    ///
    /// ```
    /// let mutex = waitline::Mutex::new(());
    /// assert!(mutex.lock().deadline(std::time::Instant::now()).block().is_ok());
    /// ```
    #[doc(alias = "try_lock_until", alias = "timeout_at", alias = "awaitUntil")]
    #[inline]
    pub fn deadline(mut self, deadline: Instant) -> Request<Timed<W>> {
        self.trace.may_escape(|| Escape::TimeLimit);
        self.wrap(|wait| Timed::timed(wait, Limit::At(Time::at(deadline))))
    }

    /// Gives up with [`Interrupted`](crate::WaitError::Interrupted) when `interrupt` completes.
    /// This works for a blocked thread too.
    ///
    /// An interrupt that is already complete wins even over a free lock, so that shutdown loops
    /// end. See [`Request`] for an example.
    #[doc(alias = "lockInterruptibly", alias = "close", alias = "cancel")]
    #[inline]
    pub fn interrupt_on<F: IntoFuture>(
        mut self,
        interrupt: F,
    ) -> Request<Interruptible<W, F::IntoFuture>> {
        self.trace.may_escape(|| Escape::Interrupt);
        self.wrap(|wait| Interruptible::interruptible(wait, interrupt.into_future()))
    }

    #[inline]
    fn wrap<V>(self, wrap: impl FnOnce(W) -> V) -> Request<V> {
        Request {
            wait: self.wait.map(wrap),
            trace: self.trace,
        }
    }

    #[inline(always)]
    fn block_on<S: Sleep>(self, sleeper: impl FnOnce(&W) -> S) -> W::Output {
        let Self { wait, mut trace } = self;
        trace.tried_by_thread();
        match wait.expect("a request that can move is new").at_once() {
            Ok(output) => output,
            Err(wait) => Self::block_contended(wait, trace, sleeper).0,
        }
    }

    /// The tuple keeps it from writing straight to the caller's variable, which would then have to
    /// be in memory on the uncontended path too.
    #[cold]
    #[inline(never)]
    fn block_contended<S: Sleep>(
        wait: W,
        trace: Trace,
        sleeper: impl FnOnce(&W) -> S,
    ) -> (W::Output,) {
        let (sleeper, wait) = (sleeper(&wait), Some(wait));
        let mut request = pin!(Self { wait, trace });
        let output = blocking::block(sleeper, |driver| {
            request.as_mut().drive(Way::Blocked(&driver))
        });
        (output,)
    }

    // A report reads backtraces from this frame and `poll`'s on, so there they must not vanish.
    #[cfg_attr(feature = "diagnostics", inline)]
    #[cfg_attr(not(feature = "diagnostics"), inline(always))]
    fn drive(self: Pin<&mut Self>, way: Way<'_>) -> Poll<W::Output> {
        /// Drops the wait when it has completed or panicked, so that it leaves its queue at once.
        struct Ending<'a, W>(Pin<&'a mut Option<W>>);

        impl<W> Drop for Ending<'_, W> {
            #[inline]
            fn drop(&mut self) {
                self.0.set(None);
            }
        }

        let this = self.project();
        let caller = Caller::new(way, this.trace.tracer(way.task()));
        let mut ending = Ending(this.wait);
        let wait = ending.0.as_mut().as_pin_mut();
        let poll = wait
            .expect("a request was polled after it completed")
            .poll(caller);
        match poll {
            Poll::Ready(_) => {
                caller.tracer.ended(None);
                // Now, while a panic in it would still drop the output.
                drop(ending);
            }
            Poll::Pending => mem::forget(ending),
        }
        poll
    }
}

impl<T, W: Wait<Output = T, Outcome = Result<T, WaitError>>> Request<W> {
    /// Turns what the request yields into something else, such as a guard type of your own. The
    /// result is still a request, so its caller chooses how to wait. It comes before any limit.
    ///
    /// If the request is dropped or gives up, `map` is dropped uncalled. Move a value with a `Drop`
    /// into it to undo whatever you did in preparation.
    ///
    /// A spawned task cannot pass the result straight to `join!` if the closure takes a guard; see
    /// [`Wait`]. It can if a function returns it as `Request<impl Yields<_>>`, as below.
    ///
    /// ```
    /// use waitline::{Mutex, Request, Yields};
    ///
    /// fn length(names: &Mutex<Vec<String>>) -> Request<impl Yields<usize>> {
    ///     names.lock().map(|names| names.len())
    /// }
    ///
    /// assert_eq!(length(&Mutex::default()).block(), 0);
    /// ```
    #[inline]
    pub fn map<U, F: FnOnce(T) -> U>(self, map: F) -> Request<Map<W, F>> {
        self.wrap(|wait| Map::new(wait, map))
    }
}

impl<W: Wait> Future for Request<W> {
    type Output = W::Output;

    #[cfg_attr(feature = "diagnostics", inline)]
    #[cfg_attr(not(feature = "diagnostics"), inline(always))]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<W::Output> {
        self.drive(Way::Task(cx.waker()))
    }
}

impl<W: Wait> FusedFuture for Request<W> {
    fn is_terminated(&self) -> bool {
        self.wait.is_none()
    }
}

impl<W> fmt::Debug for Request<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Request")
            .field("completed", &self.wait.is_none())
            .finish_non_exhaustive()
    }
}
