//! The helper thread: started on first need, gone when idle.

use std::cell::Cell;
use std::thread;
use std::time::Duration;

use event_listener::{Event, Listener, listener};

use super::Time;
use super::wheel::Wheel;
use crate::intrusive::Wakeups;
use crate::sys::{InternalGuard, InternalLock};

/// How long the helper stays with nothing to do, so that bursts share one thread.
const LINGER: Duration = Duration::from_millis(250);

static CLOCK: InternalLock<Clock> = InternalLock::new(Clock {
    wheel: Wheel::new(),
    helper: Helper::Absent,
});

/// The helper alone listens here: `Event` runs wakers under its lock, so users' never go in.
static ROUSE: Event = Event::new();

thread_local! {
    static IS_HELPER: Cell<bool> = const { Cell::new(false) };
}

pub(super) struct Clock {
    pub(super) wheel: Wheel,
    helper: Helper,
}

#[derive(Clone, Copy, PartialEq)]
enum Helper {
    Absent,
    /// It will look at the wheel again before it sleeps.
    Awake,
    Asleep {
        until: Time,
        /// Whether `until` is further off than the helper should stay for an empty wheel.
        long: bool,
    },
}

impl Clock {
    /// Tells whether the helper runs, after starting it if need be.
    pub(super) fn start_helper(&mut self) -> bool {
        // Miri counts a thread that outlives `main` as an error. On WebAssembly, `Event` cannot block.
        if self.helper == Helper::Absent && !cfg!(any(miri, target_family = "wasm")) {
            let builder = thread::Builder::new().name("waitline-clock".into());
            if builder.spawn(serve).is_ok() {
                self.helper = Helper::Awake;
            }
        }
        self.helper != Helper::Absent
    }
}

pub(super) fn lock() -> InternalGuard<'static, Clock> {
    CLOCK.lock()
}

/// Releases the lock, and rouses the helper if it would sleep past `due` or long past its use.
pub(super) fn unlock(mut clock: InternalGuard<'_, Clock>, due: Time) {
    let Helper::Asleep { until, long } = clock.helper else {
        return;
    };
    if due < until || (long && clock.wheel.is_empty()) {
        clock.helper = Helper::Awake;
        drop(clock);
        ROUSE.notify(1);
    }
}

/// A waker may block on a synchronizer, and its wait may need the clock. If it runs on the helper
/// thread, that thread hands the job to a new one.
pub(crate) fn before_blocking() {
    if IS_HELPER.replace(false) {
        let mut clock = lock();
        clock.helper = Helper::Absent;
        if !clock.wheel.is_empty() && !clock.start_helper() {
            clock.helper = Helper::Awake;
            IS_HELPER.set(true);
        }
    }
}

fn serve() {
    let mut wakeups = Wakeups::new();
    let mut leave_at = None;
    IS_HELPER.set(true);
    while IS_HELPER.get() {
        let mut clock = lock();
        let now = Time::now();
        clock.wheel.expire(now, &mut wakeups);
        if !wakeups.is_empty() {
            clock.helper = Helper::Awake;
            drop(clock);
            wakeups.deliver();
            leave_at = None;
            continue;
        }
        let until = match clock.wheel.next_due() {
            Some(due) => {
                leave_at = None;
                due
            }
            None => *leave_at.get_or_insert(now.plus(LINGER)),
        };
        if until <= now {
            clock.helper = Helper::Absent;
            // A thread-local's destructor may yet block here, and must not unseat a successor.
            IS_HELPER.set(false);
            return;
        }
        let nap = until.since(now);
        let long = nap > LINGER;
        clock.helper = Helper::Asleep { until, long };
        // Listen before unlocking, so that a timer armed from then on is not slept through.
        listener!(ROUSE => roused);
        drop(clock);
        sleep(roused, nap);
    }
}

#[cfg(not(target_family = "wasm"))]
fn sleep(roused: impl Listener, nap: Duration) {
    // The cap keeps the sum with `Instant::now` from overflowing on any platform.
    roused.wait_timeout(nap.min(Duration::from_secs(3600)));
}

#[cfg(target_family = "wasm")]
fn sleep(_: impl Listener, _: Duration) {
    unreachable!("no helper is started on WebAssembly");
}
