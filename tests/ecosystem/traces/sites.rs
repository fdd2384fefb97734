//! Every waiting method reports its caller's line, and none inside the crate.

use std::future::{pending, ready};
use std::sync::Arc;

use futures::FutureExt;
use waitline::{
    Barrier, Condition, Event, FutureTask, Latch, Mutex, OnceCell, OwnedRwLockUpgradableReadGuard,
    Owner, ReentrantLock, ReentrantRwLock, RwLock, RwLockUpgradableReadGuard, Semaphore,
    SynchronousQueue,
};

use super::log::logged;
use crate::hang_guard;
use crate::own::examples::binary_latch::BinaryLatch;
use crate::support::Task;

/// Queues `request`, which was made on the caller's line, and drops it.
#[track_caller]
fn reports_this_line(request: impl Future) {
    let (request, log) = logged(request);
    assert!(request.now_or_never().is_none());
    assert_eq!(log.outcomes(), ["cancelled"]);
}

#[test]
fn of_a_mutex_and_a_condition() {
    let _guard = hang_guard();
    let (mutex, condition) = (Arc::new(Mutex::new(())), Condition::new());
    reports_this_line(condition.wait(mutex.lock().block()));
    reports_this_line(condition.wait_while(mutex.lock().block(), |()| true));
    reports_this_line(mutex.lock_when(|()| false));
    let _held = mutex.lock().block();
    reports_this_line(mutex.lock());
    reports_this_line(mutex.lock_owned());
    reports_this_line(mutex.lock().map(drop).interrupt_on(pending::<()>()));
}

#[test]
fn of_a_read_write_lock() {
    let _guard = hang_guard();
    let lock = Arc::new(RwLock::new(()));
    let reader = lock.read().block();
    let upgradable = lock.upgradable_read().block();
    reports_this_line(RwLockUpgradableReadGuard::upgrade(upgradable));
    let upgradable = lock.upgradable_read_owned().block();
    reports_this_line(OwnedRwLockUpgradableReadGuard::upgrade(upgradable));
    drop(reader);

    let _writer = lock.write().block();
    reports_this_line(lock.read());
    reports_this_line(lock.write());
    reports_this_line(lock.upgradable_read());
    reports_this_line(lock.read_owned());
    reports_this_line(lock.write_owned());
    reports_this_line(lock.upgradable_read_owned());
}

#[test]
fn of_the_reentrant_locks() {
    let _guard = hang_guard();
    let (lock, rwlock) = (ReentrantLock::new(()), ReentrantRwLock::new(()));
    let (holder, other) = (Owner::new(), Owner::new());
    let _held = (
        lock.lock_as(&holder).block(),
        rwlock.write_as(&holder).block(),
    );
    reports_this_line(lock.lock_as(&other));
    reports_this_line(rwlock.read_as(&other));
    reports_this_line(rwlock.write_as(&other));

    // It is ready at its second poll, by when the request has queued.
    let soon = smol::future::yield_now;
    let (requests, log) = logged((lock.lock(), rwlock.read(), rwlock.write()));
    assert!(requests.0.interrupt_on(soon()).block().is_err());
    assert!(requests.1.interrupt_on(soon()).block().is_err());
    assert!(requests.2.interrupt_on(soon()).block().is_err());
    assert_eq!(log.outcomes(), ["interrupted"; 3]);
}

#[test]
fn of_a_semaphore() {
    let _guard = hang_guard();
    let semaphore = Arc::new(Semaphore::new(0));
    reports_this_line(semaphore.acquire());
    reports_this_line(semaphore.acquire_many(2));
    reports_this_line(semaphore.acquire_owned());
    reports_this_line(semaphore.acquire_many_owned(2));
}

#[test]
fn of_the_waits_for_something_to_happen() {
    let _guard = hang_guard();
    reports_this_line(Latch::new(1).wait());
    reports_this_line(Barrier::new(2).wait());
    reports_this_line(Event::manual_reset().wait());
    reports_this_line(Event::auto_reset().wait());
    reports_this_line(Arc::new(Latch::new(1)).wait_owned());
    reports_this_line(Arc::new(Barrier::new(2)).wait_owned());
    reports_this_line(Arc::new(Event::manual_reset()).wait_owned());
    reports_this_line(FutureTask::new(|| ()).get());
    reports_this_line(SynchronousQueue::new().put(()));
    reports_this_line(SynchronousQueue::<()>::new().take());
}

#[test]
fn of_a_once_cell() {
    let _guard = hang_guard();
    let cell = OnceCell::new();
    let _initialiser = Task::queued(cell.get_or_init_async(pending()));
    reports_this_line(cell.wait());
    reports_this_line(cell.get_or_init(|| 1));
    reports_this_line(cell.get_or_try_init(|| Err(())));
    reports_this_line(cell.get_or_init_async(ready(1)));
    reports_this_line(cell.get_or_try_init_async(ready(Err(()))));
}

#[test]
fn of_a_synchronizer_of_the_users() {
    let _guard = hang_guard();
    let latch = BinaryLatch::default();
    reports_this_line(latch.0.acquire(()));
    reports_this_line(latch.wait());
    reports_this_line(Arc::new(latch.0).acquire_owned(()));
}
