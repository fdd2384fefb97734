//! Readers that go past a waiter from whom they take nothing.

use super::harness::*;
use crate::RwLock;

#[test]
fn a_reader_goes_past_an_upgradable_one_while_that_is_woken() {
    check(WAYS, |case| {
        let lock = RwLock::new(0);
        let first = lock.upgradable_read().block();
        let second = Task::queued(lock.upgradable_read());
        // The second is never polled, and no timer fires.
        race!(drop(case.wait(lock.read())), drop(first));
        assert!(second.was_woken());
    });
}

#[test]
fn a_reader_is_woken_from_behind_an_upgradable_one() {
    check(WAYS, |case| {
        let lock = RwLock::new(0);
        let mut writing = lock.write().block();
        let first = Task::queued(lock.upgradable_read());
        let _second = Task::queued(lock.upgradable_read());
        race!(assert_eq!(*case.wait(lock.read()), 1), {
            *writing += 1;
            drop(writing);
        });
        drop(first.finish());
    });
}

#[test]
fn a_reader_is_woken_when_the_writer_that_it_waited_behind_gives_up() {
    check(WAYS, |case| {
        let lock = RwLock::new(0);
        let _first = lock.upgradable_read().block();
        let _second = Task::queued(lock.upgradable_read());
        let writer = Task::queued(lock.write());
        race!(drop(case.wait(lock.read())), drop(writer));
    });
}
