//! The helper's work: firing timers, and sleeping in between. A thread of ours does it, or a future
//! on the host's executor.

mod host_clock;
mod hosted;
mod thread;

#[cfg_attr(
    all(
        not(miri),
        any(
            target_os = "linux",
            target_os = "android",
            target_os = "freebsd",
            target_os = "netbsd",
            target_os = "openbsd",
            target_os = "illumos",
            target_vendor = "apple",
        )
    ),
    path = "unix/mod.rs"
)]
mod os;

use std::mem;
use std::task::Waker;
use std::thread::JoinHandle;
use std::time::Duration;

pub(super) use host_clock::{follows_system, is_hosted, now};
pub(crate) use hosted::Hosting;
#[cfg(feature = "diagnostics")]
pub(crate) use thread::spawn_thread;
pub(crate) use thread::{before_blocking, start, stop};

use super::Time;
use super::wheel::Wheel;
use crate::intrusive::{Wakeups, contain_panic};
use crate::sys::{InternalGuard, InternalLock};

/// For this long after a timer was armed, more are expected. The helper stays, so that bursts share
/// one thread, and wakes by itself, so that those who cancel their timers need not wake it.
const KEEP_ALIVE: Duration = Duration::from_millis(250);

static CLOCK: InternalLock<Clock> = InternalLock::new(Clock {
    wheel: Wheel::new(),
    threading: Threading::OnDemand,
    worker: Worker::Nobody,
    term: Term(0),
    activity: Activity::Awake,
    soonest_armed: Time::NEVER,
    busy_until: Time::START,
    threads: Vec::new(),
    joining: false,
    exiting: false,
});

pub(super) struct Clock {
    pub(super) wheel: Wheel,
    threading: Threading,
    worker: Worker,
    term: Term,
    activity: Activity,
    /// The earliest time armed since the worker last went to sleep, even if it was cancelled since.
    soonest_armed: Time,
    /// When `KEEP_ALIVE` runs out.
    busy_until: Time,
    /// Every helper thread that has not been joined.
    threads: Vec<JoinHandle<()>>,
    /// Whether a call of `stop` is joining some.
    joining: bool,
    /// Whether the process is exiting, so that a thread that leaves will never be joined.
    exiting: bool,
}

/// When there is a helper thread, as the host has chosen.
#[derive(Clone, Copy, PartialEq)]
enum Threading {
    OnDemand,
    Always,
    Never,
}

/// Who fires the timers.
#[derive(Clone, Copy, PartialEq)]
enum Worker {
    Nobody,
    Thread,
    Host,
}

/// Counts the changes of worker, by which one learns that it has been replaced.
#[derive(Clone, Copy, PartialEq)]
struct Term(u64);

impl Term {
    fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

enum Activity {
    /// It will look at the wheel again before it sleeps.
    Awake,
    /// The same, and it may be inside a waker.
    Firing,
    Asleep {
        waker: Waker,
        until: Time,
        /// Whether it sleeps past `busy_until` for a timer, and so must be told if none is left.
        long: bool,
    },
}

/// What a worker does after a round of work.
enum Next {
    Work,
    /// Until it is woken, or for this long at most.
    Sleep(Option<Duration>),
    Leave,
}

impl Clock {
    /// Tells whether somebody will fire a timer for `due`, after starting a thread if need be.
    #[inline]
    pub(super) fn attend(&mut self, due: Time) -> bool {
        self.soonest_armed = self.soonest_armed.min(due);
        self.worker != Worker::Nobody
            || (self.threading != Threading::Never && self.spawn(None).is_ok())
    }

    /// Ends the current worker's term. Returns its waker, to be woken once the lock is released.
    fn replace_worker(&mut self, worker: Worker) -> Option<Waker> {
        (self.worker, self.term) = (worker, self.term.next());
        self.take_sleeper()
    }

    fn take_sleeper(&mut self) -> Option<Waker> {
        match mem::replace(&mut self.activity, Activity::Awake) {
            Activity::Asleep { waker, .. } => Some(waker),
            Activity::Awake | Activity::Firing => None,
        }
    }

