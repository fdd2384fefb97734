//! Workers take a permit, draw a random number and give the permit back.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use tokio::task::yield_now;

use super::patterns::{HOLDING_AND_AFTER, NEVER, Yields};
use super::{expect_equal, total};
use crate::adapters::Limited;
use crate::adapters::semaphore::*;
use crate::harness::{Aligned, Contender, Probe, TaskWork, ThreadWork, Worker, Workload};
use crate::random;

pub fn contenders<const YIELDS: Yields>(permits: usize) -> Vec<Contender> {
    vec![
        Contender::both::<Borrowing<Waitline, YIELDS>>(permits),
        Contender::both::<Borrowing<Tokio, YIELDS>>(permits),
        Contender::both::<Borrowing<AsyncLock, YIELDS>>(permits),
        Contender::both::<Borrowing<Saa, YIELDS>>(permits),
        Contender::both::<Borrowing<Asyncband, YIELDS>>(permits),
        Contender::both::<Borrowing<Intrusive, YIELDS>>(permits),
    ]
}

pub fn beside_tokio<const YIELDS: Yields>(permits: usize) -> Vec<Contender> {
    vec![
        Contender::both::<Borrowing<Waitline, YIELDS>>(permits),
        Contender::both::<Borrowing<Tokio, YIELDS>>(permits),
    ]
}

/// The semaphores that can be closed.
pub fn closable<const YIELDS: Yields>(permits: usize) -> Vec<Contender> {
    vec![
        Contender::both::<Borrowing<WaitlineClosable, YIELDS>>(permits),
        Contender::both::<Borrowing<Tokio, YIELDS>>(permits),
    ]
}

pub fn with_timeouts<const YIELDS: Yields>(permits: usize) -> Vec<Contender> {
    vec![
        Contender::both::<Borrowing<Limited<Waitline>, YIELDS>>(permits),
        Contender::both::<Borrowing<Limited<Tokio>, YIELDS>>(permits),
    ]
}

struct Borrowing<S, const YIELDS: Yields> {
    semaphore: Aligned<S>,
    permits: usize,
    /// Kept only while waits are timed, since it costs as much as the semaphore does.
    holders: Aligned<AtomicUsize>,
}

impl<S, const YIELDS: Yields> Borrowing<S, YIELDS> {
    #[inline(always)]
    fn enter<P: Probe>(&self, worker: &mut Worker, probe: &mut P) {
        probe.served();
        if P::TIMED && self.holders.fetch_add(1, Relaxed) >= self.permits {
            worker.tally += 1;
        }
        worker.seed = random::next(worker.seed);
    }

    #[inline(always)]
    fn leave<P: Probe>(&self, _probe: &P) {
        if P::TIMED {
            self.holders.fetch_sub(1, Relaxed);
        }
    }
}

impl<S: Semaphore, const YIELDS: Yields> Workload for Borrowing<S, YIELDS> {
    type Adapter = S;
    type Settings = usize;

    fn new(permits: usize, _workers: usize) -> Self {
        Self {
            semaphore: Aligned(S::create(permits)),
            permits,
            holders: Aligned(AtomicUsize::new(0)),
        }
    }

    fn check(&self, workers: &[Worker]) -> Result<(), String> {
        expect_equal(
            "the count of excess holders",
            total(workers, |w| w.tally),
            0,
        )?;
        let left = self.semaphore.available() as u64;
        expect_equal("the count of permits", left, self.permits as u64)
    }
}

impl<S: Semaphore, const YIELDS: Yields> ThreadWork for Borrowing<S, YIELDS> {
    #[inline(always)]
    fn step_blocking(&self, worker: &mut Worker, probe: &mut impl Probe) {
        let _permit = self.semaphore.permit_blocking();
        self.enter(worker, probe);
        self.leave(probe);
    }
}

impl<S: Semaphore, const YIELDS: Yields> TaskWork for Borrowing<S, YIELDS> {
    #[inline(always)]
    async fn step(&self, worker: &mut Worker, probe: &mut impl Probe) {
        {
            let _permit = self.semaphore.permit().await;
            self.enter(worker, probe);
            if YIELDS != NEVER {
                yield_now().await;
            }
            self.leave(probe);
        }
        if YIELDS == HOLDING_AND_AFTER {
            yield_now().await;
        }
    }
}
