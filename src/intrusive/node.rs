//! A waiter's place in a list.

use std::marker::{PhantomData, PhantomPinned};
use std::ops::{Deref, DerefMut};
use std::pin::Pin;
use std::ptr::NonNull;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::{Parking, Wakeups};
use crate::sys::{AtomicU8, TrackedCell};

/// Where a node is. While it is linked, only the holder of its list's lock changes this.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    /// In no list: the owner alone may touch the node.
    Out,
    /// Put out by somebody else, with what it waited for.
    Dismissed,
    /// Asleep until its turn comes.
    Waiting,
    /// Asleep until the state admits it; it takes nothing, so it has no turn.
    Watching,
    /// Asleep until the next release, after which it waits its turn.
    Deferred,
    /// Told to try again, and has not answered.
    Woken,
    /// Woken, and not waited for: it was too slow to answer, or its policy is going to panic.
    Stalled,
    /// Its claim was acquired for it, and it has not answered.
    Granted,
}

impl Status {
    /// Undoes `as u8`. Unlike a table, this compiles to nothing.
    #[inline(always)]
    fn from_bits(bits: u8) -> Self {
        match bits & 0b111 {
            0 => Self::Out,
            1 => Self::Dismissed,
            2 => Self::Waiting,
            3 => Self::Watching,
            4 => Self::Deferred,
            5 => Self::Woken,
            6 => Self::Stalled,
            _ => Self::Granted,
        }
    }

    /// Whether other threads can reach the node.
    #[inline]
    pub(crate) fn is_linked(self) -> bool {
        !matches!(self, Self::Out | Self::Dismissed)
    }

    /// Whether its waiter has got what it waited for.
    #[inline]
    pub(crate) fn is_served(self) -> bool {
        matches!(self, Self::Dismissed | Self::Granted)
    }

    #[inline]
    pub(crate) fn is_asleep(self) -> bool {
        matches!(self, Self::Waiting | Self::Watching | Self::Deferred)
    }
}

pub(super) type Link<T> = Option<NonNull<Node<T>>>;

/// A list node in its waiter's stack frame or pinned future.
///
/// The owner must take a linked node out of its list before the node is dropped.
pub(crate) struct Node<T> {
    status: AtomicU8,
    /// Guarded by the list's lock while the node is linked, and the owner's otherwise.
    seat: TrackedCell<Seat<T>>,
    /// Also keeps a `&mut` to the enclosing future from asserting that nobody else is here.
    _pinned: PhantomPinned,
}

/// The part of a node that its list's lock guards.
pub(crate) struct Seat<T> {
    pub(super) prev: Link<T>,
    pub(super) next: Link<T>,
    pub(crate) parking: Parking,
    pub(crate) data: T,
}

// SAFETY: the links are followed only under the list's lock, on whichever thread holds it.
unsafe impl<T: Send> Send for Node<T> {}
// SAFETY: `&Node` gives safe access to the atomic status alone; the seat is behind a lock.
unsafe impl<T: Send> Sync for Node<T> {}

impl<T> Node<T> {
    pub(crate) fn new(parking: Parking, data: T) -> Self {
        Self {
            status: AtomicU8::new(Status::Out as u8),
            seat: TrackedCell::new(Seat {
                prev: None,
                next: None,
                parking,
                data,
            }),
            _pinned: PhantomPinned,
        }
    }

    #[inline]
    pub(crate) fn status(&self) -> Status {
        // Acquire: pairs with `Detached::dismiss`, after which the owner may free the node.
        Status::from_bits(self.status.load(Acquire))
    }

    #[inline]
    pub(super) fn mark(&self, status: Status) {
        // Relaxed: a waiter that sees this takes the lock before it touches the seat.
        self.status.store(status as u8, Relaxed);
    }

    /// Runs `visit` on the seat.
    ///
    /// # Safety
    ///
    /// The caller holds the lock of the node's list, or owns the node and it is not linked. No
    /// other reference to the seat is alive.
    #[inline]
    pub(crate) unsafe fn with_seat<R>(&self, visit: impl FnOnce(&mut Seat<T>) -> R) -> R {
        let (mut seat, _writing) = self.seat.write();
        // SAFETY: the caller has exclusive access.
        visit(unsafe { seat.as_mut() })
    }

    /// Makes the node ready to be linked.
    ///
    /// # Safety
    ///
    /// The node is not linked, and once linked it is not dropped before it is out again.
    #[inline]
    pub(crate) unsafe fn detached<'a>(self: Pin<&'a Self>) -> Detached<'a, T> {
        // SAFETY: the node is pinned for `'a`, and nobody else can reach it.
        unsafe { Detached::new(NonNull::from(self.get_ref())) }
    }

    /// # Safety
    ///
    /// For `'a`, the node is alive and nobody writes its seat.
    #[inline]
    pub(super) unsafe fn seat<'a>(node: NonNull<Self>) -> &'a Seat<T> {
        // SAFETY: the caller's promise.
        unsafe { (*node.as_ptr()).seat.read().0.as_ref() }
    }

    /// # Safety
    ///
    /// For `'a`, the node is alive and nobody else touches its seat.
    #[inline]
    pub(super) unsafe fn seat_mut<'a>(node: NonNull<Self>) -> &'a mut Seat<T> {
        // SAFETY: the caller's promise.
        unsafe { (*node.as_ptr()).seat.write().0.as_mut() }
    }
}

/// Exclusive access to a node that is in no list at the moment.
///
/// `'a` is no longer than the hold of the lock that keeps the node's owner from leaving.
#[must_use = "a node whose status says that it is linked must be in a list"]
pub(crate) struct Detached<'a, T> {
    pub(super) node: NonNull<Node<T>>,
    _borrow: PhantomData<&'a ()>,
}

impl<T> Detached<'_, T> {
    /// # Safety
    ///
    /// The node is pinned and in no list, and the token is the only access to its seat.
    pub(super) unsafe fn new(node: NonNull<Node<T>>) -> Self {
        Self {
            node,
            _borrow: PhantomData,
        }
    }

    /// Records which list the node goes to, or `Out` when its own waiter takes it out.
    #[inline]
    pub(crate) fn mark(&mut self, status: Status) {
        // SAFETY: the node is alive while the token is.
        unsafe { self.node.as_ref() }.mark(status);
    }

    /// Gives the node back to its owner, who may free it at once, and adds its wake to `wakeups`.
    #[inline]
    pub(crate) fn dismiss(mut self, wakeups: &mut Wakeups) {
        wakeups.push(&mut self.parking);
        // SAFETY: the node is alive until the store, which is the last touch. The reference covers
        // the atomic alone.
        let status = unsafe { &(*self.node.as_ptr()).status };
        // Release: pairs with `Node::status`; publishes the seat and what the waiter waited for.
        status.store(Status::Dismissed as u8, Release);
    }
}

impl<T> Deref for Detached<'_, T> {
    type Target = Seat<T>;

    #[inline]
    fn deref(&self) -> &Seat<T> {
        // SAFETY: the token is the only access to a live seat.
        unsafe { Node::seat(self.node) }
    }
}

impl<T> DerefMut for Detached<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut Seat<T> {
        // SAFETY: the token is the only access to a live seat.
        unsafe { Node::seat_mut(self.node) }
    }
}
