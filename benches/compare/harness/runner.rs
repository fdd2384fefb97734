//! One run: start the workers, let them warm up, time them, stop them and check the result.

use std::fmt;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::sync::{Arc, RwLock, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use super::neighbours::Neighbours;
use super::worker::{MEASURING, Report, STOPPED, Seat, WARMING, Worker};
use super::{Aligned, Contender, PATIENCE};
use crate::stats::{Histogram, Spread, mean};

/// Who does the work.
#[derive(Clone, Copy)]
pub struct Crew {
    pub threads: usize,
    pub tasks: usize,
    /// The threads of the tasks' runtime.
    tokio_workers: usize,
    /// Whether that runtime has timers, which make its workers' sleep dearer.
    timers: bool,
    /// Whether an unrelated thread keeps each core busy.
    neighbours: bool,
}

impl Crew {
    pub const fn threads(threads: usize) -> Self {
        Self::mixed(threads, 0)
    }

    pub const fn tasks(tasks: usize) -> Self {
        Self::mixed(0, tasks)
    }

    pub const fn mixed(threads: usize, tasks: usize) -> Self {
        Self {
            threads,
            tasks,
            tokio_workers: 2,
            timers: false,
            neighbours: false,
        }
    }

    pub const fn on_one_worker(mut self) -> Self {
        self.tokio_workers = 1;
        self
    }

    pub const fn with_timers(mut self) -> Self {
        self.timers = true;
        self
    }

    pub const fn on_busy_cores(mut self) -> Self {
        self.neighbours = true;
        self
    }

    /// The word for it in a scenario's name.
    pub fn kind(self) -> &'static str {
        match (self.threads, self.tasks) {
            (_, 0) => "threads",
            (0, _) => "tasks",
            _ => "mixed",
        }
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
        f.write_str(&parts.join(" and "))?;
        if self.tokio_workers == 1 {
            f.write_str(" on one worker")?;
        }
        if self.neighbours {
            f.write_str(", beside a busy thread on each core")?;
        }
        Ok(())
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
    /// The steps of the least-served worker, and of the best-served.
    pub turns: [f64; 2],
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
        let Spread { min, max, .. } = Spread::of(&steps, |&steps| steps);
        Self {
            per_step: elapsed.as_nanos() as f64 / steps.iter().sum::<f64>().max(1.0),
            least_share: min / mean(&steps).max(1.0),
            turns: [min, max],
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
        let _neighbours = crew.neighbours.then(Neighbours::start);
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
            let mut builder = tokio::runtime::Builder::new_multi_thread();
            if crew.timers {
                builder.enable_time();
            }
            let runtime = builder.worker_threads(crew.tokio_workers).build();
            let runtime = runtime.expect("a tokio runtime");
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
