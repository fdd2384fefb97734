//! The waiters of one synchronizer, in one list for each [`Status`]. All of it is behind one lock.
//!
//! This file keeps the lists. [`dispatch`] chooses whom to wake, or in fair order [`fair`] does.
//! [`progress`] sees to it that nobody starves, and that an idle task holds nobody up.

mod dispatch;
mod fair;
mod progress;

use std::cmp::Reverse;
use std::mem;

pub(super) use dispatch::{Cause, Pass};
use progress::Progress;

use super::{Mode, Policy, Waiter};
use crate::clock::Time;
use crate::intrusive::{Detached, List, Node, Parking, Seat, Status};
use crate::trace::Site;

/// How far into the line a waiter's old place is looked for. One that belongs further back goes in
/// there, so that a crowd that was woken in vain returns in linear time.
const SEARCH_DEPTH: usize = 32;

/// The order in which a synchronizer serves.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Order {
    /// Newcomers may overtake, until the first waiter is starving.
    Barging,
    /// Nobody overtakes, except past a task that does not answer its wake.
    InTurn,
    /// Nobody overtakes: the releaser acquires on the first waiter's behalf.
    Fair,
}

impl Order {
    pub(super) const ALL: [Self; 3] = [Self::Barging, Self::InTurn, Self::Fair];
}

/// What a node carries in a synchronizer's queue.
pub(super) struct Claimant<P: Policy> {
    claim: P::Claim,
    mode: Mode,
    goes_first: bool,
    /// Its number in the order of arrival. It wraps, so tickets are compared by age.
    ticket: u32,
    /// The tick count when it was last woken.
    woken_at: u8,
    /// How often it has answered only after it was passed over.
    late_answers: u8,
    site: Site,
}

impl<P: Policy> Claimant<P> {
    pub(super) fn new(claim: P::Claim, site: Site) -> Self {
        Self {
            claim,
            mode: P::mode(claim),
            goes_first: P::goes_first(claim),
            ticket: 0,
            woken_at: 0,
            late_answers: 0,
            site,
        }
    }

    /// The status in which it sleeps.
    #[inline]
    pub(super) fn asleep(&self) -> Status {
        match self.mode {
            Mode::Watch => Status::Watching,
            Mode::Exclusive | Mode::Shared => Status::Waiting,
        }
    }
}

pub(super) struct Line<P: Policy> {
    order: Order,
    waiting: List<Claimant<P>>,
    woken: List<Claimant<P>>,
    stalled: List<Claimant<P>>,
    granted: List<Claimant<P>>,
    watching: List<Claimant<P>>,
    deferred: List<Claimant<P>>,
    next_ticket: u32,
    /// How many nodes have a prompt parking.
    prompt_len: usize,
    /// The state at the last dispatch.
    last_state: usize,
    /// Whether the signal bit is set. If so, only acquires go unseen, and `last_state` admits
    /// whoever the true state admits.
    hears_releases: bool,
    /// How many at the front of `watching` have yet to be checked against the state.
    unchecked: usize,
    /// How many at the front of `deferred` have seen their release.
    recalled: usize,
    /// When a fair turn last began with a thread next in line.
    granted_at: Time,
    progress: Progress,
}

