//! The state of a read-write lock.
//!
//! It is `WRITTEN` while a writer holds the lock. Otherwise bit 0 says that an upgradable reader
//! does, and the bits above count the plain readers.

use crate::synchronizer::Sealed;
use crate::trace::Role;
use crate::{MAX_STATE, Mode, Policy};

/// The same on every target, and what fits on a 32-bit one.
pub(crate) const MAX_READERS: usize = 1 << 28;

pub(crate) const FREE: usize = 0;
const UPGRADABLE: usize = 1;
const ONE_READER: usize = 2;
/// Odd, so that it also reads as taken to an upgradable reader.
pub(super) const WRITTEN: usize = MAX_STATE;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Read,
    UpgradableRead,
    Write,
    /// From an upgradable read to a write.
    Upgrade,
}

pub struct ReadWrite;

impl Policy for ReadWrite {
    type Claim = Access;

    #[inline]
    fn mode(access: Access) -> Mode {
        match access {
            Access::Read | Access::UpgradableRead => Mode::Shared,
            Access::Write | Access::Upgrade => Mode::Exclusive,
        }
    }

    #[inline]
    fn acquire(state: usize, access: Access) -> Option<usize> {
        match access {
            Access::Read => (state != WRITTEN).then(|| {
                assert!(
                    state / ONE_READER < MAX_READERS,
                    "a lock cannot have more than RwLock::MAX_READERS readers"
                );
                state + ONE_READER
            }),
            Access::UpgradableRead => (state & UPGRADABLE == 0).then_some(state | UPGRADABLE),
            Access::Write => (state == FREE).then_some(WRITTEN),
            Access::Upgrade => (state == UPGRADABLE).then_some(WRITTEN),
        }
    }

    #[inline]
    fn release(state: usize, access: Access) -> usize {
        match access {
            Access::Read => state - ONE_READER,
            Access::UpgradableRead => state & !UPGRADABLE,
            Access::Write => FREE,
            Access::Upgrade => UPGRADABLE,
        }
    }

    #[inline]
    fn usual_state(access: Access, _: Sealed) -> Option<usize> {
        Some(if access == Access::Upgrade {
            UPGRADABLE
        } else {
            FREE
        })
    }

    #[inline]
    fn release_step(access: Access, _: Sealed) -> Option<usize> {
        let held = match access {
            Access::Read => ONE_READER,
            Access::UpgradableRead => UPGRADABLE,
            Access::Write | Access::Upgrade => WRITTEN,
        };
        Some(Self::release(held, access).wrapping_sub(held))
    }

    /// A queued writer waits for the upgrader, so the upgrader cannot wait behind it.
    #[inline]
    fn goes_first(access: Access) -> bool {
        access == Access::Upgrade
    }

    #[inline]
    fn role(access: Access, _: Sealed) -> Role {
        match access {
            Access::Read => Role::Read,
            Access::UpgradableRead => Role::UpgradableRead,
            Access::Write => Role::Write,
            Access::Upgrade => Role::Upgrade,
        }
    }
}

impl ReadWrite {
    /// The state after a holder swaps its access for a weaker one.
    #[inline]
    pub(crate) fn downgraded(state: usize, from: Access, to: Access) -> Option<usize> {
        Self::acquire(Self::release(state, from), to)
    }
}
