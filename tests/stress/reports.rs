//! Takes reports for as long as the stress runs. No round hangs, so any deadlock is a false alarm.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

pub struct Reporter {
    stop: mpsc::Sender<()>,
    thread: JoinHandle<String>,
}

impl Reporter {
    pub fn start() -> Self {
        let (stop, stopped) = mpsc::channel();
        let thread = thread::spawn(move || {
            let (mut reports, mut waiters, mut suspects) = (0, 0, 0);
            while stopped.recv_timeout(Duration::from_micros(200)) == Err(RecvTimeoutError::Timeout)
            {
                let report = waitline::diagnostics::report();
                assert!(report.deadlocks().is_empty(), "{report}");
                reports += 1;
                waiters += report
                    .synchronizers()
                    .iter()
                    .flat_map(|it| it.waiters())
                    .count();
                suspects += report.suspects().len();
            }
            assert!(waiters > 0, "no report saw a waiter");
            format!(
                "{reports} reports saw {waiters} waiters, {suspects} suspects and no deadlock\n"
            )
        });
        Self { stop, thread }
    }

    /// Says what the reports saw.
    pub fn finish(self) -> String {
        drop(self.stop);
        let left = waitline::diagnostics::report();
        assert!(left.synchronizers().is_empty(), "{left}");
        self.thread.join().unwrap()
    }
}
