//! What a guard can do besides giving access: name its lock, let go for a while, downgrade to a part.

use std::ptr;
use std::sync::Arc;

use waitline::*;

use crate::cast::*;
use crate::support::{Task, hang_guard};

#[test]
fn a_guard_names_its_lock() {
    let _hang = hang_guard();
    let mutex = Arc::new(Mutex::new(0));
    let borrowed = MutexGuard::mutex(&mutex.lock().block());
    assert!(ptr::eq(borrowed, &*mutex) && !borrowed.is_locked());
    let owned = mutex.lock_owned().block();
    assert!(Arc::ptr_eq(OwnedMutexGuard::mutex(&owned), &mutex));

    let pool = Arc::new(Semaphore::new(2));
    assert!(ptr::eq(pool.acquire().block().semaphore(), &*pool));
    assert!(Arc::ptr_eq(pool.acquire_owned().block().semaphore(), &pool));

    let lock = Arc::new(RwLock::new((0, 1)));
    let is_it = |named: &RwLock<_>| assert!(ptr::eq(named, &*lock));
    is_it(RwLockWriteGuard::rwlock(&lock.write().block()));
    is_it(RwLockUpgradableReadGuard::rwlock(
        &lock.upgradable_read().block(),
    ));
    is_it(OwnedRwLockUpgradableReadGuard::rwlock(
        &lock.upgradable_read_owned().block(),
    ));
    is_it(OwnedRwLockReadGuard::rwlock(&lock.read_owned().block()));
    let writer = lock.write_owned().block();
    is_it(OwnedRwLockWriteGuard::rwlock(&writer));
    let part = OwnedRwLockWriteGuard::map(writer, |pair| &mut pair.1);
    is_it(OwnedMappedRwLockWriteGuard::rwlock(&part));
}

/// For each guard that has `unlocked`: its lock, how to get it, and how to write to that lock.
macro_rules! unlocked_tests {
    ($($test:ident: $guard:ident = $lock:ident.$acquire:ident, $write:ident;)+) => {$(
        #[test]
        fn $test() {
            let _hang = hang_guard();
            for (order, way) in orders_and_ways() {
                let lock = Arc::new(order.build($lock::new, $lock::fair, Box::new(0)));
                let replace = |value| *way.wait(lock.$write()) = Box::new(value);
                let mut guard = lock.$acquire().block();

                std::thread::scope(|scope| {
                    let waiter = spawn_queued(scope, &|| lock.queue_len(), || replace(1));
                    $guard::unlocked(&mut guard, || waiter.join().unwrap());
                });
                assert_eq!((**guard, lock.is_locked()), (1, true));

                // The panic goes on only once the lock, which another has taken, is held again.
                std::thread::scope(|scope| assert_panics("the work failed", || {
                    $guard::unlocked(&mut guard, || {
                        let (mut other, lock) = (lock.$write().block(), &lock);
                        scope.spawn(move || {
                            crate::support::wait_until(|| lock.has_waiters());
                            **other = 2;
                        });
                        panic!("the work failed")
                    })
                }));
                assert_eq!((**guard, lock.is_locked()), (2, true));

                drop(guard);
                assert!(!lock.is_locked());
            }
        }
    )+};
}

unlocked_tests! {
    a_mutex_guard_lets_go_for_a_closure: MutexGuard = Mutex.lock, lock;
    an_owned_mutex_guard_lets_go_for_a_closure: OwnedMutexGuard = Mutex.lock_owned, lock;
    a_writer_lets_go_for_a_closure: RwLockWriteGuard = RwLock.write, write;
    an_owned_writer_lets_go_for_a_closure: OwnedRwLockWriteGuard = RwLock.write_owned, write;
    an_upgradable_reader_lets_go_for_a_closure:
        RwLockUpgradableReadGuard = RwLock.upgradable_read, write;
    an_owned_upgradable_reader_lets_go_for_a_closure:
        OwnedRwLockUpgradableReadGuard = RwLock.upgradable_read_owned, write;
}

#[test]
fn downgrading_to_a_part_lets_readers_in_and_no_writer() {
    let _hang = hang_guard();
    for (order, way) in orders_and_ways() {
        let lock = Arc::new(order.build(RwLock::new, RwLock::fair, (0, 0)));
        let mut writer = lock.write_owned().block();
        writer.1 = 7;
        let mut part = None;
        let downgrade = || part = Some(OwnedRwLockWriteGuard::downgrade_map(writer, |it| &it.1));
        let seen = contend(&|| lock.queue_len(), || way.wait(lock.read()).1, downgrade);
        assert_eq!((seen, part.as_deref()), (7, Some(&7)));
        assert!(lock.try_write().is_none());
        drop(part);
        assert!(!lock.is_locked());
    }
}

#[test]
fn with_no_such_part_the_lock_stays_exclusive() {
    let _hang = hang_guard();
    let lock = RwLock::new(Vec::new());
    let writer = lock.write().block();
    let mut reader = Task::queued(lock.read());
    let mut writer = RwLockWriteGuard::try_downgrade_map(writer, |it| it.first()).unwrap_err();
    assert!(lock.is_locked_exclusive() && reader.poll().is_pending());
    writer.push(7);
    let first = RwLockWriteGuard::try_downgrade_map(writer, |it| it.first()).unwrap();
    assert_eq!(*first, reader.finish()[0]);
}

#[test]
fn a_panic_in_the_mapping_of_a_downgrade_unlocks() {
    let _hang = hang_guard();
    let lock = RwLock::new(Vec::<u8>::new());
    assert_panics("out of bounds", || {
        RwLockWriteGuard::downgrade_map(lock.write().block(), |it| &it[0])
    });
    assert!(!lock.is_locked());
}

#[test]
fn a_rwlock_tells_how_it_is_held_and_not_who_waits() {
    let _hang = hang_guard();
    let lock = RwLock::new(());
    let held = || (lock.is_locked(), lock.is_locked_exclusive());
    assert_eq!(held(), (false, false));
    let upgradable = lock.upgradable_read().block();
    assert_eq!(held(), (true, false));
    let reader = lock.read().block();
    let mut upgrade = Task::queued(RwLockUpgradableReadGuard::upgrade(upgradable));
    assert_eq!(held(), (true, false));
    drop(reader);
    let writer = upgrade.finish();
    assert_eq!(held(), (true, true));
    drop(writer);
    assert_eq!(held(), (false, false));
}
