//! The wait queue. This file is the common path: enqueue, wake, answer, cancel.
//!
//! Every operation takes the queue's lock and edits the lists. Unless it only adds a sleeper, it ends
//! in [`Queue::settle`], which wakes whoever can proceed. The rarer work is kept apart:
//!
//! | Module | Decides |
//! |---|---|
//! | [`barging`] | whether newcomers may overtake |
//! | [`bypass`] | who takes nothing from the waiters, and so need not wait behind them |
//! | [`observers`] | what a release means to those who wait for no turn |
//! | [`watchdog`] | when a task that does not answer is passed over |
//!
//! A queue never points back at the state word. A forgotten request lets the synchronizer move or
//! go while the helper thread still holds the queue.

mod barging;
mod bypass;
mod forecast;
mod handle;
mod id;
mod lazy;
mod line;
mod observers;
mod sampling;
mod watchdog;

use std::mem;

pub(super) use barging::Newcomer;
pub(super) use id::QueueId;
pub(super) use lazy::LazyQueue;
pub(crate) use line::Order;
pub(super) use line::{Claimant, Line};

use super::word::{Attempt, Flags, Gate, Word};
use super::{Policy, Synchronizer};
use crate::clock::Timer;
use crate::intrusive::{BATCH, Detached, Node, Parking, Status, Wakeups, contain_panic};
use crate::sys::{InternalGuard, InternalLock};
use barging::Hints;
use forecast::{Forecast, refuses};

/// The lock begins a cache line, and what is read without it lies in others.
#[repr(C, align(64))]
pub(super) struct Queue<P: Policy> {
    line: InternalLock<Line<P>>,
    order: Order,
    pub(super) id: id::LazyId,
    hints: Hints,
    /// The watchdog's. Its waker owns this queue.
    timer: Timer,
    owners: handle::Owners,
}

/// Why a queue is settled.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Cause {
    /// A waiter came, or left with what it came for. That frees nothing for the others.
    Traffic,
    /// A waiter gave up or went back to sleep, or released what it had not modified.
    Retreat,
    /// A release or an update.
    Release,
}

/// One look at a queue. It lets go of the lock after each batch, of [`BATCH`] nodes at most.
struct Pass {
    cause: Cause,
    wakeups: Wakeups,
    /// How many nodes this hold of the lock has moved.
    moved: usize,
    /// The state once all the woken have acquired, if a full batch cut the waking short.
    resume_from: Option<usize>,
}

impl Pass {
    #[inline]
    fn new(cause: Cause) -> Self {
        Self {
            cause,
            wakeups: Wakeups::new(),
            moved: 0,
            resume_from: None,
        }
    }

    /// Accounts for the move of one node. `None` means that the lock must be let go first.
    #[inline]
    fn step(&mut self) -> Option<()> {
        self.moved += 1;
        (self.moved <= BATCH).then_some(())
    }

    /// Runs the wakers, which are foreign code, once the lock has been let go.
    #[inline(always)]
    fn deliver(&mut self) {
        self.moved = 0;
        self.wakeups.deliver();
    }
}

impl<P: Policy> Queue<P> {
    /// Links `node` as a sleeper in `status`. Returns false, and links nothing, if its claim could
    /// be acquired after all.
    #[inline]
    pub(super) fn enqueue(
        &self,
        owner: &Synchronizer<P>,
        node: Detached<'_, Claimant<P>>,
        status: Status,
        newcomer: Newcomer<'_>,
    ) -> bool {
        let mut line = self.line.lock();
        let claim = node.data.claim;
        // Every release comes here then, so one more sleeper gives no cause to wake anybody. An unseen
        // acquire admits nobody but an upgrade, and that has just been refused by the true state.
        let is_settled = line.flags.contains(Flags::SIGNAL) && !line.is_unfinished;
        let takes_its_turn =
            || status == Status::Waiting && line.is_last_in_turn(&node.data, self.order);
        if is_settled && (refuses::<P>(line.state, claim) || takes_its_turn()) {
            line.push_refused(node, status);
            self.let_go(line, owner, &mut Pass::new(Cause::Traffic));
            return true;
        }
        // At an open gate a task has had its chance. Another would keep two workers on one cache line.
        let is_open = line.flags.contains(Flags::COUNTING);
        let may_try =
            status == Status::Waiting && !(is_open && matches!(newcomer, Newcomer::Task(..)));
        if may_try && self.admit(&mut line, owner, claim, newcomer) {
            return false;
        }
        line.push(node, status);
        self.settle(line, owner, Cause::Traffic);
        true
    }

