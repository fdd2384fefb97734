//! Condition queues: waiters that have let go of a lock, and are moved to its queue by a signal.

use std::mem;
use std::pin::Pin;
use std::ptr::NonNull;
use std::task::{Poll, ready};

use super::acquire::asleep;
use super::queue::{Claimant, QueueId};
use super::{
    Acquisition, Built, Caller, Enrolment, Holding, Policy, Roster, Source, Synchronizer, Waiter,
};
use crate::intrusive::{Node, Parking, Status};
use crate::sys::const_fn;

/// Whom a signal is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Audience {
    One,
    All,
}

pub(crate) struct ConditionQueue(Roster<Sleeper>);

/// What a report calls the roster.
enum Condition {}

/// What a signaller needs to move a waiter. It is untyped, as a condition serves any lock.
struct Sleeper {
    /// Its lock's queue. If that has no id, a signal only wakes it.
    queue: Option<QueueId>,
    /// The node that its acquisition has ready for that queue.
    node: NonNull<()>,
    /// How it sleeps in that queue.
    status: Status,
    signalled: Option<Audience>,
}

// SAFETY: `node` points at a `Node` of a `Send` claim, and is followed under the roster's lock.
unsafe impl Send for Sleeper {}

impl ConditionQueue {
    const_fn! {
        pub(crate) const fn new() -> Self {
            Self(Roster::new())
        }
    }

    #[inline]
    pub(crate) fn queue_len(&self) -> usize {
        self.0.queue_len()
    }

    pub(crate) fn waiters(&self) -> Vec<Waiter> {
        self.0.waiters()
    }

    /// Wakes waiters, who then acquire their locks like any newcomer.
    #[inline]
    pub(crate) fn notify(&self, audience: Audience) {
        if self.queue_len() != 0 {
            self.wake(audience);
        }
    }

    /// Moves waiters to the queue of `lock` without waking them. Those of other locks are woken.
    #[inline]
    pub(crate) fn signal<'a, P: Policy>(
        &self,
        lock: impl FnOnce() -> &'a Synchronizer<P>,
        audience: Audience,
    ) {
        if self.queue_len() != 0 {
            self.transfer(lock(), audience);
        }
    }

    #[inline(never)]
    fn wake(&self, audience: Audience) {
        self.pick(audience, |_, _| (), || ());
    }

    #[inline(never)]
    fn transfer<P: Policy>(&self, lock: &Synchronizer<P>, audience: Audience) {
        // Its waiters have made sure that it has a queue.
        let Some(queue) = lock.queue.get() else {
            return self.wake(audience);
        };
        let transfer = |sleeper: &mut Sleeper, parking: &mut Parking| {
            if sleeper.queue.is_some() && sleeper.queue == queue.id.get() {
                // SAFETY: the same queue means the same policy, and so the node's type. The node
                // is pinned, and its owner neither touches nor drops it while on this roster.
                // Afterwards its acquisition finds it linked, and leaves the queue as usual.
                let mut node = unsafe {
                    let node: &Node<Claimant<P>> = sleeper.node.cast().as_ref();
                    Pin::new_unchecked(node).detached()
                };
                mem::swap(&mut node.parking, parking);
                queue.transfer(node, sleeper.status);
            }
        };
        self.pick(audience, transfer, || queue.refresh(lock));
    }

    #[inline]
    fn pick(
        &self,
        audience: Audience,
        mut pick: impl FnMut(&mut Sleeper, &mut Parking),
        after_batch: impl FnMut(),
    ) {
        let signal = |sleeper: &mut Sleeper, parking: &mut Parking| {
            sleeper.signalled = Some(audience);
            pick(sleeper, parking);
        };
        match audience {
            Audience::One => self.0.pick_one(signal, after_batch),
            Audience::All => self.0.pick_all(signal, after_batch),
        }
    }
}

pin_project_lite::pin_project! {
    /// One wait on a condition: from letting go of the lock to holding it again.
    pub(crate) struct ConditionWait<'a, P, S>
    where
        P: Policy,
        S: Source<P>,
    {
        condition: &'a ConditionQueue,
        // It points into `relock`, so it is withdrawn first.
        #[pin]
        enrolment: Enrolment<'a, Sleeper>,
        #[pin]
        relock: Option<Acquisition<P, S>>,
        // A signal that has reached this waiter, and has not been used.
        signalled: Option<Audience>,
    }

    impl<P, S> PinnedDrop for ConditionWait<'_, P, S>
    where
        P: Policy,
        S: Source<P>,
    {
        fn drop(mut this: Pin<&mut Self>) {
            this.as_mut().stop_listening();
            if this.signalled == Some(Audience::One) {
                this.condition.notify(Audience::One);
            }
        }
    }
}

impl<'a, P: Policy, S: Source<P>> ConditionWait<'a, P, S> {
    #[inline]
    pub(crate) fn new(condition: &'a ConditionQueue) -> Self {
        Self {
            condition,
            enrolment: Enrolment::new(&condition.0),
            relock: None,
            signalled: None,
        }
    }

    /// Joins the condition and only then releases `held`, so that no signal falls in between.
    /// Tells whether a signal came at once; if not, a wake is arranged.
    #[inline]
    pub(crate) fn begin(self: Pin<&mut Self>, held: Holding<P, S>, caller: Caller<'_>) -> bool
    where
        S: Clone,
    {
        assert!(!self.enrolment.is_active(), "the last wait has not ended");
        caller.tracer.queued();
        let mut this = self.project();
        let queue = held.source().synchronizer().queue.get_or_init();
        let relock = Acquisition::new(held.source().clone(), held.claim());
        this.relock.set(Some(relock));
        let mut relock = this.relock.as_pin_mut().expect("just set");
        let claimant = relock.as_mut().claimant(Some(&held), caller.unlimited());
        let sleeper = Sleeper {
            queue: queue.id.get(),
            node: NonNull::from(relock.prepare(claimant)).cast(),
            status: asleep::<P>(held.claim()),
            signalled: None,
        };
        (this.enrolment.as_mut()).join(sleeper, caller.waiting_for::<Condition>());
        drop(held);
        this.enrolment.spin_until_picked(caller)
    }

    /// Ready with the lock held again, and whether a signal came.
    #[inline(always)]
    pub(crate) fn poll(
        mut self: Pin<&mut Self>,
        caller: Caller<'_>,
    ) -> Poll<(Holding<P, S>, bool)> {
        ready!(self.enrolment.poll_picked(caller));
        self.as_mut().stop_listening();
        let this = self.project();
        let mut relock = this.relock.as_pin_mut().expect("polled before it began");
        relock.as_mut().unprepare();
        let held = ready!(relock.poll(caller.unlimited()));
        Poll::Ready((held, this.signalled.is_some()))
    }

    /// Marks the signal as used. Until then, dropping this wait passes it to another waiter.
    #[inline]
    pub(crate) fn consume_signal(self: Pin<&mut Self>) {
        *self.project().signalled = None;
    }

    /// Leaves the condition, noting a signal that got there first.
    #[inline]
    pub(crate) fn stop_listening(self: Pin<&mut Self>) {
        let this = self.project();
        let collect =
            |sleeper: &mut Sleeper, owed: bool| sleeper.signalled.or(owed.then_some(Audience::All));
        if let Some(signalled) = this.enrolment.withdraw(collect) {
            *this.signalled = signalled;
        }
    }
}
