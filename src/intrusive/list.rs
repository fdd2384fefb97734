//! A plain list of nodes.

use std::mem;
use std::ptr::NonNull;

use super::chain::Chain;
use super::node::{Detached, Link, Node, Seat};

/// A list that is kept behind a lock. A node that is popped must be linked again, here or in another
/// list behind that lock, or else be dismissed, before the lock is released.
pub(crate) struct List<T> {
    chain: Chain<T>,
    len: usize,
}

impl<T> List<T> {
    pub(crate) const fn new() -> Self {
        Self {
            chain: Chain::new(),
            len: 0,
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline]
    pub(crate) fn front(&self) -> Option<&Seat<T>> {
        self.iter().next()
    }

    #[inline]
    pub(crate) fn iter(&self) -> impl Iterator<Item = &Seat<T>> + Clone {
        // SAFETY: the head is in the chain.
        unsafe { self.chain.seats_from(self.chain.head()) }
    }

    #[inline]
    pub(crate) fn push_back(&mut self, node: Detached<'_, T>) {
        self.len += 1;
        // SAFETY: `None` is the end of every chain.
        unsafe { self.chain.link(node, None) }
    }

    /// Moves the nodes of `other`, which is behind the same lock, to the back.
    #[inline]
    pub(crate) fn append(&mut self, other: &mut Self) {
        self.chain.append(&mut other.chain);
        self.len += mem::take(&mut other.len);
    }

    #[inline]
    pub(crate) fn push_front(&mut self, node: Detached<'_, T>) {
        self.len += 1;
        // SAFETY: the head is in the chain.
        unsafe { self.chain.link(node, self.chain.head()) }
    }

    #[inline]
    pub(crate) fn pop_front<'a>(&mut self) -> Option<Detached<'a, T>> {
        // SAFETY: the head is in this list.
        unsafe { self.unlink(self.chain.head()) }
    }

    #[inline]
    pub(crate) fn pop_back<'a>(&mut self) -> Option<Detached<'a, T>> {
        // SAFETY: the tail is in this list.
        unsafe { self.unlink(self.chain.tail()) }
    }

    /// # Safety
    ///
    /// `node` is in this list.
    #[inline]
    pub(crate) unsafe fn remove<'a>(&mut self, node: &'a Node<T>) -> Detached<'a, T> {
        self.len -= 1;
        // SAFETY: the caller's promise.
        unsafe { self.chain.unlink(NonNull::from(node)) }
    }

    /// # Safety
    ///
    /// `node` is in this list, or `None`.
    #[inline]
    unsafe fn unlink<'a>(&mut self, node: Link<T>) -> Option<Detached<'a, T>> {
        // SAFETY: the caller's promise.
        let node = unsafe { self.chain.unlink(node?) };
        self.len -= 1;
        Some(node)
    }
}
