//! What a queue's lock guards: the waiters, in lists by their [`Status`].

use std::cmp::Reverse;
use std::mem;

use super::barging::Barging;
use super::bypass::Bypass;
use super::forecast::after;
use super::observers::Observers;
use super::watchdog::Watchdog;
use super::{Pass, Queue};
use crate::intrusive::{BATCH, Detached, List, Node, Parking, Part, Seat, SplitList, Status};
use crate::synchronizer::word::Flags;
use crate::synchronizer::{Policy, Sealed, Waiter};
use crate::trace::Site;

/// The order in which a synchronizer serves.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Order {
    /// In turn, except that newcomers overtake while holds are shorter than a wake-up.
    Barging,
    /// Nobody overtakes, except past a task that does not answer its wake.
    InTurn,
    /// Nobody overtakes: the releaser acquires on the first waiter's behalf.
    Fair,
}

/// What a node carries in a synchronizer's queue.
pub(in crate::synchronizer) struct Claimant<P: Policy> {
    pub(super) claim: P::Claim,
    pub(super) goes_first: bool,
    /// Its number in the order of arrival. It wraps, so tickets are compared by age.
    pub(super) ticket: u32,
    /// The watchdog's tick count when it was last woken.
    pub(super) woken_at: u16,
    /// How often it has answered only after it was passed over.
    pub(super) late_answers: u8,
    pub(super) site: Site,
}

impl<P: Policy> Claimant<P> {
    #[inline]
    pub(in crate::synchronizer) fn new(claim: P::Claim, site: Site) -> Self {
        Self {
            claim,
            goes_first: P::goes_first(claim),
            ticket: 0,
            woken_at: 0,
            late_answers: 0,
            site,
        }
    }

    /// What it adds to [`Line::demand`] while it is woken.
    #[inline]
    fn demand(&self) -> usize {
        let step = P::acquire_sum(Sealed).and(P::release_step(self.claim, Sealed));
        step.unwrap_or(0)
    }

    #[inline]
    fn rank(&self, next_ticket: u32) -> Reverse<(bool, u32)> {
        Reverse((self.goes_first, next_ticket.wrapping_sub(self.ticket)))
    }
}

/// What a task's turn writes comes first, and fits in one cache line with the lock. A second line that
/// goes back and forth between two cores costs a tenth of a wait.
#[repr(C)]
pub(in crate::synchronizer) struct Line<P: Policy> {
    next_ticket: u32,
    /// The flags as they were last written.
    pub(super) flags: Flags,
    /// Whether a pass has ended a batch, and so may have left somebody to wake, since the last
    /// time that the queue was settled to the end.
    pub(super) is_unfinished: bool,
    /// The state as last read. While `SIGNAL` is set, each release comes to read it again, and only
    /// acquires go unseen.
    pub(super) state: usize,
    /// The sum of the woken waiters' claims, if the policy only counts. Huge claims that were woken
    /// on suspicion can make it wrap, which lets somebody try out of turn.
    demand: usize,
    /// Those who are `Woken` or `Granted`, and then those who are `Waiting`.
    turns: SplitList<Claimant<P>>,
    /// How many nodes have a prompt parking.
    prompt_len: usize,
    pub(super) watching: List<Claimant<P>>,
    pub(super) observers: Observers,
    pub(super) deferred: List<Claimant<P>>,
    pub(super) barging: Barging,
    pub(super) watchdog: Watchdog<P>,
    pub(super) bypass: Bypass,
    pub(super) stalled: List<Claimant<P>>,
}

impl<P: Policy> Line<P> {
    #[inline]
    pub(super) fn new(idle_state: Option<usize>) -> Self {
        // With 8 bytes of the lock and 32 of the list, that makes 64.
        const { assert!(mem::offset_of!(Self, turns) <= 24) };
        Self {
            next_ticket: 0,
            flags: Flags::NONE,
            is_unfinished: false,
            state: 0,
            demand: 0,
            turns: SplitList::new(),
            prompt_len: 0,
            watching: List::new(),
            observers: Observers::default(),
            deferred: List::new(),
            barging: Barging::default(),
            watchdog: Watchdog::new(),
            bypass: Bypass::new(idle_state),
            stalled: List::new(),
        }
    }

