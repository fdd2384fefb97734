//! The part of a synchronizer that is on the heap: joining it, leaving it, and settling it.
//!
//! It never points back at the state word. A forgotten request lets the synchronizer move or go
//! while the helper thread still holds the queue.

use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::pin::Pin;
use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::{Arc, Weak};
use std::task::{Wake, Waker};

use super::Policy;
use super::line::{Cause, Claimant, Line, Order, Pass};
use super::word::{Attempt, Gate, Word};
use crate::clock::{Time, Timer};
use crate::intrusive::{Arrivals, Detached, Node, Parking, Status, contain_panic};
use crate::sys::{AtomicPtr, AtomicUsize, InternalGuard, InternalLock, const_fn};

/// In `Queue::settled_at`: every release must settle the queue. It is above any state.
const UNSETTLED: usize = usize::MAX;

pub(super) struct Queue<P: Policy> {
    arrivals: Arrivals<Claimant<P>>,
    /// A state for which the queue, as it stands, has nothing to do. A release that ends in it
    /// skips the lock, which keeps barging cheap while a woken waiter is on its way.
    settled_at: AtomicUsize,
    order: Order,
    line: InternalLock<Line<P>>,
    /// Armed with a waker that owns this queue, and whose wake is a tick.
    timer: Timer,
    this: Weak<Self>,
}

impl<P: Policy> Queue<P> {
    pub(super) fn order(&self) -> Order {
        self.order
    }

    pub(super) fn share(&self) -> Arc<Self> {
        self.this.upgrade().expect("a borrowed queue has an owner")
    }

    /// Adds a node, and tells how many wait ahead of it, if that is known.
    pub(super) fn join(&self, word: &Word, node: Detached<'_, Claimant<P>>) -> Option<usize> {
        // The first of a run of arrivals settles the queue for all of them. But where order is
        // promised, each makes sure that the gate has closed behind it, and one that waits for the
        // next release has to be in the line before that release.
        let settles_alone = self.order != Order::Barging || node.status() == Status::Deferred;
        let must_settle = self.arrivals.join(node) || settles_alone;
        must_settle.then(|| self.settle(Some(word), Cause::Traffic, |line| line.last_place()))
    }

    /// Adds a node on its owner's behalf. The caller goes on to [`refresh`](Self::refresh).
    pub(super) fn join_unsettled(&self, node: Detached<'_, Claimant<P>>) {
        self.arrivals.join(node);
    }

    pub(super) fn refresh(&self, word: &Word) {
        self.settle(Some(word), Cause::Traffic, |_| ());
    }

    /// Puts a node back to sleep in its old place, to be woken through `parking`.
    ///
    /// Returns false if it has got what it waited for meanwhile.
    ///
    /// # Safety
    ///
    /// The node joined this queue, and the caller is its owner.
    pub(super) unsafe fn wait_again(
        &self,
        word: &Word,
        node: &Node<Claimant<P>>,
        mut parking: Parking,
    ) -> bool {
        // SAFETY: the caller's promise; `settle` has linked the arrivals.
        let edit = |line: &mut Line<P>| unsafe { line.wait_again(node, &mut parking) };
        let waits = self.settle(Some(word), Cause::Change, edit);
        contain_panic(|| drop(parking));
        waits
    }

    /// Takes a node out, passes on any wake that it had, and returns the status it left with.
    ///
    /// # Safety
    ///
    /// The node joined this queue, and the caller is its owner.
    pub(super) unsafe fn leave(
        &self,
        word: &Word,
        node: &Node<Claimant<P>>,
        cause: Cause,
    ) -> Status {
        // SAFETY: the caller's promise; `settle` has linked the arrivals.
        let edit = |line: &mut Line<P>| unsafe { line.remove(node) };
        self.settle(Some(word), cause, edit)
    }

    /// Answers the signal bit, for a change that ended in `state`.
    #[inline]
    pub(super) fn signal(&self, word: &Word, state: usize, cause: Cause) {
        // Relaxed: `settle` clears the memo before `Word::arm`. Either the change came after that
        // and sees it cleared, or it came before and `settle` sees the change.
        if self.settled_at.load(Relaxed) != state {
            self.settle(Some(word), cause, |_| ());
        }
    }

    /// Tries `claim` once more after the gate stopped it: the gate may be kept for a task that is
    /// not polled, or there may be enough for everybody.
    pub(super) fn appeal(&self, word: &Word, claim: P::Claim) -> bool {
        let took_spare = self.order != Order::Fair
            && self.settle(Some(word), Cause::Change, |line| line.appeal(word, claim));
        took_spare || word.acquire::<P>(claim, Gate::Obey) == Attempt::Acquired
    }

    pub(super) fn inspect<R>(&self, word: &Word, look: impl FnOnce(&Line<P>) -> R) -> R {
        if !self.arrivals.is_empty() {
            self.refresh(word);
        }
        look(&self.line.lock())
    }

