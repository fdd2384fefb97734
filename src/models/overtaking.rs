//! Releases keep the time of a woken waiter that does not get to run.

use std::time::Duration;

use super::harness::*;
use super::progress::released_to;
use crate::clock::helper;
use crate::{Mode, Mutex, Policy, Semaphore, Synchronizer};

/// Exclusive claims of different sizes, so a state may admit one and refuse the next.
struct Units;

impl Policy for Units {
    type Claim = usize;

    fn mode(_: usize) -> Mode {
        Mode::Exclusive
    }

    fn acquire(free: usize, wanted: usize) -> Option<usize> {
        free.checked_sub(wanted)
    }

    fn release(free: usize, held: usize) -> usize {
        free + held
    }
}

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

/// A waiter does not pay for the count that those before it ran up.
#[test]
fn unlocks_close_the_gate_for_one_woken_task_after_another() {
    check(ONCE, |_| {
        let mutex = Mutex::new(0);
        for _ in 0..4 {
            let [woken] = released_to(&mutex);
            assert_gate_closes(|| mutex.try_lock().is_some());
            *woken.finish() += 1;
        }
        assert_free(&mutex, 4);
    });
}

/// With nobody behind the woken task the signal bit is clear. With somebody, the memo is hit.
#[test]
fn releases_close_the_gate_with_or_without_the_signal_bit() {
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

#[test]
fn updates_close_the_gate() {
    check(ONCE, |_| {
        let units = Synchronizer::<Units>::new(0);
        let _woken = Task::queued(units.acquire(1));
        let add = || units.update(|free| free + 1);
        add();
        assert_gate_closes(|| {
            let taken = units.try_acquire(1).map(|hold| hold.forget());
            taken.map(|_| add()).is_some()
        });
    });
}

/// With an exclusive task on its way the signal bit is clear, so the queue misses the second unit.
#[test]
fn passing_over_wakes_a_waiter_that_the_last_seen_state_refuses() {
    check(ONCE, |_| {
        let units = Synchronizer::<Units>::new(0);
        let [_idle, live] = [1, 2].map(|wanted| Task::queued(units.acquire(wanted)));
        units.update(|_| 1);
        race!(hurry(3), {
            units.update(|_| 2);
            drop(live.finish());
        });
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

/// Overtakes the first of two waiters with `gap` between releases, well within its patience.
fn second_is_woken_too(gap: Duration) -> bool {
    let mutex = Mutex::new(0);
    let [_first, second] = released_to(&mutex);
    for _ in 0..100 {
        helper::advance(gap);
        drop(mutex.try_lock().unwrap());
    }
    second.was_woken()
}

#[test]
fn a_second_task_is_woken_only_if_there_is_work_between_the_releases() {
    check(ONCE, |_| {
        assert!(!second_is_woken_too(Duration::from_nanos(10)));
        assert!(second_is_woken_too(Duration::from_micros(1)));
    });
}

#[test]
fn nobody_is_woken_beside_a_task_that_starves() {
    check(ONCE, |_| {
        let mutex = Mutex::new(0);
        let [first, second] = released_to(&mutex);
        assert_gate_closes(|| mutex.try_lock().is_some());
        assert!(!second.was_woken());
        race!(*first.finish() += 1, *second.finish() += 1, keep_time());
        assert_free(&mutex, 2);
    });
}

/// The memo holds the state with both permits free, and each release here ends below it or in it.
#[test]
fn releases_below_the_memo_lose_no_wake() {
    check(ONCE, |_| {
        let semaphore = Semaphore::new(0);
        let [one, two, three] = [(); 3].map(|()| Task::queued(semaphore.acquire()));
        semaphore.add_permits(2);
        let bargers = [(); 2].map(|()| semaphore.try_acquire().unwrap());
        race!(drop(bargers), drop(one));
        assert!(two.was_woken() && three.was_woken());
    });
}

#[test]
fn a_release_above_the_memo_wakes() {
    check(ONCE, |_| {
        let semaphore = Semaphore::new(0);
        let [_one, two] = [(); 2].map(|()| Task::queued(semaphore.acquire()));
        semaphore.add_permits(1);
        assert!(!two.was_woken());
        semaphore.add_permits(1);
        assert!(two.was_woken());
    });
}

/// Each answers now and then, in vain, so the first is often woken again behind the second.
#[test]
fn the_first_waiter_keeps_its_patience_while_a_later_one_is_woken_too() {
    check(ONCE, |_| {
        let mutex = Mutex::new(0);
        let mut tasks = released_to::<2>(&mutex);
        let mut overtakes = 0;
        while let Some(_barger) = mutex.try_lock() {
            helper::advance(Duration::from_micros(2));
            overtakes += 1;
            assert!(helper::elapsed() < Duration::from_millis(1), "it starves");
            let task = &mut tasks[overtakes / 20 % 2];
            if overtakes % 20 == 0 && task.was_woken() {
                assert!(task.poll().is_pending());
            }
        }
        // The second goes first if it is the one that is awake as the gate closes.
        let [first, mut second] = tasks;
        drop(second.poll());
        drop(first.finish());
    });
}

/// The same with no second wake: the permits are enough for both.
#[test]
fn the_first_waiter_keeps_its_patience_among_several_that_are_woken() {
    check(ONCE, |_| {
        let semaphore = Semaphore::new(0);
        let mut tasks = [(); 2].map(|()| Task::queued(semaphore.acquire()));
        semaphore.add_permits(2);
        let mut overtakes = 0;
        while let Some(_barger) = semaphore.try_acquire_many(2) {
            helper::advance(Duration::from_micros(10));
            overtakes += 1;
            assert!(helper::elapsed() < Duration::from_millis(1), "it starves");
            let task = &mut tasks[overtakes / 10 % 2];
            if overtakes % 10 == 0 && task.was_woken() {
                assert!(task.poll().is_pending());
            }
        }
        assert!(tasks[0].poll().is_ready());
    });
}
