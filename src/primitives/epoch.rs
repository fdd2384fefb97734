//! A counter whose waiters wait for it to move on, so that they cannot miss a brief change.

use crate::{MAX_STATE, Mode, Policy};

/// The claim is the state that the waiter last saw.
pub struct Epoch;

impl Epoch {
    pub(super) fn after(epoch: usize) -> usize {
        epoch.wrapping_add(1) & MAX_STATE
    }
}

impl Policy for Epoch {
    type Claim = usize;

    #[inline]
    fn mode(_: usize) -> Mode {
        Mode::Watch
    }

    #[inline]
    fn acquire(epoch: usize, seen: usize) -> Option<usize> {
        (epoch != seen).then_some(epoch)
    }

    #[inline]
    fn release(epoch: usize, _: usize) -> usize {
        epoch
    }
}