    /// Links a condition's waiter on its behalf. It wakes nobody, so it may be called under the
    /// condition's lock; the caller goes on to [`refresh`](Self::refresh).
    pub(super) fn transfer(&self, node: Detached<'_, Claimant<P>>, status: Status) {
        self.line.lock().push(node, status);
    }

    pub(super) fn refresh(&self, owner: &Synchronizer<P>) {
        self.settle(self.line.lock(), owner, Cause::Traffic);
    }

    /// Answers the signal bit, after a release or an update.
    #[inline]
    pub(super) fn signal(&self, owner: &Synchronizer<P>, cause: Cause) {
        let mut line = self.line.lock();
        if cause == Cause::Release && line.has_observers() {
            line.alert_observers();
        }
        self.note_release(&mut line, &owner.word);
        self.settle(line, owner, cause);
    }

    /// Puts a node back to sleep in `status` and in its old place, and swaps its parking for
    /// `parking`. Returns false if it has got what it waited for, and should leave.
    ///
    /// # Safety
    ///
    /// The node was enqueued here, and the caller is its owner.
    pub(super) unsafe fn sleep_again(
        &self,
        owner: &Synchronizer<P>,
        (node, claim): (&Node<Claimant<P>>, P::Claim),
        status: Status,
        parking: &mut Parking,
        newcomer: Newcomer<'_>,
    ) -> bool {
        let mut line = self.line.lock();
        let was = node.status();
        // A sleeper that is polled may barge, since those ahead may be idle in its own task.
        let barges = was == Status::Waiting && self.order == Order::Barging;
        if was.is_served() || (barges && self.admit(&mut line, owner, claim, newcomer)) {
            return false;
        }
        // SAFETY: the node is linked here, and the lock is held.
        unsafe { line.swap_parking(node, parking) };
        if !was.is_asleep() {
            // SAFETY: as above.
            let mut node = unsafe { line.unlink(node, was) };
            self.note_wake_in_vain(&mut line, &mut node.data, was);
            line.insert(node, status);
            line.note_answer(was);
        }
        self.settle(line, owner, Cause::Retreat);
        true
    }

    /// Unlinks a node that has acquired or is cancelled, passes on any wake that it did not use, and
    /// returns the status that it had.
    ///
    /// # Safety
    ///
    /// The node was enqueued here, and the caller is its owner.
    #[inline(always)]
    pub(super) unsafe fn leave(
        &self,
        owner: &Synchronizer<P>,
        node: &Node<Claimant<P>>,
        cause: Cause,
    ) -> Status {
        let mut line = self.line.lock();
        let status = node.status();
        if status.is_linked() {
            // SAFETY: the node is linked here, and the lock is held.
            let mut node = unsafe { line.unlink(node, status) };
            node.mark(Status::Out);
            line.count_out(&node.parking);
            self.note_leaving(&mut line, &node.data, status);
            line.note_answer(status);
            self.settle(line, owner, cause);
        }
        status
    }

