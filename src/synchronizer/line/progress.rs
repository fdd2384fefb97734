//! Two promises of the default mode: nobody starves, and an idle task holds nobody up.
//!
//! The first waiter is timed from the first release that it sees. Once its patience is over, the
//! gate closes, and newcomers queue. Nothing is ever acquired for it, so the reservation can be
//! taken back: a woken task that lets some ticks go by is passed over, and a task that sleeps at
//! the front while others could proceed is woken to show that it is still polled.

use std::time::Duration;

use super::dispatch::{FEW, Forecast};
use super::{Cause, Claimant, Line, Order, Pass};
use crate::clock::Time;
use crate::intrusive::{Seat, Status, contain_panic};
use crate::synchronizer::Policy;
use crate::synchronizer::word::{Gate, Word};

/// How long the first waiter is overtaken before the gate closes. Releases may take as long again
/// to notice, and its wake-up comes on top.
const PATIENCE: Duration = Duration::from_micros(400);

/// Releases that are further apart than this have more work between them than it costs to move the
/// lock to another core.
const LEISURE: Duration = Duration::from_nanos(150);

/// How often the helper looks at a queue whose woken task has not answered.
const TICK: Duration = Duration::from_millis(1);

/// The ticks that a woken task has to answer in. The first may come at once, and by the second
/// the gate has closed, which makes a task that hogs its executor yield.
const TICKS_TO_ANSWER: u8 = 3;

/// A task that answers late is alive on a slow executor, and would starve if it were passed over
/// every time. So each late answer doubles its ticks, this many times at most.
const ANSWER_DOUBLINGS: u8 = 6;

/// How many are woken for each task passed over, so that a run of idle ones takes logarithmic time.
const REACH: usize = 4;

/// The wait between probes of one waiter doubles from a tick this many times.
const PROBE_DOUBLINGS: u32 = 6;

#[derive(Default)]
pub(super) struct Progress {
    front: Front,
    /// The ticks so far. It wraps.
    ticks: u8,
    /// When the timer is due, if it is armed.
    tick_at: Option<Time>,
    /// Whether that is a tick away at most. Knowing it saves reading the clock.
    ticking: bool,
    /// A state that is known to refuse every node in `waiting`.
    refuses_all: Option<usize>,
    /// A state that was found to admit somebody behind a sleeping task, until anybody leaves.
    pub(super) withheld_in: Option<usize>,
}

/// What is known of the first waiter, leaving aside those who were passed over.
#[derive(Default)]
struct Front {
    ticket: Option<u32>,
    patient_until: Option<Time>,
    /// For a task, the tick count when it was first woken. Its patience ends with the next tick.
    woken_at: Option<u8>,
    starving: bool,
    /// Whether a `try_` call was turned away for its sake.
    turned_away: bool,
    probe_at: Option<Time>,
    probes: u32,
    /// When a release that went past it last looked in.
    looked_at: Option<Time>,
}

impl Front {
    #[inline]
    fn check_patience(&mut self, now: Time) {
        self.starving |= *self.patient_until.get_or_insert(now.plus(PATIENCE)) <= now;
    }
}

impl Progress {
    #[inline]
    pub(super) fn ticks(&self) -> u8 {
        self.ticks
    }

    #[inline]
    pub(super) fn tick(&mut self) {
        self.ticks = self.ticks.wrapping_add(1);
        self.tick_at = None;
        self.ticking = false;
    }
}

impl<P: Policy> Line<P> {
    #[inline]
    pub(in crate::synchronizer) fn closes_gate(&self) -> bool {
        match self.order {
            Order::Barging => self.progress.front.starving,
            Order::InTurn | Order::Fair => self.has_turns(),
        }
    }

    /// Acquires `claim` past the gate if that leaves enough for every waiter. Otherwise notes that
    /// the first waiter is keeping somebody out.
    pub(in crate::synchronizer) fn appeal(&mut self, word: &Word, claim: P::Claim) -> bool {
        let after = Forecast::of::<P>(word.state(), claim).state();
        let spare = self.waiting.is_empty() && after.and_then(|left| self.replay(left)).is_some();
        let take = || word.acquires::<P>(claim, Gate::Pass);
        let taken = spare && contain_panic(take) == Some(true);
        self.front().turned_away |= !taken;
        taken
    }

