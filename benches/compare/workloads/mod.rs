//! The work, each kind written once over its adapter trait, with the contenders that can do it.

pub mod barrier;
pub mod condition;
pub mod handoff;
pub mod latch;
pub mod mutex;
pub mod notify;
pub mod patterns;
pub mod pool;
pub mod rwlock;
pub mod semaphore;
pub mod table;

use std::sync::OnceLock;

use crate::harness::Worker;

fn total(workers: &[Worker], figure: impl Fn(&Worker) -> u64) -> u64 {
    workers.iter().map(figure).sum()
}

fn expect_equal(what: &str, found: u64, expected: u64) -> Result<(), String> {
    if found == expected {
        Ok(())
    } else {
        Err(format!("{what} is {found}, not {expected}"))
    }
}

/// Ends a workload whose workers wait for each other at every step, and so must all take the
/// same number.
#[derive(Default)]
struct Lockstep {
    last: OnceLock<u64>,
}

impl Lockstep {
    /// Nobody can begin this many steps more than a worker has finished. So by then, each has
    /// synchronised with the first to see that time is up, and sees it too.
    const LEAD: u64 = 3;

    #[inline(always)]
    fn owes_step(&self, worker: &Worker) -> bool {
        let steps = worker.steps;
        steps < *self.last.get_or_init(|| steps + Self::LEAD)
    }
}
