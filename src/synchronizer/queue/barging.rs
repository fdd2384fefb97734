//! Whether newcomers may overtake.
//!
//! Barging keeps a lock busy while a waiter wakes up, so it pays only if a whole hold fits into a
//! wake-up. Waiters therefore take turns, and now and then one newcomer is let past a woken waiter
//! as a *trial*. If its hold is over before that waiter answers, barging is allowed. It ends when a
//! waiter is woken in vain behind a long hold, or starves.

use std::ptr;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};
use std::task::Waker;
use std::time::Duration;

use super::forecast::{after, refuses};
use super::line::{Claimant, Line};
use super::sampling::one_in;
use super::{Cause, Order, Queue};
use crate::clock::Time;
use crate::intrusive::{BATCH, Seat, Status, contain_panic};
use crate::synchronizer::word::{Flags, Gate, Word};
use crate::synchronizer::{Policy, Synchronizer};
use crate::sys::WAKE_UP;

/// How long the first waiter is overtaken. Releases may take as long again to notice.
const PATIENCE: Duration = Duration::from_micros(400);

/// The turns until the next trial, after one, two, and more that failed in a row.
const BACKOFF: [u32; 3] = [4, 64, 1024];

/// A waiter that is woken in vain after no more releases than this has met a long hold.
const FEW_RELEASES: u32 = 2;

/// Beyond this many, the releases past a woken waiter are only sampled.
const COUNTED_EXACTLY: u32 = 16;

#[derive(Default)]
pub(super) struct Barging {
    regime: Regime,
    /// There is no trial before the waiter with this ticket is first.
    next_trial: u32,
    /// An index into [`BACKOFF`].
    failed_trials: u8,
}

#[derive(Clone, Copy, Default)]
enum Regime {
    #[default]
    Turns,
    Trial {
        newcomer: usize,
        began: Time,
        /// Whether there has been a release since, without which its hold cannot be over.
        released: bool,
    },
    Open {
        /// The ticket of the waiter that is being overtaken, and when that began.
        overtaken: Option<(u32, Time)>,
    },
}

impl Barging {
    #[inline]
    pub(super) fn is_allowed(&self) -> bool {
        matches!(self.regime, Regime::Open { .. })
    }

    /// Has waiters take turns, with no trial until the one with `ticket` has left.
    fn reserve_for(&mut self, ticket: u32) {
        (self.regime, self.next_trial) = (Regime::Turns, ticket.wrapping_add(1));
    }

    /// The same if barging is allowed. Otherwise the backoff stands, so that nothing which depends
    /// on the clock moves the next trial.
    pub(super) fn end_for(&mut self, ticket: u32) {
        if self.is_allowed() {
            self.reserve_for(ticket);
        }
    }

    #[inline]
    fn is_back_from_trial(&self, caller: Newcomer<'_>) -> bool {
        matches!(self.regime, Regime::Trial { newcomer, released: true, .. }
            if newcomer == caller.identity())
    }

    /// Whether waiters take turns, and it is too soon for a trial past the one with `ticket`.
    #[inline]
    fn is_backing_off(&self, ticket: u32) -> bool {
        // Tickets wrap, so one that seems further off than any backoff is in the past.
        let turns_left = self.next_trial.wrapping_sub(ticket);
        matches!(self.regime, Regime::Turns)
            && (1..=BACKOFF[BACKOFF.len() - 1]).contains(&turns_left)
    }

    /// Begins a trial past the waiter with `ticket`, if one is due.
    #[inline]
    fn begin_trial(&mut self, ticket: u32, newcomer: Newcomer<'_>) -> bool {
        let is_due = matches!(self.regime, Regime::Turns) && !self.is_backing_off(ticket);
        if is_due {
            let failed = usize::from(self.failed_trials);
            self.next_trial = ticket.wrapping_add(BACKOFF[failed]);
            self.failed_trials += u8::from(failed + 1 < BACKOFF.len());
            self.regime = Regime::Trial {
                newcomer: newcomer.identity(),
                began: Time::now(),
                released: false,
            };
        }
        is_due
    }
}

/// Who asks, so that a trial can tell when the same caller is back for more.
#[derive(Clone, Copy)]
pub(in crate::synchronizer) enum Newcomer<'a> {
    Thread,
    /// A task, and the address of its request: the futures of one task may share a waker.
    Task(&'a Waker, usize),
}

