//! Three ways in which tokio's scheduler stalls a wait, each with its way round.

use std::sync::Arc;
use std::time::Duration;

use tokio::runtime::Builder;
use tokio::sync::{mpsc, oneshot};
use tokio::task::{block_in_place, coop};
use tokio::time::{sleep, timeout};
use waitline::{Latch, Mutex, OnceCell, Semaphore, SynchronousQueue, WaitError};

use crate::support::{HANG, hang_guard};
use crate::tools::SOON;

/// Runs `test` as a task on one of four workers.
fn on_a_worker(test: impl Future<Output = ()> + Send + 'static) {
    let _guard = hang_guard();
    let mut builder = Builder::new_multi_thread();
    let runtime = builder.worker_threads(4).enable_time().build().unwrap();
    runtime.block_on(runtime.spawn(test)).unwrap();
}

async fn spend_the_budget() {
    let (sender, mut receiver) = mpsc::unbounded_channel();
    while coop::has_budget_remaining() {
        sender.send(()).unwrap();
        receiver.recv().await;
    }
}

fn completed() -> oneshot::Receiver<u8> {
    let (sender, receiver) = oneshot::channel();
    sender.send(1).unwrap();
    receiver
}

#[test]
fn a_tokio_future_in_a_blocked_request_needs_unconstrained_once_the_budget_is_spent() {
    on_a_worker(async {
        let (never, cell) = (Latch::new(1), OnceCell::new());
        spend_the_budget().await;

        let stalled = never.wait().interrupt_on(completed()).timeout(SOON).block();
        assert_eq!(stalled, Err(WaitError::TimedOut));
        let interrupted = never
            .wait()
            .interrupt_on(coop::unconstrained(completed()))
            .block();
        assert_eq!(interrupted, Err(WaitError::Interrupted));

        let init = || async { completed().await.unwrap() };
        assert!(
            cell.get_or_init_async(init())
                .timeout(SOON)
                .block()
                .is_err()
        );
        let unconstrained = coop::unconstrained(init());
        assert_eq!(*cell.get_or_init_async(unconstrained).block(), 1);

        let in_place = block_in_place(|| never.wait().interrupt_on(completed()).block());
        assert_eq!(in_place, Err(WaitError::Interrupted));
    });
}

async fn until(has_queued: impl Fn() -> bool) {
    while !has_queued() {
        sleep(Duration::from_millis(1)).await;
    }
}

#[test]
fn a_put_to_a_task_needs_block_in_place() {
    on_a_worker(async {
        let queue = Arc::new(SynchronousQueue::new());
        let taker = || {
            let queue = Arc::clone(&queue);
            tokio::spawn(async move { queue.take().await })
        };
        let stalled = taker();
        until(|| queue.has_waiters()).await;
        assert!(queue.put(1).timeout(SOON).block().is_err());
        stalled.abort();
        assert!(stalled.await.is_err());

        let served = taker();
        until(|| queue.has_waiters()).await;
        block_in_place(|| queue.put(2).timeout(HANG).block()).unwrap();
        assert_eq!(served.await.unwrap(), 2);
    });
}

#[test]
fn relocking_a_fair_mutex_that_went_to_a_task_needs_block_in_place() {
    on_a_worker(async {
        let mutex = Arc::new(Mutex::fair(0));
        let held = mutex.lock().await;
        let other = Arc::clone(&mutex);
        tokio::spawn(async move { *other.lock().await += 1 });
        until(|| mutex.has_waiters()).await;
        drop(held);
        assert!(mutex.lock().timeout(SOON).block().is_err());
        assert_eq!(block_in_place(|| *mutex.lock().block()), 1);
    });
}

#[test]
fn a_loop_on_a_free_semaphore_needs_cooperative_to_time_out() {
    on_a_worker(async {
        let free = Semaphore::new(1);
        let endless = async {
            loop {
                drop(coop::cooperative(free.acquire()).await);
            }
        };
        assert!(timeout(SOON, endless).await.is_err());
    });
}
