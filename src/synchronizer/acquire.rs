//! The one acquire state machine, which threads and tasks both drive.

use std::mem::ManuallyDrop;
use std::pin::Pin;
use std::ptr;
use std::task::Poll;

use super::queue::{Cause, Claimant, Newcomer, Order, Queue};
use super::word::{Attempt, Gate};
use super::{Built, Caller, Holding, Mode, Pause, Policy, Source, Synchronizer, Way};
use crate::clock::Time;
use crate::intrusive::{Node, Parking, Status, contain_panic};
use crate::trace::{Call, WaitNote};

const COMPLETED: &str = "polled after completion";

/// The status in which a waiter for `claim` sleeps.
#[inline]
pub(super) fn asleep<P: Policy>(claim: P::Claim) -> Status {
    match P::mode(claim) {
        Mode::Watch => Status::Watching,
        Mode::Exclusive | Mode::Shared => Status::Waiting,
    }
}

pin_project_lite::pin_project! {
    /// One attempt to acquire a claim, however long it takes. Dropping it cancels it.
    pub(crate) struct Acquisition<P, S>
    where
        P: Policy,
        S: Source<P>,
    {
        // Moves into the hold on success.
        source: Option<S>,
        claim: P::Claim,
        // Built only when it has to wait. If linked, it is in the queue of `source`.
        #[pin]
        node: Option<Node<Claimant<P>>>,
        note: WaitNote,
    }

    impl<P, S> PinnedDrop for Acquisition<P, S>
    where
        P: Policy,
        S: Source<P>,
    {
        fn drop(this: Pin<&mut Self>) {
            if this.node.is_some() {
                this.cancel();
            }
        }
    }
}

impl<P: Policy, S: Source<P>> Acquisition<P, S> {
    #[inline]
    pub(crate) fn new(source: S, claim: P::Claim) -> Self {
        Self {
            source: Some(source),
            claim,
            node: None,
            note: WaitNote::NONE,
        }
    }

    /// One that has nothing to do until it is restarted or deferred.
    #[inline]
    pub(crate) fn finished(claim: P::Claim) -> Self {
        Self {
            source: None,
            claim,
            node: None,
            note: WaitNote::NONE,
        }
    }

    /// The uncontended path, for an acquisition that has not been pinned.
    #[inline]
    pub(crate) fn at_once(self) -> Result<Holding<P, S>, Self> {
        // It has no node to drop, and taking it apart lets the compiler keep it in registers.
        let mut this = ManuallyDrop::new(self);
        let (source, claim) = (this.source.take().expect(COMPLETED), this.claim);
        if source.synchronizer().take_at_once(claim) {
            Ok(Holding::acquired(source, claim, Call::announced()))
        } else {
            Err(Self::new(source, claim))
        }
    }

