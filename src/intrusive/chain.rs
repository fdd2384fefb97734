//! The links of a first-in, first-out list of the CLH family: each waiter brings its own node.

use std::iter;
use std::ptr::NonNull;

use super::node::{Detached, Link, Node, Seat};

/// Doubly linked nodes, kept behind a lock.
///
/// A linked node is alive, since its owner takes that lock to leave. No node points back at the
/// chain, so a chain may move or be dropped with forgotten nodes in it.
pub(super) struct Chain<T> {
    head: Link<T>,
    tail: Link<T>,
}

// SAFETY: a chain is exclusive access to the seats of its nodes.
unsafe impl<T: Send> Send for Chain<T> {}

impl<T> Chain<T> {
    pub(super) const fn new() -> Self {
        Self {
            head: None,
            tail: None,
        }
    }

    #[inline]
    pub(super) fn head(&self) -> Link<T> {
        self.head
    }

    #[inline]
    pub(super) fn tail(&self) -> Link<T> {
        self.tail
    }

    /// The seats from `first` to the end.
    ///
    /// # Safety
    ///
    /// `first` is in this chain, or `None`.
    #[inline]
    pub(super) unsafe fn seats_from(
        &self,
        first: Link<T>,
    ) -> impl Iterator<Item = &Seat<T>> + Clone {
        let mut next = first;
        iter::from_fn(move || {
            // SAFETY: a linked node is alive, and the borrow of the chain keeps writers out.
            let seat = unsafe { Node::seat(next?) };
            next = seat.next;
            Some(seat)
        })
    }

    /// Moves the nodes of `other` to the end of this chain.
    #[inline]
    pub(super) fn append(&mut self, other: &mut Self) {
        let Some(first) = other.head.take() else {
            return;
        };
        // SAFETY: the tail is in this chain, and `first` was in the other. Both are borrowed.
        unsafe {
            *self.forward_link(self.tail) = Some(first);
            *self.backward_link(Some(first)) = self.tail;
        }
        self.tail = other.tail.take();
    }

    /// Links `node` in front of `next`.
    ///
    /// # Safety
    ///
    /// `next` is in this chain, or `None` for its end.
    #[inline]
    pub(super) unsafe fn link(&mut self, mut node: Detached<'_, T>, next: Link<T>) {
        // SAFETY: `next` is in this chain, and so is what comes before it.
        unsafe {
            let prev = self.backward_link(next).replace(node.node);
            *self.forward_link(prev) = Some(node.node);
            (node.prev, node.next) = (prev, next);
        }
    }

    /// The token does not borrow the chain, so that the node can move to another behind the same
    /// lock. It must be linked again, dismissed or marked as out before that lock is released.
    ///
    /// # Safety
    ///
    /// `node` is in this chain.
    #[inline]
    pub(super) unsafe fn unlink<'a>(&mut self, node: NonNull<Node<T>>) -> Detached<'a, T> {
        // SAFETY: the node and its neighbours are in this chain, and then it is in none.
        unsafe {
            let Seat { prev, next, .. } = *Node::seat(node);
            *self.forward_link(prev) = next;
            *self.backward_link(next) = prev;
            Detached::new(node)
        }
    }

    /// # Safety
    ///
    /// `from` is in this chain, or `None` for its start.
    #[inline]
    unsafe fn forward_link(&mut self, from: Link<T>) -> &mut Link<T> {
        match from {
            // SAFETY: a linked node is alive, and the chain is borrowed exclusively.
            Some(node) => unsafe { &mut Node::seat_mut(node).next },
            None => &mut self.head,
        }
    }

    /// # Safety
    ///
    /// `from` is in this chain, or `None` for its end.
    #[inline]
    unsafe fn backward_link(&mut self, from: Link<T>) -> &mut Link<T> {
        match from {
            // SAFETY: a linked node is alive, and the chain is borrowed exclusively.
            Some(node) => unsafe { &mut Node::seat_mut(node).prev },
            None => &mut self.tail,
        }
    }
}
