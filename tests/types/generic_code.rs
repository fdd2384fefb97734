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
type Jobs = Vec<Box<dyn FnOnce() + Send>>;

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

fn owned_waits(latch: &Arc<Latch>, barrier: &Arc<Barrier>, event: &Arc<Event>) {
    stays_send!(latch.wait_owned(), barrier.wait_owned(), event.wait_owned());
}

fn initialisers(word: &OnceCell<&'static str>, shared: &OnceCell<Arc<dyn Send + Sync>>) {
    stays_send!(word.get_or_init(|| "word"));
    stays_send!(word.get_or_init_async(async { "word" }));
    stays_send!(shared.get_or_init_async(async { Arc::new(()) as _ }));
}

/// A closure that takes a guard is hidden in either of the ways that `Request::map` advises.
fn a_mapped_guard(bytes: &Mutex<Vec<u8>>) {
    fn length(bytes: &Mutex<Vec<u8>>) -> Request<impl Yields<usize>> {
        bytes.lock().map(|bytes| bytes.len())
    }
    stays_send!(length(bytes));
    is_send(async {
        let length = async { bytes.lock().map(|bytes| bytes.len()).await };
        _ = join(length, ready(())).await;
    });
}

/// With no lifetime in the value's type, with one, and with the one that a trait object implies.
macro_rules! closures_and_guards {
    ($($name:ident: $value:ty),+) => {$(
        fn $name(mutex: &Arc<Mutex<Vec<$value>>>, condition: &Condition) {
            stays_send!(mutex.lock_when(|items| !items.is_empty()));
            stays_send!(condition.wait(mutex.lock().await));
            stays_send!(condition.wait(mutex.lock_owned().await));
            stays_send!(condition.wait_while(mutex.lock().await, |items| items.is_empty()));
            stays_send!(condition.wait_while(mutex.lock().await, Vec::is_empty));
        }
    )+};
}

closures_and_guards!(bytes: u8, words: &'static str, jobs: Box<dyn FnOnce() + Send>);

fn other_guards(rw: &Arc<RwLock<Words>>, lock: &ReentrantLock<Words>, condition: &Condition) {
    let me = Owner::new();
    stays_send!(condition.wait(rw.write().await));
    stays_send!(condition.wait_while(lock.lock_as(&me).await, |words| words.is_empty()));
    stays_send!(RwLockUpgradableReadGuard::upgrade(
        rw.upgradable_read().await
    ));
    stays_send!(OwnedRwLockUpgradableReadGuard::upgrade(
        rw.upgradable_read_owned().await
    ));
}

fn a_pool_of_jobs_is_spawned(jobs: Arc<Mutex<Jobs>>, filled: Condition) {
    tokio::spawn(async move {
        let _ = tokio::join!(jobs.lock_when(|jobs| !jobs.is_empty()), ready(()));
        let _ = tokio::join!(filled.wait(jobs.lock().await), ready(()));
        let _ = futures::join!(
            filled.wait_while(jobs.lock().await, Vec::is_empty),
            ready(())
        );
    });
}

fn closing_and_notifying(
    pool: &Arc<ClosableSemaphore>,
    notify: &Arc<Notify>,
    all: &Arc<WaitGroup>,
) {
    stays_send!(pool.acquire(), pool.acquire_owned());
    stays_send!(notify.notified(), notify.notified_owned());
    stays_send!(all.wait(), all.wait_owned());
}
