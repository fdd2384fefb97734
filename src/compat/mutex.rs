//! The raw mutex.

use std::fmt;
use std::time::{Duration, Instant};

use super::{acquire, acquire_for, acquire_until, release, release_fair, try_acquire};
use crate::synchronizer::{Built, inspection};

/// The lock of a [`waitline::Mutex`](crate::Mutex), for [`lock_api::Mutex`]. It has the timed and the
/// fair operations too.
pub struct RawMutex(crate::Mutex<()>);

impl RawMutex {
    inspection!(|this| {
        queue_len: this.0.queue_len(),
        waiters: this.0.waiters(),
    });
}

// SAFETY: the policy admits one claim at a time, and any thread may release it.
unsafe impl lock_api::RawMutex for RawMutex {
    const INIT: Self = Self(crate::Mutex::new(()));

    type GuardMarker = lock_api::GuardSend;

    #[cfg_attr(feature = "diagnostics", track_caller)]
    #[inline]
    fn lock(&self) {
        acquire(self.0.synchronizer(), ());
    }

    #[cfg_attr(feature = "diagnostics", track_caller)]
    #[inline]
    fn try_lock(&self) -> bool {
        try_acquire(self.0.synchronizer(), ())
    }

    #[inline]
    unsafe fn unlock(&self) {
        release(self.0.synchronizer(), ());
    }

    #[inline]
    fn is_locked(&self) -> bool {
        self.0.is_locked()
    }
}

// SAFETY: these acquire the same claim as `lock`.
unsafe impl lock_api::RawMutexTimed for RawMutex {
    type Duration = Duration;
    type Instant = Instant;

    #[cfg_attr(feature = "diagnostics", track_caller)]
    #[inline]
    fn try_lock_for(&self, timeout: Duration) -> bool {
        acquire_for(self.0.synchronizer(), (), timeout)
    }

    #[cfg_attr(feature = "diagnostics", track_caller)]
    #[inline]
    fn try_lock_until(&self, deadline: Instant) -> bool {
        acquire_until(self.0.synchronizer(), (), deadline)
    }
}

// SAFETY: this releases the same claim as `unlock`.
unsafe impl lock_api::RawMutexFair for RawMutex {
    #[inline]
    unsafe fn unlock_fair(&self) {
        release_fair(self.0.synchronizer(), ());
    }
}

impl fmt::Debug for RawMutex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RawMutex")
            .field("is_locked", &self.0.is_locked())
            .field("queue_len", &self.queue_len())
            .finish()
    }
}
