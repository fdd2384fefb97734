//! The time that timers go by. It runs on without a jump when the host's clock comes or goes.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use super::Time;
use crate::intrusive::contain_panic;
use crate::sys::InternalLock;

pub(super) type Reader = Box<dyn Fn() -> Duration + Send>;

/// Set for good by the first host, so that other programs never take the lock.
static DIVERGED: AtomicBool = AtomicBool::new(false);

/// Taken last of all the internal locks.
pub(super) static TIMELINE: InternalLock<Timeline> = InternalLock::new(Timeline {
    host: None,
    origin: Duration::ZERO,
    base: Time::START,
    latest: Time::START,
});

pub(super) struct Timeline {
    /// `None` for the system's clock.
    host: Option<Reader>,
    /// What that clock read at the time `base`.
    origin: Duration,
    base: Time,
    /// The time last read, which stands in if the host's clock panics.
    latest: Time,
}

impl Timeline {
    fn now(&mut self) -> Time {
        let reading = match &self.host {
            Some(read) => contain_panic(read),
            None => Some(system_reading()),
        };
        if let Some(reading) = reading {
            self.latest = self.base.plus(reading.saturating_sub(self.origin));
        }
        self.latest
    }

    /// Goes by `host`, which has just read `origin`.
    pub(super) fn follow_host(&mut self, host: Reader, origin: Duration) {
        // Relaxed: a reader that misses this gets the system's time, which is still the same.
        DIVERGED.store(true, Relaxed);
        (self.base, self.origin, self.host) = (self.now(), origin, Some(host));
    }

    /// Goes by the system's clock from the host's time now. Returns the host's, to be dropped.
    pub(super) fn leave_host(&mut self) -> Option<Reader> {
        self.now();
        self.abandon_host()
    }

    /// The same, from the time last read, and without running any of the host's code.
    pub(super) fn abandon_host(&mut self) -> Option<Reader> {
        (self.base, self.origin) = (self.latest, system_reading());
        self.host.take()
    }
}

fn system_reading() -> Duration {
    Time::system().since(Time::START)
}

/// Whether `now` is the system's time.
#[inline]
pub(in crate::clock) fn follows_system() -> bool {
    !DIVERGED.load(Relaxed)
}

pub(in crate::clock) fn is_hosted() -> bool {
    TIMELINE.lock().host.is_some()
}

#[inline]
pub(in crate::clock) fn now() -> Time {
    match follows_system() {
        true => Time::system(),
        false => diverged_now(),
    }
}

#[cold]
fn diverged_now() -> Time {
    TIMELINE.lock().now()
}