    /// When the worker should next look at the wheel, in which nothing is due.
    fn next_look(&mut self, now: Time) -> Time {
        let mut look = self.wheel.next_due().unwrap_or(Time::NEVER);
        let armed = mem::replace(&mut self.soonest_armed, Time::NEVER);
        if armed != Time::NEVER {
            self.busy_until = now.plus(KEEP_ALIVE);
        }
        // Sleeping past a cancelled timer would have the next one like it wake the worker again.
        for expected in [armed, self.busy_until] {
            if expected > now {
                look = look.min(expected);
            }
        }
        look
    }
}

#[inline]
pub(super) fn lock() -> InternalGuard<'static, Clock> {
    os::watch_for_forks();
    CLOCK.lock()
}

#[cfg(feature = "diagnostics")]
static NO_FORK: InternalLock<()> = InternalLock::new(());

/// A `fork` waits until the result is dropped, so that its child finds no lock held that was taken
/// meanwhile. The caller must run no foreign code in that time, and must not use the clock.
#[cfg(feature = "diagnostics")]
pub(crate) fn hold_off_forks() -> InternalGuard<'static, ()> {
    os::watch_for_forks();
    NO_FORK.lock()
}

/// Releases the lock, and wakes the worker if it would sleep past `due` or long past its use.
#[inline]
pub(super) fn unlock(mut clock: InternalGuard<'_, Clock>, due: Time) {
    let Activity::Asleep { until, long, .. } = clock.activity else {
        return;
    };
    if due < until || (long && clock.wheel.is_empty()) {
        let sleeper = clock.take_sleeper();
        unlock_and_wake(clock, sleeper);
    }
}

#[cold]
fn unlock_and_wake(clock: InternalGuard<'_, Clock>, sleeper: Option<Waker>) {
    drop(clock);
    contain_panic(|| sleeper.map(Waker::wake));
}

/// Fires the timers that are due. If none is, the worker of `term` counts as asleep on `waker`.
fn work(term: Term, waker: &Waker) -> Next {
    let now = Time::now();
    if fire_due(term, now) {
        return Next::Work;
    }
    // Both wakers are declared before the guard, so that they are dropped after it.
    let waker = waker.clone();
    let _earlier_waker;
    let mut clock = lock();
    if clock.term != term {
        return Next::Leave;
    }
    _earlier_waker = clock.take_sleeper();
    let until = clock.next_look(now);
    let on_demand = (clock.worker, clock.threading) == (Worker::Thread, Threading::OnDemand);
    if until == Time::NEVER && on_demand {
        clock.replace_worker(Worker::Nobody);
        return Next::Leave;
    }
    let long = until > clock.busy_until && !clock.wheel.is_empty();
    clock.activity = Activity::Asleep { waker, until, long };
    Next::Sleep((until != Time::NEVER).then(|| until.since(now)))
}

/// Tells whether any timer was due. They go one at a time, so that a waker that blocks strands none.
fn fire_due(term: Term, now: Time) -> bool {
    let (mut wakeups, mut fired) = (Wakeups::new(), false);
    loop {
        let mut clock = lock();
        if clock.term == term {
            clock.wheel.expire(now, &mut wakeups);
        }
        if wakeups.is_empty() {
            return fired;
        }
        let sleeper = clock.take_sleeper();
        clock.activity = Activity::Firing;
        drop(clock);
        wakeups.deliver();
        drop(sleeper);
        fired = true;
    }
}

/// Fires every timer early if nobody is left to fire it. Its owner then arms it again, or learns
/// that it cannot.
fn fire_abandoned() {
    let mut wakeups = Wakeups::new();
    loop {
        let mut clock = lock();
        if clock.worker != Worker::Nobody || !clock.wheel.expire_any(&mut wakeups) {
            return;
        }
        drop(clock);
        wakeups.deliver();
    }
}
