//! The first half of the workers hand random numbers to the second half.

use super::{expect_equal, total};
use crate::adapters::handoff::*;
use crate::harness::{Aligned, Contender, Probe, TaskWork, ThreadWork, Worker, Workload};
use crate::random;

pub fn contenders() -> Vec<Contender> {
    vec![
        Contender::both::<Passing<Waitline>>(()),
        Contender::threads::<Passing<Std>>(()),
        Contender::threads::<Passing<Crossbeam>>(()),
        Contender::both::<Passing<Flume>>(()),
        Contender::both::<Passing<Intrusive>>(()),
    ]
}

/// Each producer's last value, which ends one consumer. The generator never gives it.
const END: u64 = 0;

/// A worker's `seed` is the last value that it passed, and its `tally` the sum of them all.
struct Passing<Q> {
    queue: Aligned<Q>,
    producers: usize,
}

impl<Q> Passing<Q> {
    #[inline(always)]
    fn produces(&self, worker: &Worker) -> bool {
        worker.id < self.producers
    }
}

#[inline(always)]
fn produce(worker: &mut Worker) -> u64 {
    if worker.seed != END {
        worker.seed = random::next(worker.seed);
    }
    worker.seed
}

impl<Q: BlockingHandoff> Workload for Passing<Q> {
    type Adapter = Q;
    type Settings = ();

    fn new((): (), workers: usize) -> Self {
        assert!(
            workers.is_multiple_of(2),
            "each consumer needs a producer to end it"
        );
        Self {
            queue: Aligned(Q::create(workers)),
            producers: workers / 2,
        }
    }

    #[inline(always)]
    fn owes_step(&self, worker: &mut Worker) -> bool {
        let ended = worker.seed == END;
        if self.produces(worker) {
            worker.seed = END;
        }
        !ended
    }

    fn check(&self, workers: &[Worker]) -> Result<(), String> {
        let sum = |side| total(workers, |w| w.tally * u64::from(self.produces(w) == side));
        expect_equal("the sum received", sum(false), sum(true))
    }
}

impl<Q: BlockingHandoff> ThreadWork for Passing<Q> {
    #[inline(always)]
    fn step_blocking(&self, worker: &mut Worker, probe: &mut impl Probe) {
        if self.produces(worker) {
            self.queue.give_blocking(produce(worker));
        } else {
            worker.seed = self.queue.get_blocking();
        }
        probe.served();
        worker.tally += worker.seed;
    }
}

impl<Q: AsyncHandoff> TaskWork for Passing<Q> {
    #[inline(always)]
    async fn step(&self, worker: &mut Worker, probe: &mut impl Probe) {
        if self.produces(worker) {
            self.queue.give(produce(worker)).await;
        } else {
            worker.seed = self.queue.get().await;
        }
        probe.served();
        worker.tally += worker.seed;
    }
}
