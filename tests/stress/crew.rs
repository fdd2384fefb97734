//! The threads and executors that workers run on, and the running of one round.

use std::any::Any;
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};

use futures::FutureExt;
use futures::future::BoxFuture;

use crate::support::{HANG, Task};
use crate::tally::{Seen, Tally};
use crate::worker::{Dice, Planted, Worker};
use crate::workload::{MOST_WORKERS, Shape, Workload};

type Job = BoxFuture<'static, ()>;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Host {
    Thread,
    Tokio,
    Smol,
}

pub struct Crew {
    pub dice: Dice,
    tokio: Option<tokio::runtime::Runtime>,
    smol: Arc<smol::Executor<'static>>,
    /// Each thread runs the jobs that it is sent, and ends when its sender is dropped.
    threads: Vec<(mpsc::Sender<Job>, JoinHandle<()>)>,
    stop_smol: smol::channel::Sender<()>,
}

impl Crew {
    pub fn new(seed: u64) -> Self {
        let start = |_| {
            let (jobs, inbox) = mpsc::channel::<Job>();
            let serve = || inbox.into_iter().for_each(futures::executor::block_on);
            (jobs, thread::spawn(serve))
        };
        let threads: Vec<_> = (0..MOST_WORKERS + 2).map(start).collect();
        let smol = Arc::new(smol::Executor::new());
        let (stop_smol, stopped) = smol::channel::bounded(1);
        for (jobs, _) in &threads[MOST_WORKERS..] {
            let (smol, stopped) = (Arc::clone(&smol), stopped.clone());
            let run = async move { _ = smol.run(stopped.recv()).await };
            jobs.send(run.boxed()).unwrap();
        }
        let mut tokio = tokio::runtime::Builder::new_multi_thread();
        Self {
            dice: Dice(seed),
            tokio: Some(tokio.worker_threads(2).build().unwrap()),
            smol,
            threads,
            stop_smol,
        }
    }

    pub fn run_round(&mut self, name: &str, shape: Shape, workload: Arc<dyn Workload>) -> Tally {
        // Each kind has rounds to itself, since the others' wakes might cover for it.
        let kinds = [Host::Thread, Host::Tokio, Host::Smol];
        let only = kinds.get(self.dice.below(8));
        let host = |_| *only.unwrap_or(&kinds[self.dice.below(kinds.len())]);
        let hosts: Vec<_> = (0..shape.workers).map(host).collect();

        let mut tally = Tally::default();
        let idles = !shape.fair && self.dice.one_in(6);
        let mut idle = (workload.idle_request().filter(|_| idles)).map(Task::new);
        let mut poll_idle = || {
            if idle.as_mut().is_some_and(|idle| idle.poll().is_pending()) {
                tally.note(Seen::Idle);
            }
        };
        let early = workload.idles_from_the_start();
        if early {
            poll_idle();
        }

        let (report, reports) = mpsc::channel();
        let alarm = Arc::new(event_listener::Event::new());
        for (index, &host) in hosts.iter().enumerate() {
            let dice = Dice(self.dice.roll());
            let worker = Worker::new(index, host == Host::Thread, dice, Arc::clone(&alarm));
            let (workload, report) = (Arc::clone(&workload), report.clone());
            let job = async move { _ = report.send((index, work(workload, worker, shape).await)) };
            match host {
                Host::Thread => self.threads[index].0.send(job.boxed()).unwrap(),
                Host::Tokio => drop(self.tokio.as_ref().unwrap().spawn(job)),
                Host::Smol => self.smol.spawn(job).detach(),
            }
        }

        if !early {
            poll_idle();
        }

        let mut busy: Vec<_> = hosts.into_iter().enumerate().collect();
        while !busy.is_empty() {
            let fault = match reports.recv_timeout(HANG / 2) {
                Ok((index, Ok(counted))) => {
                    busy.retain(|&(other, _)| other != index);
                    tally.add(&counted);
                    continue;
                }
                Ok((index, Err(_))) => format!("worker {index} failed"),
                Err(_) => format!("{busy:?} never finished"),
            };
            panic!("{name}, {shape:?}, idle request: {idles}: {fault}\n{workload:?}");
        }
        drop(idle);
        workload.settle();
        tally
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        self.stop_smol.close();
        // After a failure, some workers may be stuck for good.
        if thread::panicking() {
            return self.tokio.take().unwrap().shutdown_background();
        }
        for (jobs, thread) in self.threads.drain(..) {
            drop(jobs);
            thread.join().unwrap();
        }
    }
}

/// Ends early at a panic that was not planted.
async fn work(
    workload: Arc<dyn Workload>,
    mut worker: Worker,
    shape: Shape,
) -> Result<Tally, Box<dyn Any + Send>> {
    while worker.done < shape.quota {
        let step = AssertUnwindSafe(workload.step(&mut worker));
        if let Err(panic) = step.catch_unwind().await {
            panic.downcast::<Planted>()?;
            worker.tally.note(Seen::Panics);
        }
        worker.pause().await;
    }
    Ok(worker.tally)
}
