//! The steps that a sequence is made of, and the search over sequences.

use std::cell::Cell;
use std::env;
use std::time::Duration;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::support::{self, scaled};

const SEED: u64 = 2004;

/// A `usize` picks among the waiters or guards that there are, or among a model's operations.
#[derive(Clone, Copy, Debug)]
pub enum Step {
    /// Makes a request and polls it.
    Request(usize, Limit),
    /// Makes a request and drops it without a poll.
    Discard(usize),
    Poll(usize),
    PollWoken(usize),
    /// Polls with another waker. The old one no longer counts.
    NewWaker(usize),
    Drop(usize),
    /// Lets a request's time run out, and polls it.
    TimeOut(usize),
    /// Completes a request's interrupt, and leaves the poll to a later step.
    Interrupt(usize),
    Try(usize),
    Release(usize),
    /// Whatever else the primitive has: a signal, a `set`, a downgrade, more permits.
    Signal(usize),
}

/// What a request starts out with. Any of them can be interrupted later.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Limit {
    None,
    Brief,
    Zero,
    Interrupted,
}

impl Limit {
    pub fn timeout(self) -> Duration {
        match self {
            Self::None | Self::Interrupted => Duration::MAX,
            Self::Brief => Duration::from_micros(400),
            Self::Zero => Duration::ZERO,
        }
    }
}

fn step() -> impl Strategy<Value = Step> {
    // Every length up to 6 divides 60, so that picks are even.
    (0..40, 0..60usize).prop_map(|(weight, pick)| match weight {
        0..10 => Step::Request(pick, Limit::None),
        10..12 => Step::Request(pick, Limit::Brief),
        12 => Step::Request(pick, Limit::Zero),
        13 => Step::Request(pick, Limit::Interrupted),
        14 => Step::Discard(pick),
        15..17 => Step::Poll(pick),
        17..21 => Step::PollWoken(pick),
        21..23 => Step::NewWaker(pick),
        23..26 => Step::Drop(pick),
        26 => Step::TimeOut(pick),
        27 => Step::Interrupt(pick),
        28..30 => Step::Try(pick),
        30..36 => Step::Release(pick),
        _ => Step::Signal(pick),
    })
}

/// One sequence.
pub struct Case {
    pub steps: Vec<Step>,
    /// How long a wake may take, since the helper thread may be the one to deliver it.
    pub patience: Duration,
}

/// Runs `test` on random sequences, and reports the shortest failure that it finds.
pub fn for_all(test: impl Fn(&Case)) {
    let mut config = Config {
        failure_persistence: None,
        ..Config::default()
    };
    if config.rng_seed == RngSeed::Random {
        config.rng_seed = RngSeed::Fixed(SEED);
    }
    if env::var_os("PROPTEST_CASES").is_none() {
        config.cases = scaled(300, 2) as u32;
    }
    let seed = config.rng_seed;
    let shrinking = Cell::new(false);
    let sequences = prop::collection::vec(step(), 1..scaled(80, 20));
    let result = TestRunner::new(config).run(&sequences, |steps| {
        // One for each sequence, so that any number of them can be asked for.
        let _hang = support::hang_guard();
        // The flag stays set if `test` panics. A failure is certain by then, so shrinking can hurry.
        let failed_before = shrinking.replace(true);
        let patience = Duration::from_millis(if failed_before { 50 } else { 20_000 });
        test(&Case { steps, patience });
        shrinking.set(failed_before);
        Ok(())
    });
    if let Err(failure) = result {
        panic!("with seed {seed:?}: {failure}");
    }
}