    pub(super) fn census(&self) -> (usize, usize) {
        let line = self.line.lock();
        (line.len(), line.prompt_len())
    }

    /// Makes `edit` to the line, then wakes whoever can proceed and sets the flags to match.
    ///
    /// Every change to the queue goes through here. The helper thread has no `word`, and goes by
    /// the state that the line last saw.
    #[inline(never)]
    fn settle<R>(
        &self,
        word: Option<&Word>,
        cause: Cause,
        edit: impl FnOnce(&mut Line<P>) -> R,
    ) -> R {
        let mut line = self.line.lock();
        if word.is_some() {
            // SAFETY: this is the lock that `leave` takes.
            line.admit(unsafe { self.arrivals.take() });
        }
        let edited = edit(&mut line);
        self.dispatch(line, word, cause);
        edited
    }

    fn dispatch<'a>(
        &'a self,
        mut line: InternalGuard<'a, Line<P>>,
        word: Option<&Word>,
        cause: Cause,
    ) {
        let mut pass = Pass::new(cause);
        loop {
            // Relaxed, here and below: see `signal`.
            self.settled_at.store(UNSETTLED, Relaxed);
            let armed = word.map(|word| (word, word.arm()));
            let state = armed.map_or(line.last_state(), |(_, value)| value.state());
            let finished = line.dispatch(word, state, &mut pass);
            let mut tick_at = None;
            if finished {
                tick_at = line.next_tick(&pass);
                if let Some((word, value)) = armed {
                    word.set_flags(value, line.needs_signal(), line.closes_gate());
                    if line.is_settled() {
                        self.settled_at.store(state, Relaxed);
                    }
                }
            } else if let Some((word, value)) = armed {
                word.set_flags(value, true, line.closes_gate());
            }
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

/// A queue that is allocated on first need. Until then the pointer holds only its [`Order`].
pub(super) struct LazyQueue<P: Policy> {
    pointer: AtomicPtr<Queue<P>>,
    /// Invariant, since a subtype may implement `Policy` otherwise.
    _policy: PhantomData<fn(P) -> P>,
}

// A panic leaves a queue whole, whatever the policy.
impl<P: Policy> UnwindSafe for LazyQueue<P> {}
impl<P: Policy> RefUnwindSafe for LazyQueue<P> {}

impl<P: Policy> LazyQueue<P> {
    const_fn! {
        pub(super) const fn new(order: Order) -> Self {
            let pointer = AtomicPtr::new(ptr::without_provenance_mut(order as usize));
            Self { pointer, _policy: PhantomData }
        }
    }

    #[inline]
    fn load(&self) -> Result<&Queue<P>, Order> {
        // Acquire: pairs with the exchange in `allocate`.
        let pointer = self.pointer.load(Acquire);
        match Order::ALL.get(pointer.addr()) {
            Some(&order) => Err(order),
            // SAFETY: it came from `Arc::into_raw`, and `self` keeps that count until it drops.
            None => Ok(unsafe { &*pointer }),
        }
    }

    #[inline]
    pub(super) fn get(&self) -> Option<&Queue<P>> {
        self.load().ok()
    }

    #[inline]
    pub(super) fn get_or_init(&self) -> &Queue<P> {
        self.load().unwrap_or_else(|order| self.allocate(order))
    }

    pub(super) fn order(&self) -> Order {
        self.load().map_or_else(|order| order, Queue::order)
    }

    #[cold]
    fn allocate(&self, order: Order) -> &Queue<P> {
        let new = Arc::into_raw(Arc::new_cyclic(|this| Queue {
            arrivals: Arrivals::new(),
            settled_at: AtomicUsize::new(UNSETTLED),
            order,
            line: InternalLock::new(Line::new(order)),
            timer: Timer::new(),
            this: this.clone(),
        }));
        let empty = ptr::without_provenance_mut(order as usize);
        // Release: pairs with `load`. Acquire on failure: pairs with the winner's exchange.
        let exchange = self
            .pointer
            .compare_exchange(empty, new.cast_mut(), Release, Acquire);
        let queue = exchange.map_or_else(
            |winner| {
                // SAFETY: `new` came from `into_raw` above, and was never shared.
                drop(unsafe { Arc::from_raw(new) });
                winner.cast_const()
            },
            |_| new,
        );
        // SAFETY: as in `load`.
        unsafe { &*queue }
    }
}

impl<P: Policy> Drop for LazyQueue<P> {
    fn drop(&mut self) {
        // Relaxed: `&mut self` comes after every other use.
        let pointer = self.pointer.load(Relaxed);
        if pointer.addr() >= Order::ALL.len() {
            // SAFETY: this gives up the count that `allocate` left with `self`.
            drop(unsafe { Arc::from_raw(pointer) });
        }
    }
}
