//! Who may touch a waiter's node, and what waiting leaves behind.
//!
//! A stray access shows for certain only under AddressSanitizer or Miri.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::Arc;
use std::task::{Poll, Waker};
use std::time::Duration;

use crate::erased::{Limit, Way};
use crate::subject::{Kind, passes};
use crate::support::{HANG, Task, WakeCount, scaled, wait_until};
use crate::tools::{forget, race, spawn};

stamp!(barging [all] fair [ordered]:
    a_waiter_may_vanish_the_instant_it_is_signalled,
    a_queued_request_may_be_polled_while_its_neighbours_change,
    a_synchronizer_may_move_or_go_with_forgotten_requests,
    cancelled_requests_leave_no_memory_behind,
    a_crowd_may_be_dropped_in_any_order,
);

stamp!(barging [mutex]: a_million_cancelled_requests_leave_no_memory_behind);
// One for each kind of queue: a synchronizer's, and that of a condition or of putters.
stamp!(barging [mutex put]: a_huge_crowd_is_dropped_in_linear_time);

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

thread_local! {
    /// The bytes that this thread has allocated, less those that it has freed.
    static BYTES: Cell<isize> = const { Cell::new(0) };
}

// SAFETY: the system's allocator does all the work, and the counter allocates nothing.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        BYTES.set(BYTES.get() + layout.size() as isize);
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        BYTES.set(BYTES.get() - layout.size() as isize);
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(pointer, layout) }
    }
}

fn a_waiter_may_vanish_the_instant_it_is_signalled(kind: Kind) {
    for round in 0..scaled(8, 2) {
        let (subject, wakes) = (kind.make(), Arc::new(WakeCount::default()));
        let shut = subject.shut();
        let (mut task, waker) = (subject.queued(), Waker::from(wakes.clone()));
        // Its node is on a stack that goes as soon as it returns.
        let thread = subject.start(Way::Thread);
        let poll_hard = move || {
            wait_until(|| match task.poll_with(&waker) {
                Poll::Ready(outcome) => outcome.is_ok(),
                Poll::Pending => false,
            });
        };
        race(round, poll_hard, || drop(shut));
        passes(thread);
        wait_until(|| Arc::strong_count(&wakes) == 1);
        subject.assert_whole();
    }
}

fn a_queued_request_may_be_polled_while_its_neighbours_change(kind: Kind) {
    let subject = kind.make();
    let shut = subject.shut();
    let (ahead, mut task) = (subject.queued(), subject.queued());
    let neighbours = spawn(move || {
        (0..scaled(200, 5)).for_each(|_| drop([subject.queued(), subject.queued()]));
        drop(ahead);
    });
    while !neighbours.is_finished() {
        assert!(task.poll().is_pending());
    }
    neighbours.join().unwrap();
    assert_eq!(subject.queue_len(), 1);
    drop(shut);
    drop(task.finish().unwrap());
    subject.assert_whole();
}

fn a_synchronizer_may_move_or_go_with_forgotten_requests(kind: Kind) {
    for opens in [false, true] {
        let (subject, wakes) = (kind.boxed(8), Arc::new(WakeCount::default()));
        let shut = subject.shut();
        forget([subject.queued(), subject.queued()]);
        forget(Task::queued(subject.ask().limit(Limit::After(HANG)).task()));
        let mut timed = subject.expiring(Duration::from_millis(4));
        let armed = timed.poll_with(&wakes.clone().into()).is_pending();
        forget(timed);
        // Opening wakes a task that never answers, so the helper goes on looking at the queue.
        if opens {
            drop(shut)
        } else {
            forget(shut)
        }

        let queued = subject.queue_len();
        let subject = subject.moved();
        subject.inspect();
        if !opens {
            assert_eq!(queued, 3 + usize::from(armed));
            drop(subject.queued());
            assert_eq!(subject.queue_len(), queued);
        }
        drop(subject);
        wait_until(|| !armed || wakes.get() > 0);
    }
}

fn cancel_over_and_over(kind: Kind, times: usize) {
    let subject = kind.make();
    let shut = subject.shut();
    // Somebody stays, so that the queue is never simply reset by being empty.
    let mut resident = subject.queued();
    let cancel = |limit| {
        let mut task = subject.ask().limit(limit).task();
        let mut cx = std::task::Context::from_waker(Waker::noop());
        assert!(task.as_mut().poll(&mut cx).is_pending());
    };
    cancel(Limit::After(HANG));
    let before = BYTES.get();
    (0..times).for_each(|_| cancel(Limit::Never));
    (0..times.min(500)).for_each(|_| cancel(Limit::After(HANG)));
    // Starting the helper thread takes a little. A leak would take a word or more each time.
    let grown = BYTES.get() - before;
    assert!(grown < 2000, "it grew by {grown} bytes");
    drop(shut);
    drop(resident.finish().unwrap());
    subject.assert_whole();
}

fn cancelled_requests_leave_no_memory_behind(kind: Kind) {
    cancel_over_and_over(kind, scaled(1000, 10));
}

fn a_million_cancelled_requests_leave_no_memory_behind(kind: Kind) {
    cancel_over_and_over(kind, scaled(1_000_000, 10));
}

fn drop_a_crowd(kind: Kind, size: usize, order: impl Fn(usize) -> usize) {
    let subject = kind.with_room(size + 1);
    let shut = subject.shut();
    let mut crowd = Vec::from_iter((0..size).map(|_| Some(subject.queued())));
    let last = subject.start(Way::Thread);
    (0..size).for_each(|index| drop(crowd[order(index)].take().unwrap()));
    assert_eq!(subject.queue_len(), 1);
    drop(shut);
    passes(last);
    subject.assert_whole();
}

/// Visits each index once, since the stride is a prime that divides none of the sizes.
fn scattered(size: usize) -> impl Fn(usize) -> usize {
    move |index| index * 7919 % size
}

fn a_crowd_may_be_dropped_in_any_order(kind: Kind) {
    const SIZE: usize = scaled(300, 6);
    drop_a_crowd(kind, SIZE, |index| index);
    drop_a_crowd(kind, SIZE, |index| SIZE - 1 - index);
    drop_a_crowd(kind, SIZE, scattered(SIZE));
}

/// A search of the queue for each would take ten billion steps, which the hang guard ends.
fn a_huge_crowd_is_dropped_in_linear_time(kind: Kind) {
    const SIZE: usize = scaled(200_000, 6);
    drop_a_crowd(kind, SIZE, scattered(SIZE));
}