    /// Starts or checks the first waiter's patience.
    #[inline]
    pub(super) fn time_front(&mut self, pass: &Pass) {
        if self.progress.front.ticket.is_none() && !self.has_turns() {
            return;
        }
        let overtaken = pass.cause == Cause::Release || pass.wakes_anybody();
        let ticked = self.awaits_task();
        let (barging, ticks) = (self.order == Order::Barging, self.progress.ticks);
        let front = self.front();
        if !barging || front.ticket.is_none() || front.starving {
            return;
        }
        if ticked {
            // A tick is coming anyway, and is cheaper to go by than the clock.
            front.starving = *front.woken_at.get_or_insert(ticks) != ticks;
        }
        if overtaken && !ticked {
            front.check_patience(Time::now());
        }
    }

    /// Times the first waiter for a run of `releases` that went past it. Tells whether to wake one
    /// more waiter.
    ///
    /// A woken task may be next on the very worker that overtakes it, while other workers idle.
    /// A second wake gets one of them going, which pays if there is work between the releases.
    #[cold]
    pub(super) fn note_overtakes(&mut self, releases: u32) -> bool {
        if self.order != Order::Barging || !self.has_turns() {
            return false;
        }
        let now = Time::now();
        let front = self.front();
        front.check_patience(now);
        let last_look = front.looked_at.replace(now);
        let leisurely =
            !front.starving && last_look.is_some_and(|then| now.since(then) > LEISURE * releases);
        leisurely && self.awaits_task() && self.woken.len() <= FEW
    }

    #[inline]
    fn awaits_task(&self) -> bool {
        (self.woken.front()).is_some_and(|first| !first.parking.is_prompt())
    }

    /// Whether a woken waiter can be overtaken, and so may come to starve.
    #[inline]
    pub(in crate::synchronizer) fn is_being_overtaken(&self) -> bool {
        !self.woken.is_empty() && !self.closes_gate()
    }

    /// Whether nothing but the next release would notice that the first waiter is starving.
    #[inline]
    pub(super) fn releases_keep_time(&self) -> bool {
        self.woken.is_empty() && !self.waiting.is_empty() && !self.closes_gate()
    }

    /// Sets aside the woken tasks that have had their time, if anybody is waiting for them.
    #[inline]
    pub(super) fn pass_over_idle(&mut self, pass: &mut Pass) -> Option<()> {
        while self.is_held_up(pass) {
            pass.step()?;
            let mut node = self.woken.pop_front()?;
            // Without a helper it was given no time, so its silence means nothing.
            if pass.cause != Cause::NoHelper {
                pass.reach += REACH;
                pass.passed_over.record(node.data.site);
            }
            node.mark(Status::Stalled);
            self.stalled.push_back(node);
        }
        Some(())
    }

    /// Whether the first of the woken is a task that has had its time, with others kept for it.
    #[inline]
    pub(super) fn is_held_up(&self, pass: &Pass) -> bool {
        let idle = |first: &Seat<Claimant<P>>| {
            self.is_overdue(first) || (pass.cause == Cause::NoHelper && !first.parking.is_prompt())
        };
        self.woken.front().is_some_and(idle)
            && (!self.waiting.is_empty() || self.progress.front.turned_away)
    }

    /// Whether to wake `seat` on suspicion that those before it are idle. Not if nothing can be free
    /// for it or for anybody behind it: that would keep a slow executor busy while a lock is held.
    #[inline]
    pub(super) fn is_worth_a_try(&self, seat: &Seat<Claimant<P>>, pass: &Pass) -> bool {
        let state_unknown = pass.cause == Cause::Tick && !self.hears_releases;
        state_unknown
            || Forecast::of::<P>(self.last_state, seat.data.claim) != Forecast::Refuses
            || (self.progress.withheld_in == Some(self.last_state) && !seat.parking.is_prompt())
    }

