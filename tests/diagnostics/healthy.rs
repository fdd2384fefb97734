//! None of these is a deadlock. Most then go on to their end, which proves it.

use std::sync::{Arc, mpsc};
use std::task::Waker;
use std::thread;
use std::time::{Duration, Instant};

use futures::channel::oneshot;
use futures::future::join;
use waitline::diagnostics::report;
use waitline::*;

use crate::support::{Task, wait_until};
use crate::tools::*;

const HOUR: Duration = Duration::from_secs(3600);

static MUTEX: Mutex<()> = Mutex::new(());
static OTHER: Mutex<()> = Mutex::new(());

/// Runs `task`, which waits for its own `MUTEX` until the receiver is ready.
fn goes_on<F>(task: impl FnOnce(oneshot::Receiver<()>) -> F)
where
    F: Future<Output = ()> + Send + 'static,
{
    let (go, gone) = oneshot::channel();
    let executor = spawn_task(task(gone));
    assert_no_deadlock(&report_of(1), 1);
    go.send(()).unwrap();
    executor.join().unwrap();
}

async fn hold_until(gone: oneshot::Receiver<()>) {
    let _held = MUTEX.lock().await;
    gone.await.unwrap();
}

async fn visit() {
    drop(MUTEX.lock().await);
}

isolated! {
    fn a_long_hold() {
        let held = MUTEX.lock().block();
        let waiters = [spawn("blocked", || drop(MUTEX.lock().block())), spawn_task(visit())];
        assert_no_deadlock(&report_of(2), 0);
        drop(held);
        waiters.into_iter().for_each(|waiter| waiter.join().unwrap());
    }

    fn a_chain_of_waits_that_ends_at_a_latch() {
        static OPEN: Latch = Latch::new(1);
        let first = spawn("first", || drop((MUTEX.lock().block(), OPEN.wait().block())));
        wait_until(|| OPEN.has_waiters());
        let second = spawn_task(async { drop((OTHER.lock().await, MUTEX.lock().await)) });
        assert_no_deadlock(&report_of(2), 0);
        OPEN.count_down();
        [first, second].into_iter().for_each(|waiter| waiter.join().unwrap());
    }

    fn a_wait_with_a_time_limit() {
        spawn("timed", || drop((MUTEX.lock().block(), MUTEX.lock().timeout(HOUR).block())));
        let mut task = Task::queued(async {
            let _held = OTHER.lock().await;
            _ = OTHER.lock().deadline(Instant::now() + HOUR).await;
        });
        assert_no_deadlock(&report_of(2), 0);
        assert!(task.poll().is_pending());
    }

    fn a_limit_that_can_never_be_reached_is_none() {
        spawn("untimed", || {
            drop((MUTEX.lock().block(), MUTEX.lock().timeout(Duration::MAX).block()))
        });
        assert_eq!(report_of(1).deadlocks().len(), 1);
    }

    fn a_wait_with_an_interrupt() {
        let (stop, stopped) = oneshot::channel::<()>();
        let waiter = spawn("interruptible", || {
            let _held = MUTEX.lock().block();
            assert!(MUTEX.lock().interrupt_on(stopped).block().is_err());
        });
        assert_no_deadlock(&report_of(1), 1);
        drop(stop);
        waiter.join().unwrap();
    }

    fn a_semaphore_that_another_holder_can_refill() {
        static POOL: Semaphore = Semaphore::new(2);
        let other = POOL.acquire().block();
        let greedy = spawn("greedy", || drop((POOL.acquire().block(), POOL.acquire().block())));
        assert_no_deadlock(&report_of(1), 0);
        drop(other);
        greedy.join().unwrap();
    }

    fn a_loop_that_sends_its_permits_away() {
        let (send, permits) = mpsc::channel();
        let executor = spawn_task(async move {
            let pool = Arc::new(Semaphore::new(2));
            for _ in 0..3 {
                send.send(pool.acquire_owned().await).unwrap();
            }
        });
        assert_no_deadlock(&report_of(1), 1);
        assert_eq!(permits.iter().count(), 3);
        executor.join().unwrap();
    }

    fn two_live_branches_of_tokios_join() {
        goes_on(|gone| async { _ = tokio::join!(biased; hold_until(gone), visit()) });
    }

    fn two_live_branches_of_the_join_of_futures() {
        goes_on(|gone| async { _ = futures::join!(hold_until(gone), MUTEX.lock()) });
    }

    fn two_live_branches_of_a_join_that_is_no_macro() {
        goes_on(|gone| async { _ = join(hold_until(gone), MUTEX.lock()).await });
    }

    fn two_live_branches_that_are_the_same_function() {
        async fn branch(gone: Option<oneshot::Receiver<()>>) {
            let _held = MUTEX.lock().await;
            futures::future::OptionFuture::from(gone).await;
        }
        goes_on(|gone| async { _ = futures::join!(branch(Some(gone)), branch(None)) });
    }

    #[cfg_attr(not(debug_assertions), ignore = "inlined, the branch looks like the next statement")]
    fn a_guard_that_is_moved_into_a_live_branch() {
        goes_on(|gone| async {
            let held = MUTEX.lock().await;
            let release = async { drop((gone.await, held)) };
            _ = futures::join!(release, MUTEX.lock());
        });
    }

    fn a_wait_under_the_runtimes_own_timeout() {
        spawn_task(async {
            let _held = MUTEX.lock().await;
            _ = Box::pin(tokio::time::timeout(HOUR, MUTEX.lock())).await;
        });
        assert_no_deadlock(&report_of(1), 1);
    }

    fn an_upgrade_does_not_wait_for_its_own_read() {
        static LOCK: RwLock<()> = RwLock::new(());
        let other = LOCK.read().block();
        let upgrader = spawn_task(async {
            drop(RwLockUpgradableReadGuard::upgrade(LOCK.upgradable_read().await).await);
        });
        assert_no_deadlock(&report_of(1), 0);
        drop(other);
        upgrader.join().unwrap();
    }

    fn a_second_read_behind_a_writer_with_a_time_limit() {
        static LOCK: RwLock<()> = RwLock::new(());
        let reader = spawn("reader", || {
            let _first = LOCK.read().block();
            wait_until(|| LOCK.has_waiters());
            drop(LOCK.read().block());
        });
        wait_until(|| LOCK.is_locked());
        let writer = Task::queued(LOCK.write().timeout(HOUR));
        assert_no_deadlock(&report_of(2), 0);
        drop(writer);
        reader.join().unwrap();
    }

    fn a_conditions_waiter_has_let_go_of_its_reentrant_lock() {
        static LOCK: ReentrantLock<()> = ReentrantLock::new(());
        static CHANGED: Condition = Condition::new();
        let waiter = spawn("waiter", || {
            let _outer = LOCK.lock().block();
            drop(CHANGED.wait(LOCK.lock().block()).block());
        });
        wait_until(|| CHANGED.has_waiters());
        let signaller = LOCK.lock().block();
        CHANGED.signal(&signaller);
        let report = report_of(1);
        assert_no_deadlock(&report, 0);
        let holders = report.synchronizers()[0].holders();
        assert_eq!(Vec::from_iter(holders.iter().map(variable)), ["signaller"]);
        drop(signaller);
        waiter.join().unwrap();
    }

    fn a_parker_that_runs_other_work() {
        struct Pool(Waker);

        impl Parker for Pool {
            fn waker(&self) -> Waker {
                self.0.clone()
            }

            fn park(&self, _: Option<Duration>) {
                thread::sleep(HOUR);
            }

            fn runs_other_work(&self) -> bool {
                true
            }
        }

        let pool = Pool(Waker::noop().clone());
        spawn("pool", move || drop((MUTEX.lock().block(), MUTEX.lock().block_with(&pool))));
        assert_no_deadlock(&report_of(1), 1);
    }

    /// Both looks find it waiting for a guard that it has sent away, but not in the same wait.
    fn the_second_look_clears_a_thread_that_keeps_handing_its_guard_on() {
        const BETWEEN_LOOKS: Duration = Duration::from_millis(100);
        let (send, guards) = mpsc::channel();
        spawn("taker", move || while send.send(MUTEX.lock().block()).is_ok() {});
        // A round shows something only if the guard is dropped between the looks.
        wait_until(|| {
            let guard = guards.recv().unwrap();
            wait_until(|| MUTEX.has_waiters());
            let start = Instant::now();
            let dropper = thread::spawn(move || {
                thread::sleep(BETWEEN_LOOKS / 4);
                drop(guard);
                start.elapsed()
            });
            let (report, took) = (report(), start.elapsed());
            let was_between = dropper.join().unwrap() < BETWEEN_LOOKS && took >= BETWEEN_LOOKS;
            if was_between {
                assert_no_deadlock(&report, 0);
            }
            was_between
        });
    }
}
