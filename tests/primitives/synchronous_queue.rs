use std::future::ready;
use std::pin::pin;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use futures::StreamExt;
use futures::stream::FusedStream;
use waitline::{Latch, Mutex, SynchronousQueue, WaitError};

use crate::cast::*;
use crate::support::{Task, hang_guard, wait_until};

#[test]
fn many_producers_and_consumers_pass_each_value_once() {
    let _hang = hang_guard();
    for crew in crews() {
        let (queue, taken) = (SynchronousQueue::default(), Mutex::new(Vec::new()));
        crew.run(&|number, way| {
            for round in 0..ROUNDS {
                if number < CREW / 2 {
                    way.wait(queue.put(number * ROUNDS + round));
                } else {
                    let value = way.wait(queue.take());
                    taken.lock().block().push(value);
                }
            }
        });
        let mut taken = taken.into_inner();
        taken.sort_unstable();
        assert!(taken.into_iter().eq(0..CREW / 2 * ROUNDS));
        assert!(!queue.has_waiters() && queue.try_take().is_none());
    }
}

#[test]
fn values_are_taken_in_the_order_in_which_they_were_offered() {
    static QUEUE: SynchronousQueue<usize> = SynchronousQueue::new();
    let _hang = hang_guard();
    for crew in crews() {
        crew.line_up(
            &|| QUEUE.queue_len(),
            &|number, way| way.wait(QUEUE.put(number)),
            || {
                let taken = [Way::Thread, Way::Task, Way::Task, Way::Thread];
                assert_eq!(taken.map(|way| way.wait(QUEUE.take())), [0, 1, 2, 3]);
            },
        );
    }
}

#[test]
fn takers_are_served_in_the_order_in_which_they_came() {
    let _hang = hang_guard();
    let queue = SynchronousQueue::new();
    thread::scope(|scope| {
        let take = || spawn_queued(scope, &|| queue.queue_len(), || queue.take().block());
        let takers = [take(), take(), take()];
        (0..3).for_each(|value| queue.put(value).block());
        assert_eq!(takers.map(|taker| taker.join().unwrap()), [0, 1, 2]);
    });
}

#[test]
fn the_handoff_happens_in_the_poll_that_completes_the_take() {
    let _hang = hang_guard();
    let queue = SynchronousQueue::new();
    let (mut take, mut put) = (Task::queued(queue.take()), Task::queued(queue.put(7)));
    assert!(take.is_woken() && !put.is_woken() && put.poll().is_pending());
    assert_eq!(take.ready(), 7);
    put.finish();
}

#[test]
fn a_put_that_gives_up_gives_its_value_back() {
    let _hang = hang_guard();
    for way in ways() {
        let queue = SynchronousQueue::new();
        let failures = [
            way.wait(queue.put(1).timeout(Duration::ZERO)),
            way.wait(queue.put(2).timeout(BRIEF)),
            way.wait(queue.put(3).interrupt_on(ready(())).timeout(AMPLE)),
        ];
        let returned = failures.map(Result::unwrap_err);
        let errors = [
            WaitError::TimedOut,
            WaitError::TimedOut,
            WaitError::Interrupted,
        ];
        assert_eq!(returned.map(|returned| returned.error()), errors);
        assert_eq!(returned.map(|returned| returned.into_inner()), [1, 2, 3]);
        assert_eq!(
            way.wait(queue.take().timeout(BRIEF)),
            Err(WaitError::TimedOut)
        );
    }
}

#[test]
fn a_take_cancelled_at_the_handoff_leaves_the_value_to_the_next() {
    let _hang = hang_guard();
    let (queue, stop) = (SynchronousQueue::new(), Latch::new(1));
    let dropped = Task::queued(queue.take());
    let mut interrupted = Task::queued(queue.take().interrupt_on(stop.wait()));
    let (mut last, mut put) = (Task::queued(queue.take()), Task::queued(queue.put(7)));
    drop(dropped);
    wait_until(|| interrupted.is_woken());
    stop.count_down();
    assert_eq!(interrupted.ready(), Err(WaitError::Interrupted));
    assert!(put.poll().is_pending());
    assert_eq!(last.finish(), 7);
    put.finish();
    assert_eq!(queue.try_take(), None);
}

#[test]
fn a_put_cancelled_at_the_handoff_leaves_the_taker_waiting_for_the_next() {
    let _hang = hang_guard();
    let (queue, value) = (SynchronousQueue::new(), Arc::new(1));
    let mut take = Task::queued(queue.take());
    drop(Task::queued(queue.put(Arc::clone(&value))));
    assert_eq!(Arc::strong_count(&value), 1);
    assert!(take.is_woken() && take.poll().is_pending());
    let _next = Task::queued(queue.put(Arc::new(2)));
    assert_eq!(*take.finish(), 2);
}

