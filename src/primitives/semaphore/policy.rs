//! The state of a semaphore.
//!
//! It is the count of available permits. That of a closable one has a flag below the count, and once
//! the flag is set it admits every claim, which is how closing wakes the waiters. Each then finds the
//! flag, and gives back what it was lent. Together they may overdraw the count, so it wraps.

use crate::synchronizer::Sealed;
use crate::trace::Role;
use crate::{MAX_STATE, Mode, Policy};

pub(super) const CLOSED: usize = 1;

pub struct Permits<const CLOSABLE: bool>;

impl<const CLOSABLE: bool> Permits<CLOSABLE> {
    /// What one permit adds to the state.
    pub(super) const ONE: usize = if CLOSABLE { CLOSED << 1 } else { 1 };

    pub(super) const MAX: usize = MAX_STATE / Self::ONE / 2;

    /// The state with no permits. It is halfway up, so that a debt can be as large as a surplus.
    pub(super) const ZERO: usize = Self::MAX * Self::ONE;

    #[inline]
    pub(super) fn available(state: usize) -> usize {
        state.saturating_sub(Self::ZERO) / Self::ONE
    }

    #[inline]
    pub(super) fn is_closed(state: usize) -> bool {
        CLOSABLE && state & CLOSED != 0
    }

    /// The state with `step` taken off, if it has that much.
    #[inline]
    fn take(state: usize, step: usize) -> Option<usize> {
        let suffices = state.checked_sub(step) >= Some(Self::ZERO);
        (suffices || Self::is_closed(state)).then(|| Self::wrapped(state.wrapping_sub(step)))
    }

    #[inline]
    fn wrapped(state: usize) -> usize {
        if CLOSABLE { state & MAX_STATE } else { state }
    }
}

impl<const CLOSABLE: bool> Policy for Permits<CLOSABLE> {
    type Claim = usize;

    #[inline]
    fn mode(permits: usize) -> Mode {
        if permits == 0 {
            Mode::Watch
        } else {
            Mode::Shared
        }
    }

    #[inline]
    fn acquire(state: usize, permits: usize) -> Option<usize> {
        match permits {
            0 => Some(state),
            _ => Self::take(state, permits * Self::ONE),
        }
    }

    #[inline]
    fn release(state: usize, permits: usize) -> usize {
        Self::wrapped(state.wrapping_add(permits * Self::ONE))
    }

    #[inline]
    fn release_step(permits: usize, _: Sealed) -> Option<usize> {
        Some(permits * Self::ONE)
    }

    #[inline]
    fn acquire_sum(_: Sealed) -> Option<fn(usize, usize) -> Option<usize>> {
        Some(Self::take)
    }

    #[inline]
    fn role(_: usize, _: Sealed) -> Role {
        Role::Permits
    }
}
