//! The `lock_api` feature.

use std::thread;
use std::time::Instant;

use waitline::compat::{
    Mutex, MutexGuard, RwLock, RwLockReadGuard as Reader, RwLockUpgradableReadGuard as Upgradable,
    RwLockWriteGuard as Writer,
};

use crate::cast::*;
use crate::support::hang_guard;

fn waiters_of_mutex<T>(mutex: &Mutex<T>) -> usize {
    // SAFETY: the raw lock is only looked at.
    unsafe { mutex.raw() }.queue_len()
}

fn waiters_of<T>(lock: &RwLock<T>) -> usize {
    // SAFETY: the raw lock is only looked at.
    unsafe { lock.raw() }.queue_len()
}

#[test]
fn no_update_is_lost_whichever_way_the_locks_are_taken_and_let_go() {
    let _hang = hang_guard();
    let (mutex, lock) = (Mutex::new(0), RwLock::new(0));
    let work = |number| {
        let mut count = mutex.lock();
        *count += 1;
        match number {
            0 => MutexGuard::unlock_fair(count),
            1 => MutexGuard::bump(&mut count),
            _ => MutexGuard::unlocked(&mut count, || ()),
        }
    };
    let write = |number| {
        let mut count = match number {
            0 => lock.write(),
            1 => lock.try_write_for(AMPLE).unwrap(),
            _ => Upgradable::upgrade(lock.upgradable_read()),
        };
        *count += 1;
        let written = *count;
        assert_eq!(*Writer::downgrade(count), written);
    };
    thread::scope(|scope| {
        for number in 0..CREW {
            scope.spawn(move || (0..ROUNDS).for_each(|_| (work(number), write(number)).1));
        }
    });
    assert_eq!([mutex.into_inner(), lock.into_inner()], [CREW * ROUNDS; 2]);
}

#[test]
fn a_mutex_gives_up_at_its_limit_and_not_before() {
    let _hang = hang_guard();
    let mutex = Mutex::new(());
    let guard = mutex.try_lock().unwrap();
    assert!(mutex.is_locked() && mutex.try_lock().is_none());
    assert!(mutex.try_lock_for(BRIEF).is_none());
    assert!(mutex.try_lock_until(Instant::now()).is_none());
    let wait = || mutex.try_lock_until(Instant::now() + AMPLE).is_some();
    assert!(contend(&|| waiters_of_mutex(&mutex), wait, || drop(guard)));
    assert!(!mutex.is_locked());
}

#[test]
fn each_access_admits_the_same_others_by_every_form() {
    let _hang = hang_guard();
    let lock = RwLock::new(());
    let now = Instant::now;
    let admits = |expected: [bool; 3]| {
        let forms: [[&dyn Fn() -> bool; 3]; 3] = [
            [
                &|| lock.try_read().is_some(),
                &|| lock.try_read_for(BRIEF).is_some(),
                &|| lock.try_read_until(now()).is_some(),
            ],
            [
                &|| lock.try_upgradable_read().is_some(),
                &|| lock.try_upgradable_read_for(BRIEF).is_some(),
                &|| lock.try_upgradable_read_until(now()).is_some(),
            ],
            [
                &|| lock.try_write().is_some(),
                &|| lock.try_write_for(BRIEF).is_some(),
                &|| lock.try_write_until(now()).is_some(),
            ],
        ];
        let admitted = forms.map(|access| access.map(|form| form()));
        assert_eq!(admitted, expected.map(|admitted| [admitted; 3]));
        assert_eq!(lock.is_locked(), !expected[2]);
        assert_eq!(lock.is_locked_exclusive(), !expected[0]);
    };
    let writer = lock.write();
    admits([false, false, false]);
    let upgradable = Writer::downgrade_to_upgradable(writer);
    admits([true, false, false]);
    let reader = Upgradable::downgrade(upgradable);
    admits([true, true, false]);
    drop(reader);
    admits([true, true, true]);
}

#[test]
fn an_upgrade_waits_for_the_readers_and_keeps_its_read_if_it_gives_up() {
    let _hang = hang_guard();
    let lock = RwLock::new(());
    let (reader, guard) = (lock.read(), lock.upgradable_read());
    let guard = Upgradable::try_upgrade(guard).unwrap_err();
    let guard = Upgradable::try_upgrade_for(guard, BRIEF).unwrap_err();
    let guard = Upgradable::try_upgrade_until(guard, Instant::now()).unwrap_err();
    assert!(lock.try_upgradable_read().is_none());
    let upgrade = || Upgradable::try_upgrade_for(guard, AMPLE).unwrap();
    let writer = contend(&|| waiters_of(&lock), upgrade, || drop(reader));
    assert!(lock.is_locked_exclusive());
    drop(writer);
    assert!(!lock.is_locked());
}

#[test]
fn after_a_fair_unlock_the_waiter_goes_before_the_unlocker() {
    let _hang = hang_guard();
    let (mutex, lock) = (Mutex::new(0), RwLock::new(0));
    let (waiters, write) = (|| waiters_of(&lock), || *lock.write() += 1);
    for round in 0..ROUNDS / 4 {
        let guard = mutex.lock();
        contend(
            &|| waiters_of_mutex(&mutex),
            || *mutex.lock() += 1,
            || {
                MutexGuard::unlock_fair(guard);
                assert_eq!(*mutex.lock(), round + 1);
            },
        );

        let (writer, before) = (lock.write(), 3 * round);
        contend(&waiters, write, || {
            Writer::unlock_fair(writer);
            assert_eq!(*lock.write(), before + 1);
        });
        let reader = lock.read();
        contend(&waiters, write, || {
            Reader::unlock_fair(reader);
            assert_eq!(*lock.read(), before + 2);
        });
        let upgradable = lock.upgradable_read();
        contend(&waiters, write, || {
            Upgradable::unlock_fair(upgradable);
            assert_eq!(*lock.upgradable_read(), before + 3);
        });
    }
}