    #[inline]
    pub(super) fn woken(&self) -> Part<'_, Claimant<P>> {
        self.turns.woken()
    }

    #[inline]
    pub(super) fn waiting(&self) -> Part<'_, Claimant<P>> {
        self.turns.sleepers()
    }

    /// An estimate, which cancellations raise and wakes in vain lower. It only times the trials.
    #[inline]
    pub(super) fn last_woken_ticket(&self) -> u32 {
        let since = self.waiting().len() as u32;
        self.next_ticket.wrapping_sub(since).wrapping_sub(1)
    }

    /// Counts a newcomer, and gives it its ticket.
    #[inline]
    pub(super) fn register(&mut self, node: &mut Detached<'_, Claimant<P>>) {
        self.count_in(&node.parking);
        node.data.site.becomes(Status::Waiting);
        node.data.ticket = self.next_ticket;
        self.next_ticket = self.next_ticket.wrapping_add(1);
    }

    /// Links a newcomer.
    #[inline]
    pub(super) fn push(&mut self, mut node: Detached<'_, Claimant<P>>, status: Status) {
        self.register(&mut node);
        if status == Status::Waiting && !node.data.goes_first {
            self.watchdog.note_sleeper(node.data.claim);
            node.mark(status);
            self.turns.push_back(node);
        } else {
            self.insert(node, status);
        }
    }

    /// Links a sleeper in the place that its ticket gives it.
    #[inline]
    pub(super) fn insert(&mut self, mut node: Detached<'_, Claimant<P>>, status: Status) {
        node.data.site.becomes(status);
        node.mark(status);
        if status != Status::Waiting {
            return self.add_observer(node, status);
        }
        self.watchdog.note_sleeper(node.data.claim);
        let (next_ticket, rank) = (self.next_ticket, self.rank(&node.data));
        (self.turns).insert_sorted(node, BATCH, |it| it.rank(next_ticket) < rank);
    }

    /// Unlinks a node, which keeps its status and still counts if it is prompt.
    ///
    /// # Safety
    ///
    /// The node is linked in this line, in `status`.
    #[inline(always)]
    pub(super) unsafe fn unlink<'a>(
        &mut self,
        node: &'a Node<Claimant<P>>,
        status: Status,
    ) -> Detached<'a, Claimant<P>> {
        // SAFETY: a linked node is in the list of its status.
        unsafe {
            if matches!(status, Status::Woken | Status::Granted) {
                let node = self.turns.remove_woken(node);
                self.demand = self.demand.wrapping_sub(node.data.demand());
                return node;
            }
            match status {
                Status::Waiting => self.turns.remove_sleeper(node),
                Status::Stalled => self.stalled.remove(node),
                Status::Watching => self.watching.remove(node),
                Status::Deferred => self.deferred.remove(node),
                _ => unreachable!("the node is in no list"),
            }
        }
    }

    /// # Safety
    ///
    /// The node is linked in this line.
    pub(super) unsafe fn swap_parking(&mut self, node: &Node<Claimant<P>>, parking: &mut Parking) {
        self.count_in(parking);
        // SAFETY: the node is linked, and `&mut self` is the lock.
        unsafe { node.with_seat(|seat| mem::swap(&mut seat.parking, parking)) };
        self.count_out(parking);
    }

    #[inline]
    pub(super) fn has_prompt(&self) -> bool {
        self.prompt_len != 0
    }

    // Tasks must not write the count at all: it is outside the lock's cache line.
    #[inline]
    fn count_in(&mut self, parking: &Parking) {
        if parking.is_prompt() {
            self.prompt_len += 1;
        }
    }

    #[inline]
    pub(super) fn count_out(&mut self, parking: &Parking) {
        if parking.is_prompt() {
            self.prompt_len -= 1;
        }
    }

    /// Wakes the first sleeper, as `Woken` or `Granted`.
    #[inline(always)]
    pub(super) fn wake_first(&mut self, status: Status, pass: &mut Pass) {
        if let Some(first) = self.turns.wake_first(status) {
            self.demand = self.demand.wrapping_add(first.data.demand());
            first.data.woken_at = self.watchdog.ticks();
            first.data.site.becomes(status);
            pass.wakeups.push(&mut first.parking);
        }
    }

    /// Wakes the sleeper behind the first `count`, ahead of its turn.
    pub(super) fn wake_at(&mut self, count: usize, pass: &mut Pass) {
        self.turns.bring_forward(count);
        self.wake_first(Status::Woken, pass);
    }

    /// Wakes the first sleeper to meet its policy's panic, which nobody waits for.
    #[cold]
    pub(super) fn wake_first_to_panic(&mut self, pass: &mut Pass) {
        if let Some(node) = self.turns.pop_sleeper() {
            self.wake_to_panic(node, pass);
        }
    }

    #[cold]
    pub(super) fn wake_to_panic(&mut self, mut node: Detached<'_, Claimant<P>>, pass: &mut Pass) {
        node.data.site.becomes(Status::Stalled);
        pass.wakeups.push(&mut node.parking);
        node.mark(Status::Stalled);
        self.stalled.push_back(node);
    }

    /// Unlinks the first of the woken, to be linked in another list.
    pub(super) fn pop_woken<'a>(&mut self) -> Option<Detached<'a, Claimant<P>>> {
        let node = self.turns.pop_woken()?;
        self.demand = self.demand.wrapping_sub(node.data.demand());
        Some(node)
    }

    /// Whether there are too many woken to play their claims through, one by one.
    #[inline]
    pub(super) fn has_woken_crowd(&self) -> bool {
        P::acquire_sum(Sealed).is_none() && self.woken().len() > BATCH
    }

    /// The state after the first `most` of the woken have acquired, unless one would fail.
    #[inline]
    pub(super) fn after_woken(&self, state: usize, most: usize) -> Option<usize> {
        // Their nodes are in other cores' caches, so it is much cheaper not to visit them.
        if let Some(acquire_sum) = P::acquire_sum(Sealed) {
            return acquire_sum(state, self.demand);
        }
        let mut woken = self.woken().iter().take(most);
        woken.try_fold(state, |state, it| after::<P>(state, it.data.claim))
    }

    /// The lower, the sooner it is served.
    #[inline]
    pub(super) fn rank(&self, claimant: &Claimant<P>) -> Reverse<(bool, u32)> {
        claimant.rank(self.next_ticket)
    }
}

