//! The helper's work as a future on the host's executor, by the host's clock.

use std::thread;
use std::time::{Duration, Instant};

use tokio::runtime::{Builder, Handle};
use tokio::time;
use waitline::{Latch, Mutex, Semaphore, WaitError, helper};

use crate::support::process::{self, os_threads};
use crate::support::{Task, panic_message, wait_until};
use crate::tools::*;

static NEVER: Latch = Latch::new(1);

/// Runs `test` on a new runtime whose paused clock the library follows.
fn on_paused_tokio<T>(test: impl Future<Output = T>) -> T {
    let mut builder = Builder::new_current_thread();
    let runtime = builder.enable_time().start_paused(true).build().unwrap();
    runtime.block_on(async {
        let (start, runtime) = (time::Instant::now(), Handle::current());
        let now = move || {
            let _inside = runtime.enter();
            start.elapsed()
        };
        tokio::spawn(helper::run(now, time::sleep));
        test.await
    })
}

/// Asserts that `wait` takes `expected` on tokio's clock, which rounds up to milliseconds.
async fn assert_takes<T>(expected: Duration, wait: impl Future<Output = T>) -> T {
    let start = time::Instant::now();
    let output = wait.await;
    let took = start.elapsed();
    assert!(took >= expected && took < expected + SOON, "{took:?}");
    output
}

async fn pass_an_idle_request() {
    let mutex = Mutex::new(());
    let held = mutex.lock().await;
    let _idle = Task::queued(mutex.lock());
    // It queues, and is polled again only when it is woken.
    let live = async { drop(mutex.lock().await) };
    futures::join!(live, async { drop(held) });
}

isolated! {
    fn timeouts_follow_tokios_paused_clock_with_no_thread() {
        let threads = os_threads().len();
        on_paused_tokio(async {
            let timed = |timeout| assert_takes(timeout, NEVER.wait().timeout(timeout));
            let outcomes = tokio::join!(timed(100 * HOUR), timed(SOON), timed(HOUR));
            assert!(matches!(outcomes, (Err(_), Err(_), Err(WaitError::TimedOut))));

            let seats = Semaphore::new(0);
            let late = async {
                time::sleep(HOUR).await;
                seats.add_permits(1);
            };
            let in_time = assert_takes(HOUR, seats.acquire().timeout(2 * HOUR));
            assert!(tokio::join!(in_time, late).0.is_ok());

            assert_takes(Duration::ZERO, pass_an_idle_request()).await;
            assert_eq!(os_threads().len(), threads);
        });
    }

    fn a_deadline_counts_as_the_time_that_is_left() {
        on_paused_tokio(async {
            time::sleep(10 * HOUR).await;
            let start = time::Instant::now();
            assert!(NEVER.wait().deadline(Instant::now() + HOUR).await.is_err());
            assert!((HOUR / 2..=HOUR + SOON).contains(&start.elapsed()));
        });
    }

    fn a_blocked_thread_keeps_to_the_systems_clock() {
        on_paused_tokio(async {
            time::sleep(HOUR).await;
            let start = Instant::now();
            assert!(NEVER.wait().timeout(SOON).block().is_err());
            assert!(NEVER.wait().deadline(start + 2 * SOON).block().is_err());
            assert!(start.elapsed() >= 2 * SOON);

            static OPEN: Latch = Latch::new(1);
            let waiter = thread::spawn(|| OPEN.wait().timeout(HOUR).block());
            wait_until(|| OPEN.has_waiters());
            time::sleep(2 * HOUR).await;
            waiter.thread().unpark();
            OPEN.count_down();
            assert_eq!(waiter.join().unwrap(), Ok(()));
        });
    }

    fn the_host_takes_over_from_the_thread_and_hands_back() {
        let mut from_before = Task::queued(NEVER.wait().timeout(HOUR));
        helper::start().unwrap();
        let mut for_after = on_paused_tokio(async {
            wait_until(|| process::helper().is_none());
            time::sleep(HOUR + SOON).await;
            assert!(from_before.is_woken() && from_before.ready().is_err());
            Task::queued(NEVER.wait().timeout(SOON))
        });
        assert_eq!(for_after.finish(), Err(WaitError::TimedOut));
        assert_a_timeout_fires();
        assert!(on_paused_tokio(assert_takes(HOUR, NEVER.wait().timeout(HOUR))).is_err());
    }

    fn smol_can_do_the_helpers_work() {
        let (executor, start) = (smol::Executor::new(), Instant::now());
        executor.spawn(helper::run(move || start.elapsed(), smol::Timer::after)).detach();
        smol::block_on(executor.run(async {
            let _far = Task::queued(NEVER.wait().timeout(HOUR));
            assert!(NEVER.wait().timeout(SOON).await.is_err());
            assert!(start.elapsed() >= SOON);
            pass_an_idle_request().await;
            // A timer that another thread arms wakes the future.
            smol::unblock(assert_a_timeout_fires).await;
        }));
        assert_eq!(process::helper(), None);
    }

    fn a_second_future_panics_and_leaves_the_first_at_work() {
        on_paused_tokio(async {
            let message = panic_message(|| helper::run(|| Duration::ZERO, time::sleep));
            assert!(message.contains("another future"), "{message}");
            assert!(assert_takes(HOUR, NEVER.wait().timeout(HOUR)).await.is_err());
        });
    }
}