    #[inline(always)]
    pub(crate) fn poll(mut self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<Holding<P, S>> {
        // Most threads have failed in `at_once`, and each blind try takes the holder's cache line.
        let at_once =
            || !caller.is_blocked() && self.synchronizer().word.acquire_at_once::<P>(self.claim);
        let acquired = match self.status() {
            Status::Out => (self.node.is_none() && at_once()) || self.as_mut().arrive(caller),
            Status::Dismissed if P::mode(self.claim) == Mode::Watch => {
                self.as_mut().drop_node();
                true
            }
            _ => self.as_mut().answer(caller),
        };
        if acquired {
            let (call, this) = (caller.tracer.1.call(&*self), self.project());
            let source = this.source.take().expect(COMPLETED);
            Poll::Ready(Holding::acquired(source, *this.claim, call))
        } else {
            Poll::Pending
        }
    }

    /// Makes a finished acquisition new again.
    pub(crate) fn restart(self: Pin<&mut Self>, source: S, claim: P::Claim) {
        assert!(self.source.is_none(), "restarted before completion");
        let this = self.project();
        (*this.source, *this.claim) = (Some(source), claim);
    }

    /// Releases `held`, which left everything as it found it, and waits to acquire it again after
    /// somebody else's release.
    pub(crate) fn defer(mut self: Pin<&mut Self>, held: Holding<P, S>, caller: Caller<'_>) {
        let (claim, waits) = (held.claim(), caller.may_wait());
        if waits {
            // The waker's `clone` may panic, so it runs while `held` would still release.
            self.as_mut().prepare_own(Some(&held), caller);
        }
        self.as_mut().restart(held.into_source(), claim);
        if waits {
            self.as_mut().enqueue(Status::Deferred, caller);
        }
        self.synchronizer().release_contended(claim, Cause::Retreat);
        self.keep_awake_if_woken(caller);
    }

    /// Leaves the queue, and gives back whatever was acquired on this waiter's behalf. Tells
    /// whether it had queued.
    #[cold]
    pub(crate) fn cancel(mut self: Pin<&mut Self>) -> bool {
        let status = self.as_mut().leave(Cause::Retreat);
        if status == Status::Granted {
            self.synchronizer().release(self.claim);
        }
        status != Status::Out
    }

    /// Makes the record of a wait, for the node that is built next. `held` is the hold that the waiter
    /// is about to let go of, if it has one.
    #[inline]
    pub(super) fn claimant(
        self: Pin<&mut Self>,
        held: Option<&Holding<P, S>>,
        caller: Caller<'_>,
    ) -> Claimant<P> {
        let (tracer, claim) = (caller.tracer, held.map_or(self.claim, Holding::claim));
        let newcomer = held.is_none().then(|| tracer.1.call(&*self));
        let this = self.project();
        if let Some(source) = held.map(Holding::source).or(this.source.as_ref()) {
            let entry = || source.synchronizer().entry_for(claim);
            (this.note).begin::<S::Target>(entry, newcomer, tracer.1);
        }
        Claimant::new(claim, tracer.site(this.note))
    }

    /// Builds the node, for this waiter or a condition to move into the queue.
    #[inline]
    pub(super) fn prepare(self: Pin<&mut Self>, claimant: Claimant<P>) -> &Node<Claimant<P>> {
        assert!(!self.status().is_linked(), "the node is in use");
        let mut node = self.project().node;
        node.set(Some(Node::new(Parking::NOBODY, claimant)));
        node.into_ref().get_ref().as_ref().expect("just set")
    }

    /// Drops a prepared node that was never linked, so that the next poll is a newcomer's.
    #[inline]
    pub(super) fn unprepare(self: Pin<&mut Self>) {
        if self.status() == Status::Out {
            self.drop_node();
        }
    }

    /// Tries to acquire, and otherwise enqueues. Tells whether the claim has been acquired.
    #[cold]
    #[inline(never)]
    fn arrive(mut self: Pin<&mut Self>, caller: Caller<'_>) -> bool {
        let (claim, is_blocked) = (self.claim, caller.is_blocked());
        let acquired = match P::mode(claim) {
            // A task has looked already, in `poll`.
            Mode::Watch => is_blocked && self.watch(caller),
            Mode::Exclusive | Mode::Shared => self.contend(Gate::Obey, caller),
        };
        if acquired {
            return true;
        }
        if !caller.may_wait() {
            return self.synchronizer().try_take_contended(claim);
        }
        let status = asleep::<P>(claim);
        self.as_mut().prepare_own(None, caller);
        if !self.as_mut().enqueue(status, caller) {
            self.unprepare();
            return true;
        }
        // A watcher has had its spin.
        if is_blocked && status == Status::Waiting && self.spin_until_woken(caller) {
            return self.answer(caller);
        }
        self.end_poll(caller)
    }

    /// Uses a wake, or goes back to sleep. Tells whether the claim has been acquired.
    #[cold]
    #[inline(never)]
    fn answer(self: Pin<&mut Self>, caller: Caller<'_>) -> bool {
        let status = self.status();
        if status.is_asleep() && caller.driver().keeps_parking() {
            return self.end_poll(caller);
        }
        if status.is_served()
            || (!status.is_asleep() && self.contend(Gate::Pass, caller))
            || !self.sleep_again(caller)
        {
            self.leave(Cause::Traffic);
            return true;
        }
        self.end_poll(caller)
    }

    /// Ends a poll with the node in the queue, unless it has been served meanwhile. A mere wake is
    /// left for the next poll: that yields to a task's neighbours, and bounds the length of this one.
    #[inline(always)]
    fn end_poll(self: Pin<&mut Self>, caller: Caller<'_>) -> bool {
        if self.status().is_served() {
            return self.answer(caller);
        }
        self.keep_awake_if_woken(caller);
        false
    }

    /// A waker that has run in this poll may have parked, and used up this thread's wake.
    #[inline(always)]
    fn keep_awake_if_woken(&self, caller: Caller<'_>) {
        if !self.status().is_asleep() {
            caller.driver().poll_again_by(Time::START);
        }
    }

    /// Looks for a state that admits a watcher, for as long as spinning is worth it.
    fn watch(&self, caller: Caller<'_>) -> bool {
        let owner = self.synchronizer();
        let look = || {
            owner
                .word
                .acquires::<P>(self.claim, Gate::Obey)
                .then_some(())
        };
        let pause = || match owner.census() {
            (all, prompt) if all > prompt => Pause::BesideTasks,
            (ahead, _) => Pause::Wake { ahead },
        };
        look().or_else(|| caller.spin(pause, look)).is_some()
    }

    /// Tries once, and again for as long as spinning is worth it.
    #[inline(always)]
    fn contend(&self, gate: Gate, caller: Caller<'_>) -> bool {
        let Synchronizer { word, queue, .. } = self.synchronizer();
        // A newcomer has no place in the queue, so it must not spin where others take turns.
        let takes_turns = || {
            (word.is_gated() && !queue.get().is_some_and(Queue::has_short_holds))
                || queue.order() != Order::Barging
        };
        word.acquires::<P>(self.claim, gate)
            || ((gate == Gate::Pass || !takes_turns()) && self.spin(gate, caller))
    }

    #[inline(never)]
    fn spin(&self, gate: Gate, caller: Caller<'_>) -> bool {
        let owner = self.synchronizer();
        let mut round = 0;
        loop {
            let pause = match owner.word.acquire::<P>(self.claim, gate) {
                Attempt::Acquired => return true,
                Attempt::Refused => Pause::Barge,
                Attempt::Reserved if !caller.is_blocked() => return false,
                Attempt::Reserved => {
                    let queue = owner.queue.get_or_init();
                    if queue.try_admit(owner, self.claim) {
                        return true;
                    }
                    if !queue.has_short_holds() {
                        return false;
                    }
                    let ahead = queue.sleepers();
                    Pause::Gate { ahead }
                }
            };
            if !caller.pause(pause, round) {
                return false;
            }
            round += 1;
        }
    }

    /// Spins on the node that has just been enqueued, where a wake is likely to come sooner than a
    /// sleep would end. Tells whether one came.
    fn spin_until_woken(&self, caller: Caller<'_>) -> bool {
        let queue = &self.synchronizer().queue;
        if queue.order() == Order::Barging {
            return false;
        }
        let ahead = queue.sleepers().saturating_sub(1);
        let woken = || (!self.status().is_asleep()).then_some(());
        caller.spin(|| Pause::Wake { ahead }, woken).is_some()
    }

    #[inline]
    fn prepare_own(mut self: Pin<&mut Self>, held: Option<&Holding<P, S>>, caller: Caller<'_>) {
        let claimant = self.as_mut().claimant(held, caller);
        let node = self.prepare(claimant);
        // SAFETY: the node is in no list, so not even a waker that re-enters can reach it. If its
        // `clone` panics, the node is dropped unlinked.
        unsafe { node.with_seat(|seat| caller.fill(&mut seat.parking)) };
    }

    /// Links the node that `prepare_own` has just built. Returns false if it acquired instead.
    #[inline]
    fn enqueue(self: Pin<&mut Self>, status: Status, caller: Caller<'_>) -> bool {
        let this = self.as_ref().project_ref();
        // SAFETY: the node is new, and `leave` is the only way by which it is dropped once linked.
        let node = unsafe { this.node.as_pin_ref().expect("just prepared").detached() };
        let owner = self.synchronizer();
        let queue = owner.queue.get_or_init();
        let queued = queue.enqueue(owner, node, status, self.newcomer(caller));
        if queued {
            caller.tracer.queued();
        }
        queued
    }

    /// Returns false if the claim turns out to have been served.
    #[cold]
    fn sleep_again(&self, caller: Caller<'_>) -> bool {
        let (owner, status) = (self.synchronizer(), asleep::<P>(self.claim));
        let node = self
            .node
            .as_ref()
            .expect("only a queued waiter sleeps again");
        self.note.polled(caller.tracer.1);
        let mut parking = Parking::NOBODY;
        caller.fill(&mut parking);
        let (queue, newcomer) = (owner.queue.get_or_init(), self.newcomer(caller));
        // SAFETY: the node is ours, and was enqueued there.
        let sleeps =
            unsafe { queue.sleep_again(owner, (node, self.claim), status, &mut parking, newcomer) };
        contain_panic(|| drop(parking));
        sleeps
    }

    #[inline]
    fn newcomer<'a>(&self, caller: Caller<'a>) -> Newcomer<'a> {
        match caller.unlimited().way() {
            Way::Task(waker) => Newcomer::Task(waker, ptr::from_ref(self).addr()),
            _ => Newcomer::Thread,
        }
    }

    /// Takes the node out and drops it. Returns the status that it left with.
    #[inline(always)]
    fn leave(self: Pin<&mut Self>, cause: Cause) -> Status {
        let mut status = self.status();
        if let Some(node) = self.node.as_ref().filter(|_| status.is_linked()) {
            let owner = self.synchronizer();
            // SAFETY: the node is ours, and was enqueued there.
            status = unsafe { owner.queue.get_or_init().leave(owner, node, cause) };
        }
        self.drop_node();
        status
    }

    #[inline(always)]
    fn drop_node(self: Pin<&mut Self>) {
        let mut this = self.project();
        this.note.end();
        // The waker's `drop` must not unwind past a claim that has no hold yet.
        contain_panic(|| this.node.set(None));
    }

    #[inline]
    fn status(&self) -> Status {
        self.node.as_ref().map_or(Status::Out, Node::status)
    }

    #[inline]
    fn synchronizer(&self) -> &Synchronizer<P> {
        self.source.as_ref().expect(COMPLETED).synchronizer()
    }
}
