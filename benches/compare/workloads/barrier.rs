//! Workers meet at a barrier again and again.

use super::{Lockstep, expect_equal, total};
use crate::adapters::barrier::*;
use crate::harness::{Aligned, Contender, Probe, TaskWork, ThreadWork, Worker, Workload};

pub fn contenders() -> Vec<Contender> {
    vec![
        Contender::both::<Meeting<Waitline>>(()),
        Contender::threads::<Meeting<Std>>(()),
        Contender::both::<Meeting<Tokio>>(()),
        Contender::both::<Meeting<AsyncLock>>(()),
        Contender::both::<Meeting<Saa>>(()),
        Contender::both::<Meeting<Asyncband>>(()),
    ]
}

struct Meeting<B> {
    barrier: Aligned<B>,
    lockstep: Lockstep,
}

impl<B: BlockingBarrier> Workload for Meeting<B> {
    type Adapter = B;
    type Settings = ();

    fn new((): (), workers: usize) -> Self {
        Self {
            barrier: Aligned(B::create(workers)),
            lockstep: Lockstep::default(),
        }
    }

    #[inline(always)]
    fn owes_step(&self, worker: &mut Worker) -> bool {
        self.lockstep.owes_step(worker)
    }

    fn check(&self, workers: &[Worker]) -> Result<(), String> {
        let leaders = total(workers, |worker| worker.tally);
        expect_equal("the count of leaders", leaders, workers[0].steps)
    }
}

impl<B: BlockingBarrier> ThreadWork for Meeting<B> {
    #[inline(always)]
    fn step_blocking(&self, worker: &mut Worker, probe: &mut impl Probe) {
        worker.tally += u64::from(self.barrier.meet_blocking());
        probe.served();
    }
}

impl<B: AsyncBarrier> TaskWork for Meeting<B> {
    #[inline(always)]
    async fn step(&self, worker: &mut Worker, probe: &mut impl Probe) {
        worker.tally += u64::from(self.barrier.meet().await);
        probe.served();
    }
}
