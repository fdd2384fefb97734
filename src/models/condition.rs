//! Waiting with a lock let go, and being moved to its queue or woken.

use super::harness::*;
use crate::{Condition, Mutex, MutexGuard};

type Sleeper<'a> = Task<'a, MutexGuard<'a, u32>>;

fn sleeper<'a>(mutex: &'a Mutex<u32>, condition: &'a Condition) -> Sleeper<'a> {
    Task::queued(condition.wait(mutex.lock().block()))
}

#[test]
fn a_signal_between_unlocking_and_sleeping_is_not_lost() {
    let model = |case: Case| {
        let (mutex, condition) = (build!(case, Mutex(0)), Condition::new());
        let held = mutex.lock().block();
        race!(*case.wait(condition.wait(held)) += 1, {
            let mut guard = mutex.lock().block();
            condition.signal(&guard);
            *guard += 1;
        });
        assert_free(&mutex, 2);
    };
    check(ALL, model);
    check(SPINNING, model);
}

#[test]
fn a_notification_after_unlocking_is_not_lost() {
    check(ALL, |case| {
        let (mutex, condition) = (build!(case, Mutex(0)), Condition::new());
        let wait = || condition.wait_while(mutex.lock().block(), |&value| value == 0);
        race!(*case.wait(wait()) += 1, {
            *mutex.lock().block() += 1;
            condition.notify_one();
        });
        assert_free(&mutex, 2);
    });
}

#[test]
fn a_cancelled_waiter_hands_on_a_racing_signal() {
    check(ORDERS, |case| {
        let (mutex, condition) = (build!(case, Mutex(0)), Condition::new());
        let [first, second] = [(); 2].map(|()| sleeper(&mutex, &condition));
        race!(drop(first), {
            condition.signal(&mutex.lock().block());
            *second.finish() += 1;
        });
        assert_free(&mutex, 1);
    });
}

#[test]
fn cancelled_neighbours_hand_on_a_racing_notification() {
    check(ONCE, |_| {
        let (mutex, condition) = (Mutex::new(0), Condition::new());
        let [first, second, third] = [(); 3].map(|()| sleeper(&mutex, &condition));
        race!(condition.notify_one(), drop(first), drop(second));
        *third.finish() += 1;
        assert_free(&mutex, 1);
    });
}

#[test]
fn a_poll_without_a_wake_races_the_move_to_the_lock() {
    check(ORDERS, |case| {
        let (mutex, condition) = (build!(case, Mutex(0)), Condition::new());
        let waiter = sleeper(&mutex, &condition);
        race!(assert_eq!(*waiter.complete(), 1), {
            let mut guard = mutex.lock().block();
            condition.signal(&guard);
            *guard += 1;
        });
        assert_free(&mutex, 1);
    });
}

#[test]
fn a_signal_goes_to_the_waiter_that_times_out_or_to_the_next() {
    check(ORDERS, |case| {
        let (mutex, condition) = (build!(case, Mutex(0)), Condition::new());
        let first = Task::queued(condition.wait(mutex.lock().block()).timeout(LIMIT));
        let second = sleeper(&mutex, &condition);
        let held = mutex.lock().block();
        tick();
        race!(
            {
                let (guard, outcome) = first.finish();
                assert_eq!(condition.queue_len(), usize::from(outcome.is_ok()));
                condition.signal(&guard);
            },
            {
                condition.signal(&held);
                drop(held);
                drop(second.finish());
            },
        );
        assert_free(&mutex, 0);
    });
}

#[test]
fn a_broadcast_reaches_a_thread_and_a_task() {
    check(ORDERS, |case| {
        let (mutex, condition) = (build!(case, Mutex(0)), Condition::new());
        let task = sleeper(&mutex, &condition);
        let held = mutex.lock().block();
        race!(*condition.wait(held).block() += 1, {
            condition.signal_all(&mutex.lock().block());
            *task.finish() += 1;
        });
        assert_free(&mutex, 2);
    });
}

#[test]
fn a_broadcast_in_batches_races_a_cancellation() {
    check(ONCE, |_| {
        let (mutex, condition) = (Mutex::new(0), Condition::new());
        let mut crowd = crowd(|| condition.wait(mutex.lock().block()));
        let leaver = crowd.remove(crowd.len() - 2);
        race!(condition.notify_all(), drop(leaver));
        assert!(crowd.iter().all(Task::was_woken));
    });
}

#[test]
fn a_signal_under_another_lock_wakes_the_waiter() {
    check(ORDERS, |case| {
        let (mutex, condition) = (build!(case, Mutex(0)), Condition::new());
        let [first, second] = [(); 2].map(|()| sleeper(&mutex, &condition));
        let other = Mutex::new(0);
        let signal = || {
            // The second time, the other lock has a queue.
            let guard = other.lock().block();
            condition.signal(&guard);
            drop(Task::queued(other.lock()));
        };
        race!((0..2).for_each(|_| signal()), {
            *first.finish() += 1;
            *second.finish() += 1;
        });
        assert_free(&mutex, 2);
    });
}

#[test]
fn an_arrival_gets_past_an_idle_task_that_was_moved_to_the_lock() {
    check(WAYS, |case| {
        let (mutex, condition) = (Mutex::new(0), Condition::new());
        let _idle = sleeper(&mutex, &condition);
        let held = mutex.lock().block();
        race!(*case.wait(mutex.lock()) += 1, {
            condition.signal(&held);
            drop(held);
            keep_time();
        });
    });
}

/// Three tasks take two batches.
#[test]
fn a_notification_for_one_is_not_used_up_by_a_broadcast() {
    check(ONCE, |_| {
        let (mutex, condition) = (Mutex::new(0), Condition::new());
        let [first, second, third] = [(); 3].map(|()| sleeper(&mutex, &condition));
        race!(condition.notify_all(), {
            let again = Task::queued(condition.wait(first.finish()));
            condition.notify_one();
            *again.finish() += 1;
        });
        *second.finish() += 1;
        *third.finish() += 1;
        assert_free(&mutex, 3);
    });
}
