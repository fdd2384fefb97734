//! Waiting, with a lock let go, for somebody to say that things have changed.

use std::fmt;
use std::pin::Pin;
use std::task::{Poll, ready};

use super::predicate::Predicate;
use crate::guard::{ConditionGuard, Parts, Relocker};
use crate::request::Wait;
use crate::synchronizer::{self, Audience, Caller, ConditionQueue, inspection};
use crate::sys::const_fn;
use crate::{Request, WaitError};

/// A place where threads and tasks let go of a lock and wait for a signal.
///
/// It works with any [`ConditionGuard`], and with several locks at once. Waiters are signalled in
/// the order in which they came, and never wake without a signal. A signal stays with the waiter
/// that it reached until that is polled or dropped.
///
/// # Examples
///
/// ```
/// use waitline::{Condition, Mutex};
///
/// let (jobs, filled) = (Mutex::new(Vec::new()), Condition::new());
/// std::thread::scope(|scope| {
///     scope.spawn(|| {
///         let mut jobs = jobs.lock().block();
///         jobs.push("job");
///         filled.signal(&jobs);
///     });
///     futures::executor::block_on(async {
///         let mut jobs = filled.wait_while(jobs.lock().await, Vec::is_empty).await;
///         assert_eq!(jobs.pop(), Some("job"));
///     });
/// });
/// ```
#[doc(alias = "Condvar", alias = "ConditionObject")]
pub struct Condition {
    queue: ConditionQueue,
}

/// The wait of [`Condition::wait`].
pub type ConditionWait<'a, G> = Monitor<'a, G, UntilSignalled>;

/// The wait of [`Condition::wait_while`].
pub type ConditionWaitWhile<'a, G, F> = Monitor<'a, G, F>;

impl Condition {
    const_fn! {
        /// A condition with no waiters.
        pub const fn new() -> Self {
            Self { queue: ConditionQueue::new() }
        }
    }

    /// Lets go of the lock, waits for a signal, and yields the guard with the lock held again.
    ///
    /// With a limit it yields `(guard, Result<(), WaitError>)`, and holds the lock again either way,
    /// however long that takes. A waiter that was signalled in time reports success.
    ///
    /// The lock is held until the request is first polled. A reentrant lock is let go however
    /// often it is held, and its counts are restored afterwards.
    ///
    /// # Cancel safety
    ///
    /// Dropping the request drops the guard, and a signal that had reached it goes to the next
    /// waiter. The outer guards of a reentrant lock then no longer hold it, so prefer a limit there.
    ///
    /// # Panics
    ///
    /// The request panics if a reentrant guard's lock was let go by a wait with another of its guards.
    ///
    /// # Examples
    ///
    /// ```
    /// use std::time::Duration;
    /// use waitline::{Condition, Mutex, WaitError};
    ///
    /// let (mutex, condition) = (Mutex::new(7), Condition::new());
    /// let request = condition.wait(mutex.lock().block());
    /// let (guard, result) = request.timeout(Duration::from_millis(1)).block();
    /// assert_eq!((*guard, result), (7, Err(WaitError::TimedOut)));
    /// ```
    #[doc(alias = "await")]
    #[track_caller]
    pub fn wait<G: ConditionGuard>(&self, guard: G) -> Request<ConditionWait<'_, G>> {
        Request::new(Monitor::new(self, guard, None))
    }

    /// [Waits](Self::wait) over and over for as long as `blocked` is true of the value, which it
    /// checks first. See [`Condition`] for an example.
    ///
    /// With a limit, it reports success if `blocked` is false when it has the lock again.
    ///
    /// # Cancel safety
    ///
    /// As for [`wait`](Self::wait).
    ///
    /// # Panics
    ///
    /// The request panics if `blocked` does. It unlocks, and passes its signal on.
    #[track_caller]
    pub fn wait_while<G, F>(&self, guard: G, blocked: F) -> Request<ConditionWaitWhile<'_, G, F>>
    where
        G: ConditionGuard,
        F: FnMut(&G::Value) -> bool,
    {
        Request::new(Monitor::new(self, guard, Some(Predicate::new(blocked))))
    }

    /// Moves the first waiter to the queue of the guard's lock, where it sleeps on until the lock
    /// is free. A waiter of some other lock is woken instead.
    pub fn signal<G: ConditionGuard>(&self, guard: &G) {
        self.queue.signal(guard.lock(), Audience::One);
    }

    /// [Signals](Self::signal) all who wait now.
    pub fn signal_all<G: ConditionGuard>(&self, guard: &G) {
        self.queue.signal(guard.lock(), Audience::All);
    }

    /// Wakes the first waiter. It needs no guard.
    ///
    /// [`signal`](Self::signal) spares a thread from waking to a lock that is still held. Among
    /// tasks, which are cheap to wake, it is faster to unlock and then call this.
    #[inline]
    pub fn notify_one(&self) {
        self.queue.notify(Audience::One);
    }

    /// Wakes all who wait now.
    #[doc(alias = "notify_waiters")]
    #[inline]
    pub fn notify_all(&self) {
        self.queue.notify(Audience::All);
    }

    inspection!(queue);
}

