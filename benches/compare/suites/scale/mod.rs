//! Very long queues: the cost of joining, cancelling and releasing, and the memory for each waiter.

mod crowd;
mod subject;

use std::hint::spin_loop;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use waitline::{Condition, Latch, Mutex, Semaphore};

use super::{Bench, Scenario};
use crate::adapters::WAITLINE;
use crate::harness::heap;
use crate::random;
use crate::report::{number, time};
use crate::stats::Spread;
use crowd::Crowd;
use subject::Subject;

pub const HEADER: [&str; 9] = [
    "Scenario",
    "Queue",
    "Cancel",
    "Release",
    "Request bytes",
    "Heap bytes",
    "Broadcast",
    "Longest call",
    "Calls",
];

pub const CAPTION: &str = "\
Nanoseconds and bytes for each waiter. Requests are polled by hand and cancelled in random order; \
a release lasts until all have finished. The last three columns give the length of the one call \
that wakes or moves every waiter, and the longest and the number of another thread's `queue_len` \
calls meanwhile (on a condition, `notify_one` and its mutex's `queue_len`): \
an internal lock held throughout would make one call last the whole broadcast.";

pub fn scenarios() -> Vec<Scenario> {
    let kinds = [
        sizes::<Mutex<()>>("mutex"),
        sizes::<Semaphore>("semaphore"),
        sizes::<Latch>("latch"),
        sizes::<(Mutex<()>, Condition)>("condition"),
    ];
    kinds.into_iter().flatten().collect()
}

fn sizes<S: Subject>(kind: &str) -> Vec<Scenario> {
    let mut scenarios = Vec::new();
    for (size, count) in [("100k", 100_000), ("1m", 1_000_000)] {
        let untimed = move || trial(count, &S::pair(), |subject, _| subject.request());
        let timed = move || trial(count, &S::pair(), |s, i| s.timed_request(far_limit(i)));
        let name = |limit| format!("scale/{kind}/{size}/{limit}");
        scenarios.push(Scenario::new(name("untimed"), move |b| measure(b, untimed)));
        scenarios.push(Scenario::new(name("deadline"), move |b| measure(b, timed)));
    }
    scenarios
}

/// Between one and two hours, out of order, so that the clock has real sorting to do.
fn far_limit(index: usize) -> Duration {
    const HOUR: u64 = 3_600_000;
    Duration::from_millis(HOUR + index as u64 * 1_000_003 % HOUR)
}

/// Nanoseconds and bytes for each waiter.
struct Trial {
    queue: f64,
    cancel: f64,
    release: f64,
    request_bytes: f64,
    heap_bytes: f64,
    broadcast: Option<Broadcast>,
}

/// A broadcast as another thread saw it, in nanoseconds.
struct Broadcast {
    length: f64,
    longest_call: f64,
    calls: f64,
}

fn measure(bench: &mut Bench<'_>, trial: impl Fn() -> Result<Trial, String>) -> Result<(), String> {
    if !bench.options.admits(WAITLINE.library) {
        return Ok(());
    }
    let trials = (0..bench.options.few_rounds()).map(|_| trial());
    let trials = trials.collect::<Result<Vec<_>, _>>()?;
    let mut median = |metric, figure: fn(&Trial) -> f64| {
        let spread = Spread::of(&trials, figure);
        bench.record(WAITLINE, metric, spread);
        spread.median
    };
    let mut row = vec![
        number(median("queue_ns", |trial| trial.queue)),
        number(median("cancel_ns", |trial| trial.cancel)),
        number(median("release_ns", |trial| trial.release)),
        median("request_bytes", |trial| trial.request_bytes).to_string(),
        number(median("heap_bytes", |trial| trial.heap_bytes)),
    ];
    row.insert(0, format!("`{}`", bench.name));
    let mut broadcasts: Vec<Broadcast> = trials.into_iter().filter_map(|t| t.broadcast).collect();
    // A watcher that never got a processor saw nothing.
    broadcasts.retain(|broadcast| broadcast.calls > 0.0);
    if !broadcasts.is_empty() {
        let mut median = |metric, figure: fn(&Broadcast) -> f64| {
            let spread = Spread::of(&broadcasts, figure);
            bench.record(WAITLINE, metric, spread);
            spread.median
        };
        row.push(time(median("broadcast_ns", |it| it.length)));
        row.push(time(median("longest_call_ns", |it| it.longest_call)));
        row.push(format!("{:.0}", median("calls", |it| it.calls)));
    }
    bench.scale.push(row);
    Ok(())
}

/// Queues and cancels, then queues and releases. A broadcast is watched in a third pass, on a
/// second subject, because the watcher would slow the release.
fn trial<'s, S: Subject, F: Future>(
    count: usize,
    [first, second]: &'s [S; 2],
    request: impl Fn(&'s S, usize) -> F,
) -> Result<Trial, String> {
    let mut crowd = Crowd::new(count);
    let order = random::shuffled(count);
    let each = |start: Instant| start.elapsed().as_nanos() as f64 / count as f64;
    let expect = |subject: &S, expected| match subject.waiters() {
        found if found == expected => Ok(()),
        found => Err(format!("{found} waiters are queued, not {expected}")),
    };

    let hold = first.hold();
    let grown = heap::growth(|| crowd.queue(|index| request(first, index)));
    expect(first, count)?;
    let start = Instant::now();
    crowd.cancel(&order);
    let cancel = each(start);
    expect(first, 0)?;

    let start = Instant::now();
    crowd.queue(|index| request(first, index));
    let queue = each(start);
    let start = Instant::now();
    drop(hold);
    first.open(count);
    crowd.finish()?;
    let release = each(start);
    expect(first, 0)?;

    let mut broadcast = None;
    if S::BROADCASTS {
        crowd.queue(|index| request(second, index));
        broadcast = Some(watch_broadcast(second, count));
        crowd.finish()?;
    }
    Ok(Trial {
        queue,
        cancel,
        release,
        request_bytes: size_of::<F>() as f64,
        heap_bytes: grown as f64 / count as f64,
        broadcast,
    })
}

/// Waits until another thread, which keeps setting `running`, is seen to run beside this one.
/// Gives up after a while, since there may be no second core.
fn await_own_core(running: &AtomicBool) {
    let start = Instant::now();
    let mut sightings = 0;
    // Threads that take turns on one core manage a sighting only once a time slice.
    while sightings < 1_000 && start.elapsed() < Duration::from_millis(200) {
        sightings += u32::from(running.swap(false, Relaxed));
    }
}

fn watch_broadcast(subject: &impl Subject, count: usize) -> Broadcast {
    let [running, started, ended] = [false; 3].map(AtomicBool::new);
    let watch = || {
        while !started.load(Relaxed) {
            running.store(true, Relaxed);
            spin_loop();
        }
        let (mut longest, mut calls) = (Duration::ZERO, 0);
        while !ended.load(Relaxed) {
            let start = Instant::now();
            subject.knock();
            longest = longest.max(start.elapsed());
            calls += 1;
        }
        (longest, calls)
    };
    thread::scope(|scope| {
        let watcher = scope.spawn(watch);
        await_own_core(&running);
        started.store(true, Relaxed);
        let start = Instant::now();
        subject.open(count);
        let length = start.elapsed();
        ended.store(true, Relaxed);
        let (longest, calls) = watcher.join().expect("the watcher does not panic");
        Broadcast {
            length: length.as_nanos() as f64,
            longest_call: longest.as_nanos() as f64,
            calls: f64::from(calls),
        }
    })
}
