//! A workload on one library, with its types erased outside the measured loops.

use std::any::Any;
use std::sync::Arc;

use futures_lite::future::Boxed;

use super::worker::{Report, Seat, Timed, Untimed, Worker, task_loop, thread_loop};
use super::{Crew, Probe, TaskWork, ThreadWork};
use crate::adapters::{Adapter, Label};

/// A contender's workload, which only that contender's functions can open.
pub(super) type Shared = Arc<dyn Any + Send + Sync>;

type ThreadLoop = fn(Shared, Seat) -> Report;
type TaskLoop = fn(Shared, Seat) -> Boxed<Report>;

pub struct Contender {
    pub label: Label,
    pub(super) build: Box<dyn Fn(usize) -> Shared>,
    pub(super) check: fn(Shared, &[Worker]) -> Result<(), String>,
    /// Untimed, then timed.
    pub(super) thread_loops: [ThreadLoop; 2],
    pub(super) task_loops: Option<[TaskLoop; 2]>,
}

impl Contender {
    /// A contender that serves threads only.
    pub fn threads<W: ThreadWork>(settings: W::Settings) -> Self {
        Self {
            label: W::Adapter::LABEL,
            build: Box::new(move |workers| Arc::new(W::new(settings, workers))),
            check: |shared, workers| open::<W>(shared).check(workers),
            thread_loops: [on_thread::<W, Untimed>, on_thread::<W, Timed>],
            task_loops: None,
        }
    }

    /// A contender that serves threads and tasks.
    pub fn both<W: TaskWork>(settings: W::Settings) -> Self {
        Self {
            task_loops: Some([in_task::<W, Untimed>, in_task::<W, Timed>]),
            ..Self::threads::<W>(settings)
        }
    }

    pub fn serves(&self, crew: Crew) -> bool {
        crew.tasks == 0 || self.task_loops.is_some()
    }
}

fn open<W: ThreadWork>(shared: Shared) -> Arc<W> {
    shared.downcast().expect("the contender's own workload")
}

fn on_thread<W: ThreadWork, P: Probe>(shared: Shared, seat: Seat) -> Report {
    thread_loop::<W, P>(&open(shared), seat)
}

fn in_task<W: TaskWork, P: Probe>(shared: Shared, seat: Seat) -> Boxed<Report> {
    Box::pin(task_loop::<W, P>(open(shared), seat))
}
