//! A task that is not polled holds nobody up.
//!
//! While somebody waits behind a woken task, the helper thread looks at the queue once a tick, and
//! passes over a task that lets some ticks go by. A task that sleeps in the way of others who could
//! proceed is *probed*: it is woken, only to see whether it answers.
//!
//! The helper cannot reach the state word. It goes by the state that the queue last saw, and leaves
//! the flags to the next caller.

use std::time::Duration;

use super::forecast::refuses;
use super::line::{Claimant, Line};
use super::{Cause, Order, Pass, Queue};
use crate::clock::{Time, Timer};
use crate::intrusive::{Seat, Status};
use crate::synchronizer::Policy;
use crate::synchronizer::word::Flags;
use crate::sys::InternalGuard;
use crate::trace::PassedOver;

const TICK: Duration = Duration::from_millis(1);

/// The ticks that a woken task has to answer in, of which the first may come at once. Each late
/// answer doubles them, or a task on a slow executor would be passed over every time.
const TICKS_TO_ANSWER: u16 = 3;

/// How many are woken for each task passed over, so that a run of idle ones takes logarithmic time.
const FAN_OUT: usize = 4;

/// The ticks between two probes of one waiter double, up to this many.
const LONGEST_PROBE_GAP: u16 = 64;

pub(super) struct Watchdog<P: Policy> {
    /// What the timer is armed for.
    armed: Duty,
    /// It wraps.
    ticks: u16,
    /// The ticket of the waiter that was last probed, and the ticks until it is probed again.
    probed: (u32, u16),
    /// The claim of a `try_` call that was turned away for a waiter's sake.
    turned_away: Option<P::Claim>,
    /// The ticket of the first task that was passed over while nobody answered at all. Its whole
    /// executor may only be late, so a new task takes a turn behind it, which lets it be polled.
    doubted: Option<u32>,
    /// A state that is known to refuse every node in `waiting`.
    refuses_all: Option<usize>,
}

/// In the order of urgency.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd)]
enum Duty {
    None,
    Probe,
    Tick,
}

/// One look by the watchdog.
struct Sweep<'a> {
    pass: &'a mut Pass,
    /// With no helper thread there is no clock to wait by, so every task is overdue at once.
    has_helper: bool,
    may_probe: bool,
    /// How many more to wake on suspicion, since those before them did not answer.
    suspects: usize,
    passed_over: PassedOver,
}

impl<P: Policy> Watchdog<P> {
    #[inline]
    pub(super) fn new() -> Self {
        Self {
            armed: Duty::None,
            ticks: 0,
            probed: (0, 1),
            turned_away: None,
            doubted: None,
            refuses_all: None,
        }
    }

    #[inline]
    pub(super) fn ticks(&self) -> u16 {
        self.ticks
    }

    #[inline]
    pub(super) fn doubted(&self) -> Option<u32> {
        self.doubted
    }

    /// For a thread or a `try_` call, which has no way to let an executor catch up.
    pub(super) fn end_doubt(&mut self) {
        self.doubted = None;
    }

    pub(super) fn note_turned_away(&mut self, claim: P::Claim) {
        self.turned_away = Some(claim);
    }

    /// Keeps `refuses_all` true as `claim` joins `waiting`.
    #[inline]
    pub(super) fn note_sleeper(&mut self, claim: P::Claim) {
        if size_of::<P::Claim>() != 0 {
            let admits = |state: &mut usize| !refuses::<P>(*state, claim);
            self.refuses_all.take_if(admits);
        }
    }
}

impl<P: Policy> Queue<P> {
    /// Lets go of the lock, arms the timer, and delivers the wake-ups of `pass`.
    #[cold]
    #[inline(never)]
    pub(super) fn start_watchdog(&self, line: InternalGuard<'_, Line<P>>, pass: &mut Pass) {
        // The timer comes first, since a waker may itself wait here and so depend on it.
        let has_helper = self.arm_watchdog(line);
        pass.deliver();
        if !has_helper {
            self.sweep(false);
        }
    }

    fn arm_watchdog(&self, mut line: InternalGuard<'_, Line<P>>) -> bool {
        line.watchdog.armed = line.duty();
        let ticks = match line.watchdog.armed {
            Duty::None => return true,
            Duty::Tick => 1,
            Duty::Probe => u64::from(line.probe_gap()),
        };
        drop(line);
        // On a whole tick, so that the helper wakes once for all the queues.
        let tick = TICK.as_nanos() as u64;
        let now = Time::now().since(Time::START).as_nanos() as u64 / tick;
        self.arm_timer(Time::START.plus(Duration::from_nanos((now + ticks) * tick)))
    }