impl Newcomer<'_> {
    fn identity(self) -> usize {
        thread_local!(static MARK: u8 = const { 0 });
        match self {
            Self::Thread => MARK.with(|mark| ptr::from_ref(mark).addr()),
            Self::Task(waker, request) => {
                waker.data().addr().rotate_left(usize::BITS / 2) ^ request
            }
        }
    }
}

/// What is read without the lock. Only timing depends on it, so every access is relaxed, a count
/// may be lost, and loom need not explore the races.
#[derive(Default)]
pub(super) struct Hints {
    /// The releases since barging last began past a woken waiter.
    overtakes: AtomicU32,
    /// Whether the last trial succeeded.
    short_holds: AtomicBool,
}

impl Hints {
    #[inline]
    pub(super) fn restart_overtakes(&self) {
        self.overtakes.store(0, Relaxed);
    }
}

/// How many releases a sampled one stands for, once `overtakes` have been counted.
#[inline]
fn sample_weight(overtakes: u32) -> u32 {
    overtakes / COUNTED_EXACTLY + 1
}

impl<P: Policy> Queue<P> {
    /// Whether a closed gate is likely to open soon enough to spin for.
    #[inline]
    pub(in crate::synchronizer) fn has_short_holds(&self) -> bool {
        self.hints.short_holds.load(Relaxed)
    }

    /// Acquires `claim` for a caller that met the gate and will not queue, if it may go past.
    pub(in crate::synchronizer) fn try_admit(
        &self,
        owner: &Synchronizer<P>,
        claim: P::Claim,
    ) -> bool {
        let mut line = self.line.lock();
        if self.admit(&mut line, owner, claim, Newcomer::Thread) {
            return true;
        }
        line.watchdog.note_turned_away(claim);
        self.settle(line, owner, Cause::Traffic);
        // With no helper thread, that has passed over any idle task.
        self.admit(&mut self.line.lock(), owner, claim, Newcomer::Thread)
    }

    /// Acquires `claim` if the state admits it, and the waiters need not go first.
    #[inline(always)]
    pub(super) fn admit(
        &self,
        line: &mut Line<P>,
        owner: &Synchronizer<P>,
        claim: P::Claim,
        newcomer: Newcomer<'_>,
    ) -> bool {
        let state = owner.word.state();
        let left = after::<P>(state, claim);
        left.is_some_and(|left| self.lets_past(line, claim, (state, left), newcomer))
            && self.take_past_gate(line, owner, claim)
    }

    fn take_past_gate(&self, line: &mut Line<P>, owner: &Synchronizer<P>, claim: P::Claim) -> bool {
        // The watchdog cannot open the gate, and a trial may just have. Neither needs a wake, but
        // a `SIGNAL` that goes up does, so that is left to `settle`.
        if line.flags.contains(Flags::SIGNAL) {
            self.publish_flags(line, owner);
        }
        contain_panic(|| owner.word.acquires::<P>(claim, Gate::Pass)) == Some(true)
    }

    /// Whether `claim`, which would turn `state` into `left`, may go ahead of the waiters.
    fn lets_past(
        &self,
        line: &mut Line<P>,
        claim: P::Claim,
        (state, left): (usize, usize),
        newcomer: Newcomer<'_>,
    ) -> bool {
        if self.order == Order::Fair {
            return line.waiting().is_empty();
        }
        if matches!(newcomer, Newcomer::Thread) {
            line.watchdog.end_doubt();
        }
        let doubted = line.watchdog.doubted();
        // A doubt costs such a claim one poll, so it queues only where it would be woken at once.
        let takes_a_turn = doubted.is_some() && line.could_bypass_from_the_back();
        if !takes_a_turn && line.takes_nothing(claim, left) {
            return true;
        }
        if self.order == Order::InTurn {
            return false;
        }
        // Nothing is gained by going past a waiter that could not proceed anyway.
        let can_proceed =
            |it: &&Seat<Claimant<P>>| !it.data.goes_first && !refuses::<P>(state, it.data.claim);
        let first = line.woken().front().filter(can_proceed);
        let first = doubted.or(first.map(|it| it.data.ticket));
        if first.is_some_and(|ticket| line.barging.begin_trial(ticket, newcomer)) {
            return true;
        }
        if line.woken().is_empty() {
            return false;
        }
        if line.barging.is_back_from_trial(newcomer) {
            self.end_trial(&mut line.barging, true);
        }
        line.barging.is_allowed()
    }

