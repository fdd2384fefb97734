//! Waiters who wait to be picked by somebody, not for a state: a condition's, a handoff's and
//! a `Notify`'s.

use std::mem;
use std::ops::Deref;
use std::pin::Pin;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Poll;

use super::{Caller, Mode, Pause, Waiter};
use crate::intrusive::{BATCH, List, Node, Parking, SlowStart, Status, Wakeups, contain_panic};
use crate::sys::{AtomicUsize, InternalLock, const_fn};
use crate::trace::{Mark, WaitNote};

/// A first-in, first-out list of waiters, each of whom carries a `T`.
pub(crate) struct Roster<T> {
    entries: InternalLock<Entries<T>>,
    /// The list's length, so that picking from an empty one takes no lock.
    len: AtomicUsize,
}

struct Entries<T> {
    list: List<Entry<T>>,
    /// How many broadcasts have begun. It wraps.
    generation: u32,
    /// Whether a prompt waiter has been here since the list was last empty.
    had_prompt: bool,
    slow_start: SlowStart,
}

struct Entry<T> {
    /// The roster's as it joined. Once they differ, a broadcast is on its way to this waiter.
    generation: u32,
    mark: Mark,
    cargo: T,
}

/// Whom a pick is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Audience {
    One,
    All,
}

/// Where on a roster the picking starts.
#[derive(Clone, Copy)]
pub(crate) enum End {
    Front,
    Back,
}

/// What to do with the waiter that [`Roster::pick_while`] shows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Choice {
    PickAndGoOn,
    PickAndStop,
    Stop,
}

impl<T> Entries<T> {
    /// On whose account the first waiter is picked, if a pick for `audience` is to go on.
    #[inline]
    fn next_pick(&self, audience: Audience) -> Option<Audience> {
        match self.list.front()?.data.generation == self.generation {
            true => (audience == Audience::One).then_some(audience),
            false => Some(Audience::All),
        }
    }

    #[inline]
    fn cuts_batch(&mut self, wakeups: &Wakeups) -> bool {
        !self.had_prompt && self.slow_start.cuts(wakeups)
    }
}

impl<T> Roster<T> {
    const_fn! {
        pub(crate) const fn new() -> Self {
            let (list, slow_start) = (List::new(), SlowStart::new());
            let entries = Entries { list, generation: 0, had_prompt: false, slow_start };
            let entries = InternalLock::new(entries);
            Self { entries, len: AtomicUsize::new(0) }
        }
    }

    #[inline]
    pub(crate) fn queue_len(&self) -> usize {
        // Relaxed: a picker that must see an enrolment is ordered after it by the user's lock, or
        // by the takers' state.
        self.len.load(Relaxed)
    }

    pub(crate) fn waiters(&self) -> Vec<Waiter> {
        let entries = self.entries.lock();
        let seats = entries.list.iter();
        seats
            .map(|seat| Waiter::new(&seat.parking, Mode::Exclusive, false))
            .collect()
    }

    /// Picks the first of those who wait now, or all of them. A pick for one first finishes any
    /// broadcast that is under way, or it would be wasted on somebody who is about to be picked anyway.
    ///
    /// `pick` runs under the lock, so it must not panic or run foreign code. Each waiter is woken
    /// unless `pick` takes its parking. The lock is let go between batches, and `after_batch` runs.
    #[inline]
    pub(crate) fn pick(
        &self,
        audience: Audience,
        mut pick: impl FnMut(&mut T, &mut Parking, Audience),
        mut after_batch: impl FnMut(),
    ) {
        let (mut more, mut begins) = (self.queue_len() != 0, audience == Audience::All);
        let mut wakeups = Wakeups::new();
        while more {
            let mut entries = self.entries.lock();
            if mem::take(&mut begins) {
                entries.generation = entries.generation.wrapping_add(1);
            }
            let mut next = entries.next_pick(audience);
            for _ in 0..BATCH {
                let Some(account) = next.filter(|_| !entries.cuts_batch(&wakeups)) else {
                    break;
                };
                let mut node = entries.list.pop_front().expect("it has a front");
                self.publish_len(&entries);
                let seat = &mut *node;
                pick(&mut seat.data.cargo, &mut seat.parking, account);
                // One whose parking was taken is not woken: it sleeps on elsewhere.
                seat.data.mark.becomes(match seat.parking {
                    Parking::Waker { waker: None, .. } => Status::Out,
                    _ => Status::Dismissed,
                });
                node.dismiss(&mut wakeups);
                next = match account {
                    Audience::One => None,
                    Audience::All => entries.next_pick(audience),
                };
            }
            more = next.is_some();
            if !more {
                entries.slow_start = SlowStart::new();
            }
            drop(entries);
            after_batch();
            wakeups.deliver();
        }
    }