impl<P: Policy> Line<P> {
    pub(super) fn new(order: Order) -> Self {
        Self {
            order,
            waiting: List::new(),
            woken: List::new(),
            stalled: List::new(),
            granted: List::new(),
            watching: List::new(),
            deferred: List::new(),
            next_ticket: 0,
            prompt_len: 0,
            last_state: 0,
            hears_releases: false,
            unchecked: 0,
            recalled: 0,
            granted_at: Time::START,
            progress: Progress::default(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.lists().iter().map(|(list, _)| list.len()).sum()
    }

    #[inline]
    pub(super) fn prompt_len(&self) -> usize {
        self.prompt_len
    }

    #[inline]
    pub(super) fn last_state(&self) -> usize {
        self.last_state
    }

    #[inline]
    pub(super) fn sleepers(&self) -> usize {
        self.waiting.len() + self.watching.len()
    }

    #[inline]
    pub(super) fn has_watchers(&self) -> bool {
        !self.watching.is_empty()
    }

    pub(super) fn snapshot(&self) -> Vec<Waiter> {
        let mut waiters = Vec::with_capacity(self.len());
        for (list, status) in self.lists() {
            waiters.extend(list.iter().map(|seat| {
                let waiter = Waiter::new(&seat.parking, seat.data.mode, !status.is_asleep());
                (self.rank(seat), waiter)
            }));
        }
        waiters.sort_by_key(|&(rank, _)| rank);
        waiters.into_iter().map(|(_, waiter)| waiter).collect()
    }

    /// Gives newcomers their tickets and their places.
    #[inline]
    pub(super) fn admit(&mut self, mut arrivals: List<Claimant<P>>) {
        while let Some(mut node) = arrivals.pop_front() {
            self.prompt_len += usize::from(node.parking.is_prompt());
            self.issue_ticket(&mut node);
            match node.status() {
                Status::Deferred => self.deferred.push_back(node),
                Status::Waiting if !node.data.goes_first => self.wait_at_back(node),
                _ => self.wait_in_place(node),
            }
        }
    }

    /// Swaps a node's parking, and puts it back to sleep if it was woken. Returns false, and
    /// changes nothing, if it has got what it waited for.
    ///
    /// # Safety
    ///
    /// The node was admitted to this line.
    #[inline]
    pub(super) unsafe fn wait_again(
        &mut self,
        node: &Node<Claimant<P>>,
        parking: &mut Parking,
    ) -> bool {
        let status = node.status();
        if matches!(status, Status::Dismissed | Status::Granted) {
            return false;
        }
        self.prompt_len += usize::from(parking.is_prompt());
        // SAFETY: the node is linked, and `&mut self` is the lock.
        unsafe { node.with_seat(|seat| mem::swap(&mut seat.parking, parking)) };
        self.prompt_len -= usize::from(parking.is_prompt());
        if !status.is_asleep() {
            // SAFETY: a linked node is in the list of its status.
            let mut node = unsafe { self.list(status).remove(node) };
            if status == Status::Stalled {
                node.data.late_answers = node.data.late_answers.saturating_add(1);
            }
            self.wait_in_place(node);
        }
        true
    }

    /// Takes a node out if it is still in, and returns the status that it had.
    ///
    /// # Safety
    ///
    /// The node was admitted to this line.
    #[inline]
    pub(super) unsafe fn remove(&mut self, node: &Node<Claimant<P>>) -> Status {
        let status = node.status();
        if status.is_linked() {
            // SAFETY: a linked node is in the list of its status.
            let mut node = unsafe { self.list(status).remove(node) };
            self.prompt_len -= usize::from(node.parking.is_prompt());
            node.mark(Status::Out);
            self.progress.withheld_in = None;
        }
        status
    }

    /// Whether anybody is in line for a turn, leaving aside those who were passed over.
    #[inline]
    fn has_turns(&self) -> bool {
        !(self.waiting.is_empty() && self.woken.is_empty())
    }

    #[inline]
    fn issue_ticket(&mut self, node: &mut Detached<'_, Claimant<P>>) {
        node.data.ticket = self.next_ticket;
        self.next_ticket = self.next_ticket.wrapping_add(1);
    }

    #[inline]
    fn wait_at_back(&mut self, mut node: Detached<'_, Claimant<P>>) {
        self.note_waiting(node.data.claim);
        node.mark(Status::Waiting);
        self.waiting.push_back(node);
    }

    #[inline]
    fn wait_in_place(&mut self, mut node: Detached<'_, Claimant<P>>) {
        let status = node.data.asleep();
        node.mark(status);
        if status == Status::Watching {
            self.unchecked += 1;
            return self.watching.push_front(node);
        }
        self.note_waiting(node.data.claim);
        let rank = self.rank(&node);
        let ahead = self.waiting.iter().take(SEARCH_DEPTH);
        let place = ahead.take_while(|seat| self.rank(seat) < rank).count();
        self.waiting.insert_after(place, node);
    }

    /// The lower, the sooner it is served.
    #[inline]
    fn rank(&self, seat: &Seat<Claimant<P>>) -> Reverse<(bool, u32)> {
        let age = self.next_ticket.wrapping_sub(seat.data.ticket);
        Reverse((seat.data.goes_first, age))
    }

    #[inline]
    fn list(&mut self, status: Status) -> &mut List<Claimant<P>> {
        match status {
            Status::Waiting => &mut self.waiting,
            Status::Woken => &mut self.woken,
            Status::Stalled => &mut self.stalled,
            Status::Granted => &mut self.granted,
            Status::Watching => &mut self.watching,
            Status::Deferred => &mut self.deferred,
            Status::Out | Status::Dismissed => unreachable!("the node is in no list"),
        }
    }

    #[inline]
    fn lists(&self) -> [(&List<Claimant<P>>, Status); 6] {
        [
            (&self.waiting, Status::Waiting),
            (&self.woken, Status::Woken),
            (&self.stalled, Status::Stalled),
            (&self.granted, Status::Granted),
            (&self.watching, Status::Watching),
            (&self.deferred, Status::Deferred),
        ]
    }
}
