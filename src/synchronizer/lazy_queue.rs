//! A synchronizer's second word: the pointer to its queue, which is allocated on first need.

use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::queue::Queue;
use super::{Order, Policy};
use crate::sys::{HintedPtr, const_fn};

/// Set in the pointer while releases should count how often a woken waiter is overtaken. In the
/// state word it would make their compare-and-swap fail; here it costs them a load.
const COUNTING: usize = 1;

/// Until there is a queue, the pointer holds only its [`Order`].
pub(super) struct LazyQueue<P: Policy> {
    pointer: HintedPtr<Queue<P>>,
    /// Invariant, since a subtype may implement `Policy` otherwise.
    _policy: PhantomData<fn(P) -> P>,
}

// A panic leaves a queue whole, whatever the policy.
impl<P: Policy> UnwindSafe for LazyQueue<P> {}
impl<P: Policy> RefUnwindSafe for LazyQueue<P> {}

impl<P: Policy> LazyQueue<P> {
    const_fn! {
        pub(super) const fn new(order: Order) -> Self {
            let pointer = HintedPtr::new(Self::unallocated(order));
            Self { pointer, _policy: PhantomData }
        }
    }

    const fn unallocated(order: Order) -> *mut Queue<P> {
        ptr::without_provenance_mut((order as usize) << 1)
    }

    #[inline]
    fn decode(pointer: *mut Queue<P>) -> Result<*const Queue<P>, Order> {
        match Order::ALL.get(pointer.addr() >> 1) {
            Some(&order) => Err(order),
            None => Ok(pointer.map_addr(|address| address & !COUNTING)),
        }
    }

    #[inline]
    fn load(&self) -> Result<&Queue<P>, Order> {
        // Acquire: pairs with the exchange in `allocate`.
        let queue = Self::decode(self.pointer.load(Acquire))?;
        // SAFETY: it came from `Arc::into_raw`, and `self` keeps that count until it drops.
        Ok(unsafe { &*queue })
    }

    #[inline]
    pub(super) fn is_counting(&self) -> bool {
        // Relaxed: it is only a hint, and the pointer is not followed.
        self.pointer.load(Relaxed).addr() & COUNTING != 0
    }

    /// The caller holds the queue's lock.
    #[inline]
    pub(super) fn set_counting(&self, counting: bool) {
        // Relaxed: only the holder of that lock changes an allocated pointer.
        let pointer = self.pointer.load(Relaxed);
        if (pointer.addr() & COUNTING != 0) != counting {
            let flipped = pointer.map_addr(|address| address ^ COUNTING);
            // Relaxed: an exchange, unlike a store, keeps `load` paired with `allocate`.
            self.pointer.swap(flipped, Relaxed);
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

    pub(super) fn sleepers(&self) -> usize {
        self.get().map_or(0, Queue::sleepers)
    }

    pub(super) fn order(&self) -> Order {
        self.load().map_or_else(|order| order, Queue::order)
    }

    #[cold]
    fn allocate(&self, order: Order) -> &Queue<P> {
        let (empty, new) = (Self::unallocated(order), Arc::into_raw(Queue::new(order)));
        // Release: pairs with `load`. Relaxed on failure: the winner's queue is got through `load`.
        let exchange = (self.pointer).compare_exchange(empty, new.cast_mut(), Release, Relaxed);
        if exchange.is_err() {
            // SAFETY: `new` came from `into_raw` above, and was never shared.
            drop(unsafe { Arc::from_raw(new) });
        }
        self.get().expect("somebody has allocated it")
    }
}

impl<P: Policy> Drop for LazyQueue<P> {
    fn drop(&mut self) {
        // Relaxed: `&mut self` comes after every other use.
        if let Ok(queue) = Self::decode(self.pointer.load(Relaxed)) {
            // SAFETY: this gives up the count that `allocate` left with `self`.
            drop(unsafe { Arc::from_raw(queue) });
        }
    }
}