    /// Passes over the tasks that have had their time, and wakes others in their place.
    pub(super) fn sweep(&self, has_helper: bool) {
        let mut line = self.line.lock();
        let mut sweep = Sweep {
            pass: &mut Pass::new(Cause::Retreat),
            has_helper,
            // Each tick puts the next probe off, so now and then a tick has to be a probe as well.
            may_probe: line.watchdog.armed == Duty::Probe
                || line.watchdog.ticks % LONGEST_PROBE_GAP == LONGEST_PROBE_GAP - 1,
            suspects: 0,
            passed_over: PassedOver::default(),
        };
        line.watchdog.armed = Duty::None;
        line.watchdog.ticks = line.watchdog.ticks.wrapping_add(1);
        // Holds may have grown long since the count was low, so the next release reads the clock.
        self.hints.restart_overtakes();
        while line.sweep(&mut sweep).is_none() {
            // A waker may wait here, and so needs the watchdog before this sweep is over.
            let state = line.state;
            line.is_unfinished = true;
            self.arm_watchdog(line);
            sweep.pass.deliver();
            line = self.line.lock();
            sweep.pass.resume_from.take_if(|_| line.state != state);
            line.watchdog.armed = Duty::None;
        }
        if has_helper {
            self.start_watchdog(line, sweep.pass);
        } else {
            drop(line);
            sweep.pass.deliver();
        }
        sweep.passed_over.report();
    }
}

impl<P: Policy> Line<P> {
    #[inline]
    pub(super) fn needs_watchdog(&self, order: Order, timer: &Timer) -> bool {
        // In the child of a fork, the timer may have been disarmed without a sweep.
        let armed = match cfg!(waitline_loom) || timer.is_armed() {
            true => self.watchdog.armed,
            false => Duty::None,
        };
        armed != Duty::Tick && order != Order::Fair && self.duty() > armed
    }

    #[inline]
    fn duty(&self) -> Duty {
        let is_task = |it: &Seat<Claimant<P>>| !it.parking.is_prompt();
        match self.woken().front() {
            Some(first) if !is_task(first) => Duty::None,
            Some(_) if self.keeps_others_out() => Duty::Tick,
            Some(first) if self.flags.contains(Flags::COUNTING) && !self.is_overdue(first) => {
                Duty::Tick
            }
            None if self.may_withhold() && self.has_task_in_the_way() => Duty::Probe,
            _ => Duty::None,
        }
    }

    /// Follows a waiter's answer or its cancellation. One that was not passed over shows that those
    /// who were are idle.
    #[inline]
    pub(super) fn note_answer(&mut self, status: Status) {
        if self.watchdog.doubted.is_some() && !status.is_asleep() {
            let next = self.stalled.front().filter(|_| status == Status::Stalled);
            self.watchdog.doubted = next.map(|it| it.data.ticket);
        }
    }

    #[inline]
    fn keeps_others_out(&self) -> bool {
        !self.waiting().is_empty() || self.watchdog.turned_away.is_some()
    }

    /// Whether the first sleeper, which the state refuses, may keep others from what is free.
    #[inline]
    fn may_withhold(&self) -> bool {
        let all_alike = size_of::<P::Claim>() == 0 || self.waiting().len() <= 1;
        self.watchdog.turned_away.is_some()
            || !(all_alike || self.watchdog.refuses_all == Some(self.state))
    }

    fn has_task_in_the_way(&self) -> bool {
        let is_task = |it: &Seat<Claimant<P>>| !it.parking.is_prompt();
        self.waiting().front().is_some_and(is_task)
            || self
                .within_reach()
                .any(|it| is_task(it) && !self.admits(it))
    }

    fn admits(&self, sleeper: &Seat<Claimant<P>>) -> bool {
        !refuses::<P>(self.state, sleeper.data.claim)
    }

    fn is_overdue(&self, woken: &Seat<Claimant<P>>) -> bool {
        let doublings = u32::from(woken.data.late_answers).min(TICKS_TO_ANSWER.leading_zeros());
        self.watchdog.ticks.wrapping_sub(woken.data.woken_at) >= TICKS_TO_ANSWER << doublings
    }

    fn probe_gap(&self) -> u16 {
        let (ticket, gap) = self.watchdog.probed;
        let same = (self.waiting().front()).is_some_and(|first| first.data.ticket == ticket);
        if same { gap } else { 1 }
    }

