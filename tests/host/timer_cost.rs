//! What a time limit adds to a task's wait, counted by standing in for the host.

use std::future::pending;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use waitline::{Latch, Request, Wait, helper};

use crate::support::Task;
use crate::tools::*;

static READINGS: AtomicUsize = AtomicUsize::new(0);

/// A host whose clock stands still.
fn host() -> Task<impl Future> {
    let now = || {
        READINGS.fetch_add(1, SeqCst);
        Duration::ZERO
    };
    Task::queued(helper::run(now, |_| pending::<()>()))
}

/// How often the clock is read in a wait that `latch` ends.
fn readings<W: Wait>(latch: &Latch, request: Request<W>) -> usize {
    let before = READINGS.load(SeqCst);
    let mut task = Task::queued(request);
    latch.count_down();
    task.ready();
    READINGS.load(SeqCst) - before
}

isolated! {
    fn a_wait_that_ends_in_time_reads_the_clock_once() {
        let (_host, plain, timed) = (host(), Latch::new(1), Latch::new(1));
        let without = readings(&plain, plain.wait());
        assert_eq!(readings(&timed, timed.wait().timeout(HOUR)), without + 1);
    }

    fn timers_that_come_and_go_wake_the_helper_once() {
        let (mut host, never) = (host(), Latch::new(1));
        for timeout in [HOUR, SOON] {
            let before = host.wakes();
            for _ in 0..100 {
                drop(Task::queued(never.wait().timeout(timeout)));
                assert!(!host.is_woken() || host.poll().is_pending());
            }
            assert_eq!(host.wakes(), before + 1);
        }
    }
}
