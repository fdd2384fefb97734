//! How long a live waiter is delayed behind requests that are never polled again.
//!
//! No peer takes part: those that let threads and tasks share a lock hang here.

use std::sync::{Arc, mpsc};
use std::task::{Context, Waker};
use std::thread;
use std::time::{Duration, Instant};

use waitline::Mutex;

use super::{Bench, Scenario};
use crate::adapters::WAITLINE;
use crate::harness::PATIENCE;
use crate::report::{range, time};
use crate::results::WAIT;
use crate::stats::Spread;

/// How the live waiter takes the lock. Returns when it had it.
type Live = fn(&Mutex<()>) -> Instant;

/// The number of idle requests, and the longest delay allowed behind them.
const CASES: [(usize, Duration); 3] = [
    (1, Duration::from_millis(20)),
    (3, Duration::from_millis(20)),
    (10_000, Duration::from_secs(1)),
];

pub fn scenarios() -> Vec<Scenario> {
    let mut scenarios = Vec::new();
    for (kind, live) in [("task", as_task as Live), ("thread", as_thread)] {
        scenarios.extend(CASES.map(|(idle, limit)| {
            let name = format!("idle/{kind}/behind-{idle}");
            Scenario::new(name, move |bench| measure(bench, live, idle, limit))
        }));
    }
    scenarios
}

fn as_thread(mutex: &Mutex<()>) -> Instant {
    let _guard = mutex.lock().block();
    Instant::now()
}

fn as_task(mutex: &Mutex<()>) -> Instant {
    let runtime = tokio::runtime::Builder::new_current_thread().build();
    runtime.expect("a tokio runtime").block_on(async {
        let _guard = mutex.lock().await;
        Instant::now()
    })
}

fn measure(bench: &mut Bench<'_>, live: Live, idle: usize, limit: Duration) -> Result<(), String> {
    if !bench.options.admits(WAITLINE.library) {
        return Ok(());
    }
    let delays = (0..bench.options.rounds).map(|_| delay(live, idle));
    let delays = delays.collect::<Result<Vec<_>, _>>()?;
    let spread = Spread::of(&delays, |delay| delay.as_nanos() as f64);
    bench.record(WAITLINE, WAIT, spread);
    let ours = format!("{} ({})", time(spread.median), range(spread, time));
    let target = format!("delay ≤ {limit:?} in every round");
    let met = delays.iter().all(|&delay| delay <= limit);
    bench.judge([ours, String::new(), String::new()], Some((target, met)));
    Ok(())
}

/// The time from the lock's last release until the live waiter has it.
fn delay(live: Live, idle: usize) -> Result<Duration, String> {
    let mutex = Arc::new(Mutex::new(()));
    let held = mutex.lock().block();
    let mut requests: Vec<_> = (0..idle).map(|_| Box::pin(mutex.lock())).collect();
    for request in &mut requests {
        let poll = request
            .as_mut()
            .poll(&mut Context::from_waker(Waker::noop()));
        assert!(poll.is_pending(), "the lock is held");
    }

    let (sender, receiver) = mpsc::channel();
    let shared = mutex.clone();
    thread::spawn(move || sender.send(live(&shared)));
    let spawned = Instant::now();
    while mutex.queue_len() <= idle {
        if spawned.elapsed() > PATIENCE {
            return Err("the live waiter never queued".to_owned());
        }
        thread::sleep(Duration::from_micros(100));
    }
    // A waiter that was still spinning would see the release by itself.
    thread::sleep(Duration::from_millis(5));

    let released = Instant::now();
    drop(held);
    let served = receiver.recv_timeout(PATIENCE);
    Ok(served.map_err(|_| "the live waiter hung")? - released)
}