    /// Shows `choose` the waiter at `end`, or `None` once there is none, and wakes those it picks.
    ///
    /// `choose` runs under the lock, so it must not panic or run foreign code. The lock is let go
    /// between batches.
    #[inline]
    pub(crate) fn pick_while(&self, end: End, mut choose: impl FnMut(Option<&mut T>) -> Choice) {
        let mut choice = Choice::PickAndGoOn;
        let mut wakeups = Wakeups::new();
        while choice == Choice::PickAndGoOn {
            let mut entries = self.entries.lock();
            for _ in 0..BATCH {
                let mut node = match end {
                    End::Front => entries.list.pop_front(),
                    End::Back => entries.list.pop_back(),
                };
                choice = choose(node.as_mut().map(|node| &mut node.data.cargo));
                match (node, choice, end) {
                    (None, ..) => choice = Choice::Stop,
                    (Some(node), Choice::Stop, End::Front) => entries.list.push_front(node),
                    (Some(node), Choice::Stop, End::Back) => entries.list.push_back(node),
                    (Some(node), ..) => {
                        self.publish_len(&entries);
                        node.data.mark.becomes(Status::Dismissed);
                        node.dismiss(&mut wakeups);
                    }
                }
                if choice != Choice::PickAndGoOn {
                    entries.slow_start = SlowStart::new();
                    break;
                }
                if entries.cuts_batch(&wakeups) {
                    break;
                }
            }
            drop(entries);
            wakeups.deliver();
        }
    }

    fn publish_len(&self, entries: &Entries<T>) {
        // Relaxed: see `queue_len`.
        self.len.store(entries.list.len(), Relaxed);
    }
}

pub(crate) type Enrolment<'a, T> = EnrolmentIn<T, &'a Roster<T>>;

pin_project_lite::pin_project! {
    /// One waiter's place on the roster that `R` always leads to. Dropping it withdraws it.
    pub(crate) struct EnrolmentIn<T, R>
    where
        R: Deref<Target = Roster<T>>,
    {
        roster: R,
        // If linked, it is in `roster`.
        #[pin]
        node: Option<Node<Entry<T>>>,
        note: WaitNote,
    }

    impl<T, R> PinnedDrop for EnrolmentIn<T, R>
    where
        R: Deref<Target = Roster<T>>,
    {
        #[inline]
        fn drop(this: Pin<&mut Self>) {
            this.withdraw(|_| ());
        }
    }
}

impl<T, R: Deref<Target = Roster<T>>> EnrolmentIn<T, R> {
    #[inline]
    pub(crate) fn new(roster: R) -> Self {
        Self {
            roster,
            node: None,
            note: WaitNote::NONE,
        }
    }

    #[inline]
    pub(crate) fn roster(&self) -> &R {
        &self.roster
    }

    /// Whether it has joined and not withdrawn, picked or not.
    pub(crate) fn is_active(&self) -> bool {
        self.node.is_some()
    }

    #[inline]
    pub(crate) fn join(self: Pin<&mut Self>, cargo: T, caller: Caller<'_>) {
        self.join_if(cargo, Some(caller), |_| true);
    }

    /// Joins if `has_to_wait`, which runs under the lock, says so; it is active either way. With no
    /// `caller`, nobody is woken for it until it has been polled.
    #[inline]
    pub(crate) fn join_if(
        self: Pin<&mut Self>,
        cargo: T,
        caller: Option<Caller<'_>>,
        has_to_wait: impl FnOnce(&R) -> bool,
    ) -> bool {
        assert!(!self.is_active(), "enrolled twice");
        let mut this = self.project();
        if let Some(caller) = caller {
            this.note.begin_on_roster(&**this.roster, caller.tracer.1);
        }
        let entry = Entry {
            generation: 0,
            mark: this.note.mark(),
            cargo,
        };
        this.node.set(Some(Node::new(Parking::NOBODY, entry)));
        // SAFETY: the node is new, and `withdraw` is the only way by which it is dropped.
        let mut node = unsafe {
            this.node
                .as_ref()
                .as_pin_ref()
                .expect("just set")
                .detached()
        };
        if let Some(caller) = caller {
            caller.fill(&mut node.parking);
        }
        let mut entries = this.roster.entries.lock();
        if !has_to_wait(this.roster) {
            return false;
        }
        node.data.generation = entries.generation;
        entries.had_prompt =
            node.parking.is_prompt() || entries.had_prompt && !entries.list.is_empty();
        node.data.mark.becomes(Status::Waiting);
        node.mark(Status::Waiting);
        entries.list.push_back(node);
        this.roster.publish_len(&entries);
        true
    }

