//! The reentrant locks, whose ledger of owners sits beside the state.

use super::harness::*;
use crate::{Condition, Owner, ReentrantRwLockWriteGuard};

#[test]
fn a_thread_and_an_owner_exclude_each_other_until_the_last_hold() {
    check(ALL, |case| {
        let (lock, owner) = (build!(case, ReentrantLock(Data::new())), Owner::new());
        race!(case.wait(lock.lock_as(&owner)).bump(), {
            let outer = lock.lock().block();
            lock.lock().block().bump();
            outer.bump();
        });
        assert_eq!(lock.try_lock().unwrap().get(), 3);
    });
}

/// Neither lets go, so the one that does not get the lock has to be woken to re-enter.
#[test]
fn two_requests_of_one_owner_both_get_the_lock() {
    check(ALL, |case| {
        let (lock, owner) = (build!(case, ReentrantLock(())), Owner::new());
        let (mut one, mut other) = (None, None);
        race!(
            one = Some(case.wait(lock.lock_as(&owner))),
            other = Some(case.wait(lock.lock_as(&owner))),
        );
        assert_eq!(lock.hold_count_as(&owner), 2);
        drop((one, other));
        assert!(!lock.is_locked());
    });
}

#[test]
fn a_condition_wait_gives_up_every_hold_and_restores_them() {
    check(ALL, |case| {
        let (lock, condition) = (build!(case, ReentrantLock(Data::new())), Condition::new());
        let (outer, inner) = (lock.lock().block(), lock.lock().block());
        race!(
            {
                let _inner = case.wait(condition.wait(inner));
                assert_eq!((outer.get(), lock.hold_count()), (1, 2));
            },
            {
                let guard = lock.lock().block();
                condition.signal(&guard);
                guard.bump();
            },
        );
    });
}

#[test]
fn a_request_re_enters_when_its_owner_returns_from_a_condition() {
    check(ORDERS, |case| {
        let (lock, condition) = (build!(case, ReentrantLock(())), Condition::new());
        let owner = Owner::new();
        let sleeper = Task::queued(condition.wait(lock.lock_as(&owner).block()));
        condition.signal(&lock.lock().block());
        let mut resumed = None;
        race!(
            resumed = Some(sleeper.finish()),
            drop(case.wait(lock.lock_as(&owner)))
        );
        assert_eq!(lock.hold_count_as(&owner), 1);
    });
}

#[test]
fn a_reader_reads_again_past_a_writer() {
    check(ALL, |case| {
        let (lock, owner) = (build!(case, ReentrantRwLock(Data::new())), Owner::new());
        let outer = lock.read().block();
        race!(
            {
                assert_eq!(lock.read().block().get(), 0);
                drop(outer);
            },
            case.wait(lock.write_as(&owner)).bump(),
        );
        assert_eq!(lock.try_write().unwrap().get(), 1);
    });
}

#[test]
fn a_downgrade_admits_another_reader() {
    check(ALL, |case| {
        let (lock, owner) = (build!(case, ReentrantRwLock(Data::new())), Owner::new());
        let (held, mut kept) = (lock.write().block(), None);
        race!(
            {
                held.bump();
                kept = Some(ReentrantRwLockWriteGuard::downgrade(held));
            },
            assert_eq!(case.wait(lock.read_as(&owner)).get(), 1),
        );
    });
}

#[test]
fn an_owners_write_and_read_end_at_once() {
    check(ORDERS, |case| {
        let (lock, owner) = (build!(case, ReentrantRwLock(())), Owner::new());
        let (write, read) = (lock.write_as(&owner).block(), lock.read_as(&owner).block());
        let other = Owner::new();
        let writer = Task::queued(lock.write_as(&other));
        race!(drop(write), drop(read), drop(writer.finish()));
        assert!(lock.try_write().is_some());
    });
}

#[test]
fn two_first_reads_of_one_owner_leave_the_lock_free() {
    check(ORDERS, |case| {
        let (lock, owner) = (build!(case, ReentrantRwLock(())), Owner::new());
        let read = || drop(case.wait(lock.read_as(&owner)));
        race!(read(), read());
        assert!(lock.try_write().is_some());
    });
}
