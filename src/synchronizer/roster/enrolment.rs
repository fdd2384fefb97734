//! A roster from the waiter's side: joining, waiting to be picked, and withdrawing.

use std::mem;
use std::ops::Deref;
use std::pin::Pin;
use std::task::Poll;

use super::{Entry, Roster};
use crate::intrusive::{Node, Parking, Status, contain_panic};
use crate::synchronizer::{Caller, Pause};
use crate::trace::WaitNote;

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
            this.withdraw(|_, _| ());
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
        entries.had_prompt = node.parking.is_prompt() || entries.had_prompt && entries.len() != 0;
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

    /// Ready once it has been picked, or a broadcast is on its way to it.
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
        let owed = unsafe {
            node.with_seat(|seat| {
                mem::swap(&mut seat.parking, &mut parking);
                entries.owes(&seat.data)
            })
        };
        drop(entries);
        if owed { Poll::Ready(()) } else { Poll::Pending }
    }

    /// Leaves the roster if it is still on it, and gives `collect` the cargo as a picker left it,
    /// and whether a broadcast was still on its way. Returns `None` if it was not active.
    #[inline]
    pub(crate) fn withdraw<C>(
        self: Pin<&mut Self>,
        collect: impl FnOnce(&mut T, bool) -> C,
    ) -> Option<C> {
        let node = self.node.as_ref()?;
        let owed = self.linked().is_some_and(|node| self.unlink(node));
        // SAFETY: the node is out of the list, so it is ours alone.
        let (collected, parking) = unsafe {
            node.with_seat(|seat| {
                let parking = mem::replace(&mut seat.parking, Parking::NOBODY);
                (collect(&mut seat.data.cargo, owed), parking)
            })
        };
        let mut this = self.project();
        this.note.end();
        this.node.set(None);
        contain_panic(|| drop(parking));
        Some(collected)
    }

    /// Tells whether a broadcast was on its way to it.
    #[cold]
    fn unlink(&self, node: &Node<Entry<T>>) -> bool {
        let mut entries = self.roster.entries.lock();
        if !node.status().is_linked() {
            return false;
        }
        // SAFETY: the node is linked, and its roster's lock is held.
        let owed = unsafe { node.with_seat(|seat| entries.owes(&seat.data)) };
        let list = match owed {
            true => &mut entries.owed,
            false => &mut entries.list,
        };
        // SAFETY: a broadcast moves all of `list` to `owed` as it changes the generation.
        unsafe { list.remove(node) }.mark(Status::Out);
        self.roster.publish_len(&entries);
        owed
    }

    /// Whether it has joined, and has neither been picked nor withdrawn.
    pub(crate) fn is_waiting(&self) -> bool {
        self.linked().is_some()
    }

    fn linked(&self) -> Option<&Node<Entry<T>>> {
        self.node.as_ref().filter(|node| node.status().is_linked())
    }
}
