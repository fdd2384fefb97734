//! How a thread waits: it spins a little, then parks.

mod handleless;
mod parker;
mod thread;

use std::cell::Cell;
use std::task::{Poll, Waker};
use std::time::Duration;

pub use parker::Parker;
pub(crate) use parker::UserParker;
pub(crate) use thread::CurrentThread;

use crate::clock::Time;
use crate::intrusive::Parking;
use crate::spin;
use crate::synchronizer::{Driver, Pause};

/// Something to sleep on between polls.
pub(crate) trait Sleep {
    fn parking(&self) -> Parking;
    fn waker(&self) -> &Waker;
    fn keeps_parking(&self) -> bool;
    fn sleep(&self, timeout: Option<Duration>);
}

struct Blocked<S> {
    sleeper: S,
    /// The earliest deadline that the last poll asked for.
    deadline: Cell<Option<Time>>,
}

/// Polls, and sleeps in between, until `poll` is ready.
#[inline]
pub(crate) fn block<T>(sleeper: impl Sleep, mut poll: impl FnMut(&dyn Driver) -> Poll<T>) -> T {
    // Before it queues, since this may allocate, and the allocator may want the very same lock.
    #[cfg(not(waitline_loom))]
    crate::clock::before_blocking();
    let deadline = Cell::new(None);
    let blocked = Blocked { sleeper, deadline };
    loop {
        if let Poll::Ready(output) = poll(&blocked) {
            return output;
        }
        let timeout = blocked.deadline.take().map(|at| at.since(Time::system()));
        if timeout != Some(Duration::ZERO) {
            blocked.sleeper.sleep(timeout);
        }
    }
}

impl<S: Sleep> Driver for Blocked<S> {
    fn parking(&self) -> Parking {
        self.sleeper.parking()
    }

    fn waker(&self) -> &Waker {
        self.sleeper.waker()
    }

    fn keeps_parking(&self) -> bool {
        self.sleeper.keeps_parking()
    }

    fn pause(&self, pause: Pause, round: u32) -> bool {
        spin::pause_thread(pause, round)
    }

    fn poll_again_by(&self, time: Time) -> bool {
        // Loom cannot park with a timeout, so there a thread uses a timer like a task.
        if cfg!(waitline_loom) && time != Time::START {
            return false;
        }
        let earliest = self.deadline.get().map_or(time, |set| set.min(time));
        self.deadline.set(Some(earliest));
        true
    }
}
