//! Sequences on one thread are compared with tokio's `Notify` in the property tests.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::task::{Wake, Waker};
use std::thread;

use waitline::{Mutex, Notify, WaitError};

use crate::cast::*;
use crate::support::{Task, hang_guard, wait_until};

#[test]
fn notify_one_and_notify_last_pick_from_opposite_ends() {
    let _hang = hang_guard();
    for crew in crews() {
        let (notify, woken) = (Notify::new(), Mutex::new(Vec::new()));
        let wait = |number, way: Way| {
            way.wait(notify.notified());
            woken.lock().block().push(number);
        };
        crew.line_up(&|| notify.queue_len(), &wait, || {
            for turn in 0..CREW {
                [Notify::notify_one, Notify::notify_last][turn % 2](&notify);
                drop(woken.lock_when(|woken| woken.len() > turn).block());
            }
        });
        assert_eq!(woken.into_inner(), [0, 3, 1, 2]);
    }
}

#[test]
fn a_request_hears_notify_waiters_from_the_moment_that_it_is_made() {
    let _hang = hang_guard();
    for way in ways() {
        let notify = Arc::new(Notify::new());
        let (borrowed, owned) = (notify.notified(), notify.notified_owned());
        notify.notify_waiters();
        let later = notify.notified().timeout(BRIEF);
        assert_eq!(way.wait(later), Err(WaitError::TimedOut));
        way.wait(borrowed);
        drop(notify);
        way.wait(owned);
    }
}

#[test]
fn enabled_consumers_leave_no_job_behind() {
    let _hang = hang_guard();
    for crew in crews() {
        let (jobs, filled) = (AtomicUsize::new(0), Notify::new());
        let take = || (jobs.fetch_update(SeqCst, SeqCst, |jobs| jobs.checked_sub(1))).is_ok();
        let consume = |_, way| loop {
            let mut notified = pin!(filled.notified());
            notified.as_mut().enable();
            match (take(), way) {
                (true, _) => return,
                (false, Way::Thread) => notified.block_pinned(),
                (false, Way::Task) => futures::executor::block_on(notified),
            }
        };
        for _ in 0..ROUNDS / 4 {
            thread::scope(|scope| {
                scope.spawn(|| crew.run(&consume));
                for _ in 0..CREW {
                    jobs.fetch_add(1, SeqCst);
                    filled.notify_one();
                }
            });
        }
        assert_eq!((jobs.into_inner(), filled.queue_len()), (0, 0));
    }
}

#[test]
fn a_thread_that_blocks_after_enabling_keeps_its_place() {
    let _hang = hang_guard();
    let notify = Notify::new();
    let mut first = pin!(notify.notified());
    assert!(!first.as_mut().enable());
    let mut second = Task::queued(notify.notified());
    thread::scope(|scope| {
        scope.spawn(|| first.as_mut().block_pinned());
        wait_until(|| notify.waiters()[0].thread().is_some());
        notify.notify_one();
    });
    assert!(second.poll().is_pending());
    assert!(first.as_mut().enable());
    assert_panics("after it completed", || first.block_pinned());
}

/// The first waker runs between two batches, while most of the crowd is still queued.
#[test]
fn a_notification_during_a_broadcast_is_not_spent_on_those_whom_it_covers() {
    struct Notifies(Arc<Notify>, fn(&Notify));

    impl Wake for Notifies {
        fn wake(self: Arc<Self>) {
            (self.1)(&self.0);
        }
    }

    let _hang = hang_guard();
    for call in [Notify::notify_one, Notify::notify_last] {
        let notify = Arc::new(Notify::new());
        let mut crowd = Vec::from_iter((0..100).map(|_| Task::queued(notify.notified())));
        let waker = Waker::from(Arc::new(Notifies(Arc::clone(&notify), call)));
        assert!(crowd[0].poll_with(&waker).is_pending());
        notify.notify_waiters();
        assert!(crowd[1..].iter().all(|waiter| waiter.wakes() == 1));
        crowd.iter_mut().for_each(Task::ready);
        assert_eq!(
            format!("{notify:?}"),
            "Notify { stored: true, queue_len: 0 }"
        );
    }
}
