//! Workers read a counter or add one to it, at random.

use std::hint::black_box;

use super::{expect_equal, total};
use crate::adapters::rwlock::*;
use crate::harness::{Aligned, Contender, Probe, TaskWork, ThreadWork, Worker, Workload};
use crate::random;

pub fn contenders(percent_reads: u8) -> Vec<Contender> {
    let threshold = random::threshold(f64::from(percent_reads) / 100.0);
    vec![
        Contender::both::<Sharing<Waitline>>(threshold),
        Contender::threads::<Sharing<Std>>(threshold),
        Contender::threads::<Sharing<ParkingLot>>(threshold),
        Contender::both::<Sharing<Tokio>>(threshold),
        Contender::both::<Sharing<AsyncLock>>(threshold),
        Contender::both::<Sharing<Saa>>(threshold),
        Contender::both::<Sharing<Asyncband>>(threshold),
    ]
}

struct Sharing<L> {
    lock: Aligned<L>,
    /// A draw below this reads.
    threshold: u64,
}

impl<L> Sharing<L> {
    #[inline(always)]
    fn reads(&self, worker: &mut Worker) -> bool {
        worker.seed = random::next(worker.seed);
        worker.seed < self.threshold
    }
}

#[inline(always)]
fn read(counter: &u64, probe: &mut impl Probe) {
    probe.served();
    black_box(*counter);
}

#[inline(always)]
fn write(counter: &mut u64, worker: &mut Worker, probe: &mut impl Probe) {
    probe.served();
    *counter += 1;
    worker.tally += 1;
}

impl<L: BlockingRwLock> Workload for Sharing<L> {
    type Adapter = L;
    type Settings = u64;

    fn new(threshold: u64, workers: usize) -> Self {
        let lock = Aligned(L::create(workers));
        Self { lock, threshold }
    }

    fn check(&self, workers: &[Worker]) -> Result<(), String> {
        let writes = total(workers, |worker| worker.tally);
        expect_equal("the counter", *self.lock.exclusive_blocking(), writes)
    }
}

impl<L: BlockingRwLock> ThreadWork for Sharing<L> {
    #[inline(always)]
    fn step_blocking(&self, worker: &mut Worker, probe: &mut impl Probe) {
        if self.reads(worker) {
            read(&self.lock.shared_blocking(), probe);
        } else {
            write(&mut self.lock.exclusive_blocking(), worker, probe);
        }
    }
}

impl<L: AsyncRwLock> TaskWork for Sharing<L> {
    #[inline(always)]
    async fn step(&self, worker: &mut Worker, probe: &mut impl Probe) {
        if self.reads(worker) {
            read(&*self.lock.shared().await, probe);
        } else {
            write(&mut *self.lock.exclusive().await, worker, probe);
        }
    }
}
