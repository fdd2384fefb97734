//! A first-in, first-out list of the CLH family: each waiter brings its own node.

use std::iter;
use std::ptr::NonNull;

use super::node::{Detached, Link, Node, Seat};

/// A doubly linked list of nodes, kept behind a lock.
///
/// A linked node is alive, since its owner takes that lock to leave. No node points back at the
/// list, so a list may move or be dropped with forgotten nodes in it.
pub(crate) struct List<T> {
    head: Link<T>,
    tail: Link<T>,
    /// The node that `insert_sorted` last linked, for as long as that is in this list.
    finger: Link<T>,
    len: usize,
}

// SAFETY: a list is exclusive access to the seats of its nodes.
unsafe impl<T: Send> Send for List<T> {}

impl<T> List<T> {
    pub(crate) const fn new() -> Self {
        Self {
            head: None,
            tail: None,
            finger: None,
            len: 0,
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.head.is_none()
    }

    #[inline]
    pub(crate) fn front(&self) -> Option<&Seat<T>> {
        self.iter().next()
    }

    #[inline]
    pub(crate) fn iter(&self) -> impl Iterator<Item = &Seat<T>> + Clone {
        let mut next = self.head;
        iter::from_fn(move || {
            // SAFETY: a linked node is alive, and the borrow of the list keeps writers out.
            let seat = unsafe { Node::seat(next?) };
            next = seat.next;
            Some(seat)
        })
    }

    #[inline]
    pub(crate) fn push_back(&mut self, node: Detached<'_, T>) {
        // SAFETY: the tail is the last node of this list.
        unsafe { self.link(node, self.tail, None) }
    }

    #[inline]
    pub(crate) fn push_front(&mut self, node: Detached<'_, T>) {
        // SAFETY: the head is the first node of this list.
        unsafe { self.link(node, None, self.head) }
    }

    /// Links `node` behind those for which `is_ahead` holds, who are at the front.
    ///
    /// The search starts from the last such insertion, and settles for where it is after `reach`
    /// steps. So a crowd returns in linear time, and exactly sorted if it comes nearly so.
    pub(crate) fn insert_sorted(
        &mut self,
        node: Detached<'_, T>,
        reach: usize,
        is_ahead: impl Fn(&T) -> bool,
    ) {
        // SAFETY: each link that it is given is of this list, which is borrowed, so its node is alive.
        let seat = |link: Link<T>| link.map(|node| unsafe { Node::seat(node) });
        let behind = |link| seat(link).map_or(self.head, |it| it.next);
        let leads = |link| seat(link).is_some_and(|it| is_ahead(&it.data));
        let mut prev = self.finger.filter(|_| leads(self.head));
        for _ in 0..reach {
            match seat(prev) {
                Some(it) if !is_ahead(&it.data) => prev = it.prev,
                _ if leads(behind(prev)) => prev = behind(prev),
                _ => break,
            }
        }
        let next = behind(prev);
        self.finger = Some(node.node);
        // SAFETY: `next` is the node behind `prev`.
        unsafe { self.link(node, prev, next) }
    }

    /// Unlinks the first node.
    ///
    /// The token does not borrow the list, so that the node can move to another list behind the
    /// same lock. It must be linked again or dismissed before that lock is released.
    #[inline]
    pub(crate) fn pop_front<'a>(&mut self) -> Option<Detached<'a, T>> {
        // SAFETY: the head is in this list.
        self.head.map(|head| unsafe { self.unlink(head) })
    }

    /// Unlinks the last node, on the terms of [`pop_front`](Self::pop_front).
    #[inline]
    pub(crate) fn pop_back<'a>(&mut self) -> Option<Detached<'a, T>> {
        // SAFETY: the tail is in this list.
        self.tail.map(|tail| unsafe { self.unlink(tail) })
    }

    /// Unlinks the node behind the first `count`, on the same terms.
    pub(crate) fn remove_at<'a>(&mut self, count: usize) -> Option<Detached<'a, T>> {
        let node = match count.checked_sub(1) {
            Some(before) => self.iter().nth(before)?.next,
            None => self.head,
        };
        // SAFETY: it was reached from the head.
        node.map(|node| unsafe { self.unlink(node) })
    }

    /// # Safety
    ///
    /// `node` is in this list.
    #[inline]
    pub(crate) unsafe fn remove<'a>(&mut self, node: &'a Node<T>) -> Detached<'a, T> {
        // SAFETY: the caller's promise.
        unsafe { self.unlink(NonNull::from(node)) }
    }

    /// # Safety
    ///
    /// `prev` and `next` are adjacent in this list, `None` standing for an end.
    #[inline]
    unsafe fn link(&mut self, mut node: Detached<'_, T>, prev: Link<T>, next: Link<T>) {
        (node.prev, node.next) = (prev, next);
        // SAFETY: both are in this list.
        unsafe {
            *self.forward_link(prev) = Some(node.node);
            *self.backward_link(next) = Some(node.node);
        }
        self.len += 1;
    }

    /// # Safety
    ///
    /// `node` is in this list.
    #[inline]
    unsafe fn unlink<'a>(&mut self, node: NonNull<Node<T>>) -> Detached<'a, T> {
        self.len -= 1;
        if self.finger == Some(node) {
            self.finger = None;
        }
        // SAFETY: the node and its neighbours are in this list, and then it is in none.
        unsafe {
            let Seat { prev, next, .. } = *Node::seat(node);
            *self.forward_link(prev) = next;
            *self.backward_link(next) = prev;
            Detached::new(node)
        }
    }

    /// # Safety
    ///
    /// `from` is in this list, or `None` for its start.
    #[inline]
    unsafe fn forward_link(&mut self, from: Link<T>) -> &mut Link<T> {
        match from {
            // SAFETY: a linked node is alive, and the list is borrowed exclusively.
            Some(node) => unsafe { &mut Node::seat_mut(node).next },
            None => &mut self.head,
        }
    }

    /// # Safety
    ///
    /// `from` is in this list, or `None` for its end.
    #[inline]
    unsafe fn backward_link(&mut self, from: Link<T>) -> &mut Link<T> {
        match from {
            // SAFETY: a linked node is alive, and the list is borrowed exclusively.
            Some(node) => unsafe { &mut Node::seat_mut(node).prev },
            None => &mut self.tail,
        }
    }
}
