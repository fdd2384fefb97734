//! The watchdog: a task that is not polled holds nobody up.

use std::time::Duration;

use super::harness::*;
use super::platform::thread::until_idle;
use crate::clock::helper;
use crate::{Mutex, MutexGuard, RwLock, Semaphore};

type Locker<'a> = Task<'a, MutexGuard<'a, u32>>;

/// Queues tasks, and unlocks. The first has been woken.
pub(super) fn released_to<const N: usize>(mutex: &Mutex<u32>) -> [Locker<'_>; N] {
    let _held = mutex.lock().block();
    [(); N].map(|()| Task::queued(mutex.lock()))
}

/// The same, after which a newcomer has passed its trial, so that barging is allowed.
pub(super) fn barging_past<const N: usize>(mutex: &Mutex<u32>) -> [Locker<'_>; N] {
    let tasks = released_to(mutex);
    drop(mutex.try_lock().unwrap());
    tasks
}

/// An idle task that the next tick passes over, and a live one behind it.
fn one_tick_short(mutex: &Mutex<u32>) -> [Locker<'_>; 2] {
    let [idle, live] = released_to(mutex);
    tick();
    tick();
    assert!(!live.was_woken());
    [idle, live]
}

/// A woken task behind a closed gate. The newcomer that was let past it has failed its trial.
fn starving(mutex: &Mutex<u32>) -> Locker<'_> {
    let [mut task] = released_to(mutex);
    let barger = mutex.try_lock().unwrap();
    assert!(task.poll().is_pending());
    drop(barger);
    task
}

#[test]
fn an_arrival_gets_past_an_idle_task() {
    check(WAYS, |case| {
        let mutex = Mutex::new(0);
        let held = mutex.lock().block();
        let idle = Task::queued(mutex.lock());
        race!(*case.wait(mutex.lock()) += 1, {
            drop(held);
            keep_time();
        });
        *idle.finish() += 1;
        assert_free(&mutex, 2);
    });
}

#[test]
fn a_waiter_gets_past_three_idle_tasks_and_a_barger() {
    check(ONCE, |_| {
        let mutex = Mutex::new(0);
        let [_first, _second, _third, live] = released_to(&mutex);
        let barger = mutex.try_lock().unwrap();
        race!(drop(live.finish()), drop(barger), hurry(3));
    });
}

#[test]
fn passing_over_one_idle_task_reaches_past_the_next_few() {
    check(ONCE, |_| {
        let mutex = Mutex::new(0);
        let [_first, second, _third, _fourth, live] = released_to(&mutex);
        tick();
        tick();
        race!(tick(), drop(second));
        assert!(live.was_woken());
    });
}

#[test]
fn passing_over_races_the_late_poll() {
    check(ONCE, |_| {
        let mutex = Mutex::new(0);
        let [late, live] = one_tick_short(&mutex);
        race!(tick(), *late.finish() += 1, *live.finish() += 1);
        assert_free(&mutex, 2);
    });
}

#[test]
fn passing_over_races_the_drop() {
    check(ONCE, |_| {
        let mutex = Mutex::new(0);
        let [idle, live] = one_tick_short(&mutex);
        race!(tick(), drop(idle), *live.finish() += 1);
        assert_free(&mutex, 1);
    });
}

/// The helper goes by the state that the queue last saw, which the barger makes untrue.
#[test]
fn passing_over_races_a_barger() {
    check(ONCE, |_| {
        let mutex = Mutex::new(0);
        let [_idle, live] = released_to(&mutex);
        let barger = mutex.try_lock().unwrap();
        tick();
        tick();
        race!(tick(), drop(barger), drop(live.finish()));
    });
}

#[test]
fn an_idle_task_is_passed_over_as_soon_on_a_queue_that_was_busy() {
    check(ONCE, |_| {
        let mutex = Mutex::new(0);
        let [mut first, mut second] = released_to(&mutex);
        for _ in 0..10 {
            let held = first.finish();
            (first, second) = (second, Task::queued(mutex.lock()));
            drop(held);
            tick();
        }
        let went_idle = helper::elapsed();
        assert!(!second.was_woken());
        while !second.was_woken() {
            assert!(helper::fire_next());
        }
        assert!(helper::elapsed() - went_idle <= Duration::from_millis(3));
    });
}

#[test]
fn no_permit_stays_set_aside_for_a_task_that_was_passed_over() {
    check(ONCE, |_| {
        let pool = Semaphore::new(0);
        let [_idle, live] = [(); 2].map(|()| Task::queued(pool.acquire()));
        pool.add_permits(1);
        keep_time();
        live.finish().forget();
        for next in &[(); 2].map(|()| Task::queued(pool.acquire())) {
            pool.add_permits(1);
            assert!(next.was_woken());
        }
    });
}

/// Their executor may only have been late, and then polls them first.
#[test]
fn a_new_task_takes_one_turn_behind_those_passed_over_in_silence() {
    check(ONCE, |_| {
        let mutex = Mutex::new(0);
        let (late, _idle) = (starving(&mutex), Task::queued(mutex.lock()));
        assert!(mutex.try_lock().is_none());
        keep_time();
        let new = Task::queued(mutex.lock());
        race!(*late.finish() += 1, *new.finish() += 1);
        assert!(Task::new(mutex.lock()).poll().is_ready());
    });
}

#[test]
fn a_lone_waiter_arms_no_timer() {
    check(ONCE, |_| {
        let mutex = Mutex::new(0);
        let [_woken] = released_to(&mutex);
        assert!(!helper::fire_next());
    });
}