impl Default for Condition {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Condition")
            .field("queue_len", &self.queue_len())
            .finish()
    }
}

/// Stands for the predicate of a wait that has none.
pub struct UntilSignalled;

pin_project_lite::pin_project! {
    pub struct Monitor<'a, G, F>
    where
        G: Parts,
    {
        // The guard until the first poll, and what is left of it while the lock is let go.
        guard: Option<G>,
        rest: Option<G::Rest>,
        relocker: Relocker<G>,
        // With none, the first signal ends the wait.
        blocked: Option<Predicate<F, G::Value>>,
        #[pin]
        wait: synchronizer::ConditionWait<'a, G::Policy, G::Source>,
    }
}

impl<'a, G: Parts, F> Monitor<'a, G, F> {
    fn new(condition: &'a Condition, guard: G, blocked: Option<Predicate<F, G::Value>>) -> Self
    where
        G: ConditionGuard,
    {
        Self {
            guard: Some(guard),
            rest: None,
            relocker: Relocker::OF,
            blocked,
            wait: synchronizer::ConditionWait::new(&condition.queue),
        }
    }

    /// Ready with the lock held, and whether the wait is over.
    fn poll_check(self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<(G, bool)> {
        let mut this = self.project();
        let (guard, signalled) = match this.guard.take() {
            Some(guard) => (guard, false),
            None => {
                let (hold, signalled) = ready!(this.wait.as_mut().poll(caller));
                let rest = this.rest.take().expect("the guard was suspended");
                ((this.relocker.resume)(hold, rest), signalled)
            }
        };
        let over = match this.blocked {
            Some(blocked) => !blocked.holds_for((this.relocker.value)(&guard)),
            None => signalled,
        };
        this.wait.consume_signal();
        Poll::Ready((guard, over))
    }
}

impl<G: Parts, F> Wait for Monitor<'_, G, F> {
    type Output = G;
    type Outcome = (G, Result<(), WaitError>);

    fn poll(mut self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<G> {
        loop {
            let (guard, over) = ready!(self.as_mut().poll_check(caller));
            if over {
                return Poll::Ready(guard);
            }
            let this = self.as_mut().project();
            let (hold, rest) = (this.relocker.suspend)(guard);
            *this.rest = Some(rest);
            if !this.wait.begin(hold, caller) {
                return Poll::Pending;
            }
        }
    }

    fn in_time(guard: G) -> Self::Outcome {
        (guard, Ok(()))
    }

    fn give_up(
        mut self: Pin<&mut Self>,
        why: WaitError,
        caller: Caller<'_>,
    ) -> Poll<Self::Outcome> {
        let this = self.as_mut().project();
        if let Some(guard) = this.guard.take() {
            return Poll::Ready((guard, Err(why)));
        }
        this.wait.stop_listening();
        let (guard, over) = ready!(self.poll_check(caller));
        Poll::Ready((guard, if over { Ok(()) } else { Err(why) }))
    }
}
