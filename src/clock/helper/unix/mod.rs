//! What a new thread inherits on Unix, and should not.

mod fork;

use std::{mem, ptr};

pub(super) use fork::watch_for_forks;

/// Signals that a thread brings on itself. Blocking them would only bypass the host's handlers.
const FAULTS: [libc::c_int; 7] = [
    libc::SIGABRT,
    libc::SIGBUS,
    libc::SIGFPE,
    libc::SIGILL,
    libc::SIGSEGV,
    libc::SIGSYS,
    libc::SIGTRAP,
];

/// A thread that `spawn` starts inherits the mask, so at no moment can it take the host's signals.
/// `spawn` must not unwind.
pub(super) fn with_signals_blocked<T>(spawn: impl FnOnce() -> T) -> T {
    // SAFETY: a signal set is plain data, and each call gets pointers to live ones.
    let before = unsafe {
        let (mut blocked, mut before) = (mem::zeroed(), mem::zeroed());
        libc::sigfillset(&mut blocked);
        for fault in FAULTS {
            libc::sigdelset(&mut blocked, fault);
        }
        (libc::pthread_sigmask(libc::SIG_BLOCK, &blocked, &mut before) == 0).then_some(before)
    };
    let spawned = spawn();
    if let Some(before) = before {
        // SAFETY: it is the set that the call above filled in.
        unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &before, ptr::null_mut()) };
    }
    spawned
}

/// The last helper thread stays joinable after it has left. ThreadSanitizer would fail the host's
/// program for that, so it is let go at exit.
#[cfg(target_os = "linux")]
fn watch_for_exit() {
    extern "C" fn detach_finished() {
        // `exit` may have been called by a signal handler that interrupted the lock's holder.
        if let Some(mut clock) = super::CLOCK.try_lock() {
            clock.exiting = true;
            clock.threads.retain(|thread| !thread.is_finished());
        }
    }

    // SAFETY: it does not unwind. If this library is unloaded first, it is run then.
    unsafe { libc::atexit(detach_finished) };
}

/// Elsewhere, a handler might outlive a library that is unloaded.
#[cfg(not(target_os = "linux"))]
fn watch_for_exit() {}

/// Gives the calling thread the main thread's cores, scheduling policy and nice value, as far as
/// the kernel permits, in place of those of whichever thread happened to start it.
///
/// Each is set only if it differs, since a sandbox may forbid the setting and allow the asking.
#[cfg(target_os = "linux")]
pub(super) fn schedule_like_main_thread() {
    const THIS: libc::pid_t = 0;

    // SAFETY: the structures are plain data, and each call gets a live one with its true size.
    unsafe {
        let main = libc::getpid();

        let size = size_of::<libc::cpu_set_t>();
        let cores = |thread| {
            let mut cores = mem::zeroed();
            (libc::sched_getaffinity(thread, size, &mut cores) == 0).then_some(cores)
        };
        if let (Some(wanted), Some(own)) = (cores(main), cores(THIS)) {
            if !libc::CPU_EQUAL(&wanted, &own) {
                libc::sched_setaffinity(THIS, size, &wanted);
            }
        }

        let (policy, mut priority) = (libc::sched_getscheduler(main), mem::zeroed());
        if policy != libc::sched_getscheduler(THIS)
            && libc::sched_getparam(main, &mut priority) == 0
        {
            libc::sched_setscheduler(THIS, policy, &priority);
        }

        let nice = |thread| libc::getpriority(libc::PRIO_PROCESS, thread as libc::id_t);
        if nice(main) != nice(THIS) {
            libc::setpriority(libc::PRIO_PROCESS, THIS as libc::id_t, nice(main));
        }
    }
}

/// Elsewhere a nice value belongs to the whole process, and there is no common way to ask for cores.
#[cfg(not(target_os = "linux"))]
pub(super) fn schedule_like_main_thread() {}
