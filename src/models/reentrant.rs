//! The reentrant locks, whose owner word and ledger sit beside the state.

use super::harness::*;
use crate::{Condition, Owner, ReentrantLock, ReentrantRwLock, ReentrantRwLockWriteGuard};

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

/// With a second guard, the wait sets the owner's tenure aside and does not end it.
#[test]
fn a_restored_tenure_lets_in_its_owners_other_request() {
    check(ONCE, |_| {
        let (lock, condition, owner) = (ReentrantLock::new(()), Condition::new(), Owner::new());
        let _outer = lock.lock_as(&owner).block();
        let sleeper = Task::queued(condition.wait(lock.lock_as(&owner).block()));
        let stranger = lock.lock().block();
        condition.signal(&stranger);
        let other = Task::queued(lock.lock_as(&owner));
        drop(stranger);
        let mut resumed = None;
        race!(resumed = Some(sleeper.finish()), drop(other.finish()));
        assert_eq!(lock.hold_count_as(&owner), 2);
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

/// The second hold either joins the first or begins anew, and never counts towards the rival's.
#[test]
fn an_owner_re_enters_on_one_thread_as_it_leaves_on_another() {
    check(ONCE, |_| {
        let lock = ReentrantLock::new(Data::new());
        let (owner, rival) = (Owner::new(), Owner::new());
        let first = lock.try_lock_as(&owner).unwrap();
        let bump_as = |who| _ = lock.try_lock_as(who).map(|guard| guard.bump());
        race!(
            {
                drop(first);
                bump_as(&rival);
            },
            bump_as(&owner),
        );
        assert!(!lock.is_locked());
    });
}

/// The owner takes `depth` guards on the first thread. If they fill the word, the re-entry inflates.
fn re_entry_sees_earlier_holders(depth: usize) {
    let (lock, owner) = (ReentrantLock::new(Data::new()), Owner::new());
    let (earlier, mut kept) = (lock.lock().block(), Vec::new());
    race!(
        {
            earlier.bump();
            drop(earlier);
            kept.extend((0..depth).filter_map(|_| lock.try_lock_as(&owner)));
        },
        if let Some(guard) = lock.try_lock_as(&owner) {
            assert_eq!(guard.get(), 1);
        },
    );
}

#[test]
fn an_owner_that_re_enters_on_another_thread_sees_earlier_holders() {
    check(ONCE, |_| re_entry_sees_earlier_holders(1));
    check(ONCE, |_| re_entry_sees_earlier_holders(FULL_WORD));
}

/// Each guard leaves through the word or through the ledger, whichever has it by then.
#[test]
fn the_next_holder_sees_what_an_owner_did_on_each_of_its_threads() {
    fn model(depth: usize) {
        let (lock, owner) = (ReentrantLock::new(Data::new()), Owner::new());
        let enter = || lock.try_lock_as(&owner).unwrap();
        let (writer, others) = (enter(), Vec::from_iter((1..depth).map(|_| enter())));
        race!(
            {
                writer.bump();
                drop(writer);
            },
            {
                drop((enter(), others));
                _ = lock.try_lock().map(|guard| guard.bump());
            },
        );
        assert!(!lock.is_locked());
    }
    check(ONCE, |_| model(2));
    check(ONCE, |_| model(FULL_WORD));
}

#[test]
fn a_second_reader_inflates_the_lock_under_the_first() {
    check(ONCE, |_| {
        let lock = ReentrantRwLock::new(());
        let read_twice = || {
            let guards = (lock.read().block(), lock.read().block());
            assert_eq!(lock.read_hold_count(), 2);
            drop(guards);
            assert_eq!(lock.read_hold_count(), 0);
        };
        race!(read_twice(), read_twice());
        assert!(lock.try_write().is_some());
    });
}

#[test]
fn the_last_guard_of_a_dropped_wait_deflates_the_lock_as_a_thread_takes_it() {
    check(ONCE, |_| {
        let (lock, owner) = (ReentrantLock::new(()), Owner::new());
        let [lapsed, inner] = [(); 2].map(|()| lock.try_lock_as(&owner).unwrap());
        drop(Task::queued(Condition::new().wait(inner)));
        race!(drop(lapsed), {
            let _guards = (lock.lock().block(), lock.lock().block());
            assert_eq!(lock.hold_count(), 2);
        });
        assert!(!lock.is_locked());
    });
}

#[test]
fn an_owner_re_enters_on_one_thread_as_it_begins_a_condition_wait_on_another() {
    check(ONCE, |_| {
        let (lock, condition) = (ReentrantLock::new(()), Condition::new());
        let owner = Owner::new();
        let (guard, mut waiter) = (lock.try_lock_as(&owner).unwrap(), None);
        race!(
            waiter = Some(Task::queued(condition.wait(guard))),
            drop(lock.try_lock_as(&owner)),
        );
        assert!(!lock.is_locked());
        condition.notify_one();
        let _guard = waiter.unwrap().finish();
        assert_eq!(lock.hold_count_as(&owner), 1);
    });
}

/// The most holds that an owner word counts in a model.
const FULL_WORD: usize = 3;
