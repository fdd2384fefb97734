//! Readers, writers, and the changes from one to the other.

use super::harness::*;
use crate::{RwLock, RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard as Writer};

#[track_caller]
fn assert_free(lock: &RwLock<u32>, value: u32) {
    assert_eq!(lock.try_write().as_deref(), Some(&value));
    assert_eq!(lock.queue_len(), 0);
}

#[test]
fn a_reader_and_a_writer_exclude_each_other() {
    check(ALL, |case| {
        let lock = build!(case, RwLock(0));
        race!(drop(case.wait(lock.read())), *case.wait(lock.write()) += 1);
        assert_free(&lock, 1);
    });
}

#[test]
fn a_writer_follows_two_readers_that_leave_at_once() {
    check(ALL, |case| {
        let lock = build!(case, RwLock(0));
        let [one, other] = [(); 2].map(|()| lock.read().block());
        race!(*case.wait(lock.write()) += 1, drop(one), drop(other));
        assert_free(&lock, 1);
    });
}

#[test]
fn readers_are_admitted_together() {
    check(ALL, |case| {
        let lock = build!(case, RwLock(0));
        let held = lock.write().block();
        let idle = Task::queued(lock.read());
        race!(drop(case.wait(lock.read())), drop(held));
        drop(idle.finish());
        assert_free(&lock, 0);
    });
}

#[test]
fn a_downgrade_admits_a_reader_and_no_writer() {
    check(ALL, |case| {
        let lock = build!(case, RwLock(0));
        let mut held = lock.write().block();
        let (mut kept, mut writer) = (None, None);
        race!(assert_eq!(*case.wait(lock.read()), 1), {
            *held += 1;
            kept = Some(Writer::downgrade(held));
        });
        race!(writer = Some(case.wait(lock.write())), drop(kept));
        assert_eq!(writer.as_deref(), Some(&1));
    });
}

#[test]
fn an_upgrade_follows_the_last_reader_and_goes_before_a_writer() {
    check(ALL, |case| {
        let lock = build!(case, RwLock(1));
        let (upgradable, reader) = (lock.upgradable_read().block(), lock.read().block());
        let writer = Task::queued(lock.write());
        race!(*case.wait(Upgradable::upgrade(upgradable)) += 1, {
            drop(reader);
            *writer.finish() *= 10;
        });
        assert_free(&lock, 20);
    });
}

#[test]
fn a_cancelled_upgrade_races_the_last_reader() {
    check(ORDERS, |case| {
        let lock = build!(case, RwLock(0));
        let (upgradable, reader) = (lock.upgradable_read().block(), lock.read().block());
        let writer = Task::queued(lock.write());
        let upgrade = Task::queued(Upgradable::upgrade(upgradable));
        race!(drop(reader), drop(upgrade), *writer.finish() += 1);
        assert_free(&lock, 1);
    });
}

#[test]
fn an_upgrade_that_times_out_keeps_its_read() {
    check(ORDERS, |case| {
        let lock = build!(case, RwLock(0));
        let (upgradable, reader) = (lock.upgradable_read().block(), lock.read().block());
        let upgrade = Task::queued(Upgradable::upgrade(upgradable).timeout(LIMIT));
        let mut outcome = None;
        race!(tick(), drop(reader), outcome = Some(upgrade.finish()));
        assert!(lock.try_upgradable_read().is_none());
        assert_eq!(lock.try_read().is_some(), matches!(outcome, Some(Err(_))));
        drop(outcome);
        assert_free(&lock, 0);
    });
}

#[test]
fn cancelling_a_writer_admits_the_reader_behind_it() {
    check(ALL, |case| {
        let lock = build!(case, RwLock(0));
        let held = lock.write().block();
        let writer = Task::queued(lock.write());
        let mut kept = None;
        race!(
            drop(case.wait(lock.read())),
            drop(writer),
            kept = Some(Writer::downgrade(held))
        );
        drop(kept);
        assert_free(&lock, 0);
    });
}
