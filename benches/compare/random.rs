//! The paper's random number generator, which is also the benchmark's unit of work.

use std::hint::black_box;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

const MULTIPLIER: u64 = 16_807;
const MODULUS: u64 = 0x7fff_ffff;

/// Multiplies by `MULTIPLIER` modulo `MODULUS`, in the paper's 32-bit arithmetic.
#[inline(always)]
pub fn next(seed: u64) -> u64 {
    let seed = seed as i32;
    let t = (seed % 127_773) * 16_807 - (seed / 127_773) * 2_836;
    (if t > 0 { t } else { t + 0x7fff_ffff }) as u64
}

/// Never inlined, so that every contender runs the very same instructions.
#[inline(never)]
pub fn advance(seed: u64, steps: u64) -> u64 {
    (0..steps).fold(seed, |seed, _| next(seed))
}

/// What `advance(1, steps)` gives, in logarithmic time.
pub fn nth(steps: u64) -> u64 {
    (0..u64::BITS).rev().fold(1, |power, bit| {
        let squared = power * power % MODULUS;
        squared * MULTIPLIER.pow((steps >> bit & 1) as u32) % MODULUS
    })
}

/// A seed whose sequence is far from those of the other indices.
pub fn seed(index: usize) -> u64 {
    nth((index as u64 + 1) * 1_000_003)
}

/// The number that a draw is below with the given probability.
pub fn threshold(probability: f64) -> u64 {
    (probability * MODULUS as f64) as u64
}

/// How many steps take about this long. Measured once, so all contenders get the same work.
pub fn steps_in(time: Duration) -> u64 {
    const STEPS: u64 = 100_000;
    static FASTEST: LazyLock<Duration> = LazyLock::new(|| {
        let trial = |_| {
            let start = Instant::now();
            black_box(advance(black_box(1), STEPS));
            start.elapsed()
        };
        (0..50).map(trial).fold(Duration::MAX, Duration::min)
    });
    (time.div_duration_f64(*FASTEST) * STEPS as f64).round() as u64
}

/// The numbers below `len`, shuffled the same way every time.
pub fn shuffled(len: usize) -> Vec<usize> {
    let mut order: Vec<usize> = (0..len).collect();
    let mut draw = seed(0);
    for last in 1..len {
        draw = next(draw);
        order.swap(last, draw as usize % (last + 1));
    }
    order
}
