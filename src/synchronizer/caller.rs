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

    /// Whether a parking, once left in a node, serves for every later poll too.
    fn keeps_parking(&self) -> bool;

    /// Spends a moment before try number `round + 1`, or returns false if it is time to sleep.
    fn pause(&self, pause: Pause, round: u32) -> bool;

    /// Undertakes to poll again by the system's `time`, or returns false if it has no clock.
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
    Wake { ahead: usize },
    /// A state that tasks are waiting for too.
    BesideTasks,
}

/// The context of one poll of a request. Users cannot name it, which seals [`Wait`](crate::Wait).
#[derive(Clone, Copy)]
pub struct Caller<'a> {
    way: Way<'a>,
    pub(crate) tracer: Tracer<'a>,
}

/// Who polls. It is two words, to be passed in registers: through memory, each call stalls on it.
#[derive(Clone, Copy)]
pub(crate) enum Way<'a> {
    Task(&'a Waker),
    Blocked(&'a &'a dyn Driver),
    Limited(&'a Limits<'a>),
}

impl<'a> Way<'a> {
    /// The waker of the task that polls, before any limit is put around it.
    #[inline]
    pub(crate) fn task(self) -> Option<&'a Waker> {
        match self {
            Self::Task(waker) => Some(waker),
            Self::Blocked(_) | Self::Limited(_) => None,
        }
    }
}

/// The time limits around a poll, innermost first.
pub(crate) struct Limits<'a> {
    limit: &'a Cell<Limit>,
    outer: Way<'a>,
}

/// A time limit, which begins to count when its request first has to wait.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Limit {
    After(Duration),
    /// A deadline in the system's time.
    At(Time),
    /// It has begun, and ends at this time on its caller's clock.
    Running(Time),
    Reached,
}

impl Limit {
    /// Reads the clock, and gives the deadline unless it has come. This begins the count.
    ///
    /// A blocked thread goes by the system's clock, and a task by the timers'.
    pub(crate) fn check(limit: &Cell<Self>, blocked: bool) -> Option<Time> {
        let (now, passes) = match blocked {
            true => (Time::system(), Time::SYSTEM_HAS_CLOCK),
            false => (Time::now(), Time::passes()),
        };
        assert!(
            passes,
            "a timed wait needs a clock, which this target lacks"
        );
        let deadline = match limit.get() {
            Self::After(timeout) => now.plus(timeout),
            Self::At(deadline) if blocked => deadline,
            Self::At(deadline) => deadline.on_timers_clock(now),
            Self::Running(deadline) => deadline,
            Self::Reached => return None,
        };
        let left = Some(deadline).filter(|&deadline| deadline > now);
        limit.set(left.map_or(Self::Reached, Self::Running));
        left
    }
}

impl<'a> Caller<'a> {
    #[inline]
    pub(crate) fn new(way: Way<'a>, tracer: Tracer<'a>) -> Self {
        Self { way, tracer }
    }

    #[inline]
    pub(crate) fn driver(self) -> &'a dyn Driver {
        match self.unlimited().way {
            Way::Task(waker) => waker,
            Way::Blocked(driver) => *driver,
            Way::Limited(_) => unreachable!("the limits were taken off"),
        }
    }

    #[inline]
    pub(super) fn way(self) -> Way<'a> {
        self.way
    }

    /// Whether it sleeps between polls, as opposed to returning to an executor.
    #[inline]
    pub(crate) fn is_blocked(self) -> bool {
        matches!(self.unlimited().way, Way::Blocked(_))
    }

    /// Fills in how to wake it. This may run a waker's `clone`.
    ///
    /// A task's is built in place, since copying what was just built stalls the processor.
    #[inline(always)]
    pub(crate) fn fill(self, parking: &mut Parking) {
        match self.way {
            Way::Task(waker) => *parking = waker.parking(),
            _ => *parking = self.driver().parking(),
        }
    }

    /// Runs `poll` under one more time limit.
    #[inline]
    pub(crate) fn limited<R>(self, limit: &Cell<Limit>, poll: impl FnOnce(Caller<'_>) -> R) -> R {
        let outer = self.way;
        let limited = Limits { limit, outer };
        let way = Way::Limited(&limited);
        poll(Caller { way, ..self })
    }

    /// For a step that has to finish whatever the time.
    #[inline]
    pub(crate) fn unlimited(mut self) -> Self {
        while let Way::Limited(limited) = self.way {
            self.way = limited.outer;
        }
        self.tracer.1.lift_limits();
        self
    }

    /// For a wait on a part of an `L`, which is what a report should call it.
    #[inline]
    pub(crate) fn waiting_for<L: ?Sized>(mut self) -> Self {
        self.tracer.1.name::<L>();
        self
    }

    /// For a wait that only serves another of the same request, and that a report should leave out.
    #[inline]
    pub(crate) fn unreported(mut self) -> Self {
        self.tracer.1.hide();
        self
    }

    /// Starts the timeouts, and tells whether there is time left.
    ///
    /// If not, the request may return `Pending` with no wake arranged: it is about to be given up.
    #[inline]
    pub(crate) fn may_wait(self) -> bool {
        !matches!(self.way, Way::Limited(_)) || self.has_time_left()
    }

    fn has_time_left(mut self) -> bool {
        let blocked = self.is_blocked();
        while let Way::Limited(limited) = self.way {
            // A task's poll is short, and its limit is checked again if the poll ends in a wait.
            let trusted = !blocked && matches!(limited.limit.get(), Limit::Running(_));
            if !trusted && Limit::check(limited.limit, blocked).is_none() {
                return false;
            }
            self.way = limited.outer;
        }
        true
    }

    /// Spends a moment before try number `round + 1`, if the driver and the time limits allow.
    #[inline]
    pub(crate) fn pause(self, pause: Pause, round: u32) -> bool {
        match self.way {
            Way::Task(waker) => waker.pause(pause, round),
            _ => self.may_wait() && self.driver().pause(pause, round),
        }
    }

    /// Spins while `look` finds nothing, for as long as the driver and the time limits allow. `pause`
    /// may take a lock, so it is asked at doubling intervals.
    #[inline]
    pub(crate) fn spin<T>(
        self,
        pause: impl Fn() -> Pause,
        mut look: impl FnMut() -> Option<T>,
    ) -> Option<T> {
        let mut current = pause();
        let goes_on = |&round: &u32| {
            if round > 1 && round.is_power_of_two() {
                current = pause();
            }
            self.pause(current, round)
        };
        (0..).take_while(goes_on).find_map(|_| look())
    }
}
