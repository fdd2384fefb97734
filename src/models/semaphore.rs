//! Shared claims.

use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;

use super::barging::Units;
use super::harness::*;
use super::platform::thread::{Bell, park_briefly, until_idle};
use crate::{Latch, Parker, Semaphore, Synchronizer};

#[test]
fn one_permit_orders_its_holders() {
    check(ALL, |case| {
        let (semaphore, data) = (build!(case, Semaphore(1)), Data::new());
        race!(
            data.bump_under(semaphore.acquire().block()),
            data.bump_under(case.wait(semaphore.acquire())),
        );
        assert_eq!((data.get(), semaphore.available_permits()), (2, 1));
    });
}

#[test]
fn two_releases_wake_two_waiters_before_either_runs() {
    check(ORDERS, |case| {
        let semaphore = build!(case, Semaphore(0));
        let waiters = [(); 2].map(|()| Task::queued(semaphore.acquire()));
        race!(semaphore.add_permits(1), semaphore.add_permits(1));
        assert!(waiters.iter().all(Task::was_woken));
    });
}

#[test]
fn a_release_races_the_first_waiters_leaving() {
    check(ALL, |case| {
        let semaphore = build!(case, Semaphore(0));
        let second = || case.wait(semaphore.acquire()).forget();
        let first = Task::queued(semaphore.acquire());
        semaphore.add_permits(1);
        race!(second(), first.finish().forget(), semaphore.add_permits(1));
        assert_eq!(
            (semaphore.available_permits(), semaphore.queue_len()),
            (0, 0)
        );
    });
}

/// A woken thread is sure to answer, so the queue asks for fewer signals than for a task.
#[test]
fn a_second_permit_races_the_answer_of_a_woken_thread() {
    check(ORDERS, |case| {
        let semaphore = build!(case, Semaphore(0));
        let mut second = Task::new(semaphore.acquire());
        race!(semaphore.acquire().block().forget(), {
            until_idle();
            assert!(second.poll().is_pending());
            semaphore.add_permits(1);
            semaphore.add_permits(1);
        });
        second.finish().forget();
        assert_eq!(semaphore.available_permits(), 0);
    });
}

#[test]
fn a_release_does_not_leave_the_next_wake_to_a_woken_thread() {
    /// A thread that is slow to return from its sleep.
    struct Slow<F>(F);

    impl<F: Fn()> Parker for Slow<F> {
        fn waker(&self) -> Waker {
            Waker::noop().clone()
        }

        fn park(&self, _: Option<Duration>) {
            self.0();
        }

        fn runs_other_work(&self) -> bool {
            false
        }
    }

    check(ORDERS, |case| {
        let semaphore = build!(case, Semaphore(0));
        drop(semaphore.acquire().block_with(&Slow(|| {
            let second = Task::queued(semaphore.acquire());
            race!(semaphore.add_permits(1), semaphore.add_permits(1));
            assert!(second.was_woken());
        })));
    });
}

#[test]
fn a_release_races_a_thread_that_sleeps_on_a_parker_of_its_own() {
    struct Own(Arc<Bell>);

    impl Parker for Own {
        fn waker(&self) -> Waker {
            Waker::from(Arc::clone(&self.0))
        }

        fn park(&self, _: Option<Duration>) {
            self.0.wait();
        }

        fn runs_other_work(&self) -> bool {
            false
        }
    }

    check(ORDERS, |case| {
        let (semaphore, parker) = (build!(case, Semaphore(0)), Own(Arc::default()));
        race!(
            drop(semaphore.acquire().block_with(&parker)),
            semaphore.add_permits(1)
        );
    });
}

/// Behind more than a few woken tasks, an arrival leaves it to them to look at the line.
#[test]
fn an_arrival_behind_many_woken_tasks_races_a_release() {
    check(ONCE, |_| {
        let semaphore = Semaphore::new(0);
        let woken = [(); 4].map(|()| Task::queued(semaphore.acquire()));
        semaphore.add_permits(4);
        let barger = semaphore.try_acquire_many(4).unwrap();
        let mut arrival = Task::new(semaphore.acquire());
        let mut polled = Poll::Pending;
        race!(polled = arrival.poll(), {
            drop(barger);
            semaphore.add_permits(1);
        });
        woken.into_iter().for_each(|task| task.finish().forget());
        if polled.is_pending() {
            drop(arrival.finish());
        }
    });
}

#[test]
fn a_large_request_collects_racing_releases() {
    check(ALL, |case| {
        let semaphore = build!(case, Semaphore(2));
        let [one, other] = [(); 2].map(|()| semaphore.try_acquire().unwrap());
        race!(
            drop(case.wait(semaphore.acquire_many(2))),
            drop(one),
            drop(other)
        );
        assert_eq!(semaphore.available_permits(), 2);
    });
}