    /// Wakes a task that cannot proceed but keeps others from it, to see whether it answers.
    #[inline]
    pub(super) fn probe_front(&mut self, pass: &mut Pass) -> Option<()> {
        let due = match pass.cause {
            Cause::Traffic | Cause::Change | Cause::Release | Cause::Overtake { .. } => false,
            Cause::Tick => self.front().probe_at.is_some_and(|at| at <= Time::now()),
            Cause::NoHelper => true,
        };
        if !(due && self.may_withhold()) {
            return Some(());
        }
        pass.step()?;
        let state = self.last_state;
        let refuses = |seat: &Seat<Claimant<P>>| {
            Forecast::of::<P>(state, seat.data.claim) == Forecast::Refuses
        };
        let withheld = !self.waiting.iter().all(refuses);
        self.progress.withheld_in = withheld.then_some(state);
        self.progress.refuses_all = (!withheld).then_some(state);
        if withheld || self.front().turned_away {
            self.wake_first(Status::Woken, pass);
            self.front().probes += 1;
        }
        let front = self.front();
        (front.probe_at, front.turned_away) = (None, false);
        Some(())
    }

    /// When the helper should next look at the line, unless it is going to by then.
    #[inline]
    pub(in crate::synchronizer) fn next_tick(&mut self, pass: &Pass) -> Option<Time> {
        if self.order == Order::Fair || !self.has_turns() {
            return None;
        }
        let wanted = if let Some(first) = self.woken.front() {
            let pointless = first.parking.is_prompt() || self.is_overdue(first);
            if pointless || self.progress.ticking || pass.cause == Cause::NoHelper {
                return None;
            }
            self.progress.ticking = true;
            Time::now().plus(TICK)
        } else if self.may_withhold() {
            let front = self.front();
            let delay = TICK * (1 << front.probes.min(PROBE_DOUBLINGS));
            *front
                .probe_at
                .get_or_insert_with(|| Time::now().plus(delay))
        } else {
            self.learn_refusal();
            return None;
        };
        let sooner = self.progress.tick_at.is_none_or(|armed| wanted < armed);
        sooner.then(|| *self.progress.tick_at.insert(wanted))
    }

    /// Keeps `refuses_all` true as `claim` joins `waiting`.
    #[inline]
    pub(super) fn note_waiting(&mut self, claim: P::Claim) {
        let known = &mut self.progress.refuses_all;
        *known = known.filter(|&state| Forecast::of::<P>(state, claim) == Forecast::Refuses);
    }

    /// With nobody woken, the front was refused. If it is alone, that goes for all.
    #[inline]
    fn learn_refusal(&mut self) {
        if self.waiting.len() == 1 {
            self.progress.refuses_all = Some(self.last_state);
        }
    }

    /// Whether a sleeping task at the front may be keeping others from what is free.
    #[inline]
    fn may_withhold(&self) -> bool {
        let Some(first) = self.waiting.front() else {
            return false;
        };
        let all_alike = self.waiting.len() == 1 || size_of::<P::Claim>() == 0;
        let all_refused = all_alike || self.progress.refuses_all == Some(self.last_state);
        self.woken.is_empty()
            && !first.parking.is_prompt()
            && (self.progress.front.turned_away || !all_refused)
    }

    #[inline]
    fn is_overdue(&self, woken: &Seat<Claimant<P>>) -> bool {
        let waited = self.progress.ticks.wrapping_sub(woken.data.woken_at);
        let allowed = TICKS_TO_ANSWER << woken.data.late_answers.min(ANSWER_DOUBLINGS);
        !woken.parking.is_prompt() && waited >= allowed
    }

    /// The record of the first waiter, begun afresh if that is now somebody else.
    #[inline]
    fn front(&mut self) -> &mut Front {
        let first = match (self.woken.front(), self.waiting.front()) {
            (Some(woken), Some(waiting)) if self.rank(waiting) < self.rank(woken) => Some(waiting),
            (woken, waiting) => woken.or(waiting),
        };
        let ticket = first.map(|seat| seat.data.ticket);
        // One who goes first takes over the record, or a run of them would starve the next in line.
        let inherits = first.is_some_and(|seat| seat.data.goes_first);
        let known = self.progress.front.ticket;
        if known.is_none() || (known != ticket && !inherits) {
            self.progress.front = Front {
                ticket,
                ..Front::default()
            };
        }
        &mut self.progress.front
    }
}
