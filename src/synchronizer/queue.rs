//! The part of a synchronizer that is on the heap: joining it, leaving it, and settling it.
//!
//! It never points back at the state word. A forgotten request lets the synchronizer move or go
//! while the helper thread still holds the queue.

use std::pin::Pin;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};
use std::task::{Wake, Waker};

use super::line::{Cause, Claimant, Line, Order, Pass};
use super::word::{Gate, Value, Word};
use super::{Policy, Sealed, Synchronizer};
use crate::clock::{Time, Timer};
use crate::intrusive::{Arrivals, Detached, Joined, Node, Parking, Status};
use crate::sys::{AtomicUsize, InternalGuard, InternalLock};

/// In `Queue::settled_at`: every release must settle the queue. It is above any state.
const UNSETTLED: usize = usize::MAX;

/// Where `Queue::overtakes` starts after a wake, so that this many go by before the first look.
const FREE_OVERTAKES: usize = 4;

/// About the most watchers that are left for one hold of the lock to admit.
const INVITED_BATCH: usize = 128;

/// A count on which nothing but timing depends, so loom need not explore its races.
type Hint = std::sync::atomic::AtomicUsize;

pub(super) struct Queue<P: Policy> {
    arrivals: Arrivals<Claimant<P>>,
    /// A state for which the queue, as it stands, has nothing to do. A release that ends in it, or
    /// short of it, skips the lock. That keeps barging cheap while a woken waiter is on its way.
    settled_at: AtomicUsize,
    /// The releases that have skipped the queue since it last woke somebody.
    overtakes: Hint,
    /// About how many are asleep, for newcomers to decide whether to spin.
    sleepers: Hint,
    order: Order,
    line: InternalLock<Line<P>>,
    /// Armed with a waker that owns this queue, and whose wake is a tick.
    timer: Timer,
    this: Weak<Self>,
}

impl<P: Policy> Queue<P> {
    pub(super) fn new(order: Order) -> Arc<Self> {
        Arc::new_cyclic(|this| Self {
            arrivals: Arrivals::new(),
            settled_at: AtomicUsize::new(UNSETTLED),
            overtakes: Hint::new(0),
            sleepers: Hint::new(0),
            order,
            line: InternalLock::new(Line::new(order)),
            timer: Timer::new(),
            this: this.clone(),
        })
    }

    pub(super) fn order(&self) -> Order {
        self.order
    }

    pub(super) fn sleepers(&self) -> usize {
        // Relaxed, like its store: it is only a hint.
        self.sleepers.load(Relaxed)
    }

    pub(super) fn share(&self) -> Arc<Self> {
        self.this.upgrade().expect("a borrowed queue has an owner")
    }

    /// Adds a node for `claim`, and sees to it that the queue is settled with the node in it before
    /// that can matter.
    #[inline]
    pub(super) fn join(
        &self,
        owner: &Synchronizer<P>,
        node: Detached<'_, Claimant<P>>,
        claim: P::Claim,
    ) {
        let status = node.status();
        let must_settle = match self.arrivals.join(node, status == Status::Watching) {
            Joined::First => true,
            // The first of a run of arrivals settles the queue for all of them. But where order is
            // promised, each makes sure that the gate has closed behind it, and one that waits for
            // the next release has to be in the line before that release.
            Joined::Behind => self.order != Order::Barging || status == Status::Deferred,
            // Every release from now on settles the queue. One that came earlier shows in the state.
            Joined::Invited => {
                self.count_invited() || P::acquire(owner.word.state(), claim).is_some()
            }
        };
        if must_settle {
            self.refresh(owner);
        }
    }

    /// Counts a watcher that joined by invitation, and tells whether it completes a batch.
    #[inline]
    fn count_invited(&self) -> bool {
        // Relaxed, and not one operation: a lost count only makes a batch longer.
        let sleepers = self.sleepers.load(Relaxed) + 1;
        self.sleepers.store(sleepers, Relaxed);
        sleepers % INVITED_BATCH == 0
    }

    /// Adds a node on its owner's behalf. The caller goes on to [`refresh`](Self::refresh).
    pub(super) fn join_unsettled(&self, node: Detached<'_, Claimant<P>>) {
        self.arrivals.join(node, false);
    }

    pub(super) fn refresh(&self, owner: &Synchronizer<P>) {
        self.settle(Some(owner), Cause::Traffic, |_| ());
    }

    /// Puts a node back to sleep in its old place, and swaps its parking for `parking`.
    ///
    /// Returns false if it has got what it waited for meanwhile.
    ///
    /// # Safety
    ///
    /// The node joined this queue, and the caller is its owner.
    pub(super) unsafe fn wait_again(
        &self,
        owner: &Synchronizer<P>,
        node: &Node<Claimant<P>>,
        parking: &mut Parking,
    ) -> bool {
        // SAFETY: the caller's promise; `settle` has linked the arrivals.
        let edit = |line: &mut Line<P>| unsafe { line.wait_again(node, parking) };
        self.settle(Some(owner), Cause::Change, edit)
    }

    /// Takes a node out, passes on any wake that it had, and returns the status it left with.
    ///
    /// # Safety
    ///
    /// The node joined this queue, and the caller is its owner.
    pub(super) unsafe fn leave(
        &self,
        owner: &Synchronizer<P>,
        node: &Node<Claimant<P>>,
        cause: Cause,
    ) -> Status {
        // SAFETY: the caller's promise; `settle` has linked the arrivals.
        let edit = |line: &mut Line<P>| unsafe { line.remove(node) };
        self.settle(Some(owner), cause, edit)
    }

