//! The child of a `fork` gets a helper of its own.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use futures::executor::block_on;
use waitline::{Latch, Mutex, WaitError, helper};

use crate::support::Task;
use crate::support::process::os_threads;
use crate::tools::*;

isolated! {
    fn a_timeout_fires_in_the_child_of_an_idle_helper() {
        assert_a_timeout_fires();
        in_fork(assert_a_timeout_fires);
        assert_a_timeout_fires();
    }

    fn a_timeout_fires_in_the_child_of_a_helper_that_sleeps_on_a_timer() {
        let _task = keep_helper();
        in_fork(|| {
            assert_eq!(os_threads().len(), 1, "the fork itself started a thread");
            assert_a_timeout_fires();
            in_fork(assert_a_timeout_fires);
        });
    }

    fn a_timeout_fires_in_the_child_of_a_helper_that_was_started_by_hand() {
        helper::start().unwrap();
        in_fork(|| {
            assert_a_timeout_fires();
            helper::stop();
        });
    }

    fn a_timeout_fires_in_the_child_of_a_host_that_had_other_threads() {
        let _hosted = helper::run(|| Duration::ZERO, |_| async {});
        in_fork(assert_a_timeout_fires);
    }

    /// The parent's timers and nodes lie on stacks that the child reuses, under locks that are held.
    fn a_timeout_fires_in_the_child_of_a_busy_parent() {
        let (mutex, never, done) = (Mutex::new(()), Latch::new(1), AtomicBool::new(false));
        thread::scope(|scope| {
            for micros in [1, 20, 400] {
                let (mutex, never, done) = (&mutex, &never, &done);
                scope.spawn(move || while !done.load(SeqCst) {
                    let _guard = block_on(mutex.lock().timeout(HOUR));
                    _ = block_on(never.wait().timeout(Duration::from_micros(micros)));
                });
            }
            (0..40).for_each(|_| in_fork(assert_a_timeout_fires));
            done.store(true, SeqCst);
        });
    }

    fn the_waits_of_a_program_with_one_thread_go_on_in_its_child() {
        in_fork(|| {
            let (mutex, never) = (Mutex::new(()), Latch::new(1));
            let _far = keep_helper();
            let mut timed = Task::queued(never.wait().timeout(20 * SOON));
            let [_idle, mut live] = idle_and_live(&mutex);
            in_fork(|| {
                assert_eq!(os_threads().len(), 1, "the fork itself started a thread");
                drop(live.finish());
                assert_eq!(timed.finish(), Err(WaitError::TimedOut));
            });
        });
    }

    fn a_queue_that_was_being_watched_is_watched_again_in_the_child() {
        // Never polled, so the queue's timer is still armed at the fork.
        let _hosted = helper::run(|| Duration::ZERO, |_| async {});
        let mutex = Mutex::new(());
        let before = idle_and_live(&mutex);
        in_fork(|| {
            drop(before);
            let [_idle, mut live] = idle_and_live(&mutex);
            drop(live.finish());
        });
    }

    fn a_timed_wait_from_a_parent_with_more_threads_goes_on_once_it_is_polled() {
        let never = Latch::new(1);
        let mut timed = Task::queued(never.wait().timeout(20 * SOON));
        in_fork(|| assert!(timed.poll().is_ready() || timed.finish().is_err()));
    }
}
