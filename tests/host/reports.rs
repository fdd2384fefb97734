//! The `diagnostics` feature's reports leave signals and forks alone.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::{fs, thread};

use waitline::{Mutex, Semaphore, diagnostics};

use crate::support::process::{in_own_process, os_threads};
use crate::support::{Task, wait_until};
use crate::tools::*;

/// Which of `signals` the thread at `path`, under `/proc`, blocks.
fn blocks<const N: usize>(path: &str, signals: [libc::c_int; N]) -> [bool; N] {
    let status = fs::read_to_string(format!("/proc/{path}/status")).unwrap();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigBlk:"));
    let mask = u128::from_str_radix(mask.unwrap().trim(), 16).unwrap();
    signals.map(|signal| (mask >> (signal - 1)) & 1 == 1)
}

#[test]
fn the_report_thread_blocks_every_signal_but_its_own_faults() {
    in_own_process(&[("WAITLINE_REPORT_AFTER", "1h")], || {
        let signals = [libc::SIGTERM, libc::SIGUSR1, libc::SIGCHLD, libc::SIGSEGV];
        let before = blocks("thread-self", signals);
        drop(Mutex::new(()).lock().block());
        assert_eq!(blocks("thread-self", signals), before);

        let find = || (os_threads().into_iter()).find(|it| it.name == "waitline-report");
        wait_until(|| find().is_some());
        let path = format!("self/task/{}", find().unwrap().id);
        assert_eq!(blocks(&path, signals), [true, true, true, false]);
    });
}

isolated! {
    /// A report has the records locked for only a part of its time, hence the many forks.
    fn a_fork_during_a_report_leaves_no_synchronizer_locked() {
        const PERMITS: usize = 1000;
        static POOL: Semaphore = Semaphore::new(PERMITS);
        static DONE: AtomicBool = AtomicBool::new(false);

        let mut held = Vec::from_iter((0..PERMITS).map(|_| POOL.try_acquire().unwrap()));
        let _waiter = Task::queued(POOL.acquire());
        let reporter = thread::spawn(|| {
            while !DONE.load(SeqCst) {
                assert_eq!(diagnostics::report().synchronizers().len(), 1);
            }
        });
        for _ in 0..500 {
            in_fork(|| drop(held.pop()));
        }
        DONE.store(true, SeqCst);
        reporter.join().unwrap();
    }
}
