//! A synchronizer's second word: the pointer to its queue, which is allocated on first need.
//!
//! | Bit 0 | Bit 1 | The rest |
//! |---|---|---|
//! | 0 | `COUNTING` | the address of the queue's block |
//! | 1 | 0 | what the queue is going to need: its order, and the idle state if one is known |

use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::handle::{Block, Handle, queue_in};
use super::{Order, Queue};
use crate::synchronizer::Policy;
use crate::sys::{HintedPtr, const_fn};

const UNALLOCATED: usize = 0b01;

/// Set while releases should count how often a woken waiter is overtaken. In the state word it
/// would make every compare-and-swap fail; here it costs a load.
const COUNTING: usize = 0b10;

const SHIFT: u32 = 2;

/// The first codes above the tags are these. Each later one is a barging queue's idle state.
const ORDERS: [Order; 3] = [Order::Barging, Order::InTurn, Order::Fair];

pub(in crate::synchronizer) struct LazyQueue<P: Policy> {
    pointer: HintedPtr<Block>,
    /// Invariant, since a subtype may implement `Policy` otherwise.
    _policy: PhantomData<fn(P) -> P>,
}

// A panic leaves a queue whole, whatever the policy.
impl<P: Policy> UnwindSafe for LazyQueue<P> {}
impl<P: Policy> RefUnwindSafe for LazyQueue<P> {}

impl<P: Policy> LazyQueue<P> {
    const_fn! {
        /// `idle_state` is one in which nothing is held. Only a barging queue has a use for it.
        pub(in crate::synchronizer) const fn new(order: Order, idle_state: Option<usize>) -> Self {
            let code = match (order, idle_state) {
                (Order::Barging, Some(state)) if state <= (usize::MAX >> SHIFT) - ORDERS.len() => {
                    state + ORDERS.len()
                }
                _ => order as usize,
            };
            let pointer = HintedPtr::new(ptr::without_provenance_mut(code << SHIFT | UNALLOCATED));
            Self { pointer, _policy: PhantomData }
        }
    }

    #[inline]
    fn order_in(unallocated: *mut Block) -> Order {
        let order = ORDERS.get(unallocated.addr() >> SHIFT);
        order.copied().unwrap_or(Order::Barging)
    }

    #[inline(always)]
    fn load<'a, R>(
        &'a self,
        allocated: impl FnOnce(&'a Queue<P>) -> R,
        empty: impl FnOnce(*mut Block) -> R,
    ) -> R {
        // Acquire: pairs with the exchange in `allocate`.
        let pointer = self.pointer.load(Acquire);
        if pointer.addr() & UNALLOCATED != 0 {
            return empty(pointer);
        }
        // SAFETY: `self` keeps a share of it until it drops.
        allocated(unsafe { &*queue_in::<P>(pointer) }.track_use())
    }

    #[inline]
    pub(in crate::synchronizer) fn is_counting(&self) -> bool {
        // Relaxed: it is only a hint, and the pointer is not followed.
        self.pointer.load(Relaxed).addr() & COUNTING != 0
    }

    /// The caller holds the queue's lock.
    #[inline]
    pub(super) fn set_counting(&self, counting: bool) {
        // Relaxed: only the holder of that lock changes an allocated pointer.
        let pointer = self.pointer.load(Relaxed);
        let tag = usize::from(counting) * COUNTING;
        // Relaxed: an exchange, unlike a store, keeps `load` paired with `allocate`.
        (self.pointer).swap(pointer.map_addr(|it| it & !COUNTING | tag), Relaxed);
    }

    #[inline]
    pub(in crate::synchronizer) fn get(&self) -> Option<&Queue<P>> {
        self.load(Some, |_| None)
    }

    #[inline]
    pub(in crate::synchronizer) fn get_or_init(&self) -> &Queue<P> {
        self.load(|queue| queue, |empty| self.allocate(empty))
    }

    #[inline]
    pub(in crate::synchronizer) fn sleepers(&self) -> usize {
        self.get().map_or(0, Queue::sleepers)
    }

    #[inline]
    pub(in crate::synchronizer) fn order(&self) -> Order {
        self.load(|queue| queue.order, Self::order_in)
    }

    #[cold]
    #[inline(never)]
    fn allocate(&self, empty: *mut Block) -> &Queue<P> {
        let idle_state = (empty.addr() >> SHIFT).checked_sub(ORDERS.len());
        let new = Handle::<P>::new(Self::order_in(empty), idle_state).into_raw();
        // Release: pairs with `load`. Relaxed on failure: the winner's queue is got through `load`.
        let exchange = (self.pointer).compare_exchange(empty, new, Release, Relaxed);
        if exchange.is_err() {
            // SAFETY: `new` came from `into_raw` above, and was never shared.
            drop(unsafe { Handle::<P>::from_raw(new) });
        }
        self.get().expect("somebody has allocated it")
    }
}

impl<P: Policy> Drop for LazyQueue<P> {
    #[inline]
    fn drop(&mut self) {
        // Relaxed: `&mut self` comes after every other use.
        let block = self.pointer.load(Relaxed).map_addr(|it| it & !COUNTING);
        if block.addr() & UNALLOCATED == 0 {
            // SAFETY: this gives up the share that `allocate` left with `self`.
            drop(unsafe { Handle::<P>::from_raw(block) });
        }
    }
}