    /// `None` means that it takes another hold of the lock.
    fn sweep(&mut self, sweep: &mut Sweep<'_>) -> Option<()> {
        loop {
            while self.is_held_up(sweep) {
                sweep.pass.step()?;
                self.pass_over_first(sweep);
            }
            self.wake_admissible(sweep.pass)?;
            self.wake_suspects(sweep)?;
            if (sweep.may_probe || !sweep.has_helper) && self.duty() == Duty::Probe {
                sweep.pass.step()?;
                sweep.may_probe = false;
                self.probe(sweep);
            }
            if !self.is_held_up(sweep) {
                // Whoever was turned away has been answered, unless a woken task is still timed.
                if self.duty() == Duty::None {
                    self.watchdog.turned_away = None;
                }
                return Some(());
            }
        }
    }

    fn is_held_up(&self, sweep: &Sweep<'_>) -> bool {
        let idle = |first: &Seat<Claimant<P>>| {
            !first.parking.is_prompt() && (!sweep.has_helper || self.is_overdue(first))
        };
        self.woken().front().is_some_and(idle) && self.keeps_others_out()
    }

    fn pass_over_first(&mut self, sweep: &mut Sweep<'_>) {
        let mut first = self.pop_woken().expect("it holds others up");
        // Without a helper it was given no time, so its silence means nothing.
        if sweep.has_helper {
            sweep.passed_over.record(first.data.site);
            self.watchdog.doubted.get_or_insert(first.data.ticket);
        } else {
            first.data.late_answers = 0;
        }
        sweep.suspects += if sweep.has_helper { FAN_OUT } else { 1 };
        sweep.pass.resume_from = None;
        first.mark(Status::Stalled);
        self.stalled.push_back(first);
    }

    /// Wakes more than the state admits, unless nothing is free for any of them: that would keep a
    /// slow executor busy for as long as the lock is held.
    fn wake_suspects(&mut self, sweep: &mut Sweep<'_>) -> Option<()> {
        // With `SIGNAL` clear the state is unknown, and only a woken waiter would find it out.
        let blind = !self.flags.contains(Flags::SIGNAL);
        if sweep.suspects > 0 && !blind && !self.admits_a_sleeper() {
            sweep.suspects = 0;
        }
        while let Some(first) = self.waiting().front().filter(|_| sweep.suspects > 0) {
            // A thread is sure to answer, so suspicion ends with it.
            if first.parking.is_prompt() {
                sweep.suspects = usize::from(blind || self.admits(first));
            }
            if sweep.suspects > 0 {
                sweep.pass.step()?;
                sweep.suspects -= 1;
                self.wake_first(Status::Woken, sweep.pass);
            }
        }
        Some(())
    }

    fn probe(&mut self, sweep: &mut Sweep<'_>) {
        if self.watchdog.turned_away.is_some() || self.admits_a_sleeper() {
            let gap = (self.probe_gap() * 2).min(LONGEST_PROBE_GAP);
            let first = self.waiting().front().expect("it may withhold");
            self.watchdog.probed = (first.data.ticket, gap);
            if let Some((place, task)) = self.task_to_probe() {
                // It cannot proceed, so nobody gains by overtaking it while it answers.
                self.barging.end_for(task.data.ticket);
                self.wake_at(place, sweep.pass);
            }
        }
        // Without a helper, the probed task is passed over in this very sweep.
        self.watchdog.turned_away.take_if(|_| sweep.has_helper);
    }

    /// A task that keeps somebody from what is free, and its place. Those ahead of it do not.
    fn task_to_probe(&self) -> Option<(usize, &Seat<Claimant<P>>)> {
        let admitted = self
            .within_reach()
            .chain(self.waiting().iter().filter(|it| self.admits(it)).take(1));
        let admitted = admitted
            .filter(|it| self.admits(it))
            .map(|it| it.data.claim);
        let kept_out = self.watchdog.turned_away.into_iter().chain(admitted);
        let mut blockers = kept_out.filter_map(|claim| self.blocker_of(claim));
        let task = blockers.find(|(_, it)| !it.parking.is_prompt() && !self.admits(it));
        let first = self.waiting().front().filter(|it| !it.parking.is_prompt());
        task.or(first.map(|it| (0, it)))
    }

    fn admits_a_sleeper(&mut self) -> bool {
        let state = self.state;
        let admits = |it| self.admits(it);
        if size_of::<P::Claim>() == 0 {
            return self.waiting().front().is_some_and(admits);
        }
        let any = self.watchdog.refuses_all != Some(state) && self.waiting().iter().any(admits);
        self.watchdog.refuses_all = (!any).then_some(state);
        any
    }
}
