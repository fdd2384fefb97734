//! The helper under loom: a model moves time, and plays the helper on a thread of its own.

use std::cell::Cell;
use std::time::Duration;

use super::Time;
use super::wheel::Wheel;
use crate::intrusive::Wakeups;
use crate::sys::{InternalGuard, InternalLock};

loom::lazy_static! {
    static ref CLOCK: InternalLock<Clock> = InternalLock::new(Clock { wheel: Wheel::new() });
}

// All the threads of a model run on one real thread, so they share these.
thread_local! {
    static NOW: Cell<Time> = const { Cell::new(Time::START) };
    static AVAILABLE: Cell<bool> = const { Cell::new(true) };
}

pub(super) struct Clock {
    pub(super) wheel: Wheel,
}

impl Clock {
    pub(super) fn attend(&mut self, _due: Time) -> bool {
        AVAILABLE.get()
    }
}

pub(super) fn lock() -> InternalGuard<'static, Clock> {
    CLOCK.lock()
}

pub(super) fn unlock(_clock: InternalGuard<'_, Clock>, _due: Time) {}

pub(super) fn now() -> Time {
    NOW.get()
}

pub(super) fn follows_system() -> bool {
    true
}

pub(super) fn is_hosted() -> bool {
    false
}

/// A model never forks.
#[cfg(feature = "diagnostics")]
pub(crate) fn hold_off_forks() -> impl Sized {}

/// A model has no threads but its own.
#[cfg(feature = "diagnostics")]
pub(crate) fn spawn_thread(_name: &str, _run: impl FnOnce()) -> std::io::Result<()> {
    Err(std::io::ErrorKind::Unsupported.into())
}

/// Starts an execution of a model.
pub(crate) fn reset() {
    NOW.set(Time::START);
    AVAILABLE.set(true);
    // A first use on another thread would order memory.
    drop(lock());
}

/// Makes the rest of this execution one in which no thread can be started.
pub(crate) fn refuse_to_start() {
    AVAILABLE.set(false);
}

pub(crate) fn elapsed() -> Duration {
    now().since(Time::START)
}

/// Lets time pass, with no timer firing.
pub(crate) fn advance(duration: Duration) {
    NOW.set(now().plus(duration));
}

/// Does one round of the helper's work: jumps to the next timer and fires what is due.
///
/// Returns false if no timer was armed.
pub(crate) fn fire_next() -> bool {
    let mut wakeups = Wakeups::new();
    let mut clock = lock();
    if clock.wheel.is_empty() {
        return false;
    }
    let due = clock.wheel.next_due().expect("a timer is armed");
    NOW.set(now().max(due));
    clock.wheel.expire(now(), &mut wakeups);
    drop(clock);
    wakeups.deliver();
    true
}
