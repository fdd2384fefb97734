//! Each round has a new latch. Everybody counts it down and waits, so the last releases the rest.

use std::cell::UnsafeCell;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::{Lockstep, expect_equal, total};
use crate::adapters::latch::*;
use crate::harness::{Aligned, Contender, Probe, TaskWork, ThreadWork, Worker, Workload};

pub fn contenders() -> Vec<Contender> {
    vec![
        Contender::both::<FanOut<Waitline>>(()),
        Contender::threads::<FanOut<Std>>(()),
        Contender::both::<FanOut<Tokio>>(()),
        Contender::both::<FanOut<AsyncLock>>(()),
        Contender::both::<FanOut<Saa>>(()),
        Contender::both::<FanOut<Asyncband>>(()),
        Contender::both::<FanOut<Intrusive>>(()),
    ]
}

/// Each waiter has a share of the latch.
pub fn owned() -> Vec<Contender> {
    vec![
        Contender::both::<FanOut<WaitlineOwned>>(()),
        Contender::both::<FanOut<AsyncbandOwned>>(()),
    ]
}

/// The last to arrive calls `notify_waiters`.
pub fn notifies() -> Vec<Contender> {
    vec![
        Contender::both::<FanOut<WaitlineNotify>>(()),
        Contender::both::<FanOut<TokioNotify>>(()),
    ]
}

/// To arrive is to drop a token.
pub fn wait_groups() -> Vec<Contender> {
    vec![
        Contender::both::<FanOut<WaitlineGroup>>(()),
        Contender::both::<FanOut<AsyncbandGroup>>(()),
    ]
}

/// The previous round's latch, which some may still be leaving, this round's and the next.
const SLOTS: usize = 3;

struct FanOut<L> {
    /// A ring, because a lock or a reference count around each latch would be measured with it.
    latches: [Aligned<UnsafeCell<L>>; SLOTS],
    workers: usize,
    /// The latest round that worker 0 has reached. Nobody may leave a later one.
    reached: Aligned<AtomicU64>,
    lockstep: Lockstep,
}

// SAFETY: the latches are `Send + Sync`, and `arrive` replaces only one that nobody is using.
unsafe impl<L: BlockingLatch> Sync for FanOut<L> {}

impl<L: BlockingLatch> FanOut<L> {
    /// Counts down this round's latch, which the worker must wait on before its next step.
    #[inline(always)]
    fn arrive(&self, worker: &Worker) -> &L {
        let slot = |round: u64| self.latches[round as usize % SLOTS].get();
        if worker.id == 0 {
            self.reached.store(worker.steps, Relaxed);
            // SAFETY: this slot served the round before last, which everybody left before
            // counting down the last. Nobody reaches the next round before we count down below.
            unsafe { *slot(worker.steps + 1) = L::create(self.workers) };
        }
        // SAFETY: this slot is not replaced until we have counted down the next round's latch.
        let latch = unsafe { &*slot(worker.steps) };
        latch.arrive();
        latch
    }

    #[inline(always)]
    fn leave(&self, worker: &mut Worker, probe: &mut impl Probe) {
        probe.served();
        worker.tally += u64::from(self.reached.load(Relaxed) < worker.steps);
    }
}

impl<L: BlockingLatch> Workload for FanOut<L> {
    type Adapter = L;
    type Settings = ();

    fn new((): (), workers: usize) -> Self {
        Self {
            latches: std::array::from_fn(|_| Aligned(UnsafeCell::new(L::create(workers)))),
            workers,
            reached: Aligned(AtomicU64::new(0)),
            lockstep: Lockstep::default(),
        }
    }

    #[inline(always)]
    fn owes_step(&self, worker: &mut Worker) -> bool {
        self.lockstep.owes_step(worker)
    }

    fn check(&self, workers: &[Worker]) -> Result<(), String> {
        expect_equal("the count of early exits", total(workers, |w| w.tally), 0)
    }
}

impl<L: BlockingLatch> ThreadWork for FanOut<L> {
    #[inline(always)]
    fn step_blocking(&self, worker: &mut Worker, probe: &mut impl Probe) {
        self.arrive(worker).opened_blocking();
        self.leave(worker, probe);
    }
}

impl<L: AsyncLatch> TaskWork for FanOut<L> {
    #[inline(always)]
    async fn step(&self, worker: &mut Worker, probe: &mut impl Probe) {
        self.arrive(worker).opened().await;
        self.leave(worker, probe);
    }
}
