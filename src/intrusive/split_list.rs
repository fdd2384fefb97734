//! One list for the waiters who take turns: the woken, and behind them the sleepers.
//!
//! A wake only moves the boundary between the two, and so writes to no node but the woken one.

use std::ptr::NonNull;

use super::chain::Chain;
use super::node::{Detached, Link, Node, Seat, Status};

/// It is kept behind a lock, on the terms of a [`List`](super::List). What every wait writes takes
/// the first 32 bytes.
#[repr(C)]
pub(crate) struct SplitList<T> {
    chain: Chain<T>,
    first_sleeper: Link<T>,
    /// No pointer is followed on the strength of these two alone.
    woken_len: u32,
    sleepers_len: u32,
    /// The sleeper that `insert_sorted` last linked, for as long as it sleeps.
    finger: Link<T>,
}

// SAFETY: the two other links are to nodes of the chain, which is `Send`.
unsafe impl<T: Send> Send for SplitList<T> {}

/// The woken or the sleepers of a [`SplitList`].
pub(crate) struct Part<'a, T> {
    chain: &'a Chain<T>,
    /// It is in the chain.
    first: Link<T>,
    len: usize,
}

impl<'a, T> Part<'a, T> {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline]
    pub(crate) fn front(&self) -> Option<&'a Seat<T>> {
        self.iter().next()
    }

    #[inline]
    pub(crate) fn iter(&self) -> impl Iterator<Item = &'a Seat<T>> + Clone + use<'a, T> {
        // SAFETY: `first` is in the chain.
        unsafe { self.chain.seats_from(self.first) }.take(self.len)
    }
}

impl<T> SplitList<T> {
    pub(crate) const fn new() -> Self {
        Self {
            chain: Chain::new(),
            first_sleeper: None,
            woken_len: 0,
            sleepers_len: 0,
            finger: None,
        }
    }

    /// In the order of their waking.
    #[inline]
    pub(crate) fn woken(&self) -> Part<'_, T> {
        self.part(self.chain.head(), self.woken_len)
    }

    #[inline]
    pub(crate) fn sleepers(&self) -> Part<'_, T> {
        self.part(self.first_sleeper, self.sleepers_len)
    }

    /// Links `node` as the last sleeper.
    #[inline]
    pub(crate) fn push_back(&mut self, node: Detached<'_, T>) {
        // SAFETY: `None` is the end.
        unsafe { self.link_sleeper(node, None) }
    }

    /// Links `node` behind the sleepers for which `is_ahead` holds, who are the first ones.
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
        let behind = |link| seat(link).map_or(self.first_sleeper, |it| it.next);
        let leads = |link| seat(link).is_some_and(|it| is_ahead(&it.data));
        // It never steps back among the woken: if it starts from the finger, the first sleeper leads.
        let mut prev = self.finger.filter(|_| leads(self.first_sleeper));
        for _ in 0..reach {
            match seat(prev) {
                Some(it) if prev != self.first_sleeper && !is_ahead(&it.data) => prev = it.prev,
                _ if leads(behind(prev)) => prev = behind(prev),
                _ => break,
            }
        }
        let next = behind(prev);
        self.finger = Some(node.node);
        // SAFETY: `next` is a sleeper, or the end.
        unsafe { self.link_sleeper(node, next) }
    }

    /// Makes the first sleeper the last of the woken, in `status`, and gives its seat.
    #[inline]
    pub(crate) fn wake_first(&mut self, status: Status) -> Option<&mut Seat<T>> {
        let node = self.first_sleeper?;
        // SAFETY: it is the first sleeper, and the borrow of the list keeps others from its seat.
        unsafe {
            self.forget_sleeper(node);
            self.woken_len += 1;
            node.as_ref().mark(status);
            Some(Node::seat_mut(node))
        }
    }

    /// Moves the sleeper behind the first `count` in front of them.
    pub(crate) fn bring_forward(&mut self, count: usize) {
        let before = count.checked_sub(1);
        let before = before.and_then(|place| self.sleepers().iter().nth(place));
        if let Some(node) = before.and_then(|it| it.next) {
            // SAFETY: it is behind a sleeper, so it is one too.
            unsafe {
                let node = self.unlink_sleeper(node);
                self.link_sleeper(node, self.first_sleeper);
            }
        }
    }

    pub(crate) fn pop_sleeper<'a>(&mut self) -> Option<Detached<'a, T>> {
        // SAFETY: it is a sleeper.
        (self.first_sleeper).map(|first| unsafe { self.unlink_sleeper(first) })
    }

    pub(crate) fn pop_woken<'a>(&mut self) -> Option<Detached<'a, T>> {
        let head = self
            .chain
            .head()
            .filter(|&it| Some(it) != self.first_sleeper);
        // SAFETY: it is in the chain, and ahead of the sleepers.
        head.map(|head| unsafe { self.unlink_woken(head) })
    }

    /// # Safety
    ///
    /// `node` is among the woken of this list.
    #[inline]
    pub(crate) unsafe fn remove_woken<'a>(&mut self, node: &'a Node<T>) -> Detached<'a, T> {
        // SAFETY: the caller's promise.
        unsafe { self.unlink_woken(NonNull::from(node)) }
    }

    /// # Safety
    ///
    /// `node` is among the sleepers of this list.
    #[inline]
    pub(crate) unsafe fn remove_sleeper<'a>(&mut self, node: &'a Node<T>) -> Detached<'a, T> {
        // SAFETY: the caller's promise.
        unsafe { self.unlink_sleeper(NonNull::from(node)) }
    }

    #[inline]
    fn part(&self, first: Link<T>, len: u32) -> Part<'_, T> {
        let (chain, len) = (&self.chain, len as usize);
        Part { chain, first, len }
    }

    /// # Safety
    ///
    /// `next` is among the sleepers of this list, or `None` for its end.
    #[inline]
    unsafe fn link_sleeper(&mut self, node: Detached<'_, T>, next: Link<T>) {
        if next == self.first_sleeper {
            self.first_sleeper = Some(node.node);
        }
        self.sleepers_len += 1;
        // SAFETY: the caller's promise.
        unsafe { self.chain.link(node, next) }
    }

    /// # Safety
    ///
    /// `node` is among the woken of this list.
    #[inline]
    unsafe fn unlink_woken<'a>(&mut self, node: NonNull<Node<T>>) -> Detached<'a, T> {
        self.woken_len -= 1;
        // SAFETY: the caller's promise. Only a sleeper can be the first sleeper, or the finger.
        unsafe { self.chain.unlink(node) }
    }

    /// # Safety
    ///
    /// `node` is among the sleepers of this list.
    #[inline]
    unsafe fn unlink_sleeper<'a>(&mut self, node: NonNull<Node<T>>) -> Detached<'a, T> {
        // SAFETY: the caller's promise.
        unsafe {
            self.forget_sleeper(node);
            self.chain.unlink(node)
        }
    }

    /// # Safety
    ///
    /// `node` is among the sleepers of this list. It is the first, or it is unlinked next.
    #[inline]
    unsafe fn forget_sleeper(&mut self, node: NonNull<Node<T>>) {
        self.sleepers_len -= 1;
        if self.finger == Some(node) {
            self.finger = None;
        }
        if self.first_sleeper == Some(node) {
            // SAFETY: a linked node is alive.
            self.first_sleeper = unsafe { Node::seat(node) }.next;
        }
    }
}

