//! Runs a workload on threads and tasks, and times it.

mod contender;
pub mod heap;
mod neighbours;
mod rounds;
mod runner;
mod worker;

use std::ops::Deref;
use std::time::Duration;

pub use contender::Contender;
pub use rounds::{Entry, alternate, in_turn};
pub use runner::{Crew, Plan, Run};
pub use worker::{Probe, Worker};

use crate::adapters::Adapter;

/// How long a worker may stay silent before it counts as hung.
pub const PATIENCE: Duration = Duration::from_secs(10);

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// What the workers of one run share.
pub trait Workload: Send + Sync + 'static {
    type Adapter: Adapter;
    type Settings: Copy + 'static;

    fn new(settings: Self::Settings, workers: usize) -> Self;

    /// Asked once time is up: must this worker take another step, lest others wait for ever?
    #[inline(always)]
    fn owes_step(&self, _worker: &mut Worker) -> bool {
        false
    }

    /// Checks that the synchronizer did its job, given every worker's final state.
    fn check(&self, workers: &[Worker]) -> Result<(), String>;
}

/// A workload that threads can run.
pub trait ThreadWork: Workload {
    fn step_blocking(&self, worker: &mut Worker, probe: &mut impl Probe);
}

/// A workload that tasks can run too.
pub trait TaskWork: ThreadWork {
    fn step(&self, worker: &mut Worker, probe: &mut impl Probe) -> impl Future<Output = ()> + Send;
}

/// Gives a value cache lines of its own: two, since processors fetch them in pairs.
#[repr(align(128))]
pub struct Aligned<T>(pub T);

impl<T> Deref for Aligned<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        &self.0
    }
}