    #[cold]
    fn end_trial(&self, barging: &mut Barging, hold_is_over: bool) {
        let Regime::Trial { began, .. } = barging.regime else {
            return;
        };
        // A trial that outlasts a wake-up fails, even if nobody has answered.
        let pays = hold_is_over && Time::now().since(began) < WAKE_UP;
        self.hints.short_holds.store(pays, Relaxed);
        barging.regime = Regime::Turns;
        if pays {
            (barging.regime, barging.failed_trials) = (Regime::Open { overtaken: None }, 0);
        }
    }

    /// With others holding too, a release need not be the trial's. It is if it leaves nothing held.
    #[inline]
    pub(super) fn note_release(&self, line: &mut Line<P>, word: &Word) {
        if let Regime::Trial { released, .. } = &mut line.barging.regime {
            *released = true;
            if line.bypass.is_idle(word.state()) {
                self.end_trial(&mut line.barging, true);
            }
        }
    }

    #[inline]
    pub(super) fn note_leaving(&self, line: &mut Line<P>, who: &Claimant<P>, status: Status) {
        match &mut line.barging.regime {
            Regime::Turns => {}
            Regime::Trial { .. } if status.is_asleep() => {}
            Regime::Trial { .. } => self.end_trial(&mut line.barging, false),
            Regime::Open { overtaken } => _ = overtaken.take_if(|(first, _)| *first == who.ticket),
        }
    }

    pub(super) fn note_wake_in_vain(&self, line: &mut Line<P>, who: &mut Claimant<P>, was: Status) {
        self.end_trial(&mut line.barging, false);
        if was == Status::Stalled {
            // It is alive on a slow executor, and would lose every race.
            who.late_answers = who.late_answers.saturating_add(1);
            line.barging.end_for(who.ticket);
        } else if self.hints.overtakes.load(Relaxed) <= FEW_RELEASES {
            line.barging.end_for(who.ticket);
        }
    }

    /// Whether a release past a woken waiter is to be counted.
    ///
    /// The larger the count, the fewer releases add to it, and the more each adds. Written at every
    /// release, it would follow the lock from core to core and double the cost of that move.
    #[inline]
    pub(in crate::synchronizer) fn samples_overtake(&self) -> bool {
        one_in(sample_weight(self.hints.overtakes.load(Relaxed)))
    }

    /// Counts a sampled release, and looks at the time at each power of two. The woken waiter may have
    /// no processor until the releaser stops, so only the releaser sees it starve.
    #[cold]
    #[inline(never)]
    pub(in crate::synchronizer) fn add_overtakes(&self, owner: &Synchronizer<P>) {
        let old = self.hints.overtakes.load(Relaxed);
        let new = old.saturating_add(sample_weight(old));
        self.hints.overtakes.store(new, Relaxed);
        if new.leading_zeros() < old.leading_zeros() {
            self.check_patience(owner);
        }
    }

    fn check_patience(&self, owner: &Synchronizer<P>) {
        let now = Time::now();
        let mut line = self.line.lock();
        let first = line.first_ticket();
        if let (Regime::Open { overtaken }, Some(first)) = (&mut line.barging.regime, first) {
            let (ticket, since) = *overtaken.get_or_insert((first, now));
            if now.since(since) >= PATIENCE {
                line.barging.reserve_for(ticket);
            }
        }
        self.settle(line, owner, Cause::Release);
    }

    /// Keeps newcomers out until the first waiter has been served.
    #[cfg(any(feature = "lock_api", waitline_loom))]
    pub(in crate::synchronizer) fn reserve_for_first(&self, owner: &Synchronizer<P>) {
        let mut line = self.line.lock();
        if let Some(first) = line.first_ticket() {
            line.barging.reserve_for(first);
        }
        self.settle(line, owner, Cause::Traffic);
    }
}

impl<P: Policy> Line<P> {
    /// Whether a newcomer has to wait behind the sleepers, whatever the state. It visits no node,
    /// since those are in other cores' caches.
    #[inline]
    pub(super) fn is_last_in_turn(&self, who: &Claimant<P>, order: Order) -> bool {
        let may_go_past = who.goes_first
            || self.bypass.is_possible::<P>()
            || (order == Order::Barging && !self.barging.is_backing_off(self.last_woken_ticket()));
        !self.waiting().is_empty() && !may_go_past
    }

    /// The ticket of the waiter whose turn it is.
    fn first_ticket(&self) -> Option<u32> {
        let (woken, waiting) = (self.woken(), self.waiting());
        let near_front = woken.iter().take(BATCH).chain(waiting.front());
        let first = near_front.min_by_key(|it| self.rank(&it.data));
        first.map(|it| it.data.ticket)
    }
}
