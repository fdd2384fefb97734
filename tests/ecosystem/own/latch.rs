use std::sync::Arc;

use super::examples::binary_latch::BinaryLatch;
use super::{Worker, run_all};
use crate::hang_guard;
use crate::support::{Task, wait_until};
use crate::waiting::WAYS;

#[test]
fn opening_releases_every_thread_and_task() {
    let _guard = hang_guard();
    let latch = Arc::new(BinaryLatch::default());
    let mut idle = Task::queued(latch.wait());

    let mut workers = Vec::new();
    for _ in 0..3 {
        let (thread, task) = (latch.clone(), latch.clone());
        workers.push(Worker::Thread(Box::new(move || thread.wait().block())));
        workers.push(Worker::Task(Box::pin(async move { task.wait().await })));
    }
    let opener = latch.clone();
    workers.push(Worker::Thread(Box::new(move || {
        wait_until(|| opener.0.queue_len() == 7);
        opener.open();
    })));
    run_all(workers);

    assert!(idle.is_woken());
    idle.ready();
}

#[test]
fn waits_give_up_while_it_is_shut_and_pass_for_good_afterwards() {
    let _guard = hang_guard();
    let latch = BinaryLatch::default();
    for way in WAYS {
        way.times_out(latch.wait());
        way.is_interrupted(latch.wait());
    }
    assert!(!latch.0.has_waiters());
    for _ in 0..2 {
        latch.open();
        Task::new(latch.wait()).ready();
        Task::new(latch.wait()).ready();
    }
}