#[cfg(all(test, not(waitline_loom)))]
mod tests {
    use std::pin::Pin;

    use proptest::prelude::*;

    use super::*;
    use crate::intrusive::Parking;

    const NODES: usize = 8;

    /// Runs each step on a list and on two vectors of node numbers, and compares them.
    fn replay(steps: Vec<(u8, usize)>) {
        let node = |number| Box::pin(Node::new(Parking::NOBODY, number));
        let nodes: Vec<Pin<Box<Node<usize>>>> = (0..NODES).map(node).collect();
        let (mut list, mut woken, mut sleepers) = (SplitList::new(), Vec::new(), Vec::new());
        for (step, number) in steps {
            let node = nodes[number].as_ref();
            let place_in = |part: &[usize]| part.iter().position(|&it| it == number);
            match (step, place_in(&woken), place_in(&sleepers)) {
                (0, None, None) => {
                    // SAFETY: it is in neither part, and outlives the list.
                    list.push_back(unsafe { node.detached() });
                    sleepers.push(number);
                }
                (1 | 2, None, None) if sleepers.is_sorted() => {
                    // SAFETY: as above.
                    list.insert_sorted(unsafe { node.detached() }, NODES, |&it| it < number);
                    sleepers.insert(sleepers.partition_point(|&it| it < number), number);
                }
                (0 | 1, Some(place), _) => {
                    // SAFETY: it is among the woken.
                    let removed = unsafe { list.remove_woken(&node) };
                    assert_eq!(removed.data, woken.remove(place));
                }
                (0, _, Some(place)) => {
                    // SAFETY: it is among the sleepers.
                    let removed = unsafe { list.remove_sleeper(&node) };
                    assert_eq!(removed.data, sleepers.remove(place));
                }
                (1, _, Some(place)) => {
                    list.bring_forward(place);
                    sleepers[..=place].rotate_right(1);
                }
                (3, ..) => {
                    let first = take_first(&mut sleepers);
                    assert_eq!(list.wake_first(Status::Woken).map(|it| it.data), first);
                    woken.extend(first);
                }
                (4, ..) => assert_eq!(list.pop_woken().map(|it| it.data), take_first(&mut woken)),
                (5, ..) => {
                    let first = take_first(&mut sleepers);
                    assert_eq!(list.pop_sleeper().map(|it| it.data), first);
                }
                _ => {}
            }
            for (part, expected) in [(list.woken(), &woken), (list.sleepers(), &sleepers)] {
                assert_eq!(part.len(), expected.len());
                assert!(part.iter().map(|it| &it.data).eq(expected));
            }
        }
    }

    fn take_first(part: &mut Vec<usize>) -> Option<usize> {
        (!part.is_empty()).then(|| part.remove(0))
    }

    proptest! {
        #![proptest_config(ProptestConfig { failure_persistence: None, ..Default::default() })]

        #[test]
        fn both_parts_keep_their_order(steps in prop::collection::vec((0..6_u8, 0..NODES), 0..200)) {
            replay(steps);
        }
    }
}
