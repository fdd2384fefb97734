//! What a worker does inside and outside a lock.

use std::time::Duration;

use crate::adapters::mutex::INITIAL;
use crate::harness::Worker;
use crate::random;

/// When a task yields to its executor. It is a number so that it can be a const parameter.
pub type Yields = u8;

pub const NEVER: Yields = 0;
pub const HOLDING: Yields = 1;
pub const HOLDING_AND_AFTER: Yields = 2;

pub trait Pattern: Copy + Send + Sync + 'static {
    const YIELDS: Yields = NEVER;

    /// Whether this step takes the lock.
    #[inline(always)]
    fn locks(self, _worker: &mut Worker) -> bool {
        true
    }

    /// Whether this worker's waits are reported.
    #[inline(always)]
    fn watches(self, _worker: &Worker) -> bool {
        true
    }

    /// The critical section. What it does to `shared`, it counts in the worker's tally.
    fn inside(self, worker: &mut Worker, shared: &mut u64);

    #[inline(always)]
    fn outside(self, _worker: &mut Worker) {}

    /// The shared number after the given tally, if no update was lost.
    fn expected(tally: u64) -> u64 {
        random::nth(tally)
    }
}

/// The shortest section: add one.
#[derive(Clone, Copy)]
pub struct Count<const YIELDS: Yields>;

pub const SHORT: Count<NEVER> = Count;
pub const ACROSS_YIELD: Count<HOLDING> = Count;
pub const TAKING_TURNS: Count<HOLDING_AND_AFTER> = Count;

impl<const YIELDS: Yields> Pattern for Count<YIELDS> {
    const YIELDS: Yields = YIELDS;

    #[inline(always)]
    fn inside(self, worker: &mut Worker, shared: &mut u64) {
        *shared += 1;
        worker.tally += 1;
    }

    fn expected(tally: u64) -> u64 {
        INITIAL + tally
    }
}

/// The paper's workload: each step draws one random number, from the shared generator or from
/// the worker's own, as the previous number decides.
#[derive(Clone, Copy)]
pub struct Draw {
    threshold: u64,
}

impl Draw {
    pub fn shared(probability: f64) -> Self {
        Self {
            threshold: random::threshold(probability),
        }
    }
}

impl Pattern for Draw {
    #[inline(always)]
    fn locks(self, worker: &mut Worker) -> bool {
        let shared = worker.seed < self.threshold;
        if !shared {
            worker.seed = random::next(worker.seed);
        }
        shared
    }

    #[inline(always)]
    fn inside(self, worker: &mut Worker, shared: &mut u64) {
        *shared = random::next(*shared);
        worker.seed = *shared;
        worker.tally += 1;
    }
}

/// Draws this many random numbers inside the lock and outside it.
#[derive(Clone, Copy)]
pub struct Busy {
    pub inside: u64,
    pub outside: u64,
}

impl Busy {
    pub fn nanos(inside: u64, outside: u64) -> Self {
        let [inside, outside] = [inside, outside]
            .map(Duration::from_nanos)
            .map(random::steps_in);
        Self { inside, outside }
    }
}

impl Pattern for Busy {
    #[inline(always)]
    fn inside(self, worker: &mut Worker, shared: &mut u64) {
        *shared = random::advance(*shared, self.inside);
        worker.tally += self.inside;
    }

    #[inline(always)]
    fn outside(self, worker: &mut Worker) {
        worker.seed = random::advance(worker.seed, self.outside);
    }
}

/// Like [`Busy`] on average, with each length drawn afresh, so that workers cannot fall into step.
#[derive(Clone, Copy)]
pub struct Uneven(pub Busy);

impl Uneven {
    /// From none to four times `mean`, mostly short: the product of two bytes of `bits`.
    #[inline(always)]
    fn around(mean: u64, bits: u64) -> u64 {
        (mean * (bits & 0xff) * (bits >> 8 & 0xff) + (1 << 13)) >> 14
    }
}

impl Pattern for Uneven {
    #[inline(always)]
    fn inside(self, worker: &mut Worker, shared: &mut u64) {
        let inside = Self::around(self.0.inside, worker.seed);
        Busy { inside, ..self.0 }.inside(worker, shared);
    }

    #[inline(always)]
    fn outside(self, worker: &mut Worker) {
        let outside = Self::around(self.0.outside, worker.seed >> 15).max(1);
        Busy { outside, ..self.0 }.outside(worker);
    }
}

/// Worker 0 relocks without pause. The others, whose waits count, come by now and then.
#[derive(Clone, Copy)]
pub struct Hog(pub Busy);

impl Pattern for Hog {
    #[inline(always)]
    fn watches(self, worker: &Worker) -> bool {
        worker.id != 0
    }

    #[inline(always)]
    fn inside(self, worker: &mut Worker, shared: &mut u64) {
        self.0.inside(worker, shared);
    }

    #[inline(always)]
    fn outside(self, worker: &mut Worker) {
        if self.watches(worker) {
            // Long enough for the hog to wake and be back in its stride.
            std::thread::sleep(Duration::from_micros(500));
        }
    }
}
