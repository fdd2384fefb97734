//! A point in time, in one word.

use std::num::NonZeroU64;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use super::helper;

/// Nanoseconds since the clock was first read, counted from one. It saturates after 584 years.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Time(NonZeroU64);

impl Time {
    pub(crate) const START: Self = Self(NonZeroU64::MIN);
    pub(crate) const NEVER: Self = Self(NonZeroU64::MAX);

    /// False where `Instant::now` panics. The system's time then stands still.
    pub(crate) const SYSTEM_HAS_CLOCK: bool =
        !cfg!(all(target_family = "wasm", target_os = "unknown"));

    /// The time that timers go by: the system's, unless the host has brought a clock of its own.
    #[inline]
    pub(crate) fn now() -> Self {
        helper::now()
    }

    /// Whether `now` moves.
    #[inline]
    pub(crate) fn passes() -> bool {
        Self::SYSTEM_HAS_CLOCK || helper::is_hosted()
    }

    /// The system's time, which a blocked thread goes by, since that is what it can sleep on.
    pub(crate) fn system() -> Self {
        if cfg!(waitline_loom) {
            Self::now()
        } else if Self::SYSTEM_HAS_CLOCK {
            Self::START.plus(epoch().elapsed())
        } else {
            Self::START
        }
    }

    /// Places `instant` in the system's time.
    pub(crate) fn at(instant: Instant) -> Self {
        Self::START.plus(instant.saturating_duration_since(epoch()))
    }

    /// Moves a deadline from the system's time to that of the timers, which is `now`.
    pub(crate) fn on_timers_clock(self, now: Self) -> Self {
        match helper::follows_system() {
            true => self,
            false => now.plus(self.since(Self::system())),
        }
    }

    #[inline]
    pub(crate) fn plus(self, duration: Duration) -> Self {
        let nanos = u64::try_from(duration.as_nanos()).unwrap_or(u64::MAX);
        Self(self.0.saturating_add(nanos))
    }

    pub(crate) fn since(self, earlier: Self) -> Duration {
        Duration::from_nanos(self.0.get().saturating_sub(earlier.0.get()))
    }

    /// The position, from one, of the highest bit in which two times differ; zero if none does.
    #[inline]
    pub(super) fn distance_class(self, other: Self) -> usize {
        (u64::BITS - (self.0.get() ^ other.0.get()).leading_zeros()) as usize
    }
}

fn epoch() -> Instant {
    static EPOCH: OnceLock<Instant> = OnceLock::new();
    *EPOCH.get_or_init(Instant::now)
}
