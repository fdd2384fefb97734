//! A point in time, in one word.

use std::num::NonZeroU64;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

/// Nanoseconds since the clock was first read, counted from one. It saturates after 584 years.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Time(NonZeroU64);

impl Time {
    pub(crate) const START: Self = Self(NonZeroU64::MIN);
    pub(crate) const NEVER: Self = Self(NonZeroU64::MAX);

    /// False where `Instant::now` panics. Time then stands still.
    pub(crate) const PASSES: bool = !cfg!(all(target_family = "wasm", target_os = "unknown"));

    #[cfg(not(waitline_loom))]
    pub(crate) fn now() -> Self {
        if Self::PASSES {
            let epoch = epoch();
            Self::START.plus(epoch.elapsed())
        } else {
            Self::START
        }
    }

    #[cfg(waitline_loom)]
    pub(crate) fn now() -> Self {
        super::helper::now()
    }

    pub(crate) fn at(instant: Instant) -> Self {
        Self::START.plus(instant.saturating_duration_since(epoch()))
    }

    pub(crate) fn plus(self, duration: Duration) -> Self {
        let nanos = u64::try_from(duration.as_nanos()).unwrap_or(u64::MAX);
        Self(self.0.saturating_add(nanos))
    }

    pub(crate) fn since(self, earlier: Self) -> Duration {
        Duration::from_nanos(self.0.get().saturating_sub(earlier.0.get()))
    }

    /// The position, from one, of the highest bit in which two times differ; zero if none does.
    pub(super) fn distance_class(self, other: Self) -> usize {
        (u64::BITS - (self.0.get() ^ other.0.get()).leading_zeros()) as usize
    }
}

fn epoch() -> Instant {
    static EPOCH: OnceLock<Instant> = OnceLock::new();
    *EPOCH.get_or_init(Instant::now)
}
