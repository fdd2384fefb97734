//! A task stays `Send` when it hands a request to generic async code.
//!
//! There the compiler must prove the request a future with its lifetimes forgotten, which fails if
//! the type of its wait has one lifetime in two places.

#![allow(dead_code, reason = "it only has to compile")]

use std::sync::Arc;
use std::time::Duration;

use futures::future::{join, ready};
use waitline::*;

type Words = Vec<&'static str>;

fn is_send(_: impl Future + Send) {}

async fn relay<W: Wait>(request: Request<W>) -> W::Output {
    request.await
}

macro_rules! stays_send {
    ($($request:expr),+) => {$(
        is_send(async {
            _ = relay($request).await;
            _ = join($request.timeout(Duration::ZERO), ready(())).await;
        });
    )+};
}

fn locks(mutex: &Arc<Mutex<Words>>, rw: &Arc<RwLock<Words>>) {
    stays_send!(mutex.lock(), mutex.lock_owned(), rw.read(), rw.read_owned());
    stays_send!(rw.write(), rw.write_owned(), rw.upgradable_read());
}

fn reentrant_locks(lock: &ReentrantLock<u8>, rw: &ReentrantRwLock<u8>, me: &Owner) {
    stays_send!(lock.lock_as(me), rw.read_as(me), rw.write_as(me));
}

fn values(cell: &OnceCell<Words>, task: &FutureTask<Words>, queue: &SynchronousQueue<Words>) {
    stays_send!(cell.wait(), task.get(), queue.take(), queue.put(Vec::new()));
}

fn no_values(pool: &Arc<Semaphore>, latch: &Latch, barrier: &Barrier, event: &Event) {
    stays_send!(pool.acquire(), pool.acquire_owned());
    stays_send!(latch.wait(), barrier.wait(), event.wait());
}

fn closures_and_guards(mutex: &Mutex<u8>, rw: &RwLock<u8>, condition: &Condition) {
    stays_send!(mutex.lock_when(|&count| count > 0));
    stays_send!(condition.wait(mutex.lock().await));
    stays_send!(condition.wait_while(mutex.lock().await, |&count| count > 0));
    stays_send!(RwLockUpgradableReadGuard::upgrade(
        rw.upgradable_read().await
    ));
}

/// With a lifetime in the value's type as well, it takes the async block that `Wait` advises.
fn a_closure_over_lifetimes(mutex: &Mutex<Words>, condition: &Condition) {
    is_send(async {
        let wait = async {
            condition
                .wait_while(mutex.lock().await, |words| words.is_empty())
                .await
        };
        _ = join(wait, ready(())).await;
    });
}
