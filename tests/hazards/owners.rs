//! Those who hold a lock already: upgraders, and the owners of reentrant locks.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use futures::executor::block_on;
use waitline::{
    Condition, Owner, ReentrantLock, ReentrantRwLock, RwLock, RwLockUpgradableReadGuard,
};

use crate::erased::{Ask, MIXES, WAYS, Way};
use crate::subject::passes;
use crate::support::{Task, scaled, wait_until};
use crate::tools::{forget, keep, spawn};

in_both_orders!(
    an_upgrade_goes_before_a_queued_writer,
    a_reader_reenters_past_a_queued_writer,
    no_thread_inherits_the_leaked_guard_of_one_that_exited,
    a_wait_with_two_holds_lets_one_owner_in_at_a_time,
    threads_that_time_out_on_a_reentrant_lock_hold_nothing,
);

fn an_upgrade_goes_before_a_queued_writer(fair: bool) {
    for [writing, upgrading] in MIXES {
        let lock = keep(build!(RwLock<u8>, fair, 1));
        let (reader, upgradable) = (lock.read().block(), lock.upgradable_read().block());
        let write = || lock.write().map(|mut value| *value *= 10);
        let writer = spawn(move || Ask::new(write()).pass(writing));
        wait_until(|| lock.queue_len() == 1);
        // Releases that go by until the lock is kept for the writer.
        wait_until(|| lock.try_read().is_none());

        let upgrader = spawn(move || {
            let upgrade = RwLockUpgradableReadGuard::upgrade(upgradable);
            let mut value = match upgrading {
                Way::Thread => upgrade.block(),
                Way::Task => block_on(upgrade),
            };
            std::mem::replace(&mut *value, 2)
        });
        wait_until(|| lock.queue_len() == 2);
        drop(reader);
        assert_eq!(upgrader.join().unwrap(), 1);
        passes(writer);
        assert_eq!(*lock.read().block(), 20);
    }
}

fn a_reader_reenters_past_a_queued_writer(fair: bool) {
    for way in WAYS {
        let lock = keep(build!(ReentrantRwLock<()>, fair, ()));
        let [me, stranger] = [Owner::new(), Owner::new()];
        let outer = (lock.read().block(), lock.read_as(&me).block());
        let writer = spawn(move || Ask::new(lock.write_as(&Owner::new())).pass(way));
        wait_until(|| lock.has_waiters() && lock.try_read_as(&stranger).is_none());

        let inner = (lock.read().block(), Task::new(lock.read_as(&me)).ready());
        assert!(lock.try_read().is_some() && lock.try_read_as(&me).is_some());
        assert_eq!(
            (lock.read_hold_count(), lock.read_hold_count_as(&me)),
            (2, 2)
        );
        drop((outer, inner));
        passes(writer);
    }
}

fn no_thread_inherits_the_leaked_guard_of_one_that_exited(fair: bool) {
    let lock = keep(build!(ReentrantLock<()>, fair, ()));
    let [written, read] = [(); 2].map(|()| keep(build!(ReentrantRwLock<()>, fair, ())));
    let leak = || {
        forget((
            lock.lock().block(),
            written.write().block(),
            read.read().block(),
        ))
    };
    spawn(leak).join().unwrap();
    // One after another, so that each is likely to get the stack and thread-locals of the last.
    for _ in 0..scaled(20, 2) {
        let heir = spawn(|| {
            assert!(!lock.is_held() && lock.try_lock().is_none());
            assert!(written.try_read().is_none() && written.try_write().is_none());
            assert_eq!((written.write_hold_count(), read.read_hold_count()), (0, 0));
        });
        heir.join().unwrap();
    }
}

/// Over a value that is not `Sync` this does not compile, since the outer guard outlives the wait.
fn a_wait_with_two_holds_lets_one_owner_in_at_a_time(fair: bool) {
    let lock = keep(build!(
        ReentrantLock<AtomicUsize>,
        fair,
        AtomicUsize::new(0)
    ));
    let condition = keep(Condition::new());
    let waiter = spawn(|| {
        let outer = lock.lock().block();
        let inner = condition.wait(lock.lock().block()).block();
        assert_eq!((lock.hold_count(), outer.load(SeqCst)), (2, 1));
        drop(inner);
        spawn(|| assert!(lock.try_lock().is_none())).join().unwrap();
    });
    wait_until(|| condition.has_waiters());
    let guard = lock.lock().block();
    condition.notify_one();
    wait_until(|| lock.has_waiters());
    guard.store(1, SeqCst);
    drop(guard);
    waiter.join().unwrap();
    assert!(!lock.is_locked());
}

/// The subjects lock through an `Owner`, since a thread's own request is no future.
fn threads_that_time_out_on_a_reentrant_lock_hold_nothing(fair: bool) {
    let lock = keep(build!(ReentrantLock<()>, fair, ()));
    let rwlock = keep(build!(ReentrantRwLock<()>, fair, ()));
    let held = (lock.lock().block(), rwlock.write().block());
    let storm = || {
        for timeout in (0..scaled(30, 2) as u64).map(Duration::from_micros) {
            assert!(lock.lock().timeout(timeout).block().is_err() && !lock.is_held());
            assert!(rwlock.read().timeout(timeout).block().is_err());
            assert!(rwlock.write().timeout(timeout).block().is_err());
            assert_eq!(
                (rwlock.read_hold_count(), rwlock.write_hold_count()),
                (0, 0)
            );
        }
    };
    for thread in [(); 4].map(|()| spawn(storm)) {
        thread.join().unwrap();
    }
    drop(held);
    assert_eq!((lock.queue_len(), rwlock.queue_len()), (0, 0));
    assert!(lock.try_lock().is_some() && rwlock.try_write().is_some());
}
