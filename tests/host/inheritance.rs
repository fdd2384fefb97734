//! One thread's signal mask, cores and priority do not decide for the rest.

use std::cell::Cell;
use std::{mem, ptr, thread};

use waitline::{Mode, Policy, Synchronizer, helper};

use crate::support::{process, wait_until};
use crate::tools::*;

const THIS: libc::pid_t = 0;

fn cores_of(thread: libc::pid_t) -> Vec<usize> {
    // SAFETY: the set is plain data, and is passed with its size.
    unsafe {
        let mut set = mem::zeroed();
        assert_eq!(
            libc::sched_getaffinity(thread, size_of_val(&set), &mut set),
            0
        );
        Vec::from_iter((0..libc::CPU_SETSIZE as usize).filter(|&core| libc::CPU_ISSET(core, &set)))
    }
}

fn pin_to(core: usize) {
    // SAFETY: as above.
    unsafe {
        let mut set = mem::zeroed();
        libc::CPU_SET(core, &mut set);
        assert_eq!(libc::sched_setaffinity(THIS, size_of_val(&set), &set), 0);
    }
}

fn nice_of(thread: libc::pid_t) -> i32 {
    // SAFETY: it takes only numbers.
    unsafe { libc::getpriority(libc::PRIO_PROCESS, thread as libc::id_t) }
}

/// Tells whether that was permitted.
fn set_nice(nice: i32) -> bool {
    // SAFETY: it takes only numbers.
    unsafe { libc::setpriority(libc::PRIO_PROCESS, THIS as libc::id_t, nice) == 0 }
}

fn helper_id() -> libc::pid_t {
    process::helper().unwrap().id.parse().unwrap()
}

thread_local!(static TRIES: Cell<usize> = const { Cell::new(0) });

/// A mutex that counts each thread's looks at it.
struct Counted;

impl Policy for Counted {
    type Claim = ();

    fn mode((): ()) -> Mode {
        Mode::Exclusive
    }

    fn acquire(state: usize, (): ()) -> Option<usize> {
        TRIES.set(TRIES.get() + 1);
        (state == 0).then_some(1)
    }

    fn release(_: usize, (): ()) -> usize {
        0
    }
}

/// How often a new thread on `core` looks at a lock that is held until the thread has queued.
fn tries_on(core: usize) -> usize {
    let lock = Synchronizer::<Counted>::new(0);
    thread::scope(|scope| {
        let held = lock.acquire(()).block();
        let waiter = scope.spawn(|| {
            pin_to(core);
            drop(lock.acquire(()).block());
            TRIES.get()
        });
        wait_until(|| lock.has_waiters());
        drop(held);
        waiter.join().unwrap()
    })
}

isolated! {
    fn the_helper_takes_no_signal_that_the_program_waits_for() {
        in_fork(|| {
            let _task = keep_helper();
            // SAFETY: the sets are plain data, and each pointer is to a live one.
            unsafe {
                let (mut term, mut before, mut taken) = (mem::zeroed(), mem::zeroed(), 0);
                libc::sigemptyset(&mut term);
                libc::sigaddset(&mut term, libc::SIGTERM);
                libc::pthread_sigmask(libc::SIG_BLOCK, &term, &mut before);
                assert_eq!(libc::sigismember(&before, libc::SIGTERM), 0, "our mask was changed");
                libc::kill(libc::getpid(), libc::SIGTERM);
                libc::sigwait(&term, &mut taken);
                assert_eq!(taken, libc::SIGTERM);
                libc::pthread_sigmask(libc::SIG_SETMASK, &before, ptr::null_mut());
            }
        });
    }

    fn threads_spin_although_the_first_to_wait_was_pinned() {
        let [first, second, ..] = cores_of(THIS)[..] else {
            return eprintln!("this takes two cores");
        };
        let (with_one_core, with_two) = (tries_on(first), tries_on(second));
        assert!(with_two >= with_one_core + 3, "{with_one_core}, then {with_two}");
    }

    fn the_helper_is_not_scheduled_like_the_thread_that_first_needed_it() {
        let (cores, nice) = (cores_of(THIS), nice_of(THIS));
        pin_to(cores[0]);
        assert!(set_nice(nice + 1));
        let _task = keep_helper();
        wait_until(|| cores_of(helper_id()) == cores);
        // Raising a priority takes a privilege.
        if set_nice(nice) {
            wait_until(|| nice_of(helper_id()) == nice);
        }
    }

    fn the_helper_is_scheduled_like_the_thread_that_starts_it_by_hand() {
        let _task = keep_helper();
        let (by_chance, core) = (helper_id(), cores_of(THIS)[0]);
        pin_to(core);
        assert!(set_nice(nice_of(THIS) + 1));
        helper::start().unwrap();
        wait_until(|| process::os_threads().iter().all(|it| it.id != by_chance.to_string()));
        assert_eq!((cores_of(helper_id()), nice_of(helper_id())), (vec![core], nice_of(THIS)));
    }
}
