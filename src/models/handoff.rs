//! `SynchronousQueue`: a value is neither lost nor delivered twice.

use std::time::Duration;

use super::harness::*;
use crate::SynchronousQueue;

/// Checks that no value, waiter or token is left over, and that no token is owed.
#[track_caller]
fn assert_empty(queue: &SynchronousQueue<u32>) {
    assert_eq!((queue.try_take(), queue.queue_len()), (None, 0));
    let (take, _put) = (Task::queued(queue.take()), Task::queued(queue.put(9)));
    assert_eq!(take.finish(), 9);
}

#[test]
fn a_handoff_orders_both_sides() {
    check(WAYS_AND_SPINNING, |case| {
        let (queue, data) = (SynchronousQueue::new(), [Data::new(), Data::new()]);
        race!(
            {
                data[0].bump();
                case.wait(queue.put(1));
                assert_eq!(data[1].get(), 1);
            },
            {
                data[1].bump();
                assert_eq!((case.wait(queue.take()), data[0].get()), (1, 1));
            },
        );
        assert_empty(&queue);
    });
}

#[test]
fn two_takers_share_two_values() {
    check(WAYS, |case| {
        let queue = SynchronousQueue::new();
        let puts = [1, 2].map(|value| Task::queued(queue.put(value)));
        let (mut one, mut other) = (0, 0);
        race!(one = queue.take().block(), other = case.wait(queue.take()));
        assert_eq!((one.min(other), one.max(other)), (1, 2));
        puts.into_iter().for_each(Task::finish);
        assert_empty(&queue);
    });
}

#[test]
fn a_dropped_take_hands_on_the_value() {
    check(WAYS, |case| {
        let queue = SynchronousQueue::new();
        let (first, second) = (Task::queued(queue.take()), Task::queued(queue.take()));
        race!(
            case.wait(queue.put(1)),
            drop(first),
            assert_eq!(second.finish(), 1)
        );
        assert_empty(&queue);
    });
}

#[test]
fn a_dropped_put_leaves_the_taker_to_the_next() {
    check(WAYS, |case| {
        let queue = SynchronousQueue::new();
        let first = Task::queued(queue.put(1));
        let (mut second, mut taken, mut given) = (Task::new(queue.put(2)), 0, false);
        race!(taken = case.wait(queue.take()), {
            drop(first);
            given = second.poll().is_ready();
        });
        if taken == 1 {
            assert_eq!(queue.try_take(), Some(2));
        }
        if !given {
            second.finish();
        }
        assert_empty(&queue);
    });
}

#[test]
fn both_sides_time_out_at_the_handoff() {
    check(ONCE, |_| {
        let queue = SynchronousQueue::new();
        let take = Task::queued(queue.take().timeout(LIMIT));
        let put = Task::queued(queue.put(1).timeout(LIMIT));
        crate::clock::helper::advance(LIMIT);
        let (mut given, mut taken) = (false, false);
        race!(
            given = put.complete().is_ok(),
            taken = take.complete().is_ok()
        );
        assert_eq!(given, taken);
        assert_empty(&queue);
    });
}

/// The value is left for a thread only, which takes it even if its own time runs out.
#[test]
fn a_put_with_no_time_succeeds_only_if_the_value_is_taken() {
    check(WAYS, |case| {
        let queue = SynchronousQueue::new();
        let (mut given, mut taken) = (false, false);
        race!(
            taken = case.wait(queue.take().timeout(LIMIT)).is_ok(),
            given = queue.put(1).timeout(Duration::ZERO).block().is_ok(),
            hurry(1),
        );
        assert_eq!(given, taken);
        assert_empty(&queue);
    });
}

#[test]
fn a_try_put_races_a_take_that_times_out() {
    check(ONCE, |_| {
        let queue = SynchronousQueue::new();
        let take = Task::queued(queue.take().timeout(LIMIT));
        tick();
        let (mut given, mut taken) = (false, false);
        race!(
            taken = take.finish().is_ok(),
            given = queue.try_put(1).is_ok()
        );
        assert_eq!(given, taken);
        assert_empty(&queue);
    });
}

#[test]
fn one_of_two_try_puts_reaches_a_lone_taker() {
    check(ONCE, |_| {
        let queue = SynchronousQueue::new();
        let take = Task::queued(queue.take());
        let (mut taken, mut one, mut two) = (0, false, false);
        race!(
            taken = take.finish(),
            one = queue.try_put(1).is_ok(),
            two = queue.try_put(2).is_ok()
        );
        assert_eq!((one, two), (taken == 1, taken == 2));
        assert_empty(&queue);
    });
}

#[test]
fn a_try_take_races_a_put_that_times_out() {
    check(ONCE, |_| {
        let queue = SynchronousQueue::new();
        let put = Task::queued(queue.put(1).timeout(LIMIT));
        let (mut given, mut taken) = (false, false);
        race!(
            tick(),
            given = put.finish().is_ok(),
            taken = queue.try_take().is_some()
        );
        assert_eq!(given, taken);
        assert_empty(&queue);
    });
}

/// Each taker has a token, so the one whose promised value is gone must find the putter's.
#[test]
fn two_takers_share_a_promised_value_and_a_putters() {
    check(ONCE, |_| {
        let queue = SynchronousQueue::new();
        let gone = Task::queued(queue.take());
        assert_eq!(queue.try_put(1), Ok(()));
        drop(gone);
        let (mut one, mut other, mut put) = (None, None, None);
        race!(one = queue.try_take(), {
            put = Some(Task::new(queue.put(2)));
            _ = put.as_mut().map(Task::poll);
            other = queue.try_take();
        });
        assert_eq!((one.min(other), one.max(other)), (Some(1), Some(2)));
        drop(put);
        assert_empty(&queue);
    });
}
