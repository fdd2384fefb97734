//! What a queue's lock guards: the waiters, in one list for each [`Status`].

use std::cmp::Reverse;
use std::mem;

use super::barging::Barging;
use super::bypass::Bypass;
use super::observers::Observers;
use super::watchdog::Watchdog;
use super::{Pass, Queue};
use crate::clock::Time;
use crate::intrusive::{BATCH, Detached, List, Node, Parking, Status, contain_panic};
use crate::synchronizer::word::Flags;
use crate::synchronizer::{Mode, Policy, Waiter};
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

    pub(super) fn holds_alone(&self) -> bool {
        contain_panic(|| P::mode(self.claim)) == Some(Mode::Exclusive)
    }

    #[inline]
    fn rank(&self, next_ticket: u32) -> Reverse<(bool, u32)> {
        Reverse((self.goes_first, next_ticket.wrapping_sub(self.ticket)))
    }
}

/// What a claim would make of a state.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Forecast {
    Admits(usize),
    Refuses,
    Panics,
}

impl Forecast {
    #[inline]
    pub(super) fn of<P: Policy>(state: usize, claim: P::Claim) -> Self {
        let next = contain_panic(|| P::acquire(state, claim));
        next.map_or(Self::Panics, |next| {
            next.map_or(Self::Refuses, Self::Admits)
        })
    }

    #[inline]
    pub(super) fn state(self) -> Option<usize> {
        match self {
            Self::Admits(state) => Some(state),
            Self::Refuses | Self::Panics => None,
        }
    }

    /// The status to wake its waiter in. A panic is met on the waiter's own stack, and nobody
    /// waits for that.
    #[inline]
    pub(super) fn status(self) -> Status {
        match self {
            Self::Panics => Status::Stalled,
            Self::Admits(_) | Self::Refuses => Status::Woken,
        }
    }
}

/// What every wait writes comes first, to share the lock's cache lines.
#[repr(C)]
pub(in crate::synchronizer) struct Line<P: Policy> {
    next_ticket: u32,
    /// The flags as they were last written.
    pub(super) flags: Flags,
    /// The state as last read. While `SIGNAL` is set only acquires go unseen, so it admits whoever
    /// the true state admits.
    pub(super) state: usize,
    pub(super) waiting: List<Claimant<P>>,
    /// In a fair queue, these are `Granted`.
    pub(super) woken: List<Claimant<P>>,
    /// How many nodes have a prompt parking.
    pub(super) prompt_len: usize,
    pub(super) stalled: List<Claimant<P>>,
    pub(super) watching: List<Claimant<P>>,
    pub(super) deferred: List<Claimant<P>>,
    /// The last one after which a thread was next.
    pub(super) last_hand_off: Time,
    pub(super) barging: Barging,
    pub(super) bypass: Bypass,
    pub(super) observers: Observers,
    pub(super) watchdog: Watchdog<P>,
}

impl<P: Policy> Line<P> {
    #[inline]
    pub(super) fn new(idle_state: Option<usize>) -> Self {
        Self {
            waiting: List::new(),
            woken: List::new(),
            stalled: List::new(),
            watching: List::new(),
            deferred: List::new(),
            flags: Flags::NONE,
            state: 0,
            next_ticket: 0,
            prompt_len: 0,
            last_hand_off: Time::START,
            barging: Barging::default(),
            bypass: Bypass::new(idle_state),
            observers: Observers::default(),
            watchdog: Watchdog::new(),
        }
    }

    #[inline]
    pub(super) fn sleepers(&self) -> usize {
        self.waiting.len() + self.watching.len()
    }

    /// Counts a newcomer, and gives it its ticket.
    #[inline]
    pub(super) fn register(&mut self, node: &mut Detached<'_, Claimant<P>>) {
        self.prompt_len += usize::from(node.parking.is_prompt());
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
            self.waiting.push_back(node);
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
        (self.waiting).insert_sorted(node, BATCH, |it| it.rank(next_ticket) < rank);
    }

