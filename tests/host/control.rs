//! Starting and stopping the helper thread by hand.

use std::io::ErrorKind;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::task::{Wake, Waker};
use std::thread;
use std::time::Duration;

use waitline::{Latch, Mutex, WaitError, helper};

use crate::support::process::{self, in_own_process};
use crate::support::{Task, wait_until};
use crate::tools::*;

static NEVER: Latch = Latch::new(1);

struct Job(fn());

impl Wake for Job {
    fn wake(self: Arc<Self>) {
        self.0();
    }
}

/// Has the helper thread run `job` soon, unless the result is dropped first.
fn on_the_helper(job: fn()) -> impl Sized {
    let waker = Waker::from(Arc::new(Job(job)));
    loop {
        let mut task = Task::new(NEVER.wait().timeout(SOON));
        if task.poll_with(&waker).is_pending() {
            return task;
        }
    }
}

#[test]
fn start_reports_that_no_thread_can_be_spawned() {
    let stack = (usize::MAX / 4 + 1).to_string();
    in_own_process(&[("RUST_MIN_STACK", &stack)], || {
        assert!(helper::start().is_err());
        assert!(Task::queued(NEVER.wait().timeout(SOON)).finish().is_err());
    });
}

isolated! {
    fn a_started_thread_is_there_at_once_and_stays_when_idle() {
        helper::start().unwrap();
        let id = process::helper().unwrap().id;
        helper::start().unwrap();
        assert_a_timeout_fires();
        // Longer than one that starts by itself stays.
        thread::sleep(Duration::from_millis(700));
        assert_a_timeout_fires();
        assert_eq!(process::helper().unwrap().id, id);
    }

    fn stop_waits_for_the_very_end_of_the_thread() {
        static ENTERED: AtomicBool = AtomicBool::new(false);
        static ENDED: AtomicBool = AtomicBool::new(false);
        struct Slow;
        impl Drop for Slow {
            fn drop(&mut self) {
                thread::sleep(5 * SOON);
                ENDED.store(true, SeqCst);
            }
        }
        thread_local!(static LAST: Slow = const { Slow });

        let _job = on_the_helper(|| LAST.with(|_| ENTERED.store(true, SeqCst)));
        wait_until(|| ENTERED.load(SeqCst));
        thread::scope(|scope| {
            for _ in 0..2 {
                scope.spawn(|| {
                    helper::stop();
                    assert!(ENDED.load(SeqCst));
                });
            }
        });
    }

    fn waits_under_way_still_end_after_stop_and_no_thread_starts_until_start() {
        let threads = process::os_threads().len();
        let mutex = Mutex::new(());
        let mut timed = Task::queued(NEVER.wait().timeout(10 * SOON));
        let [_idle, mut live] = idle_and_live(&mutex);
        helper::stop();
        wait_until(|| process::os_threads().len() == threads);
        drop(live.finish());
        assert_eq!(timed.finish(), Err(WaitError::TimedOut));
        assert_eq!(process::os_threads().len(), threads);

        helper::start().unwrap();
        assert_a_timeout_fires();
    }

    fn stop_does_not_end_a_wait_before_its_time() {
        let mut timed = Task::queued(NEVER.wait().timeout(HOUR));
        helper::stop();
        assert!(timed.is_woken());
        assert!(timed.poll().is_pending());
    }

    /// The change comes while `stop` is busy with an earlier timer, and the old waker is still armed.
    fn a_change_of_waker_during_stop_is_not_lost() {
        static BUSY: Latch = Latch::new(1);
        static CHANGED: Latch = Latch::new(1);
        let slow = Waker::from(Arc::new(Job(|| {
            BUSY.count_down();
            CHANGED.wait().block();
        })));
        let mut earlier = Task::new(NEVER.wait().timeout(HOUR));
        assert!(earlier.poll_with(&slow).is_pending());
        let mut timed = Task::queued(NEVER.wait().timeout(10 * HOUR));

        let stopper = thread::spawn(helper::stop);
        BUSY.wait().block();
        timed.change_waker();
        for _ in 0..2 {
            assert!(timed.poll().is_pending());
        }
        CHANGED.count_down();
        stopper.join().unwrap();
        assert!(timed.is_woken());
    }

    fn a_waker_on_the_helper_thread_can_stop_it() {
        static STOPPED: Latch = Latch::new(1);
        let _job = on_the_helper(|| {
            helper::stop();
            STOPPED.count_down();
        });
        STOPPED.wait().block();
        wait_until(|| process::helper().is_none());
    }

    fn timeouts_are_not_lost_among_starts_and_stops() {
        thread::scope(|scope| {
            let brief = || Task::new(NEVER.wait().timeout(Duration::from_micros(200)));
            let waiter = scope.spawn(move || for mut task in (0..200).map(|_| brief()) {
                assert!(task.poll().is_ready() || task.finish().is_err());
            });
            while !waiter.is_finished() {
                helper::start().unwrap();
                helper::stop();
            }
        });
    }

    fn start_is_refused_while_the_host_does_the_work() {
        let hosted = helper::run(|| Duration::ZERO, |_| async {});
        assert_eq!(helper::start().unwrap_err().kind(), ErrorKind::AlreadyExists);
        drop(hosted);
        helper::start().unwrap();
    }
}