    /// Wakes whoever can proceed, and sets the state word's flags to match.
    ///
    /// When it lets go of the lock, either nobody waits; or `SIGNAL` is set, so that the next
    /// release comes here; or somebody has been woken, and comes here when it answers.
    #[inline(always)]
    fn settle<'a>(
        &'a self,
        mut line: InternalGuard<'a, Line<P>>,
        owner: &Synchronizer<P>,
        cause: Cause,
    ) {
        let mut pass = Pass::new(cause);
        loop {
            // `SIGNAL` goes up before the state is read, so a release either shows or signals.
            if !line.flags.contains(Flags::SIGNAL) {
                self.publish_flags(&mut line, owner);
            }
            line.state = owner.word.state();
            // Others may come between two holds, and one of them may be a waker that this runs.
            line.is_unfinished = self.dispatch(&mut line, &owner.word, &mut pass).is_none();
            if !line.is_unfinished {
                return self.let_go(line, owner, &mut pass);
            }
            self.publish_flags(&mut line, owner);
            drop(line);
            pass.deliver();
            line = self.line.lock();
        }
    }

    /// Ends the last hold of a pass, and delivers its wake-ups.
    #[inline(always)]
    fn let_go(
        &self,
        mut line: InternalGuard<'_, Line<P>>,
        owner: &Synchronizer<P>,
        pass: &mut Pass,
    ) {
        self.publish_flags(&mut line, owner);
        if line.needs_watchdog(self.order, &self.timer) {
            return self.start_watchdog(line, pass);
        }
        drop(line);
        pass.deliver();
    }

    /// Chooses whom to wake. `None` means that it takes another hold of the lock.
    #[inline(always)]
    fn dispatch(&self, line: &mut Line<P>, word: &Word, pass: &mut Pass) -> Option<()> {
        if line.observers.are_due() {
            line.serve_observers(pass)?;
        }
        match self.order {
            Order::Fair => line.hand_off(word, pass),
            Order::Barging | Order::InTurn => line.wake_admissible(pass),
        }
    }

    /// Writes the flags, if they have changed. While waiters take turns, they never do.
    #[inline(always)]
    fn publish_flags(&self, line: &mut Line<P>, owner: &Synchronizer<P>) {
        let mut flags = Flags::NONE;
        if line.has_observers() {
            flags = Flags::SIGNAL;
        }
        // A fair queue's woken waiters have their claims already.
        if line.woken().is_empty() || self.order == Order::Fair {
            if !line.waiting().is_empty() || line.watchdog.doubted().is_some() {
                flags = Flags::CLOSED;
            }
        } else if line.barging.is_allowed() {
            flags = flags.with(Flags::COUNTING);
        } else {
            flags = Flags::CLOSED;
        }
        if flags != line.flags {
            self.change_flags(owner, mem::replace(&mut line.flags, flags), flags);
        }
    }

    fn change_flags(&self, owner: &Synchronizer<P>, old: Flags, new: Flags) {
        owner.word.change_flags(old, new);
        let counting = new.contains(Flags::COUNTING);
        if counting != old.contains(Flags::COUNTING) {
            self.hints.restart_overtakes();
            owner.queue.set_counting(counting);
        }
    }
}

impl<P: Policy> Line<P> {
    /// Wakes as many from the front as could acquire after those who are woken already. Nothing is
    /// acquired for them, so one that never answers keeps nothing.
    #[inline(always)]
    fn wake_admissible(&mut self, pass: &mut Pass) -> Option<()> {
        if self.waiting().is_empty() {
            return Some(());
        }
        let mut state = self.state;
        let mut most = usize::MAX;
        if self.has_woken_crowd() {
            // They settle the queue as they answer, so meanwhile a release wakes just one.
            match (pass.resume_from, pass.cause) {
                (Some(resumed), _) => state = resumed,
                (None, Cause::Release) => most = 1,
                (None, _) => return Some(()),
            }
        } else if !self.woken().is_empty() {
            let Some(left) = self.after_woken(state, BATCH) else {
                return Some(());
            };
            state = left;
        }
        while let Some(first) = self.waiting().front().filter(|_| most > 0) {
            let forecast = Forecast::of::<P>(state, first.data.claim);
            if forecast == Forecast::Refuses {
                return self.wake_bypassers(state, pass);
            }
            pass.resume_from = Some(state);
            pass.step()?;
            if let Forecast::Admits(left) = forecast {
                self.wake_first(Status::Woken, pass);
                state = left;
            } else {
                self.wake_first_to_panic(pass);
            }
            most -= 1;
        }
        Some(())
    }

    /// Fair order: acquires for the waiters at the front, so that nobody can come between.
    #[inline(always)]
    fn hand_off(&mut self, word: &Word, pass: &mut Pass) -> Option<()> {
        while let Some(first) = self.waiting().front() {
            if pass.moved == BATCH {
                return None;
            }
            match contain_panic(|| word.acquire::<P>(first.data.claim, Gate::Pass)) {
                Some(Attempt::Acquired) => self.wake_first(Status::Granted, pass),
                Some(Attempt::Refused | Attempt::Reserved) => break,
                None => self.wake_first_to_panic(pass),
            }
            pass.step()?;
        }
        Some(())
    }
}