    /// Makes the record of a wait that joined with no caller, now that it has one.
    #[inline]
    pub(crate) fn note_caller(self: Pin<&mut Self>, caller: Caller<'_>) {
        let this = self.project();
        if !this.note.is_due() {
            return;
        }
        this.note.begin_on_roster(&**this.roster, caller.tracer.1);
        let _entries = this.roster.entries.lock();
        if let Some(node) = this
            .node
            .as_ref()
            .get_ref()
            .as_ref()
            .filter(|it| it.status().is_linked())
        {
            // SAFETY: the node is linked, and its list's lock is held.
            unsafe { node.with_seat(|seat| seat.data.mark = this.note.mark()) };
            this.note.mark().becomes(Status::Waiting);
        }
    }

    /// Spins a little after joining, in case it is picked at once. Tells whether it was.
    #[inline]
    pub(crate) fn spin_until_picked(&self, caller: Caller<'_>) -> bool {
        let ahead = self.roster.queue_len().saturating_sub(1);
        let picked = || self.linked().is_none().then_some(());
        // Even with no spinning it looks once: a waker that ran on this thread since it joined may
        // have parked, and used up the wake.
        let spin = || caller.spin(|| Pause::Wake { ahead }, picked);
        picked().or_else(spin).is_some()
    }

    /// Ready once it has been picked.
    #[inline]
    pub(crate) fn poll_picked(&self, caller: Caller<'_>) -> Poll<()> {
        (self.linked()).map_or(Poll::Ready(()), |node| self.poll_linked(node, caller))
    }

    #[cold]
    fn poll_linked(&self, node: &Node<Entry<T>>, caller: Caller<'_>) -> Poll<()> {
        self.note.polled(caller.tracer.1);
        // Even a thread takes the lock: a picker that moves its parking elsewhere may have had it
        // woken from there before dismissing it here.
        let mut parking = Parking::NOBODY;
        caller.fill(&mut parking);
        let mut entries = self.roster.entries.lock();
        if !node.status().is_linked() {
            return Poll::Ready(());
        }
        entries.had_prompt |= parking.is_prompt();
        // SAFETY: the node is linked, and its list's lock is held.
        unsafe { node.with_seat(|seat| mem::swap(&mut seat.parking, &mut parking)) };
        drop(entries);
        Poll::Pending
    }

    /// Leaves the roster if it is still on it, and gives `collect` the cargo as a picker left it.
    /// Returns `None` if it was not active.
    #[inline]
    pub(crate) fn withdraw<C>(
        self: Pin<&mut Self>,
        collect: impl FnOnce(&mut T) -> C,
    ) -> Option<C> {
        let node = self.node.as_ref()?;
        if node.status().is_linked() {
            self.unlink(node);
        }
        // SAFETY: the node is out of the list, so it is ours alone.
        let (collected, parking) = unsafe {
            node.with_seat(|seat| {
                let parking = mem::replace(&mut seat.parking, Parking::NOBODY);
                (collect(&mut seat.data.cargo), parking)
            })
        };
        let mut this = self.project();
        this.note.end();
        this.node.set(None);
        contain_panic(|| drop(parking));
        Some(collected)
    }

    #[cold]
    fn unlink(&self, node: &Node<Entry<T>>) {
        let mut entries = self.roster.entries.lock();
        if node.status().is_linked() {
            // SAFETY: the node is linked, and only ever in this list.
            unsafe { entries.list.remove(node) }.mark(Status::Out);
            self.roster.publish_len(&entries);
        }
    }

    /// Whether it has joined, and has neither been picked nor withdrawn.
    pub(crate) fn is_waiting(&self) -> bool {
        self.linked().is_some()
    }

    fn linked(&self) -> Option<&Node<Entry<T>>> {
        self.node.as_ref().filter(|node| node.status().is_linked())
    }
}
