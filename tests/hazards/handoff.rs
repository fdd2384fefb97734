//! Cancelling where parties meet: at a barrier, and at a handoff.

use std::time::Duration;

use waitline::{Barrier, Latch, SynchronousQueue, WaitError};

use crate::erased::{Ask, Limit, WAYS};
use crate::subject::passes;
use crate::support::{Task, hang_guard, scaled, wait_until};
use crate::tools::{keep, race, spawn};

#[test]
fn a_cancelled_party_no_longer_counts_at_a_barrier() {
    let _guard = hang_guard();
    let barrier = Barrier::new(2);
    let assert_nobody_arrived = || {
        let mut first = Task::queued(barrier.wait());
        assert!(barrier.wait().block().is_leader() && !first.ready().is_leader());
    };
    drop(Task::queued(barrier.wait()));
    assert_nobody_arrived();
    for way in WAYS {
        let timed = Ask::new(barrier.wait()).limit(Limit::After(Duration::from_millis(1)));
        assert_eq!(timed.pass(way), Err(WaitError::TimedOut));
        assert_nobody_arrived();
    }
}

#[test]
fn a_party_dropped_after_its_round_takes_nothing_from_the_next() {
    let _guard = hang_guard();
    let barrier = Barrier::new(2);
    let passed = Task::queued(barrier.wait());
    assert!(barrier.wait().block().is_leader());
    let mut next = Task::queued(barrier.wait());
    drop(passed);
    assert!(Task::new(barrier.wait()).ready().is_leader() && !next.ready().is_leader());
}

#[test]
fn a_party_interrupted_once_its_round_is_full_passes() {
    let _guard = hang_guard();
    for way in WAYS {
        let stop = keep(Latch::new(1));
        let barrier = keep(Barrier::with_action(2, || stop.count_down()));
        let party = spawn(move || {
            Ask::new(barrier.wait())
                .limit(Limit::Interrupt(stop))
                .pass(way)
        });
        wait_until(|| barrier.has_waiters());
        assert!(barrier.wait().block().is_leader());
        passes(party);
    }
}

#[test]
fn a_party_that_leaves_as_the_last_arrives_either_counts_or_does_not() {
    let _guard = hang_guard();
    for round in 0..scaled(100, 4) {
        let (barrier, stop) = (keep(Barrier::new(2)), keep(Latch::new(1)));
        let way = WAYS[round / 2 % 2];
        let party = spawn(move || {
            Ask::new(barrier.wait())
                .limit(Limit::Interrupt(stop))
                .pass(way)
        });
        wait_until(|| barrier.has_waiters());
        let (mut last, mut completed) = (Task::new(barrier.wait()), false);
        race(
            round,
            || stop.count_down(),
            || completed = last.poll().is_ready(),
        );
        assert_eq!(party.join().unwrap().is_ok(), completed);
    }
}

#[test]
fn the_value_of_a_dropped_take_goes_to_the_next_taker() {
    let _guard = hang_guard();
    for way in WAYS {
        let queue = keep(SynchronousQueue::new());
        let matched = Task::queued(queue.take());
        let putter = spawn(move || Ask::new(queue.put(String::from("once"))).pass(way));
        wait_until(|| matched.is_woken());
        drop(matched);
        assert!(!putter.is_finished(), "nobody has its value");
        assert_eq!(queue.take().block(), "once");
        passes(putter);
        assert_eq!((queue.try_take(), queue.queue_len()), (None, 0));
    }
}

#[test]
fn the_value_of_a_try_put_outlasts_the_dropped_take_it_was_for() {
    let _guard = hang_guard();
    let queue = SynchronousQueue::new();
    let matched = Task::queued(queue.take());
    assert_eq!(queue.try_put(7), Ok(()));
    drop(matched);
    assert_eq!([queue.try_take(), queue.try_take()], [Some(7), None]);
}

#[test]
fn a_value_is_either_taken_or_given_back_when_its_put_is_cancelled() {
    let _guard = hang_guard();
    for round in 0..scaled(200, 4) {
        let (queue, stop) = (keep(SynchronousQueue::new()), keep(Latch::new(1)));
        let mut take = Task::queued(queue.take());
        let mut put = Task::queued(queue.put(round).interrupt_on(stop.wait()));
        stop.count_down();
        let (taken, mut returned) = (keep(std::sync::OnceLock::new()), None);
        let receive = move || _ = take.poll().map(|value| taken.set(value));
        race(round, receive, || {
            returned = put.ready().err().map(|error| error.into_inner())
        });
        assert_eq!(taken.get().copied().xor(returned), Some(round));
        assert_eq!((queue.try_take(), queue.queue_len()), (None, 0));
    }
}