/// Inspection. None of it wakes anybody, so it may be done under another internal lock.
impl<P: Policy> Queue<P> {
    /// How many waiters there are, and how many of them are sure to run when woken.
    pub(in crate::synchronizer) fn census(&self) -> (usize, usize) {
        let line = self.line.lock();
        let others = line.stalled.len() + line.watching.len() + line.deferred.len();
        let len = line.woken().len() + line.waiting().len() + others;
        (len, line.prompt_len)
    }

    /// How many are asleep.
    pub(in crate::synchronizer) fn sleepers(&self) -> usize {
        let line = self.line.lock();
        line.waiting().len() + line.watching.len()
    }

    pub(in crate::synchronizer) fn waiters(&self) -> Vec<Waiter> {
        let line = self.line.lock();
        let observers = line.watching.iter().chain(line.deferred.iter());
        let asleep = line.waiting().iter().chain(observers).map(|it| (it, false));
        let woken = line.woken().iter().chain(line.stalled.iter());
        let describe = |(it, woken): (&Seat<Claimant<P>>, bool)| {
            let waiter = Waiter::new(&it.parking, P::mode(it.data.claim), woken);
            (line.rank(&it.data), waiter)
        };
        let all = asleep.chain(woken.map(|it| (it, true)));
        let mut waiters: Vec<_> = all.map(describe).collect();
        drop(line);
        waiters.sort_by_key(|&(rank, _)| rank);
        waiters.into_iter().map(|(_, waiter)| waiter).collect()
    }
}
