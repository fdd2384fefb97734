//! One run: start the workers, let them warm up, time them, stop them and check the result.

use std::fmt;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::sync::{Arc, RwLock, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use super::worker::{MEASURING, Report, STOPPED, Seat, WARMING, Worker};
use super::{Aligned, Contender, PATIENCE};
use crate::stats::{Histogram, mean};

const TOKIO_WORKERS: usize = 2;

/// Who does the work.
#[derive(Clone, Copy)]
pub struct Crew {
    pub threads: usize,
    pub tasks: usize,
}

impl Crew {
    pub const fn threads(threads: usize) -> Self {
        Self { threads, tasks: 0 }
    }

    pub const fn tasks(tasks: usize) -> Self {
        Self { threads: 0, tasks }
    }

    pub const fn mixed(threads: usize, tasks: usize) -> Self {
        Self { threads, tasks }
    }

    pub fn size(self) -> usize {
        self.threads + self.tasks
    }
}

impl fmt::Display for Crew {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts: Vec<String> = [(self.threads, "thread"), (self.tasks, "task")]
            .into_iter()
            .filter(|&(count, _)| count > 0)
            .map(|(count, noun)| format!("{count} {noun}{}", if count > 1 { "s" } else { "" }))
            .collect();
        f.write_str(&parts.join(" and "))
    }
}

#[derive(Clone, Copy)]
pub struct Plan {
    pub crew: Crew,
    pub time: Duration,
    pub time_waits: bool,
    /// Steps for each worker, in place of a time limit; `time` is then only an estimate.
    pub quota: Option<u64>,
}

impl Plan {
    pub fn new(crew: Crew, time: Duration) -> Self {
        Self {
            crew,
            time,
            time_waits: false,
            quota: None,
        }
    }

    pub fn timing_waits(self) -> Self {
        Self {
            time_waits: true,
            ..self
        }
    }
}

/// The figures of one run. Times are in nanoseconds.
pub struct Run {
    /// Wall time over the steps of all workers.
    pub per_step: f64,
    /// The least-served worker's steps over the mean.
    pub least_share: f64,
    /// When each worker finished, counted from the start.
    pub finishes: Vec<f64>,
    /// Empty unless the plan timed waits.
    pub waits: Histogram,
}

impl Run {
    fn new(reports: &[Report], start: Instant, elapsed: Duration) -> Self {
        let steps: Vec<f64> = reports.iter().map(|r| r.measured as f64).collect();
        let mut waits = Histogram::new();
        for more in reports.iter().filter_map(|report| report.waits.as_ref()) {
            waits.merge(more);
        }
        let finish = |report: &Report| (report.finished - start).as_nanos() as f64;
        Self {
            per_step: elapsed.as_nanos() as f64 / steps.iter().sum::<f64>().max(1.0),
            least_share: steps.iter().copied().fold(f64::MAX, f64::min) / mean(&steps).max(1.0),
            finishes: reports.iter().map(finish).collect(),
            waits,
        }
    }
}

impl Contender {
    /// Fails if a worker hangs or panics, or if the workload's check fails.
    pub fn run(&self, plan: Plan) -> Result<Run, String> {
        let Plan { crew, time, .. } = plan;
        let pass = usize::from(plan.time_waits);
        let workload = (self.build)(crew.size());
        let phase = Arc::new(Aligned(AtomicU8::new(WARMING)));
        let (sender, receiver) = mpsc::channel();
        let equip = |id| {
            let seat = Seat {
                id,
                phase: phase.clone(),
                quota: plan.quota.unwrap_or(0),
            };
            (workload.clone(), seat, sender.clone())
        };

        // Unlike a barrier, which lets threads out one by one, this wakes them all at once.
        let gate = Arc::new(RwLock::new(()));
        let closed = gate.write();
        let spawn = |id| {
            let (workload, seat, sender) = equip(id);
            let (gate, work) = (gate.clone(), self.thread_loops[pass]);
            thread::spawn(move || {
                drop(gate.read());
                sender.send(work(workload, seat)).ok();
            })
        };
        let threads: Vec<_> = (0..crew.threads).map(spawn).collect();
        let runtime = (crew.tasks > 0).then(|| {
            let work = self.task_loops.expect("a contender that serves tasks")[pass];
            let runtime = tokio::runtime::Builder::new_multi_thread()
                .worker_threads(TOKIO_WORKERS)
                .build()
                .expect("a tokio runtime");
            for (workload, seat, sender) in (crew.threads..crew.size()).map(equip) {
                runtime.spawn(async move { sender.send(work(workload, seat).await).ok() });
            }
            runtime
        });
        drop(sender);
        drop(closed);

        let (start, elapsed) = conduct(&phase, plan);
        let next_report = || receiver.recv_timeout(PATIENCE + time * 4).ok();
        let reports: Vec<Report> = std::iter::from_fn(next_report).collect();
        if reports.len() < crew.size() {
            // Dropping the runtime would wait for the stuck workers.
            std::mem::forget(runtime);
            let missing = crew.size() - reports.len();
            return Err(format!("{missing} of the workers hung or panicked"));
        }
        for thread in threads {
            thread.join().expect("the thread has reported");
        }
        let workers: Vec<Worker> = reports.iter().map(|report| report.worker).collect();
        (self.check)(workload, &workers)?;
        Ok(Run::new(&reports, start, elapsed))
    }
}

/// Moves through the phases. Returns the measured one's start and length: a sleep can overrun.
fn conduct(phase: &AtomicU8, plan: Plan) -> (Instant, Duration) {
    // The first workers have the lock to themselves until the others arrive.
    thread::sleep(plan.time / 8);
    phase.store(MEASURING, Relaxed);
    let start = Instant::now();
    if plan.quota.is_none() {
        thread::sleep(plan.time);
    }
    let elapsed = start.elapsed();
    phase.store(STOPPED, Relaxed);
    (start, elapsed)
}
