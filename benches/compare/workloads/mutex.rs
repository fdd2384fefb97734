//! Workers follow a [`Pattern`] around one mutex.

use tokio::task::yield_now;

use super::patterns::{HOLDING_AND_AFTER, NEVER, Pattern};
use super::{expect_equal, total};
use crate::adapters::mutex::*;
use crate::adapters::{Fair, Limited};
use crate::harness::{Aligned, Contender, Probe, TaskWork, ThreadWork, Worker, Workload};

/// Each library's usual mutex.
pub fn contenders<P: Pattern>(pattern: P) -> Vec<Contender> {
    vec![
        Contender::both::<Locking<Waitline, P>>(pattern),
        on_threads::<Std, P>(pattern),
        on_threads::<ParkingLot, P>(pattern),
        Contender::both::<Locking<Tokio, P>>(pattern),
        Contender::both::<Locking<AsyncLock, P>>(pattern),
        Contender::both::<Locking<Saa, P>>(pattern),
        Contender::both::<Locking<Asyncband, P>>(pattern),
        Contender::both::<Locking<Intrusive, P>>(pattern),
    ]
}

pub fn beside_tokio<P: Pattern>(pattern: P) -> Vec<Contender> {
    vec![
        Contender::both::<Locking<Waitline, P>>(pattern),
        Contender::both::<Locking<Tokio, P>>(pattern),
    ]
}

pub fn with_timeouts<P: Pattern>(pattern: P) -> Vec<Contender> {
    vec![
        Contender::both::<Locking<Limited<Waitline>, P>>(pattern),
        Contender::both::<Locking<Limited<Tokio>, P>>(pattern),
    ]
}

/// The FIFO modes of the libraries that barge by default.
pub fn fair_modes<P: Pattern>(pattern: P) -> Vec<Contender> {
    vec![
        on_threads::<Fair<Waitline>, P>(pattern),
        on_threads::<ParkingLotFair, P>(pattern),
        on_threads::<Fair<Intrusive>, P>(pattern),
    ]
}

/// Every mutex that serves in FIFO order.
pub fn fair<P: Pattern>(pattern: P) -> Vec<Contender> {
    let mut contenders = fair_modes(pattern);
    contenders.push(on_threads::<Tokio, P>(pattern));
    contenders.push(on_threads::<Saa, P>(pattern));
    contenders.push(on_threads::<Asyncband, P>(pattern));
    contenders
}

pub fn reentrant<P: Pattern>(pattern: P) -> Vec<Contender> {
    vec![
        on_threads::<WaitlineReentrant, P>(pattern),
        on_threads::<ParkingLotReentrant, P>(pattern),
    ]
}

pub fn on_threads<M: BlockingMutex, P: Pattern>(pattern: P) -> Contender {
    Contender::threads::<Locking<M, P>>(pattern)
}

struct Locking<M, P> {
    mutex: Aligned<M>,
    pattern: P,
}

impl<M, P: Pattern> Locking<M, P> {
    #[inline(always)]
    fn enter(&self, shared: &mut u64, worker: &mut Worker, probe: &mut impl Probe) {
        if self.pattern.watches(worker) {
            probe.served();
        }
        self.pattern.inside(worker, shared);
    }
}

impl<M: BlockingMutex, P: Pattern> Workload for Locking<M, P> {
    type Adapter = M;
    type Settings = P;

    fn new(pattern: P, workers: usize) -> Self {
        let mutex = Aligned(M::create(workers));
        Self { mutex, pattern }
    }

    fn check(&self, workers: &[Worker]) -> Result<(), String> {
        let expected = P::expected(total(workers, |worker| worker.tally));
        expect_equal("the number", self.mutex.with_lock(|n| *n), expected)
    }
}

impl<M: BlockingMutex, P: Pattern> ThreadWork for Locking<M, P> {
    #[inline(always)]
    fn step_blocking(&self, worker: &mut Worker, probe: &mut impl Probe) {
        if self.pattern.locks(worker) {
            self.mutex.with_lock(|n| self.enter(n, worker, probe));
        }
        self.pattern.outside(worker);
    }
}

impl<M: AsyncMutex, P: Pattern> TaskWork for Locking<M, P> {
    #[inline(always)]
    async fn step(&self, worker: &mut Worker, probe: &mut impl Probe) {
        if self.pattern.locks(worker) {
            let mut guard = self.mutex.locked().await;
            self.enter(&mut guard, worker, probe);
            if P::YIELDS != NEVER {
                yield_now().await;
            }
        }
        if P::YIELDS == HOLDING_AND_AFTER {
            yield_now().await;
        }
        self.pattern.outside(worker);
    }
}
