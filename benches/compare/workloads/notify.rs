//! Workers in a ring: each waits for its own notification, and then notifies the next.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::{Lockstep, expect_equal, total};
use crate::adapters::notify::*;
use crate::harness::{Aligned, Contender, Probe, TaskWork, ThreadWork, Worker, Workload};

pub fn contenders() -> Vec<Contender> {
    vec![
        Contender::both::<Ring<Waitline>>(()),
        Contender::both::<Ring<Tokio>>(()),
    ]
}

struct Ring<N> {
    bells: Vec<Aligned<N>>,
    turns: Aligned<AtomicU64>,
    lockstep: Lockstep,
}

impl<N: Notify> Ring<N> {
    /// Tallies a turn that is out of order.
    #[inline(always)]
    fn pass_on(&self, worker: &mut Worker, probe: &mut impl Probe) {
        probe.served();
        let turn = worker.steps * self.bells.len() as u64 + worker.id as u64;
        worker.tally += u64::from(self.turns.load(Relaxed) != turn);
        self.turns.store(turn + 1, Relaxed);
        self.bells
            .get(worker.id + 1)
            .unwrap_or(&self.bells[0])
            .ring();
    }
}

impl<N: Notify> Workload for Ring<N> {
    type Adapter = N;
    type Settings = ();

    fn new((): (), workers: usize) -> Self {
        let bells: Vec<_> = (0..workers).map(|_| Aligned(N::create(1))).collect();
        bells[0].ring();
        Self {
            bells,
            turns: Aligned(AtomicU64::new(0)),
            lockstep: Lockstep::default(),
        }
    }

    #[inline(always)]
    fn owes_step(&self, worker: &mut Worker) -> bool {
        self.lockstep.owes_step(worker)
    }

    fn check(&self, workers: &[Worker]) -> Result<(), String> {
        expect_equal(
            "the count of turns out of order",
            total(workers, |w| w.tally),
            0,
        )
    }
}

impl<N: Notify> ThreadWork for Ring<N> {
    #[inline(always)]
    fn step_blocking(&self, worker: &mut Worker, probe: &mut impl Probe) {
        self.bells[worker.id].rung_blocking();
        self.pass_on(worker, probe);
    }
}

impl<N: Notify> TaskWork for Ring<N> {
    #[inline(always)]
    async fn step(&self, worker: &mut Worker, probe: &mut impl Probe) {
        self.bells[worker.id].rung().await;
        self.pass_on(worker, probe);
    }
}
