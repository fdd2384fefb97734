//! The raw read-write lock.

use std::fmt;
use std::time::{Duration, Instant};

use super::{acquire, acquire_for, acquire_until, release, release_fair, try_acquire};
use crate::primitives::rwlock::guards::swap_access;
use crate::primitives::rwlock::policy::Access::{self, Read, UpgradableRead, Upgrade, Write};
use crate::synchronizer::{Built, inspection};

/// The lock of a [`waitline::RwLock`](crate::RwLock), for [`lock_api::RwLock`]. It has the timed, fair,
/// upgrade and downgrade operations too.
///
/// A blocking read beyond [`MAX_READERS`](crate::RwLock::MAX_READERS) names that limit and aborts the
/// process, since `lock_api` cannot unwind safely from a failure to lock again.
pub struct RawRwLock(crate::RwLock<()>);

impl RawRwLock {
    fn weaken(&self, from: Access, to: Access) {
        swap_access(self.0.synchronizer(), from, to);
        self.0.synchronizer().note_change(from, to);
    }

    inspection!(|this| {
        queue_len: this.0.queue_len(),
        waiters: this.0.waiters(),
    });
}

// SAFETY: the policy admits a write only when nothing is held, and nothing beside it. Any thread may
// release a claim.
unsafe impl lock_api::RawRwLock for RawRwLock {
    const INIT: Self = Self(crate::RwLock::new(()));

    type GuardMarker = lock_api::GuardSend;

    #[cfg_attr(feature = "diagnostics", track_caller)]
    #[inline]
    fn lock_shared(&self) {
        acquire(self.0.synchronizer(), Read);
    }

    #[cfg_attr(feature = "diagnostics", track_caller)]
    #[inline]
    fn try_lock_shared(&self) -> bool {
        try_acquire(self.0.synchronizer(), Read)
    }

    #[inline]
    unsafe fn unlock_shared(&self) {
        release(self.0.synchronizer(), Read);
    }

    #[cfg_attr(feature = "diagnostics", track_caller)]
    #[inline]
    fn lock_exclusive(&self) {
        acquire(self.0.synchronizer(), Write);
    }

    #[cfg_attr(feature = "diagnostics", track_caller)]
    #[inline]
    fn try_lock_exclusive(&self) -> bool {
        try_acquire(self.0.synchronizer(), Write)
    }

    #[inline]
    unsafe fn unlock_exclusive(&self) {
        release(self.0.synchronizer(), Write);
    }

    #[inline]
    fn is_locked(&self) -> bool {
        self.0.is_locked()
    }

    #[inline]
    fn is_locked_exclusive(&self) -> bool {
        self.0.is_locked_exclusive()
    }
}

// SAFETY: these acquire the same claims as the untimed forms.
unsafe impl lock_api::RawRwLockTimed for RawRwLock {
    type Duration = Duration;
    type Instant = Instant;

    #[cfg_attr(feature = "diagnostics", track_caller)]
    #[inline]
    fn try_lock_shared_for(&self, timeout: Duration) -> bool {
        acquire_for(self.0.synchronizer(), Read, timeout)
    }

    #[cfg_attr(feature = "diagnostics", track_caller)]
    #[inline]
    fn try_lock_shared_until(&self, deadline: Instant) -> bool {
        acquire_until(self.0.synchronizer(), Read, deadline)
    }

    #[cfg_attr(feature = "diagnostics", track_caller)]
    #[inline]
    fn try_lock_exclusive_for(&self, timeout: Duration) -> bool {
        acquire_for(self.0.synchronizer(), Write, timeout)
    }

    #[cfg_attr(feature = "diagnostics", track_caller)]
    #[inline]
    fn try_lock_exclusive_until(&self, deadline: Instant) -> bool {
        acquire_until(self.0.synchronizer(), Write, deadline)
    }
}

// SAFETY: these release the same claims as the plain forms.
unsafe impl lock_api::RawRwLockFair for RawRwLock {
    #[inline]
    unsafe fn unlock_shared_fair(&self) {
        release_fair(self.0.synchronizer(), Read);
    }

    #[inline]
    unsafe fn unlock_exclusive_fair(&self) {
        release_fair(self.0.synchronizer(), Write);
    }
}

// SAFETY: the access is swapped in one step.
unsafe impl lock_api::RawRwLockDowngrade for RawRwLock {
    #[inline]
    unsafe fn downgrade(&self) {
        self.weaken(Write, Read);
    }
}

// SAFETY: the policy admits one upgradable read, beside plain ones only. With its upgrade, which waits
// for those to leave, it makes the same state as a write.
unsafe impl lock_api::RawRwLockUpgrade for RawRwLock {
    #[cfg_attr(feature = "diagnostics", track_caller)]
    #[inline]
    fn lock_upgradable(&self) {
        acquire(self.0.synchronizer(), UpgradableRead);
    }

    #[cfg_attr(feature = "diagnostics", track_caller)]
    #[inline]
    fn try_lock_upgradable(&self) -> bool {
        try_acquire(self.0.synchronizer(), UpgradableRead)
    }

    #[inline]
    unsafe fn unlock_upgradable(&self) {
        release(self.0.synchronizer(), UpgradableRead);
    }

    #[cfg_attr(feature = "diagnostics", track_caller)]
    #[inline]
    unsafe fn upgrade(&self) {
        acquire(self.0.synchronizer(), Upgrade);
    }

    #[cfg_attr(feature = "diagnostics", track_caller)]
    #[inline]
    unsafe fn try_upgrade(&self) -> bool {
        try_acquire(self.0.synchronizer(), Upgrade)
    }
}

// SAFETY: these acquire the same claims as the untimed forms.
unsafe impl lock_api::RawRwLockUpgradeTimed for RawRwLock {
    #[cfg_attr(feature = "diagnostics", track_caller)]
    #[inline]
    fn try_lock_upgradable_for(&self, timeout: Duration) -> bool {
        acquire_for(self.0.synchronizer(), UpgradableRead, timeout)
    }

    #[cfg_attr(feature = "diagnostics", track_caller)]
    #[inline]
    fn try_lock_upgradable_until(&self, deadline: Instant) -> bool {
        acquire_until(self.0.synchronizer(), UpgradableRead, deadline)
    }

    #[cfg_attr(feature = "diagnostics", track_caller)]
    #[inline]
    unsafe fn try_upgrade_for(&self, timeout: Duration) -> bool {
        acquire_for(self.0.synchronizer(), Upgrade, timeout)
    }

    #[cfg_attr(feature = "diagnostics", track_caller)]
    #[inline]
    unsafe fn try_upgrade_until(&self, deadline: Instant) -> bool {
        acquire_until(self.0.synchronizer(), Upgrade, deadline)
    }
}

// SAFETY: this releases the same claim as the plain form.
unsafe impl lock_api::RawRwLockUpgradeFair for RawRwLock {
    #[inline]
    unsafe fn unlock_upgradable_fair(&self) {
        release_fair(self.0.synchronizer(), UpgradableRead);
    }
}

// SAFETY: the access is swapped in one step, or not at all if there are too many readers.
unsafe impl lock_api::RawRwLockUpgradeDowngrade for RawRwLock {
    #[inline]
    unsafe fn downgrade_upgradable(&self) {
        self.weaken(UpgradableRead, Read);
    }

    #[inline]
    unsafe fn downgrade_to_upgradable(&self) {
        self.weaken(Write, UpgradableRead);
    }
}

impl fmt::Debug for RawRwLock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RawRwLock")
            .field("is_locked", &self.0.is_locked())
            .field("queue_len", &self.queue_len())
            .finish()
    }
}
