//! Workers keep a permit for long, as they would a connection, and ask again at once.

use std::time::Duration;

use super::expect_equal;
use crate::adapters::Fair;
use crate::adapters::semaphore::*;
use crate::harness::{Contender, Probe, TaskWork, ThreadWork, Worker, Workload};
use crate::random;

/// What a worker does while it has a permit.
#[derive(Clone, Copy)]
pub enum Hold {
    Sleep(Duration),
    Compute(Duration),
}

pub fn contenders(permits: usize, hold: Hold) -> Vec<Contender> {
    vec![
        Contender::both::<Pool<Waitline>>((permits, hold)),
        Contender::both::<Pool<Fair<Waitline>>>((permits, hold)),
        Contender::both::<Pool<Tokio>>((permits, hold)),
    ]
}

struct Pool<S> {
    semaphore: S,
    permits: usize,
    sleep: Option<Duration>,
    draws: u64,
}

impl<S: Semaphore> Workload for Pool<S> {
    type Adapter = S;
    type Settings = (usize, Hold);

    fn new((permits, hold): (usize, Hold), _workers: usize) -> Self {
        let (sleep, draws) = match hold {
            Hold::Sleep(time) => (Some(time), 0),
            Hold::Compute(time) => (None, random::steps_in(time)),
        };
        Self {
            semaphore: S::create(permits),
            permits,
            sleep,
            draws,
        }
    }

    fn check(&self, _workers: &[Worker]) -> Result<(), String> {
        let left = self.semaphore.available() as u64;
        expect_equal("the count of permits", left, self.permits as u64)
    }
}

impl<S: Semaphore> ThreadWork for Pool<S> {
    fn step_blocking(&self, worker: &mut Worker, probe: &mut impl Probe) {
        let _permit = self.semaphore.permit_blocking();
        probe.served();
        worker.seed = random::advance(worker.seed, self.draws);
        if let Some(time) = self.sleep {
            std::thread::sleep(time);
        }
    }
}

impl<S: Semaphore> TaskWork for Pool<S> {
    async fn step(&self, worker: &mut Worker, probe: &mut impl Probe) {
        let _permit = self.semaphore.permit().await;
        probe.served();
        worker.seed = random::advance(worker.seed, self.draws);
        if let Some(time) = self.sleep {
            tokio::time::sleep(time).await;
        }
    }
}
