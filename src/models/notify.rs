//! Notifications, which are stored, handed to one waiter or broadcast.

use std::cell::Cell;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Waker};

use super::harness::*;
use crate::{Latch, Notify};

fn is_stored(notify: &Notify) -> bool {
    Task::new(notify.notified()).poll().is_ready()
}

#[test]
fn an_arrival_races_each_call_and_sees_what_came_before() {
    fn race_with(call: fn(&Notify), case: Case) {
        let (notify, data) = (Notify::new(), Data::new());
        let request = notify.notified();
        let wait = || {
            case.wait(request);
            assert_eq!(data.get(), 1);
        };
        race!(wait(), {
            data.bump();
            call(&notify);
        });
        assert!(!is_stored(&notify));
    }
    check(WAYS_AND_SPINNING, |case| {
        race_with(Notify::notify_one, case)
    });
    check(WAYS_AND_SPINNING, |case| {
        race_with(Notify::notify_waiters, case)
    });
}

/// Two notifications merge into one, unless the first is taken in between.
#[test]
fn a_waiter_sees_what_came_before_each_notification_that_it_takes() {
    check(ONCE, |_| {
        let (notify, data, merged) = (Notify::new(), Data::new(), Cell::new(false));
        notify.notify_one();
        // No other thread can run between an atomic operation and the use of `merged` after it.
        let take = || {
            assert!(is_stored(&notify));
            assert!(!merged.get() || data.get() == 1);
        };
        race!(take(), {
            data.bump();
            notify.notify_one();
            merged.set(true);
        });
    });
}

/// A waiter that has left makes the notifier store under the roster's lock.
#[test]
fn a_store_behind_a_departed_waiter_publishes_too() {
    check(WAYS, |case| {
        let (notify, data) = (Notify::new(), Data::new());
        drop(Task::queued(notify.notified()));
        let wait = || {
            case.wait(notify.notified());
            assert_eq!(data.get(), 1);
        };
        race!(wait(), {
            data.bump();
            notify.notify_one();
        });
    });
}

#[test]
fn a_queued_waiter_that_is_polled_meanwhile_sees_what_came_before_a_broadcast() {
    check(ONCE, |_| {
        let (notify, data) = (Notify::new(), Data::new());
        let waiter = Task::queued(notify.notified());
        let wait = || {
            waiter.complete();
            assert_eq!(data.get(), 1);
        };
        race!(wait(), {
            data.bump();
            notify.notify_waiters();
        });
    });
}

#[test]
fn a_cancellation_races_the_notification_and_passes_it_on() {
    check(WAYS, |case| {
        let notify = Notify::new();
        let leaver = Task::queued(notify.notified());
        race!(
            drop(leaver),
            notify.notify_one(),
            case.wait(notify.notified())
        );
        assert!(!is_stored(&notify));
    });
}

#[test]
fn an_enabled_thread_blocks_while_it_is_notified() {
    check(ONCE, |_| {
        let notify = Notify::new();
        let mut request = pin!(notify.notified());
        assert!(!request.as_mut().enable());
        race!(request.block_pinned(), notify.notify_last());
    });
}

#[test]
fn a_broadcast_that_finds_nobody_hides_no_later_waiter() {
    check(ONCE, |_| {
        let notify = Notify::new();
        drop(Task::queued(notify.notified()));
        race!(notify.notify_waiters(), {
            let mut waiter = Task::new(notify.notified());
            if waiter.poll().is_pending() {
                notify.notify_one();
                waiter.finish();
            }
        });
    });
}

#[test]
fn who_hears_a_broadcast_may_wait_again_and_notify_while_it_goes_on() {
    check(ONCE, |_| {
        let notify = Notify::new();
        let [first, second] = [(); 2].map(|()| Task::queued(notify.notified()));
        race!(notify.notify_waiters(), {
            first.complete();
            let mut again = Task::queued(notify.notified());
            assert!(again.poll().is_pending());
            notify.notify_one();
            again.finish();
        });
        second.finish();
        assert!(!is_stored(&notify));
    });
}

/// The broadcast may cut its first batch short before it can tell that a thread waits.
#[test]
fn a_waker_may_wait_for_an_enabled_thread_that_is_about_to_block() {
    check(ONCE, |_| {
        let (notify, waits) = (Notify::new(), Arc::new(WaitingWaker(Latch::new(1))));
        let (mut first, waker) = (pin!(notify.notified()), Waker::from(Arc::clone(&waits)));
        let polled = first.as_mut().poll(&mut Context::from_waker(&waker));
        assert!(polled.is_pending());
        let _second = Task::queued(notify.notified());
        let mut third = pin!(notify.notified());
        third.as_mut().enable();
        race!(notify.notify_waiters(), {
            third.block_pinned();
            waits.0.count_down();
        });
    });
}
