//! Loops on one thread, which do the same at every run, so that their instructions can be counted.

mod no_wait;
mod polled;

use std::pin::pin;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use super::target::Target;
use super::{Bench, Scenario};
use crate::adapters::Label;
use crate::results::PER_OP;

/// One contender. It sets up, and then gives [`measured`] a loop of this many operations.
type Loop = (Label, fn(u64) -> Duration);

pub fn scenarios() -> Vec<Scenario> {
    let mut scenarios = polled::scenarios();
    if cfg!(feature = "no-wait") {
        scenarios.extend(no_wait::scenarios());
    }
    scenarios
}

/// The only part of a loop that is timed, and a name for callgrind's `--toggle-collect`.
#[inline(never)]
fn measured(work: &mut dyn FnMut()) -> Duration {
    let start = Instant::now();
    work();
    start.elapsed()
}

/// The output of a future that need not wait.
#[inline(always)]
fn at_once<F: Future>(future: F) -> F::Output {
    match pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(output) => output,
        Poll::Pending => panic!("an operation had to wait"),
    }
}

/// A scenario whose runs last `1 / brevity` of the usual time. With `about`, it prints a table.
fn row(
    name: String,
    about: Option<&'static str>,
    brevity: u32,
    target: Target,
    loops: Vec<Loop>,
) -> Scenario {
    Scenario::new(name, move |bench| {
        measure(
            bench,
            about,
            bench.options.run_time / brevity,
            target,
            &loops,
        );
        Ok(())
    })
}

fn measure(
    bench: &mut Bench<'_>,
    about: Option<&str>,
    length: Duration,
    target: Target,
    loops: &[Loop],
) {
    // tokio's `timeout` needs a runtime's timers. No loop runs on it, so none is made to yield.
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .build();
    let runtime = runtime.expect("a tokio runtime");
    let _context = runtime.enter();

    let fixed = bench.options.operations;
    let rounds = if fixed.is_some() {
        1
    } else {
        bench.options.rounds
    };
    let labels: Vec<Label> = loops.iter().map(|&(label, _)| label).collect();
    let mut counts = vec![fixed; loops.len()];
    let samples = bench.sample(PER_OP.name, &labels, rounds, &mut |index| {
        let run = loops[index].1;
        let count = *counts[index].get_or_insert_with(|| operations_in(length, run));
        Ok(run(count).as_nanos() as f64 / count as f64)
    });
    let scores = bench.print_samples(samples, about);
    if target.judge(bench, &scores).is_none() {
        for ours in scores.iter().filter(|score| score.label.is_ours()) {
            bench.judge([ours.shown.clone(), String::new(), String::new()], None);
        }
    }
}

/// How many operations take about `length`. Finding out also warms the loop up.
fn operations_in(length: Duration, run: fn(u64) -> Duration) -> u64 {
    const PILOT: u64 = 4_096;
    let fastest = run(PILOT).min(run(PILOT)).max(Duration::from_micros(1));
    (length.div_duration_f64(fastest) * PILOT as f64).ceil() as u64
}
