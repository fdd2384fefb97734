//! When barging begins and ends, and the races that a clear signal bit allows.

use std::time::Duration;

use super::harness::*;
use super::progress::{barging_past, released_to};
use crate::clock::helper;
use crate::{Mode, Mutex, Policy, Semaphore, Synchronizer};

/// Exclusive claims of different sizes, so a state may admit one and refuse the next.
pub(super) struct Units;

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
    assert!((0..3).all(|_| overtake()), "barging has not begun");
    let refused = (0..16).any(|_| {
        helper::advance(Duration::from_millis(1));
        !overtake()
    });
    assert!(refused, "the woken waiter starves");
}

#[test]
fn a_trial_that_outlasts_a_wake_up_fails_although_nobody_answered() {
    check(ONCE, |_| {
        let mutex = Mutex::new(0);
        let [_woken] = released_to(&mutex);
        let trial = mutex.try_lock().unwrap();
        helper::advance(Duration::from_micros(100));
        drop(trial);
        assert!(mutex.try_lock().is_none());
    });
}

/// By then the releases are only sampled, and each of two locks has to get its share of the samples.
#[test]
fn the_gate_still_closes_after_many_overtakes_on_two_locks_in_rotation() {
    check(ONCE, |_| {
        let mutexes = [Mutex::new(0), Mutex::new(0)];
        let _woken = mutexes.each_ref().map(barging_past::<1>);
        let overtake = || mutexes.each_ref().map(|it| it.try_lock().is_some());
        assert!((0..40).all(|_| overtake() == [true; 2]));
        helper::advance(Duration::from_millis(1));
        assert!((0..40).any(|_| overtake() == [false; 2]));
    });
}

#[test]
fn a_trial_races_the_woken_tasks_answer() {
    check(WAYS_AND_SPINNING, |case| {
        let mutex = Mutex::new(0);
        let [woken] = released_to(&mutex);
        race!(
            (0..2).for_each(|_| *case.wait(mutex.lock()) += 1),
            *woken.finish() += 1,
        );
        assert_free(&mutex, 3);
    });
}

#[test]
fn barging_ends_when_a_waiter_is_woken_in_vain_behind_a_long_hold() {
    check(ONCE, |_| {
        let mutex = Mutex::new(0);
        let [mut woken] = barging_past(&mutex);
        let long_hold = mutex.try_lock().unwrap();
        assert!(woken.poll().is_pending());
        drop(long_hold);
        assert!(mutex.try_lock().is_none());
    });
}

#[test]
fn barging_goes_on_when_a_waiter_is_woken_in_vain_after_many_short_holds() {
    check(ONCE, |_| {
        let mutex = Mutex::new(0);
        let [mut woken] = barging_past(&mutex);
        (0..10).for_each(|_| drop(mutex.try_lock().unwrap()));
        let short_hold = mutex.try_lock().unwrap();
        assert!(woken.poll().is_pending());
        drop(short_hold);
        assert!(mutex.try_lock().is_some());
    });
}

/// While barging is allowed, an unlock does not look at the queue.
#[test]
fn an_unlock_is_heard_again_once_the_woken_task_sleeps() {
    check(ONCE, |_| {
        let mutex = Mutex::new(0);
        let [woken] = barging_past(&mutex);
        let barger = mutex.try_lock().unwrap();
        race!(*woken.finish() += 1, drop(barger));
        assert_free(&mutex, 1);
    });
}

#[test]
fn an_unlock_is_heard_again_once_the_woken_task_leaves() {
    check(WAYS, |case| {
        let mutex = Mutex::new(0);
        let [woken] = barging_past(&mutex);
        let barger = mutex.try_lock().unwrap();
        race!(*case.wait(mutex.lock()) += 1, drop(woken), drop(barger));
        assert_free(&mutex, 1);
    });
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

#[test]
fn releases_close_the_gate_with_or_without_a_second_waiter() {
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

/// Starts barging past a task that one unit was freed for, with a sleeper for two behind it.
fn barging_for_units(units: &Synchronizer<Units>) -> [Task<'_, impl Sized>; 2] {
    let tasks = [1, 2].map(|wanted| Task::queued(units.acquire(wanted)));
    units.update(|_| 1);
    (0..2).for_each(|_| drop(units.try_acquire(1).unwrap()));
    tasks
}

/// The queue does not hear of the second unit.
#[test]
fn passing_over_wakes_a_waiter_that_the_last_seen_state_refuses() {
    check(ONCE, |_| {
        let units = Synchronizer::<Units>::new(0);
        let [_idle, live] = barging_for_units(&units);
        // Releases look at the queue at each power of two.
        (0..3).for_each(|_| drop(units.try_acquire(1).unwrap()));
        units.release(1);
        race!(hurry(3), drop(live.finish()));
    });
}

#[test]
fn an_update_is_heard_during_barging() {
    check(ONCE, |_| {
        let units = Synchronizer::<Units>::new(0);
        let [_first, second] = barging_for_units(&units);
        (0..3).for_each(|_| drop(units.try_acquire(1).unwrap()));
        units.update(|_| 3);
        assert!(second.was_woken());
    });
}

/// Holds may grow long when the count is high, and far from its next power of two.
#[test]
fn the_first_unlock_after_a_tick_closes_the_gate() {
    check(ONCE, |_| {
        let mutex = Mutex::new(0);
        let [_woken] = barging_past(&mutex);
        (0..70).for_each(|_| drop(mutex.try_lock().unwrap()));
        tick();
        drop(mutex.try_lock().unwrap());
        assert!(mutex.try_lock().is_none());
    });
}

#[test]
fn an_unlock_that_closes_the_gate_races_the_woken_tasks_answer() {
    check(ONCE, |_| {
        let mutex = Mutex::new(0);
        let [woken] = barging_past(&mutex);
        drop(mutex.try_lock().unwrap());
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
            drop(barging_past::<1>(&mutex)),
            assert!(mutex.queue_len() <= 1)
        );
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

#[test]
fn releases_that_the_queue_does_not_hear_lose_no_wake() {
    check(ONCE, |_| {
        let semaphore = Semaphore::new(0);
        let [one, two, three] = [(); 3].map(|()| Task::queued(semaphore.acquire()));
        semaphore.add_permits(2);
        drop(semaphore.try_acquire().unwrap());
        let bargers = [(); 2].map(|()| semaphore.try_acquire().unwrap());
        race!(drop(bargers), drop(one));
        assert!(two.was_woken() && three.was_woken());
    });
}

/// The permits are enough for both. Each answers now and then, in vain.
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
