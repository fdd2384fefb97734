//! The core under a mutex: enqueueing, waking and hand-off.

use super::harness::*;
use super::platform::thread::until_idle;
use crate::{Mutex, MutexGuard};

#[test]
fn a_thread_and_another_waiter_exclude_each_other() {
    let model = |case: Case| {
        let mutex = build!(case, Mutex(0));
        race!(*mutex.lock().block() += 1, *case.wait(mutex.lock()) += 1);
        assert_free(&mutex, 2);
    };
    check(ALL, model);
    check(SPINNING, model);
}

#[test]
fn two_arrivals_race_a_release() {
    check(ALL, |case| {
        let mutex = build!(case, Mutex(0));
        let held = mutex.lock().block();
        drop(Task::queued(mutex.lock()));
        race!(
            *mutex.lock().block() += 1,
            *case.wait(mutex.lock()) += 1,
            drop(held),
        );
        assert_free(&mutex, 2);
    });
}

#[test]
fn racing_first_waiters_share_one_queue() {
    check(ORDERS, |case| {
        let mutex = build!(case, Mutex(0));
        let _held = mutex.lock().block();
        let (mut one, mut other) = (None, None);
        race!(
            one = Some(Task::queued(mutex.lock())),
            other = Some(Task::queued(mutex.lock())),
        );
        assert_eq!(mutex.queue_len(), 2);
    });
}

#[test]
fn three_waiters_are_served_in_order() {
    check(ORDERS, |case| {
        let mutex = build!(case, Mutex(0));
        let held = mutex.lock().block();
        let [first, second, third] = [(); 3].map(|()| Task::queued(mutex.lock()));
        let serve = |task: Task<'_, MutexGuard<'_, u32>>, turn| {
            let mut guard = task.finish();
            assert_eq!(*guard, turn);
            *guard += 1;
        };
        race!(
            drop(held),
            serve(first, 0),
            serve(second, 1),
            serve(third, 2)
        );
        assert_free(&mutex, 3);
    });
}

#[test]
fn a_poll_without_a_wake_races_the_release() {
    check(ORDERS, |case| {
        let mutex = build!(case, Mutex(0));
        let mut held = mutex.lock().block();
        let (first, second) = (Task::queued(mutex.lock()), Task::queued(mutex.lock()));
        race!(*second.complete() += 1, {
            *held += 1;
            drop(held);
            *first.finish() += 1;
        });
        assert_free(&mutex, 3);
    });
}

#[test]
fn a_waiter_outlasts_a_holder_that_locks_again() {
    let model = |case: Case| {
        let mutex = build!(case, Mutex(0));
        let held = mutex.lock().block();
        race!(*case.wait(mutex.lock()) += 1, {
            drop(held);
            *mutex.lock().block() += 1;
        });
        assert_free(&mutex, 2);
    };
    check(ALL, model);
    check(SPINNING, model);
}

#[test]
fn only_a_barging_lock_is_taken_past_a_waiter() {
    check(ORDERS, |case| {
        let mutex = build!(case, Mutex(0));
        let held = mutex.lock().block();
        let waiter = Task::queued(mutex.lock());
        race!(drop(held), *waiter.finish() += 1, {
            let seen = mutex.try_lock().map(|guard| *guard);
            assert!(!case.fair || seen != Some(0));
        });
        assert_free(&mutex, 1);
    });
}

#[test]
fn inspection_races_an_arrival() {
    check(ALL, |case| {
        let mutex = build!(case, Mutex(0));
        let held = mutex.lock().block();
        race!(*case.wait(mutex.lock()) += 1, {
            assert!(mutex.waiters().len() <= 1);
            drop(held);
        });
        assert_free(&mutex, 1);
    });
}

#[test]
fn lock_when_sees_the_change_that_it_waits_for() {
    check(ALL, |case| {
        let mutex = build!(case, Mutex(0));
        race!(
            *case.wait(mutex.lock_when(|&value| value == 1)) += 1,
            *mutex.lock().block() += 1,
        );
        assert_free(&mutex, 2);
    });
}

#[test]
fn lock_when_hands_on_when_its_predicate_fails() {
    check(ORDERS, |case| {
        let mutex = build!(case, Mutex(0));
        let later = Task::queued(mutex.lock_when(|&value| value == 2));
        let sooner = Task::queued(mutex.lock_when(|&value| value == 1));
        race!(
            *mutex.lock().block() += 1,
            *later.finish() += 1,
            *sooner.finish() += 1,
        );
        assert_free(&mutex, 3);
    });
}

#[test]
fn lock_when_sees_a_release_that_follows_another_arrival() {
    check(ORDERS, |case| {
        let mutex = build!(case, Mutex(0));
        let mut waiter = Task::new(mutex.lock_when(|&value| value == 1));
        race!(
            {
                assert!(waiter.poll().is_pending());
                let mut setter = Task::new(async { *mutex.lock().await += 1 });
                if setter.poll().is_pending() {
                    until_idle();
                    // The setter may be behind the waiter, who then has to look and let go.
                    assert!(waiter.poll().is_pending());
                    setter.finish();
                }
            },
            drop(Task::queued(mutex.lock_when(|_| false))),
        );
        *waiter.finish() += 1;
        assert_free(&mutex, 2);
    });
}

/// The deferred waiter has set the signal bit, but not closed the gate.
#[test]
fn a_fair_lock_is_kept_for_a_sleeper_that_joins_a_deferred_waiter() {
    check(ONCE, |_| {
        let mutex = Mutex::fair(0);
        let _deferred = Task::queued(mutex.lock_when(|_| false));
        let held = mutex.lock().block();
        let _first = Task::queued(mutex.lock());
        race!(drop(held), assert!(mutex.try_lock().is_none()));
    });
}

#[test]
fn a_thread_that_spins_on_its_node_waits_for_its_turn() {
    check(&SPINNING[1..], |_| {
        let mutex = Mutex::fair(0);
        let held = mutex.lock().block();
        let first = Task::queued(mutex.lock());
        race!(assert_eq!(*mutex.lock().block(), 1), {
            drop(held);
            *first.finish() += 1;
        });
        assert_free(&mutex, 1);
    });
}
