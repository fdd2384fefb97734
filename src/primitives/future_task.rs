//! A computation that one thread runs and many wait for.

use std::error::Error;
use std::fmt;

use super::once_cell::wait::{View, Watching};
use crate::intrusive::contain_panic;
use crate::synchronizer::inspection;
use crate::sys::InternalLock;
use crate::{OnceCell, Request};

/// A closure that any thread may run, once, and whose result any thread or task may wait for.
///
/// # Examples
///
/// ```
/// use waitline::{FutureTask, TaskError};
///
/// let answer = FutureTask::new(|| 6 * 7);
/// std::thread::scope(|scope| {
///     scope.spawn(|| answer.run());
///     assert_eq!(answer.get().block(), Ok(&42));
/// });
///
/// let unwanted = FutureTask::new(|| 0);
/// assert!(unwanted.cancel() && unwanted.is_done());
/// assert_eq!(unwanted.get().block(), Err(TaskError::Cancelled));
/// ```
#[doc(alias = "Promise", alias = "packaged_task", alias = "JoinHandle")]
pub struct FutureTask<T> {
    job: InternalLock<Option<Job<T>>>,
    outcome: OnceCell<Result<T, TaskError>>,
}

type Job<T> = Box<dyn FnOnce() -> T + Send>;

/// The wait of [`FutureTask::get`].
///
/// It yields a `Result<&T, TaskError>`.
pub type Get<'a, T> = Watching<'a, Result<T, TaskError>, AsOutcome>;

/// Why a [`FutureTask`] has no value. See there for an example.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[doc(
    alias = "CancellationException",
    alias = "ExecutionException",
    alias = "JoinError"
)]
pub enum TaskError {
    /// It was [cancelled](FutureTask::cancel).
    Cancelled,
    /// Its closure panicked. The panic hook has reported the message.
    Panicked,
}

impl<T> FutureTask<T> {
    /// A task that will compute `job` when it is run.
    pub fn new(job: impl FnOnce() -> T + Send + 'static) -> Self {
        Self {
            job: InternalLock::new(Some(Box::new(job))),
            outcome: OnceCell::new(),
        }
    }

    /// Runs the closure on this thread, unless it has been started or cancelled. Tells whether this
    /// call ran it.
    ///
    /// A panic of the closure is caught, and reported to all who wait.
    pub fn run(&self) -> bool {
        let Some(job) = self.take_job() else {
            return false;
        };
        self.finish(contain_panic(job).ok_or(TaskError::Panicked));
        true
    }

    /// Ends the task as cancelled, unless it is done. Tells whether this call did.
    ///
    /// A closure that is running runs on, and its result is dropped.
    pub fn cancel(&self) -> bool {
        // The closure's `drop` may panic, so it waits until the waiters have been told.
        let _job = self.take_job();
        self.finish(Err(TaskError::Cancelled))
    }

    /// Waits until the task is done. See [`FutureTask`] for an example.
    ///
    /// # Cancel safety
    ///
    /// Cancelling the request has no effect on the task.
    #[track_caller]
    #[inline]
    pub fn get(&self) -> Request<Get<'_, T>> {
        self.outcome.watch()
    }

    /// Whether the task has a value, has panicked or was cancelled.
    #[doc(alias = "is_finished")]
    #[inline]
    pub fn is_done(&self) -> bool {
        self.outcome.get().is_some()
    }

    /// Takes the outcome out, if the task is done.
    ///
    /// ```
    /// let task = waitline::FutureTask::new(|| String::from("mine"));
    /// task.run();
    /// assert_eq!(task.into_inner(), Some(Ok(String::from("mine"))));
    /// ```
    pub fn into_inner(self) -> Option<Result<T, TaskError>> {
        self.outcome.into_inner()
    }

    inspection!(outcome);

    fn take_job(&self) -> Option<Job<T>> {
        self.job.lock().take()
    }

    /// Sets the outcome if it is the first. Either way, the task is done on return.
    fn finish(&self, outcome: Result<T, TaskError>) -> bool {
        let rejected = self.outcome.set(outcome).err();
        if rejected.is_some() {
            // Whoever won is only moving its outcome in.
            _ = self.outcome.wait().block();
        }
        rejected.is_none()
    }
}

pub struct AsOutcome;

impl<'a, T> View<&'a Result<T, TaskError>> for AsOutcome {
    type Output = Result<&'a T, TaskError>;

    #[inline]
    fn view(outcome: &'a Result<T, TaskError>) -> Self::Output {
        outcome.as_ref().map_err(|&error| error)
    }
}

impl<T: fmt::Debug> fmt::Debug for FutureTask<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FutureTask")
            .field("outcome", &self.outcome.get())
            .field("queue_len", &self.queue_len())
            .finish()
    }
}

impl fmt::Display for TaskError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Cancelled => "the task was cancelled",
            Self::Panicked => "the task panicked",
        })
    }
}

impl Error for TaskError {}