#[test]
fn when_both_sides_give_up_at_the_handoff_the_putter_keeps_its_value() {
    let _hang = hang_guard();
    for putter_first in [true, false] {
        let (queue, stop) = (SynchronousQueue::new(), Latch::new(1));
        let mut take = Task::queued(queue.take().interrupt_on(stop.wait()));
        let mut put = Task::queued(queue.put(7).interrupt_on(stop.wait()));
        stop.count_down();
        let early = putter_first.then(|| put.ready());
        assert_eq!(take.ready(), Err(WaitError::Interrupted));
        assert_eq!(
            early
                .unwrap_or_else(|| put.ready())
                .unwrap_err()
                .into_inner(),
            7
        );
        assert!(!queue.has_waiters() && queue.try_take().is_none());

        let _next = Task::queued(queue.put(8));
        assert_eq!((queue.try_take(), queue.try_take()), (Some(8), None));
    }
}

#[test]
fn a_put_whose_value_was_taken_can_only_succeed() {
    let _hang = hang_guard();
    let (queue, stop) = (SynchronousQueue::new(), Latch::new(1));
    let mut interrupted = Task::queued(queue.put(1).interrupt_on(stop.wait()));
    let (dropped, _last) = (Task::queued(queue.put(2)), Task::queued(queue.put(3)));
    assert_eq!((queue.try_take(), queue.try_take()), (Some(1), Some(2)));
    stop.count_down();
    assert_eq!(interrupted.ready(), Ok(()));
    drop(dropped);
    assert_eq!((queue.try_take(), queue.try_take()), (Some(3), None));
}

#[test]
fn with_both_sides_timing_out_the_puts_that_succeed_are_those_received() {
    let _hang = hang_guard();
    for crew in crews() {
        let (queue, sides) = (
            SynchronousQueue::new(),
            [(); 2].map(|()| Mutex::new(Vec::new())),
        );
        crew.run(&|number, way| {
            let side = usize::from(number < CREW / 2);
            for round in 0..4 * ROUNDS {
                let (value, limit) = (
                    (number, round),
                    Duration::from_micros(round as u64 % 8 * 20),
                );
                let passed = match side {
                    0 => way.wait(queue.take().timeout(limit)).ok(),
                    _ => way
                        .wait(queue.put(value).timeout(limit))
                        .ok()
                        .map(|()| value),
                };
                sides[side].lock().block().extend(passed);
            }
        });
        let [taken, put] = sides.map(|side| {
            let mut values = side.into_inner();
            values.sort_unstable();
            values
        });
        assert_eq!(taken, put);
    }
}

#[test]
fn try_put_succeeds_once_for_each_waiting_taker() {
    let _hang = hang_guard();
    for way in ways() {
        let queue = SynchronousQueue::new();
        assert_eq!(queue.try_put(0), Err(0));
        let offer = || assert_eq!((queue.try_put(1), queue.try_put(2)), (Ok(()), Err(2)));
        assert_eq!(
            contend(&|| queue.queue_len(), || way.wait(queue.take()), offer),
            1
        );
    }
}

#[test]
fn a_value_left_by_try_put_outlasts_a_dropped_taker_and_stays_first() {
    let _hang = hang_guard();
    let queue = SynchronousQueue::new();
    let dropped = Task::queued(queue.take());
    assert_eq!(queue.try_put(1), Ok(()));
    drop(dropped);
    let _later = Task::queued(queue.put(2));
    assert_eq!([(); 3].map(|()| queue.try_take()), [Some(1), Some(2), None]);
}

#[test]
fn a_taker_that_gives_up_still_takes_what_try_put_left_for_it() {
    let _hang = hang_guard();
    let (queue, stop) = (SynchronousQueue::new(), Latch::new(1));
    let mut take = Task::queued(queue.take().interrupt_on(stop.wait()));
    assert_eq!(queue.try_put(7), Ok(()));
    stop.count_down();
    assert_eq!((take.ready(), queue.try_take()), (Ok(7), None));
}

#[test]
fn a_zero_timeout_meets_whoever_is_waiting_already() {
    let _hang = hang_guard();
    for way in ways() {
        let queue = SynchronousQueue::new();
        let put = || assert_eq!(way.wait(queue.put(1).timeout(Duration::ZERO)), Ok(()));
        assert_eq!(
            contend(&|| queue.queue_len(), || queue.take().block(), put),
            1
        );
        let _put = Task::queued(queue.put(2));
        assert_eq!(way.wait(queue.take().timeout(Duration::ZERO)), Ok(2));
    }
}

#[test]
fn the_stream_takes_only_while_it_is_polled_and_never_ends() {
    let _hang = hang_guard();
    let queue = SynchronousQueue::new();
    let mut takes = pin!(queue.takes());
    for value in 0..3 {
        assert!(!queue.has_waiters() && !takes.is_terminated());
        let mut next = Task::queued(takes.next());
        let mut put = Task::queued(queue.put(value));
        assert_eq!(next.finish(), Some(value));
        put.finish();
    }
}
