//! The release behind `lock_api`'s fair unlocking, which no newcomer may take advantage of.

use super::harness::*;
use crate::Mutex;
use crate::synchronizer::Built;

/// Locks as a raw lock does, with no guard.
fn locked() -> Mutex<u32> {
    let mutex = Mutex::new(0);
    mutex.synchronizer().try_acquire(()).unwrap().forget();
    mutex
}

#[test]
fn a_newcomer_comes_after_the_first_waiter() {
    check(WAYS, |case| {
        let mutex = locked();
        let first = Task::queued(mutex.lock());
        race!(assert_eq!(*case.wait(mutex.lock()), 1), {
            mutex.synchronizer().release_fair(());
            *first.finish() += 1;
        });
        assert_free(&mutex, 1);
    });
}

#[test]
fn a_waiter_that_leaves_meanwhile_keeps_nobody_out() {
    check(WAYS, |case| {
        let mutex = locked();
        let leaver = Task::queued(mutex.lock());
        race!(mutex.synchronizer().release_fair(()), {
            drop(leaver);
            *case.wait(mutex.lock()) += 1;
        });
        assert_free(&mutex, 1);
    });
}
