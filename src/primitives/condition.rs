//! Waiting, with a lock let go, for somebody to say that things have changed.

use std::fmt;
use std::mem;
use std::pin::Pin;
use std::task::{Poll, ready};

use super::predicate::Predicate;
use crate::guard::{ConditionGuard, Parts, Relocker};
use crate::request::{Slot, Wait};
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
    #[inline]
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
    #[inline]
    pub fn wait_while<G, F>(&self, guard: G, blocked: F) -> Request<ConditionWaitWhile<'_, G, F>>
    where
        G: ConditionGuard,
        F: FnMut(&G::Value) -> bool,
    {
        Request::new(Monitor::new(self, guard, Some(Predicate::new(blocked))))
    }

    /// Moves the first waiter to the queue of the guard's lock, where it sleeps on until the lock
    /// is free. A waiter of some other lock is woken instead.
    #[inline]
    pub fn signal<G: ConditionGuard>(&self, guard: &G) {
        self.queue.signal(|| guard.lock(), Audience::One);
    }

    /// [Signals](Self::signal) all who wait now.
    #[inline]
    pub fn signal_all<G: ConditionGuard>(&self, guard: &G) {
        self.queue.signal(|| guard.lock(), Audience::All);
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
        condition: &'a Condition,
        // Empty while the lock is let go.
        guard: Slot<G>,
        relocker: Relocker<G>,
        // With none, the first signal ends the wait.
        blocked: Option<Predicate<F, G::Value>>,
        // `at_once` has run the predicate, so the first poll does not.
        has_to_wait: bool,
        #[pin]
        absence: Slot<Absence<'a, G>>,
    }
}

pin_project_lite::pin_project! {
    struct Absence<'a, G>
    where
        G: Parts,
    {
        // What is left of the guard while the lock is let go.
        rest: Option<G::Rest>,
        #[pin]
        wait: synchronizer::ConditionWait<'a, G::Policy, G::Source>,
    }
}

impl<'a, G: Parts, F> Monitor<'a, G, F> {
    #[inline]
    fn new(condition: &'a Condition, guard: G, blocked: Option<Predicate<F, G::Value>>) -> Self
    where
        G: ConditionGuard,
    {
        Self {
            condition,
            guard: Slot::of(Some(guard)),
            relocker: Relocker::OF,
            blocked,
            has_to_wait: false,
            absence: Slot::empty(),
        }
    }

    /// Whether the wait is over, given the guarded `value`.
    #[inline(always)]
    fn is_over(
        blocked: &mut Option<Predicate<F, G::Value>>,
        value: &G::Value,
        signalled: bool,
    ) -> bool {
        (blocked.as_mut()).map_or(signalled, |blocked| !blocked.holds_for(value))
    }

    /// Lets go of the lock. Tells whether a signal came at once.
    #[inline(always)]
    fn let_go(self: Pin<&mut Self>, guard: G, caller: Caller<'_>) -> bool {
        let this = self.project();
        let absence = this.absence.get_or_insert_with(|| Absence {
            rest: None,
            wait: synchronizer::ConditionWait::new(&this.condition.queue),
        });
        let (absence, (hold, rest)) = (absence.project(), (this.relocker.suspend)(guard));
        *absence.rest = Some(rest);
        absence.wait.begin(hold, caller)
    }

    /// Ready with the lock held again, and whether the wait is over.
    #[inline(always)]
    fn poll_return(self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<(G, bool)> {
        let this = self.project();
        let mut absence = this.absence.content().as_pin_mut().expect(LET_GO).project();
        let (hold, signalled) = ready!(absence.wait.as_mut().poll(caller));
        let guard = (this.relocker.resume)(hold, absence.rest.take().expect(LET_GO));
        let over = Self::is_over(this.blocked, (this.relocker.value)(&guard), signalled);
        absence.wait.consume_signal();
        Poll::Ready((guard, over))
    }

    #[inline(never)]
    fn poll_waiting(mut self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<G> {
        let mut held = self.as_mut().project().guard.take();
        loop {
            if held.is_some_and(|guard| !self.as_mut().let_go(guard, caller)) {
                return Poll::Pending;
            }
            match ready!(self.as_mut().poll_return(caller)) {
                (guard, true) => return Poll::Ready(guard),
                (guard, false) => held = Some(guard),
            }
        }
    }
}

const LET_GO: &str = "a wait without its guard has let go of the lock";

impl<G: Parts, F> Wait for Monitor<'_, G, F> {
    type Output = G;
    type Outcome = (G, Result<(), WaitError>);

    #[inline(always)]
    fn at_once(self) -> Result<G, Self> {
        let Self {
            condition,
            mut guard,
            relocker,
            mut blocked,
            absence,
            ..
        } = self;
        // It has nothing to drop, and building it again lets the compiler keep it in registers.
        mem::forget(absence);
        let guard = guard.take().expect("a request that can move is new");
        if Self::is_over(&mut blocked, (relocker.value)(&guard), false) {
            // Now, while a panic in it would still drop the guard.
            drop(blocked);
            return Ok(guard);
        }
        Err(Self {
            condition,
            guard: Slot::of(Some(guard)),
            relocker,
            blocked,
            has_to_wait: true,
            absence: Slot::empty(),
        })
    }

    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<G> {
        let this = self.as_mut().project();
        let is_over = |guard: &mut G| {
            !*this.has_to_wait && Self::is_over(this.blocked, (this.relocker.value)(guard), false)
        };
        match this.guard.take_if(is_over) {
            Some(guard) => Poll::Ready(guard),
            None => self.poll_waiting(caller),
        }
    }

    #[inline]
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
        let absence = this.absence.content().as_pin_mut().expect(LET_GO);
        absence.project().wait.stop_listening();
        let (guard, over) = ready!(self.poll_return(caller));
        Poll::Ready((guard, if over { Ok(()) } else { Err(why) }))
    }
}
