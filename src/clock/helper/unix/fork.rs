//! The child of a `fork` has only the thread that forked, so it gets a clock with no helper.
//!
//! What becomes of the armed timers depends on whether the program had other threads:
//!
//! - If not, they are all the child's. They fire early, and their owners arm them again.
//! - If so, a timer or its queue may lie on a stack that the child will reuse, or behind a lock
//!   that nobody will release. They are disarmed, and no waker is run.

use std::cell::Cell;
use std::mem::{self, ManuallyDrop};
use std::os::unix::fs::MetadataExt;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::time::{Duration, Instant};
use std::{fs, thread};

use crate::clock::helper::host_clock::{TIMELINE, Timeline};
use crate::clock::helper::thread::is_helper;
use crate::clock::helper::{Activity, CLOCK, Clock, Threading, Worker, fire_abandoned};
use crate::intrusive::Wakeups;
use crate::sys::InternalGuard;

/// How long a fork waits for the helper to come out of a waker, which may be waiting for the forker.
const PATIENCE: Duration = Duration::from_millis(100);

/// The locks are held across the fork, so that the child finds whole what they guard.
struct Forking {
    timeline: InternalGuard<'static, Timeline>,
    clock: InternalGuard<'static, Clock>,
    #[cfg(feature = "diagnostics")]
    reports: InternalGuard<'static, ()>,
    /// Whether the process is known to have no other thread but a helper that is between wakers.
    alone: bool,
}

thread_local! {
    // With no destructor, it can be used at any point of a thread's life.
    static FORKING: Cell<Option<ManuallyDrop<Forking>>> = const { Cell::new(None) };
}

/// Called before the clock's lock is taken.
#[inline]
pub(in crate::clock::helper) fn watch_for_forks() {
    // Not a `Once`, which a fork could leave running for ever. So racing threads may each register.
    static WATCHING: AtomicBool = AtomicBool::new(false);

    // Acquire: pairs with the store, so that the handlers are in place before the lock is held.
    if !WATCHING.load(Acquire) {
        // SAFETY: the handlers are functions of this library, and none unwinds.
        let failure =
            unsafe { libc::pthread_atfork(Some(before), Some(in_parent), Some(in_child)) };
        super::watch_for_exit();
        WATCHING.store(failure == 0, Release);
    }
}

extern "C" fn before() {
    let forking = FORKING.take().unwrap_or_else(|| {
        let clock = lock_between_wakers();
        let helpers = u64::from(clock.worker == Worker::Thread);
        let matters = !clock.wheel.is_empty() || clock.worker == Worker::Host;
        let alone = matters && !helper_is_firing(&clock) && thread_count() == Some(1 + helpers);
        let timeline = TIMELINE.lock();
        ManuallyDrop::new(Forking {
            timeline,
            clock,
            #[cfg(feature = "diagnostics")]
            reports: crate::clock::helper::NO_FORK.lock(),
            alone,
        })
    });
    FORKING.set(Some(forking));
}

extern "C" fn in_parent() {
    drop(FORKING.take().map(ManuallyDrop::into_inner));
}

extern "C" fn in_child() {
    let Some(forking) = FORKING.take().map(ManuallyDrop::into_inner) else {
        return;
    };
    let Forking {
        mut timeline,
        mut clock,
        #[cfg(feature = "diagnostics")]
        reports,
        alone,
    } = forking;
    #[cfg(feature = "diagnostics")]
    drop(reports);
    // Whatever is forgotten here belongs to threads that the child lacks.
    mem::forget(mem::take(&mut clock.threads));
    clock.joining = false;
    if clock.worker == Worker::Host {
        if alone {
            return;
        }
        mem::forget(timeline.abandon_host());
    }
    drop(timeline);
    mem::forget(clock.replace_worker(Worker::Nobody));
    while !alone && clock.wheel.expire_any(&mut Wakeups::new()) {}

    // No thread starts meanwhile, since the child may be about to `exec`, or to enter a namespace.
    let threading = mem::replace(&mut clock.threading, Threading::Never);
    drop(clock);
    fire_abandoned();
    if threading != Threading::Never {
        CLOCK.lock().threading = Threading::OnDemand;
    }
}

/// A queue's tick holds that queue's lock, which the child may want.
fn lock_between_wakers() -> InternalGuard<'static, Clock> {
    let start = Instant::now();
    loop {
        let clock = CLOCK.lock();
        if !helper_is_firing(&clock) || is_helper() || start.elapsed() > PATIENCE {
            return clock;
        }
        drop(clock);
        thread::sleep(Duration::from_micros(50));
    }
}

fn helper_is_firing(clock: &Clock) -> bool {
    clock.worker == Worker::Thread && matches!(clock.activity, Activity::Firing)
}

/// Known on Linux, where this directory has a link for each thread, and the usual two.
fn thread_count() -> Option<u64> {
    fs::metadata("/proc/self/task").ok()?.nlink().checked_sub(2)
}
