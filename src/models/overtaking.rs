//! Releases keep the time of a woken waiter that does not get to run.

use std::time::Duration;

use super::harness::*;
use super::progress::released_to;
use crate::clock::helper;
use crate::{Mutex, Semaphore};

/// Overtakes slowly, with no help from a tick, until the gate refuses. One look starts the
/// waiter's patience, and the next finds it over.
#[track_caller]
fn assert_gate_closes(overtake: impl Fn() -> bool) {
    assert!(overtake());
    let refused = (0..16).any(|_| {
        helper::advance(Duration::from_millis(1));
        !overtake()
    });
    assert!(refused, "the woken waiter starves");
}

/// The second waiter does not pay for the count that the first ran up.
#[test]
fn unlocks_close_the_gate_for_one_woken_task_after_another() {
    check(ONCE, |_| {
        let mutex = Mutex::new(0);
        for _ in 0..2 {
            let [woken] = released_to(&mutex);
            assert_gate_closes(|| mutex.try_lock().is_some());
            *woken.finish() += 1;
        }
        assert_free(&mutex, 2);
    });
}

/// With nobody behind the woken task the signal bit is clear. With somebody, the memo is hit.
#[test]
fn updates_close_the_gate_with_or_without_the_signal_bit() {
    check(ONCE, |_| {
        for waiters in 1..=2 {
            let semaphore = Semaphore::new(0);
            let _queued = Vec::from_iter((0..waiters).map(|_| Task::queued(semaphore.acquire())));
            semaphore.add_permits(1);
            assert_gate_closes(|| {
                let taken = semaphore.try_acquire().map(|permit| permit.forget());
                taken.map(|()| semaphore.add_permits(1)).is_some()
            });
        }
    });
}

/// The helper cannot reach the state word, so it leaves the gate to a releaser.
#[test]
fn the_first_unlock_after_a_tick_closes_the_gate() {
    check(ONCE, |_| {
        let mutex = Mutex::new(0);
        let [_woken] = released_to(&mutex);
        tick();
        drop(mutex.try_lock().unwrap());
        assert!(mutex.try_lock().is_none());
    });
}

#[test]
fn an_unlock_that_looks_in_races_the_woken_tasks_answer() {
    check(ONCE, |_| {
        let mutex = Mutex::new(0);
        let [woken] = released_to(&mutex);
        tick();
        let barger = mutex.try_lock().unwrap();
        race!(drop(barger), *woken.finish() += 1);
        assert_free(&mutex, 1);
    });
}

#[test]
fn a_queue_that_is_first_seen_with_its_tag_is_whole() {
    check(ONCE, |_| {
        let mutex = Mutex::new(0);
        race!(
            drop(released_to::<1>(&mutex)),
            assert!(mutex.queue_len() <= 1)
        );
    });
}
