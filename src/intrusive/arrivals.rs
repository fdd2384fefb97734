//! The half of a CLH queue that needs no lock: a tail that is joined by a compare-and-swap.

use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use super::List;
use super::node::{Detached, Link, Node};
use crate::sys::AtomicPtr;

/// The nodes that have joined a queue since its lock was last held, chained by `prev` alone.
pub(crate) struct Arrivals<T> {
    /// The last of them, perhaps tagged with [`INVITATION`].
    tail: AtomicPtr<Node<T>>,
}

/// Set in the tail by the holder of the lock, and kept there by each arrival that accepts it.
const INVITATION: usize = 1;

/// Who answers for a node that has joined.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Joined {
    /// It has to see to the next [`Arrivals::take`] itself.
    First,
    /// An earlier arrival is going to see to that.
    Behind,
    /// Whoever left the invitation does.
    Invited,
}

impl<T> Arrivals<T> {
    pub(crate) fn new() -> Self {
        Self {
            tail: AtomicPtr::new(ptr::null_mut()),
        }
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        // Relaxed: nothing is read through the pointer.
        Self::last(self.tail.load(Relaxed)).is_none()
    }

    /// Leaves an invitation until the next [`take`](Self::take), unless somebody has joined.
    #[inline]
    pub(crate) fn invite(&self) {
        let invitation = ptr::without_provenance_mut(INVITATION);
        // Release: pairs with `join`. Relaxed on failure: nothing was published.
        _ = (self.tail).compare_exchange(ptr::null_mut(), invitation, Release, Relaxed);
    }

    /// Appends `node`. One that does not accept an invitation withdraws it.
    #[inline]
    pub(crate) fn join(&self, mut node: Detached<'_, T>, accepts: bool) -> Joined {
        // Relaxed: a guess, which the exchange confirms.
        let mut tail = self.tail.load(Relaxed);
        loop {
            (node.prev, node.next) = (Self::last(tail), None);
            let (joined, tag) = match tail.addr() & INVITATION != 0 {
                true if accepts => (Joined::Invited, INVITATION),
                false if !tail.is_null() => (Joined::Behind, 0),
                _ => (Joined::First, 0),
            };
            let this = node.node.as_ptr().map_addr(|address| address | tag);
            // Release: pairs with the swap in `take`; publishes the seat. Acquire: pairs with
            // `invite`. Relaxed on failure: the predecessor is not read here.
            match self.tail.compare_exchange(tail, this, AcqRel, Relaxed) {
                Ok(_) => return joined,
                Err(current) => tail = current,
            }
        }
    }

    #[inline]
    fn last(tail: *mut Node<T>) -> Link<T> {
        NonNull::new(tail.map_addr(|address| address & !INVITATION))
    }

    /// Takes all who have joined, fills in their `next` links, and ends any invitation.
    ///
    /// # Safety
    ///
    /// The caller holds the lock that the nodes' owners take to leave.
    #[inline]
    pub(crate) unsafe fn take(&self) -> List<T> {
        let mut list = List::new();
        // Relaxed: a node's own waiter always sees its join here, or the take that followed it.
        // The lock does the same for an invitation.
        if self.tail.load(Relaxed).is_null() {
            return list;
        }
        // Acquire: pairs with every `join` in the chain.
        let mut last = Self::last(self.tail.swap(ptr::null_mut(), Acquire));
        while let Some(node) = last {
            // SAFETY: the node cannot leave, and the swap made the chain ours alone.
            let node = unsafe { Detached::new(node) };
            last = node.prev;
            list.push_front(node);
        }
        list
    }
}
