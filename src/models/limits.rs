//! Timeouts and interrupts, with the helper as a thread of the model.

use std::future::poll_fn;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Poll;

use super::harness::*;
use super::platform::thread::until_idle;
use crate::clock::helper;
use crate::sys::{AtomicBool, InternalLock};
use crate::{Latch, WaitError};

#[test]
fn a_timeout_races_the_release() {
    check(ALL, |case| {
        let mutex = build!(case, Mutex(0));
        let held = mutex.lock().block();
        let mut locked = false;
        race!(
            locked = case.wait(mutex.lock().timeout(LIMIT)).is_ok(),
            drop(held),
            tick(),
        );
        assert!(locked || helper::elapsed() >= LIMIT);
        assert_free(&mutex, 0);
    });
}

#[test]
fn a_waiter_that_times_out_hands_on_a_racing_release() {
    check(ORDERS, |case| {
        let mutex = build!(case, Mutex(0));
        let held = mutex.lock().block();
        let first = Task::queued(mutex.lock().timeout(LIMIT));
        let second = Task::queued(mutex.lock());
        race!(tick(), drop(first.finish()), {
            drop(held);
            *second.finish() += 1;
        });
        assert_free(&mutex, 1);
    });
}

#[test]
fn two_timeouts_both_end_their_waits() {
    check(WAYS, |case| {
        let never = Latch::new(1);
        let wait = |limit| {
            let outcome = case.wait(never.wait().timeout(limit));
            assert_eq!(outcome, Err(WaitError::TimedOut));
            assert!(helper::elapsed() >= limit);
        };
        race!(wait(LIMIT), wait(2 * LIMIT), keep_time());
        assert_eq!(never.queue_len(), 0);
    });
}

#[test]
fn a_timer_is_dropped_as_it_fires() {
    check(ONCE, |_| {
        let never = Latch::new(1);
        let [first, second] = [(); 2].map(|()| Task::queued(never.wait().timeout(LIMIT)));
        race!(hurry(2), drop(first), assert!(second.finish().is_err()));
    });
}

#[test]
fn a_timer_gets_a_new_waker_as_it_fires() {
    check(ONCE, |_| {
        let never = Latch::new(1);
        let task = Task::queued(never.wait().timeout(LIMIT));
        race!(assert!(task.complete().is_err()), hurry(1));
    });
}

#[test]
fn without_a_helper_a_timed_task_wakes_itself() {
    check(ONCE, |_| {
        helper::refuse_to_start();
        let never = Latch::new(1);
        let task = Task::queued(never.wait().timeout(LIMIT));
        helper::advance(LIMIT);
        assert_eq!(task.finish(), Err(WaitError::TimedOut));
    });
}

#[test]
fn an_interrupt_races_the_release() {
    check(ALL, |case| {
        let (mutex, stop) = (build!(case, Mutex(0)), Latch::new(1));
        let held = mutex.lock().block();
        race!(drop(case.wait(mutex.lock().interrupt_on(stop.wait()))), {
            stop.count_down();
            drop(held);
        });
        assert_eq!(stop.queue_len(), 0);
        assert_free(&mutex, 0);
    });
}

/// A future may count on the wake alone to order its next poll after what the waker's user did.
#[test]
fn a_blocked_thread_sees_what_came_before_an_interrupts_wake() {
    check(ONCE, |_| {
        let never = Latch::new(1);
        let (stopped, waker) = (AtomicBool::new(false), InternalLock::new(None));
        let mut is_first = true;
        let interrupt = poll_fn(|cx| {
            if std::mem::take(&mut is_first) {
                *waker.lock() = Some(cx.waker().clone());
            }
            match stopped.load(Relaxed) {
                true => Poll::Ready(()),
                false => Poll::Pending,
            }
        });
        race!(
            assert!(never.wait().interrupt_on(interrupt).block().is_err()),
            {
                until_idle();
                let waker = waker.lock().take().expect("the thread has polled");
                // The second wake does not unpark if the first is still unanswered.
                waker.wake_by_ref();
                stopped.store(true, Relaxed);
                waker.wake_by_ref();
            }
        );
    });
}
