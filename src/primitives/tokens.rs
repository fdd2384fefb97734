//! A count of things that are ready, handed out in turn. Unlike a semaphore's, it has no pool: a
//! token is made for one waiter, and can be taken back on credit.

use crate::synchronizer::{Order, Sealed};
use crate::sys::const_fn;
use crate::trace::Role;
use crate::{MAX_STATE, Mode, Policy, Synchronizer};

/// The count is stored plus this. Each token or debt has a waiter, so memory ends before it does.
const ZERO: usize = MAX_STATE / 2;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Turn {
    Next,
    /// For a waiter whose token turned out to be for something that was withdrawn.
    Again,
}

pub struct Tokens;

impl Policy for Tokens {
    type Claim = Turn;

    #[inline]
    fn mode(_: Turn) -> Mode {
        Mode::Shared
    }

    #[inline]
    fn acquire(count: usize, _: Turn) -> Option<usize> {
        Self::take(count, 1)
    }

    #[inline]
    fn release(count: usize, _: Turn) -> usize {
        count + 1
    }

    #[inline]
    fn goes_first(turn: Turn) -> bool {
        turn == Turn::Again
    }

    #[inline]
    fn release_step(_: Turn, _: Sealed) -> Option<usize> {
        Some(1)
    }

    #[inline]
    fn acquire_sum(_: Sealed) -> Option<fn(usize, usize) -> Option<usize>> {
        Some(Self::take)
    }

    #[inline]
    fn role(_: Turn, _: Sealed) -> Role {
        Role::Receive
    }
}

impl Tokens {
    const_fn! {
        pub(super) const fn none() -> Synchronizer<Self> {
            Synchronizer::with_order(ZERO, Order::InTurn)
        }
    }

    #[inline]
    fn take(count: usize, tokens: usize) -> Option<usize> {
        (count >= ZERO + tokens).then(|| count - tokens)
    }

    #[inline]
    pub(super) fn issue(tokens: &Synchronizer<Self>) {
        tokens.release(Turn::Next);
    }

    /// Takes a token without waiting, going into debt if there is none.
    pub(super) fn revoke(tokens: &Synchronizer<Self>) {
        let revoked = tokens.update_quietly(|count| Some(count - 1));
        debug_assert!(revoked.is_ok());
    }
}