    /// Unlinks a node for its owner.
    ///
    /// # Safety
    ///
    /// The node is linked in this line, in `status`.
    #[inline]
    pub(super) unsafe fn remove<'a>(
        &mut self,
        node: &'a Node<Claimant<P>>,
        status: Status,
    ) -> Detached<'a, Claimant<P>> {
        // SAFETY: a linked node is in the list of its status.
        let mut node = unsafe { self.list(status).remove(node) };
        self.prompt_len -= usize::from(node.parking.is_prompt());
        node.mark(Status::Out);
        node
    }

    /// # Safety
    ///
    /// The node is linked in this line.
    pub(super) unsafe fn swap_parking(&mut self, node: &Node<Claimant<P>>, parking: &mut Parking) {
        self.prompt_len += usize::from(parking.is_prompt());
        // SAFETY: the node is linked, and `&mut self` is the lock.
        unsafe { node.with_seat(|seat| mem::swap(&mut seat.parking, parking)) };
        self.prompt_len -= usize::from(parking.is_prompt());
    }

    #[inline(always)]
    pub(super) fn wake_first(&mut self, status: Status, pass: &mut Pass) {
        if let Some(node) = self.waiting.pop_front() {
            self.wake(node, status, pass);
        }
    }

    #[inline(always)]
    pub(super) fn wake(
        &mut self,
        mut node: Detached<'_, Claimant<P>>,
        status: Status,
        pass: &mut Pass,
    ) {
        node.data.woken_at = self.watchdog.ticks();
        pass.wakeups.push(&mut node.parking);
        node.data.site.becomes(status);
        node.mark(status);
        self.list(status).push_back(node);
    }

    /// The state after the first `most` of the woken have acquired, unless one would fail.
    #[inline]
    pub(super) fn after_woken(&self, state: usize, most: usize) -> Option<usize> {
        let mut woken = self.woken.iter().take(most);
        woken.try_fold(state, |state, it| {
            Forecast::of::<P>(state, it.data.claim).state()
        })
    }

    /// The lower, the sooner it is served.
    #[inline]
    pub(super) fn rank(&self, claimant: &Claimant<P>) -> Reverse<(bool, u32)> {
        claimant.rank(self.next_ticket)
    }

    #[inline]
    pub(super) fn list(&mut self, status: Status) -> &mut List<Claimant<P>> {
        match status {
            Status::Woken | Status::Granted => &mut self.woken,
            Status::Waiting => &mut self.waiting,
            Status::Stalled => &mut self.stalled,
            Status::Watching => &mut self.watching,
            Status::Deferred => &mut self.deferred,
            Status::Out | Status::Dismissed => unreachable!("the node is in no list"),
        }
    }

    /// Each list, and whether those in it have been woken.
    fn lists(&self) -> [(&List<Claimant<P>>, bool); 5] {
        [
            (&self.waiting, false),
            (&self.woken, true),
            (&self.stalled, true),
            (&self.watching, false),
            (&self.deferred, false),
        ]
    }
}

/// Inspection. None of it wakes anybody, so it may be done under another internal lock.
impl<P: Policy> Queue<P> {
    /// How many waiters there are, and how many of them are sure to run when woken.
    pub(in crate::synchronizer) fn census(&self) -> (usize, usize) {
        let line = self.line.lock();
        let len = line.lists().iter().map(|(list, _)| list.len()).sum();
        (len, line.prompt_len)
    }

    pub(in crate::synchronizer) fn waiters(&self) -> Vec<Waiter> {
        let line = self.line.lock();
        let mut waiters = Vec::new();
        for (list, woken) in line.lists() {
            waiters.extend(list.iter().map(|it| {
                let waiter = Waiter::new(&it.parking, P::mode(it.data.claim), woken);
                (line.rank(&it.data), waiter)
            }));
        }
        drop(line);
        waiters.sort_by_key(|&(rank, _)| rank);
        waiters.into_iter().map(|(_, waiter)| waiter).collect()
    }
}
