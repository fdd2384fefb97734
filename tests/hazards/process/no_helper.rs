//! Where the helper thread cannot be started, waits still end.

use std::time::Duration;
use std::{iter, thread};

use waitline::{Semaphore, WaitError};

use super::{CROWD, crowd};
use crate::erased::{Limit, WAYS, Waiting, Way};
use crate::subject::{Kind, passes};
use crate::support::process::{helper, in_own_process};
use crate::support::{Task, wait_until};
use crate::tools::{keep, on_wake, spawn};
use crate::{condition, idle, starvation, surroundings};

/// No address space has room for this default stack, so only threads that give a size can start.
/// The harness, which gives none, then runs the test on the main thread.
fn without_helper(test: impl FnOnce()) {
    let stack = (usize::MAX / 4 + 1).to_string();
    in_own_process(&[("RUST_MIN_STACK", &stack)], || {
        assert!(thread::Builder::new().spawn(|| ()).is_err());
        test();
        assert_eq!(helper(), None);
    });
}

/// With the right number of idle tasks, a batch ends just before the thread is woken.
#[test]
fn a_waker_that_blocks_in_the_middle_of_a_sweep_wakes_the_rest() {
    without_helper(|| {
        for small in 12..=16 {
            let pool = keep(Semaphore::new(0));
            let sizes = [6, 7].into_iter().chain(iter::repeat_n(1, small));
            let _idle = Vec::from_iter(sizes.map(|size| Task::queued(pool.acquire_many(size))));
            let mut blocker = Task::new(pool.acquire());
            let waker = on_wake(|| drop(pool.acquire_many(14).block()));
            assert!(blocker.poll_with(waker).is_pending());
            let rescuer = spawn(|| {
                let _permit = pool.acquire().block();
                pool.add_permits(2);
            });
            wait_until(|| pool.queue_len() == small + 4);
            pool.add_permits(13);
            rescuer.join().unwrap();
            assert_eq!(pool.available_permits(), 15);
        }
    });
}

/// Makes a test of each scenario, which runs it on all the subjects in one process.
macro_rules! helperless {
    ($($module:ident => $name:ident: $kinds:expr;)+) => {$(
        #[test]
        fn $name() {
            without_helper(|| {
                for (name, kind) in $kinds {
                    println!("{name}");
                    $module::$name(kind);
                }
            });
        }
    )+};
}

helperless! {
    idle => a_task_gets_past_its_own_request_left_in_a_select: kinds!(barging [idle_proof]);
    idle => a_loop_body_gets_past_its_buffered_stream: kinds!(barging [idle_proof]);
    idle => a_waiter_gets_past_a_few_idle_requests: kinds!(barging [idle_proof]);
    idle => a_waiter_gets_past_a_huge_crowd_of_idle_requests: kinds!(barging [mutex]);
    idle => a_blocking_call_gets_past_a_task_of_its_own_executor: kinds!(barging [idle_proof]);
    idle => a_waiter_gets_past_a_starving_request_gone_idle: kinds!(barging [locks]);
    idle => a_try_gets_past_a_starving_request_gone_idle: kinds!(barging [locks]);
    idle => a_waiter_gets_past_a_request_that_answered_before_going_idle: kinds!(barging [locks]);
    idle => a_request_that_was_passed_over_keeps_its_place: kinds!(barging [locks turns]);
    idle => a_small_request_gets_past_an_idle_large_one: kinds!(barging [sized]);
    idle => a_small_request_gets_past_a_crowd_of_idle_large_ones: kinds!(barging [sized]);
    idle => a_small_try_gets_past_an_idle_large_request: kinds!(barging [sized]);
    idle => a_small_request_gets_past_a_large_one_that_answered_before_going_idle:
        kinds!(barging [sized]);
    condition => a_locker_gets_past_an_idle_waiter_that_a_signal_moved: kinds!(barging [monitors]);
    surroundings => the_longest_timeout_is_no_limit: kinds!(barging [all] fair [ordered]);
    plain => ordinary_waits_end: kinds!(barging [all] fair [ordered]);
    plain => timed_waits_end: kinds!(barging [all] fair [ordered]);
    plain => waiters_on_a_held_lock_fall_quiet: kinds!(barging [locks]);
    plain => large_and_small_waiters_on_a_held_lock_fall_quiet:
        kinds!(barging [many_permits write reentrant_write custom_pool]);
    starvation => a_task_that_blocks_in_the_lock_and_relocks_lets_its_neighbour_in:
        kinds!(barging [locks]);
}

mod plain {
    use super::*;

    pub fn ordinary_waits_end(kind: Kind) {
        let subject = kind.make();
        let shut = subject.shut();
        let waiters = [Way::Task, Way::Task, Way::Thread, Way::Task].map(|way| subject.start(way));
        drop(shut);
        waiters.into_iter().for_each(passes);
        subject.assert_whole();
    }

    pub fn timed_waits_end(kind: Kind) {
        let subject = kind.make();
        let shut = subject.shut();
        let wait = |way| {
            subject
                .ask()
                .limit(Limit::After(Duration::from_millis(1)))
                .pass(way)
        };
        assert_eq!(WAYS.map(wait), [Err(WaitError::TimedOut); 2]);
        drop(shut);
        subject.assert_whole();
    }

    /// Polls whoever is woken. With no other thread about, a round with nobody woken is the last.
    fn assert_falls_quiet(tasks: &mut [Task<Waiting<'_>>]) {
        for _ in 0..3 {
            let mut woken = tasks.iter_mut().filter(|task| task.is_woken());
            assert!(woken.all(|task| task.poll().is_pending()));
        }
        assert!(
            !tasks.iter().any(Task::is_woken),
            "they are woken over and over"
        );
    }

    fn fall_quiet(kind: Kind, sized: bool) {
        let subject = kind.with_room(CROWD + 2);
        drop(subject.shut());
        let held = subject.ask().wait(Way::Thread).unwrap();
        let mut tasks = crowd(subject, sized);
        assert_falls_quiet(&mut tasks);
        // With no clock to wait by, a release wakes them all. One takes the lock, and keeps it.
        drop(held);
        let _held = tasks.remove(0).finish().unwrap();
        assert_falls_quiet(&mut tasks);
    }

    pub fn waiters_on_a_held_lock_fall_quiet(kind: Kind) {
        fall_quiet(kind, false);
    }

    pub fn large_and_small_waiters_on_a_held_lock_fall_quiet(kind: Kind) {
        fall_quiet(kind, true);
    }
}
