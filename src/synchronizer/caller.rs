//! What the acquire state machine asks of whoever drives it.

use std::cell::Cell;
use std::task::Waker;
use std::time::Duration;

use crate::clock::Time;
use crate::intrusive::Parking;
use crate::trace::Tracer;

/// A way of waiting: as a task, as a thread, or on a user's parker.
pub(crate) trait Driver {
    /// What to leave in a node. This may run a waker's `clone`.
    fn parking(&self) -> Parking;

    /// For polling the user's futures.
    fn waker(&self) -> &Waker;

    /// Whether it sleeps between polls, as opposed to returning to an executor.
    fn blocks(&self) -> bool;

    /// Whether a parking, once left in a node, serves for every later poll too.
    fn keeps_parking(&self) -> bool;

    /// Spends a moment before try number `round + 1`, or returns false if it is time to sleep.
    fn pause(&self, pause: Pause, round: u32) -> bool;

    /// Undertakes to poll again by `time`, or returns false if it has no clock of its own.
    fn poll_again_by(&self, time: Time) -> bool;
}

/// What a caller would be spinning for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pause {
    /// A state that admits it. Each look disturbs the holder.
    Barge,
    /// The opening of the gate, with this many waiters asleep behind it.
    Gate { ahead: usize },
    /// A wake, with this many waiters ahead of it. Its looks disturb nobody.
    Linger { ahead: usize },
}

/// The context of one poll of a request. Users cannot name it, which seals [`Wait`](crate::Wait).
#[derive(Clone, Copy)]
pub struct Caller<'a> {
    pub(crate) driver: &'a dyn Driver,
    pub(crate) tracer: Tracer<'a>,
    limits: Option<&'a Limits<'a>>,
}

/// A time limit that has or has not begun to count.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Limit {
    After(Duration),
    At(Time),
}

/// The time limits around a poll, innermost first.
pub(crate) struct Limits<'a> {
    limit: &'a Cell<Limit>,
    outer: Option<&'a Limits<'a>>,
}

impl Limit {
    /// The deadline. A timeout that has not begun begins `now`.
    pub(crate) fn start(limit: &Cell<Self>, now: Time) -> Time {
        if !Time::PASSES {
            panic!("a timed wait needs a clock, which this target lacks");
        }
        let deadline = match limit.get() {
            Self::After(timeout) => now.plus(timeout),
            Self::At(deadline) => deadline,
        };
        limit.set(Self::At(deadline));
        deadline
    }
}

impl<'a> Caller<'a> {
    #[inline]
    pub(crate) fn new(driver: &'a dyn Driver, tracer: Tracer<'a>) -> Self {
        Self {
            driver,
            tracer,
            limits: None,
        }
    }

    /// Runs `poll` under one more time limit.
    #[inline]
    pub(crate) fn limited<R>(self, limit: &Cell<Limit>, poll: impl FnOnce(Caller<'_>) -> R) -> R {
        let outer = self.limits;
        let limits = Limits { limit, outer };
        let limits = Some(&limits);
        poll(Caller { limits, ..self })
    }

    /// For a step that has to finish whatever the time.
    #[inline]
    pub(crate) fn unlimited(self) -> Self {
        Self {
            limits: None,
            ..self
        }
    }

    /// Starts the timeouts, and tells whether there is time left.
    ///
    /// If not, the request may return `Pending` with no wake arranged: it is about to be given up.
    #[inline]
    pub(crate) fn may_wait(self) -> bool {
        self.limits.is_none() || self.has_time_left()
    }

    fn has_time_left(self) -> bool {
        let now = Time::now();
        std::iter::successors(self.limits, |limits| limits.outer)
            .all(|limits| Limit::start(limits.limit, now) > now)
    }

    /// Spends a moment before try number `round + 1`, if the driver and the time limits allow.
    #[inline]
    pub(crate) fn pause(self, pause: Pause, round: u32) -> bool {
        self.may_wait() && self.driver.pause(pause, round)
    }

    /// Spins while `look` finds nothing, for as long as the driver and the time limits allow.
    #[inline]
    pub(crate) fn spin<T>(self, pause: Pause, mut look: impl FnMut() -> Option<T>) -> Option<T> {
        (0..)
            .take_while(|&round| self.pause(pause, round))
            .find_map(|_| look())
    }
}