    /// Answers the signal bit, for a change that ended in `state`.
    #[inline]
    pub(super) fn signal(&self, owner: &Synchronizer<P>, state: usize, cause: Cause) {
        // Relaxed: `settle` clears the memo before `Word::arm`. Either the change came after that
        // and sees it cleared, or it came before and `settle` sees the change.
        let other = self.settled_at.load(Relaxed);
        if other != UNSETTLED && P::admits_no_more(state, other, Sealed) {
            self.count_overtake(owner);
        } else {
            self.settle(Some(owner), cause, |_| ());
        }
    }

    /// Counts a release that skipped the queue, and looks in at each power of two. The woken waiter
    /// may have no processor until the releaser stops, so only the releaser can see it starve.
    #[inline]
    pub(super) fn count_overtake(&self, owner: &Synchronizer<P>) {
        // Relaxed, and not one operation: a lost count only delays the look.
        let count = self.overtakes.load(Relaxed).wrapping_add(1);
        self.overtakes.store(count, Relaxed);
        if count & count.wrapping_sub(1) == 0 {
            self.look_in(owner, count);
        }
    }

    #[cold]
    fn look_in(&self, owner: &Synchronizer<P>, count: usize) {
        let releases = u32::try_from(count.div_ceil(2)).unwrap_or(u32::MAX);
        self.settle(Some(owner), Cause::Overtake { releases }, |_| ());
    }

    /// Tries `claim` once more after the gate stopped it: the gate may be kept for a task that is
    /// not polled, or there may be enough for everybody.
    pub(super) fn appeal(&self, owner: &Synchronizer<P>, claim: P::Claim) -> bool {
        let took_spare = self.order != Order::Fair
            && self.settle(Some(owner), Cause::Change, |line| {
                line.appeal(&owner.word, claim)
            });
        took_spare || owner.word.acquires::<P>(claim, Gate::Obey)
    }

    pub(super) fn inspect<R>(
        &self,
        owner: &Synchronizer<P>,
        look: impl FnOnce(&Line<P>) -> R,
    ) -> R {
        if !self.arrivals.is_empty() {
            self.refresh(owner);
        }
        look(&self.line.lock())
    }

    pub(super) fn census(&self) -> (usize, usize) {
        let line = self.line.lock();
        (line.len(), line.prompt_len())
    }

    /// Makes `edit` to the line, then wakes whoever can proceed and sets the flags to match.
    ///
    /// Every change to the queue goes through here. The helper thread has no `owner`, and goes by
    /// the state that the line last saw.
    #[inline(never)]
    fn settle<R>(
        &self,
        owner: Option<&Synchronizer<P>>,
        cause: Cause,
        edit: impl FnOnce(&mut Line<P>) -> R,
    ) -> R {
        let mut line = self.line.lock();
        if owner.is_some() {
            // SAFETY: this is the lock that `leave` takes.
            line.admit(unsafe { self.arrivals.take() });
        }
        let edited = edit(&mut line);
        self.dispatch(line, owner, cause);
        edited
    }

    fn dispatch<'a>(
        &'a self,
        mut line: InternalGuard<'a, Line<P>>,
        owner: Option<&Synchronizer<P>>,
        cause: Cause,
    ) {
        let mut pass = Pass::new(cause);
        loop {
            // Relaxed, here and below: see `signal`.
            self.settled_at.store(UNSETTLED, Relaxed);
            let word = owner.map(|owner| &owner.word);
            let armed = word.map(Word::arm);
            let state = armed.map_or(line.last_state(), Value::state);
            let finished = line.dispatch(word, state, &mut pass);
            let tick_at = finished.then(|| line.next_tick(&pass)).flatten();
            if let Some((owner, armed)) = owner.zip(armed) {
                let signal = line.decide_signal(finished);
                owner.word.set_flags(armed, signal, line.closes_gate());
                owner
                    .queue
                    .set_counting(!signal && line.is_being_overtaken());
                if finished && line.is_settled() {
                    self.settled_at.store(state, Relaxed);
                } else if finished && line.has_watchers() {
                    self.arrivals.invite();
                }
            }
            // Relaxed: these two are only hints.
            if cause == Cause::Tick {
                self.overtakes.store(0, Relaxed);
            } else if pass.wakes_anybody() {
                self.overtakes.store(FREE_OVERTAKES, Relaxed);
            }
            self.sleepers.store(line.sleepers(), Relaxed);
            drop(line);
            // The tick comes first, since a waker may itself wait here and so depend on it.
            let no_helper = tick_at.is_some_and(|time| !self.tick_at(time));
            pass.deliver();
            if no_helper {
                pass = Pass::new(Cause::NoHelper);
            } else if finished {
                return;
            }
            line = self.line.lock();
        }
    }

    #[cold]
    fn tick_at(&self, time: Time) -> bool {
        // SAFETY: a queue never moves out of its `Arc`.
        let timer = unsafe { Pin::new_unchecked(&self.timer) };
        timer.arm(time, Waker::from(self.share()))
    }
}

impl<P: Policy> Wake for Queue<P> {
    fn wake(self: Arc<Self>) {
        self.settle(None, Cause::Tick, |_| ());
    }
}
