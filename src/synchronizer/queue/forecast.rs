//! Asking the policy what a waiter's claim would do, with the queue's lock held.
//!
//! A policy may panic for a claim. That is the business of whoever made the claim, so it is caught
//! here, and met again on that waiter's own stack.

use crate::intrusive::contain_panic;
use crate::synchronizer::Policy;

/// What a claim would make of a state.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Forecast {
    Admits(usize),
    Refuses,
    Panics,
}

impl Forecast {
    #[inline]
    pub(super) fn of<P: Policy>(state: usize, claim: P::Claim) -> Self {
        match contain_panic(|| P::acquire(state, claim)) {
            Some(Some(next)) => Self::Admits(next),
            Some(None) => Self::Refuses,
            None => Self::Panics,
        }
    }
}

/// The state with `claim` acquired, if it can be.
#[inline]
pub(super) fn after<P: Policy>(state: usize, claim: P::Claim) -> Option<usize> {
    match Forecast::of::<P>(state, claim) {
        Forecast::Admits(left) => Some(left),
        Forecast::Refuses | Forecast::Panics => None,
    }
}

/// Whether `claim` has to wait in `state`. One that panics does not.
#[inline]
pub(super) fn refuses<P: Policy>(state: usize, claim: P::Claim) -> bool {
    Forecast::of::<P>(state, claim) == Forecast::Refuses
}
