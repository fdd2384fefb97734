//! Dropping a request, against everything that may be on its way to it.

use super::harness::*;

#[test]
fn a_cancelled_waiter_hands_on_a_racing_release() {
    check(ORDERS, |case| {
        let mutex = build!(case, Mutex(0));
        let held = mutex.lock().block();
        let (first, second) = (Task::queued(mutex.lock()), Task::queued(mutex.lock()));
        race!(drop(held), drop(first), *second.finish() += 1);
        assert_free(&mutex, 1);
    });
}

#[test]
fn an_arrival_races_a_cancellation_and_a_release() {
    check(ALL, |case| {
        let mutex = build!(case, Mutex(0));
        let held = mutex.lock().block();
        let first = Task::queued(mutex.lock());
        race!(*case.wait(mutex.lock()) += 1, drop(first), drop(held));
        assert_free(&mutex, 1);
    });
}

#[test]
fn neighbours_cancel_at_once() {
    check(ORDERS, |case| {
        let mutex = build!(case, Mutex(0));
        let held = mutex.lock().block();
        let [first, second, third] = [(); 3].map(|()| Task::queued(mutex.lock()));
        race!(drop(first), drop(second), {
            drop(held);
            *third.finish() += 1;
        });
        assert_free(&mutex, 1);
    });
}

#[test]
fn arrivals_leave_as_soon_as_they_have_joined() {
    check(ORDERS, |case| {
        let mutex = build!(case, Mutex(0));
        let held = mutex.lock().block();
        let visit = || drop(Task::queued(mutex.lock()));
        race!(visit(), visit());
        drop(held);
        assert_free(&mutex, 0);
    });
}

#[test]
fn a_cancelled_lock_when_hands_on_its_recall() {
    check(ORDERS, |case| {
        let mutex = build!(case, Mutex(0));
        let [first, second] = [(); 2].map(|()| Task::queued(mutex.lock_when(|&value| value == 1)));
        race!(
            *mutex.lock().block() += 1,
            drop(first),
            *second.finish() += 1
        );
        assert_free(&mutex, 2);
    });
}
