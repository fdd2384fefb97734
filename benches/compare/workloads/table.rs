//! Workers pick one of many mutexes at random, and hold it across a yield.

use super::{expect_equal, total};
use crate::adapters::mutex::*;
use crate::harness::{Contender, Probe, TaskWork, ThreadWork, Worker, Workload};
use crate::random;

const MUTEXES: usize = 1_024;

pub fn contenders() -> Vec<Contender> {
    vec![
        Contender::both::<Table<Waitline>>(()),
        Contender::both::<Table<Tokio>>(()),
    ]
}

struct Table<M>(Vec<M>);

impl<M> Table<M> {
    #[inline(always)]
    fn pick(&self, worker: &mut Worker) -> &M {
        worker.seed = random::next(worker.seed);
        &self.0[worker.seed as usize % MUTEXES]
    }
}

impl<M: BlockingMutex> Workload for Table<M> {
    type Adapter = M;
    type Settings = ();

    fn new((): (), workers: usize) -> Self {
        Self((0..MUTEXES).map(|_| M::create(workers)).collect())
    }

    fn check(&self, workers: &[Worker]) -> Result<(), String> {
        let added = self.0.iter().map(|mutex| mutex.with_lock(|n| *n - INITIAL));
        expect_equal("the sum", added.sum(), total(workers, |w| w.steps))
    }
}

impl<M: BlockingMutex> ThreadWork for Table<M> {
    #[inline(always)]
    fn step_blocking(&self, worker: &mut Worker, probe: &mut impl Probe) {
        self.pick(worker).with_lock(|n| {
            probe.served();
            *n += 1;
            std::thread::yield_now();
        });
    }
}

impl<M: AsyncMutex> TaskWork for Table<M> {
    #[inline(always)]
    async fn step(&self, worker: &mut Worker, probe: &mut impl Probe) {
        let mut guard = self.pick(worker).locked().await;
        probe.served();
        *guard += 1;
        tokio::task::yield_now().await;
    }
}
