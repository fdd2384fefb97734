//! The measured loops: one for threads and one for tasks, instantiated for each contender.

use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::time::Instant;

use super::{Aligned, TaskWork, ThreadWork, Workload};
use crate::random;
use crate::stats::Histogram;

pub const WARMING: u8 = 0;
pub const MEASURING: u8 = 1;
pub const STOPPED: u8 = 2;

/// The state that a workload keeps for each thread or task.
#[derive(Clone, Copy)]
pub struct Worker {
    /// Threads are numbered first, then tasks.
    pub id: usize,
    /// Steps finished, measured or not.
    pub steps: u64,
    /// The worker's own random number.
    pub seed: u64,
    /// Whatever the workload adds up for its check.
    pub tally: u64,
}

/// Times waits, or compiles to nothing.
pub trait Probe: Send + 'static {
    const TIMED: bool;

    fn new() -> Self;

    /// A step begins.
    #[inline(always)]
    fn arrive(&mut self) {}

    /// The step's wait is over.
    #[inline(always)]
    fn served(&mut self) {}

    fn into_waits(self) -> Option<Histogram>;
}

pub struct Untimed;

impl Probe for Untimed {
    const TIMED: bool = false;

    fn new() -> Self {
        Self
    }

    fn into_waits(self) -> Option<Histogram> {
        None
    }
}

/// Times every wait, since a sample would miss the longest.
pub struct Timed {
    arrived: Instant,
    waits: Histogram,
}

impl Probe for Timed {
    const TIMED: bool = true;

    fn new() -> Self {
        Self {
            arrived: Instant::now(),
            waits: Histogram::new(),
        }
    }

    #[inline(always)]
    fn arrive(&mut self) {
        self.arrived = Instant::now();
    }

    #[inline(always)]
    fn served(&mut self) {
        self.waits.record(self.arrived.elapsed().as_nanos() as u64);
    }

    fn into_waits(self) -> Option<Histogram> {
        Some(self.waits)
    }
}

/// A worker's orders.
pub struct Seat {
    pub id: usize,
    /// Moved on by a plain thread, so tasks that never yield still stop.
    pub phase: Arc<Aligned<AtomicU8>>,
    /// Steps to take after the warm-up, even when time is up.
    pub quota: u64,
}

/// What a worker hands back.
pub struct Report {
    pub worker: Worker,
    /// Steps begun while the clock ran.
    pub measured: u64,
    pub finished: Instant,
    pub waits: Option<Histogram>,
}

/// Follows the phases for one worker.
struct Pace<'a> {
    shared: &'a AtomicU8,
    quota: u64,
    /// The phase in which the loop may go on without further thought; never `STOPPED`.
    running: u8,
    /// The worker's step count when it first saw each of the later phases.
    started: Option<u64>,
    stopped: Option<u64>,
}

impl<'a> Pace<'a> {
    #[inline(always)]
    fn begin(seat: &'a Seat) -> (Self, Worker) {
        let pace = Self {
            shared: &seat.phase,
            quota: seat.quota,
            running: WARMING,
            started: None,
            stopped: None,
        };
        let worker = Worker {
            id: seat.id,
            steps: 0,
            seed: random::seed(seat.id),
            tally: 0,
        };
        (pace, worker)
    }

    /// Inlined whole, because a call that borrowed the worker would keep it out of registers.
    #[inline(always)]
    fn goes_on(&mut self, worker: &mut Worker, workload: &impl Workload) -> bool {
        let phase = self.shared.load(Relaxed);
        if phase == self.running {
            return true;
        }
        rarely();
        let started = *self.started.get_or_insert(worker.steps);
        self.running = MEASURING;
        phase == MEASURING || {
            self.stopped.get_or_insert(worker.steps);
            worker.steps - started < self.quota || workload.owes_step(worker)
        }
    }

    #[inline(always)]
    fn report(self, worker: Worker, probe: impl Probe) -> Report {
        Report {
            worker,
            measured: self.stopped.unwrap_or(0) - self.started.unwrap_or(0),
            finished: Instant::now(),
            waits: probe.into_waits(),
        }
    }
}

/// Marks its caller's branch as unlikely.
#[cold]
fn rarely() {}

#[inline(never)]
pub fn thread_loop<W: ThreadWork, P: Probe>(workload: &W, seat: Seat) -> Report {
    let (mut pace, mut worker) = Pace::begin(&seat);
    let mut probe = P::new();
    while pace.goes_on(&mut worker, workload) {
        probe.arrive();
        workload.step_blocking(&mut worker, &mut probe);
        worker.steps += 1;
    }
    pace.report(worker, probe)
}

/// Yields only where the workload or the contender does.
pub async fn task_loop<W: TaskWork, P: Probe>(workload: Arc<W>, seat: Seat) -> Report {
    let workload = &*workload;
    let (mut pace, mut worker) = Pace::begin(&seat);
    let mut probe = P::new();
    while pace.goes_on(&mut worker, workload) {
        probe.arrive();
        workload.step(&mut worker, &mut probe).await;
        worker.steps += 1;
    }
    pace.report(worker, probe)
}