/// The queue has seen the lock taken from under the woken task. It hears of the release during a
/// trial, and does not during barging.
#[test]
fn passing_over_races_a_barger_that_the_queue_has_seen() {
    fn race_past(mutex: &Mutex<u32>, [_idle, live]: [Locker<'_>; 2]) {
        let barger = mutex.try_lock().unwrap();
        drop(Task::queued(mutex.lock()));
        race!(hurry(3), {
            drop(barger);
            drop(live.finish());
        });
    }
    check(ONCE, |_| {
        let mutex = Mutex::new(0);
        race_past(&mutex, released_to(&mutex));
    });
    check(ONCE, |_| {
        let mutex = Mutex::new(0);
        race_past(&mutex, barging_past(&mutex));
    });
}

#[test]
fn a_tick_races_the_end_of_its_lock() {
    check(ONCE, |_| {
        let mutex = Box::new(Mutex::new(0));
        drop(released_to::<2>(&mutex));
        race!(assert!(helper::fire_next()), drop(mutex));
    });
}

#[test]
fn the_gate_keeps_the_lock_for_a_starving_waiter() {
    check(WAYS, |case| {
        let mutex = Mutex::new(0);
        let starving = starving(&mutex);
        race!(
            assert_eq!(*case.wait(mutex.lock()), 1),
            *starving.finish() += 1,
        );
        assert_free(&mutex, 1);
    });
}

#[test]
fn the_gate_opens_when_the_starving_waiter_is_dropped() {
    check(WAYS, |case| {
        let mutex = Mutex::new(0);
        let starving = starving(&mutex);
        race!(*case.wait(mutex.lock()) += 1, drop(starving));
        assert_free(&mutex, 1);
    });
}

#[test]
fn an_arrival_gets_past_a_gate_that_is_closed_for_an_idle_task() {
    check(WAYS, |case| {
        let mutex = Mutex::new(0);
        let idle = starving(&mutex);
        race!(*case.wait(mutex.lock()) += 1, hurry(3));
        *idle.finish() += 1;
        assert_free(&mutex, 2);
    });
}

#[test]
fn a_task_that_answered_late_is_waited_for_longer() {
    check(WAYS, |case| {
        let mutex = Mutex::new(0);
        let (mut slow, hog) = (starving(&mutex), Task::queued(mutex.lock()));
        (0..3).for_each(|_| tick());
        let held = hog.finish();
        assert!(slow.poll().is_pending());
        drop(held);
        race!(assert_eq!(*case.wait(mutex.lock()), 1), {
            (0..5).for_each(|_| tick());
            until_idle();
            *slow.finish() += 1;
        });
    });
}

#[test]
fn a_try_gets_past_a_gate_that_is_closed_for_an_idle_task() {
    check(ONCE, |_| {
        let mutex = Mutex::new(0);
        let _idle = starving(&mutex);
        assert!(mutex.try_lock().is_none());
        race!(drop(mutex.try_lock()), hurry(3));
        assert!(mutex.try_lock().is_some());
    });
}

#[test]
fn a_small_request_gets_past_an_idle_large_one() {
    check(WAYS, |case| {
        let semaphore = Semaphore::new(0);
        let _idle = Task::queued(semaphore.acquire_many(2));
        race!(drop(case.wait(semaphore.acquire())), {
            semaphore.add_permits(1);
            keep_time();
        });
    });
}

#[test]
fn a_probe_races_the_release_that_the_large_request_waits_for() {
    check(ONCE, |_| {
        let semaphore = Semaphore::new(0);
        let large = Task::queued(semaphore.acquire_many(2));
        let small = Task::queued(semaphore.acquire());
        semaphore.add_permits(1);
        race!(tick(), semaphore.add_permits(1), {
            drop(large.finish());
            drop(small.finish());
        });
        assert_eq!(semaphore.available_permits(), 2);
    });
}

#[test]
fn a_probe_races_the_drop_of_the_large_request() {
    check(ONCE, |_| {
        let semaphore = Semaphore::new(0);
        let large = Task::queued(semaphore.acquire_many(2));
        let small = Task::queued(semaphore.acquire());
        semaphore.add_permits(1);
        race!(tick(), drop(large), drop(small.finish()));
        assert_eq!(semaphore.queue_len(), 0);
    });
}

#[test]
fn a_reader_gets_past_an_idle_writer() {
    check(WAYS, |case| {
        let lock = RwLock::new(0);
        let _reading = lock.read().block();
        let _idle = Task::queued(lock.write());
        race!(drop(case.wait(lock.read())), hurry(1));
    });
}

#[test]
fn without_a_helper_an_arrival_gets_past_an_idle_task() {
    check(WAYS, |case| {
        helper::refuse_to_start();
        let mutex = Mutex::new(0);
        let held = mutex.lock().block();
        let idle = Task::queued(mutex.lock());
        race!(*case.wait(mutex.lock()) += 1, drop(held));
        *idle.finish() += 1;
        assert_free(&mutex, 2);
    });
}

#[test]
fn without_a_helper_a_small_request_gets_past_an_idle_large_one() {
    check(WAYS, |case| {
        helper::refuse_to_start();
        let semaphore = Semaphore::new(0);
        let _idle = Task::queued(semaphore.acquire_many(2));
        race!(
            drop(case.wait(semaphore.acquire())),
            semaphore.add_permits(1)
        );
    });
}

#[test]
fn without_a_helper_live_tasks_are_all_served() {
    check(ONCE, |_| {
        helper::refuse_to_start();
        let mutex = Mutex::new(0);
        let held = mutex.lock().block();
        let (first, second) = (Task::queued(mutex.lock()), Task::queued(mutex.lock()));
        race!(*second.finish() += 1, {
            drop(held);
            *first.finish() += 1;
        });
        assert_free(&mutex, 2);
    });
}
