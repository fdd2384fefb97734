//! What the `diagnostics` feature costs: `cargo bench --bench diagnostics --features diagnostics`.
//!
//! It is apart from `compare`, whose figures are those of a build without the feature.

use std::hint::black_box;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Wake, Waker};
use std::thread;
use std::time::{Duration, Instant};

use waitline::{Mutex, ReentrantLock, RwLock, Semaphore, diagnostics};

const ROUNDS: usize = 11;
const HOLDS: u32 = 500_000;

struct Idle;

impl Wake for Idle {
    fn wake(self: Arc<Self>) {}
}

fn new_task() -> Waker {
    Arc::new(Idle).into()
}

fn median(mut run: impl FnMut()) -> Duration {
    let mut times = [(); ROUNDS].map(|()| {
        let start = Instant::now();
        run();
        start.elapsed()
    });
    times.sort();
    times[ROUNDS / 2]
}

fn nanos_per_hold(mut hold: impl FnMut()) -> f64 {
    median(|| (0..HOLDS).for_each(|_| hold())).as_secs_f64() * 1e9 / f64::from(HOLDS)
}

fn holds() {
    println!("| Uncontended acquire and release | ns |\n|---|--:|");
    let row = |name: &str, nanos: f64| println!("| {name} | {nanos:.1} |");
    let (mutex, rwlock) = (Mutex::new(()), RwLock::new(()));
    let (pool, reentrant, task) = (Semaphore::new(1), ReentrantLock::new(()), new_task());
    let block = |mutex: &Mutex<()>| nanos_per_hold(|| drop(black_box(mutex).lock().block()));
    row("`Mutex`, `block`", block(&mutex));
    let poll = || {
        let request = pin!(black_box(&mutex).lock());
        assert!(request.poll(&mut Context::from_waker(&task)).is_ready());
    };
    row("`Mutex`, `await`", nanos_per_hold(poll));
    let try_lock = || drop(black_box(&mutex).try_lock());
    row("`Mutex`, `try_lock`", nanos_per_hold(try_lock));
    let read = || drop(black_box(&rwlock).read().block());
    row("`RwLock`, read", nanos_per_hold(read));
    let acquire = || drop(black_box(&pool).acquire().block());
    row("`Semaphore`", nanos_per_hold(acquire));
    let enter = || drop(black_box(&reentrant).lock().block());
    row("`ReentrantLock`", nanos_per_hold(enter));
    let fresh = || drop(black_box(&Mutex::new(())).lock().block());
    row("a new `Mutex` each time", nanos_per_hold(fresh));
    let slower = thread::scope(|scope| {
        let other = scope.spawn(|| block(&Mutex::new(())));
        block(&mutex).max(other.join().unwrap())
    });
    row("two threads, each with its own `Mutex`", slower);
}

/// The time for a report and its text, with so many tasks that wait for so many held locks.
fn report_time(waiters: usize, locks: usize) -> Duration {
    let locks = Vec::from_iter((0..locks).map(|_| Mutex::new(())));
    let _held = Vec::from_iter(locks.iter().map(|lock| lock.lock().block()));
    let queue = |lock| {
        let mut request = Box::pin(Mutex::lock(lock));
        let poll = request.as_mut().poll(&mut Context::from_waker(&new_task()));
        assert!(poll.is_pending());
        request
    };
    let _crowd = Vec::from_iter(locks.iter().cycle().take(waiters).map(queue));
    median(|| {
        let report = diagnostics::report();
        let seen = report.synchronizers().iter().map(|it| it.waiters().len());
        assert_eq!(seen.sum::<usize>(), waiters);
        black_box(report.to_string());
    })
}

fn reports() {
    println!("| Waiters | On one lock | For each | On a lock each | For each |");
    println!("|--:|--:|--:|--:|--:|");
    for waiters in [1000, 10_000, 100_000] {
        print!("| {waiters} |");
        for time in [1, waiters].map(|locks| report_time(waiters, locks)) {
            print!(" {time:.1?} | {:.1?} |", time / waiters as u32);
        }
        println!();
    }
}

fn main() {
    // `cargo test --all-targets` also runs this program, unoptimised and without `--bench`.
    if std::env::args().any(|argument| argument == "--bench") {
        holds();
        println!();
        reports();
    }
}