#[test]
fn cancelling_a_large_request_admits_a_small_one() {
    check(ALL, |case| {
        let semaphore = build!(case, Semaphore(0));
        let large = Task::queued(semaphore.acquire_many(2));
        race!(
            drop(case.wait(semaphore.acquire())),
            drop(large),
            semaphore.add_permits(1)
        );
        assert_eq!(semaphore.available_permits(), 1);
    });
}

/// The permits come back to the number that the queue last saw.
#[test]
fn permits_that_are_drained_and_added_again_reach_the_waiter() {
    check(ORDERS, |case| {
        let semaphore = build!(case, Semaphore(0));
        let waiter = Task::queued(semaphore.acquire());
        semaphore.add_permits(1);
        race!(
            drop(waiter.finish()),
            semaphore.add_permits(semaphore.drain_permits())
        );
        assert_eq!(semaphore.available_permits(), 1);
    });
}

#[test]
fn a_release_in_batches_races_a_cancellation() {
    check(ORDERS, |case| {
        let semaphore = build!(case, Semaphore(0));
        let mut crowd = crowd(|| semaphore.acquire());
        let leaver = crowd.remove(crowd.len() - 2);
        race!(semaphore.add_permits(crowd.len()), drop(leaver));
        assert!(crowd.iter().all(Task::was_woken));
    });
}

/// If the permits come between the thread's arrival and its settling of the queue, the thread wakes
/// itself, and then runs the task's waker.
#[test]
fn a_thread_that_wakes_itself_is_served_although_the_next_waker_parks() {
    struct Parks;

    impl Wake for Parks {
        fn wake(self: Arc<Self>) {
            park_briefly();
        }
    }

    check(ORDERS, |case| {
        let (semaphore, waker) = (build!(case, Semaphore(0)), Waker::from(Arc::new(Parks)));
        drop(Task::queued(semaphore.acquire()));
        let mut task = pin!(semaphore.acquire());
        race!(semaphore.acquire().block().forget(), {
            let polled = task.as_mut().poll(&mut Context::from_waker(&waker));
            assert!(polled.is_pending());
            semaphore.add_permits(2);
        });
    });
}

#[test]
fn a_waker_may_wait_for_a_thread_that_was_chosen_after_it() {
    check(ORDERS, |case| {
        let (semaphore, waits) = (
            build!(case, Semaphore(0)),
            Arc::new(WaitingWaker(Latch::new(1))),
        );
        let (mut task, waker) = (pin!(semaphore.acquire()), Waker::from(Arc::clone(&waits)));
        let polled = task.as_mut().poll(&mut Context::from_waker(&waker));
        assert!(polled.is_pending());
        let serve = || {
            semaphore.acquire().block().forget();
            waits.0.count_down();
        };
        race!(serve(), {
            until_idle();
            semaphore.add_permits(2);
        });
    });
}

/// With a user's policy, the claims of so many woken waiters are not played through.
#[test]
fn one_update_wakes_several_batches_and_the_next_one_more() {
    check(ONCE, |_| {
        let pool = Synchronizer::<Units>::new(0);
        let crowd = Vec::from_iter((0..101).map(|_| Task::queued(pool.acquire(1))));
        pool.update(|_| 100);
        assert!(crowd[..100].iter().all(Task::was_woken) && !crowd[100].was_woken());
        pool.update(|free| free + 1);
        assert!(crowd[100].was_woken());
    });
}

/// However many are woken, a semaphore knows how much they will leave.
#[test]
fn a_release_beside_a_woken_crowd_wakes_exactly_those_that_fit() {
    check(ONCE, |_| {
        let semaphore = Semaphore::new(0);
        let mut crowd = Vec::from_iter((0..44).map(|_| Task::queued(semaphore.acquire_many(2))));
        let newly_woken = |crowd: &[Task<_>]| crowd.iter().filter(|it| it.was_woken()).count();
        semaphore.add_permits(81);
        assert_eq!(newly_woken(&crowd), 40);
        semaphore.add_permits(4);
        assert_eq!(newly_woken(&crowd), 2);
        drop(crowd.remove(0));
        assert_eq!(newly_woken(&crowd), 1);
    });
}

#[test]
fn one_release_wakes_several_batches_and_the_next_one_more() {
    check(ONCE, |_| {
        let semaphore = Semaphore::new(0);
        let crowd = Vec::from_iter((0..101).map(|_| Task::queued(semaphore.acquire())));
        semaphore.add_permits(100);
        assert!(crowd[..100].iter().all(Task::was_woken) && !crowd[100].was_woken());
        semaphore.add_permits(1);
        assert!(crowd[100].was_woken());
    });
}
