//! Workers hand random numbers to one another.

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

pub fn echo_contenders() -> Vec<Contender> {
    vec![
        Contender::threads::<Echo<Waitline>>(()),
        Contender::threads::<Echo<Std>>(()),
        Contender::threads::<Echo<Crossbeam>>(()),
    ]
}

/// Each producer's last value, which ends one consumer. The generator never gives it.
const END: u64 = 0;

/// The first half of the workers hand numbers to the second half.
///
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

/// Two workers take turns: the second sends each number back, through a second queue.
struct Echo<Q> {
    there: Passing<Q>,
    back: Aligned<Q>,
}

impl<Q: BlockingHandoff> Workload for Echo<Q> {
    type Adapter = Q;
    type Settings = ();

    fn new((): (), workers: usize) -> Self {
        assert_eq!(workers, 2, "it takes a pair");
        let (there, back) = (Passing::new((), workers), Aligned(Q::create(workers)));
        Self { there, back }
    }

    #[inline(always)]
    fn owes_step(&self, worker: &mut Worker) -> bool {
        self.there.owes_step(worker)
    }

    fn check(&self, workers: &[Worker]) -> Result<(), String> {
        self.there.check(workers)
    }
}

impl<Q: BlockingHandoff> ThreadWork for Echo<Q> {
    #[inline(always)]
    fn step_blocking(&self, worker: &mut Worker, probe: &mut impl Probe) {
        self.there.step_blocking(worker, probe);
        if self.there.produces(worker) {
            assert_eq!(self.back.get_blocking(), worker.seed, "the echo");
        } else {
            self.back.give_blocking(worker.seed);
        }
    }
}
