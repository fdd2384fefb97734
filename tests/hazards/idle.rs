//! In the default order, a request that is not polled keeps nothing from the others.

use std::future::ready;
use std::task::Poll;
use std::thread;
use std::time::Duration;

use futures::executor::block_on;
use futures::future::{Either, select};
use futures::{FutureExt, StreamExt, stream};
use tokio::runtime::Builder;

use crate::erased::{WAYS, Waiting, Way};
use crate::starvation::first_small_to_queue;
use crate::subject::{Kind, Subject, passes};
use crate::support::{Task, scaled, wait_until};
use crate::tools::spawn;

/// More than are woken or replayed in one hold of an internal lock.
const CROWD: usize = scaled(500, 10);
const HUGE_CROWD: usize = scaled(10_000, 10);

stamp!(barging [idle_proof]:
    a_task_gets_past_its_own_request_left_in_a_select,
    a_loop_body_gets_past_its_buffered_stream,
    a_waiter_gets_past_a_few_idle_requests,
    a_waiter_gets_past_a_crowd_of_idle_requests,
    a_blocking_call_gets_past_a_task_of_its_own_executor,
);

stamp!(barging [mutex many_permits write take]: a_waiter_gets_past_a_huge_crowd_of_idle_requests);
stamp!(barging [many_permits write]: a_small_request_gets_past_a_huge_crowd_of_idle_large_ones);
stamp!(barging [locks signal_all]: a_task_gets_past_its_own_request_in_a_single_poll);

stamp!(barging [locks]:
    a_waiter_gets_past_a_starving_request_gone_idle,
    a_try_gets_past_a_starving_request_gone_idle,
    a_waiter_gets_past_a_request_that_answered_before_going_idle,
);

stamp!(barging [locks turns]: a_request_that_was_passed_over_keeps_its_place);

stamp!(barging [sized]:
    a_small_request_gets_past_an_idle_large_one,
    a_small_request_gets_past_a_crowd_of_idle_large_ones,
    a_small_try_gets_past_an_idle_large_request,
    a_small_request_gets_past_a_large_one_that_answered_before_going_idle,
);

pub fn a_task_gets_past_its_own_request_left_in_a_select(kind: Kind) {
    let subject = kind.make();
    let opener = subject.shut_until(2);
    block_on(async {
        let mut idle = subject.ask().task();
        assert!(matches!(
            select(&mut idle, ready(())).await,
            Either::Right(_)
        ));
        drop(subject.ask().task().await.unwrap());
        drop(idle.await.unwrap());
    });
    opener.join().unwrap();
    subject.assert_whole();
}

pub fn a_loop_body_gets_past_its_buffered_stream(kind: Kind) {
    let subject = kind.make();
    let opener = subject.shut_until(3);
    let waits = || subject.ask().task().map(|outcome| outcome.is_err()).boxed();
    let mut items = stream::iter([waits(), waits(), ready(true).boxed()]).buffer_unordered(3);
    block_on(async {
        assert_eq!(items.next().await, Some(true));
        drop(subject.ask().task().await.unwrap());
        assert_eq!(items.collect::<Vec<_>>().await, [false; 2]);
    });
    opener.join().unwrap();
    subject.assert_whole();
}

/// The poll that the idle request's wake brings about is enough, with no wait for any clock.
fn a_task_gets_past_its_own_request_in_a_single_poll(kind: Kind) {
    let subject = kind.make();
    let shut = subject.shut();
    let (idle, mut live) = (subject.queued(), subject.queued());
    drop(shut);
    assert!(idle.is_woken());
    drop((live.ready().unwrap(), idle));
    subject.assert_whole();
}

/// Returns the idle requests.
fn get_past(subject: &'static dyn Subject, idle: usize, way: Way) -> Vec<Task<Waiting<'static>>> {
    let shut = subject.shut();
    let idle = Vec::from_iter((0..idle).map(|_| subject.queued()));
    let live = subject.start(way);
    drop(shut);
    passes(live);
    idle
}

pub fn a_waiter_gets_past_a_few_idle_requests(kind: Kind) {
    for (idle, way) in [1, 3]
        .into_iter()
        .flat_map(|idle| WAYS.map(|way| (idle, way)))
    {
        let subject = kind.make();
        for mut late in get_past(subject, idle, way) {
            drop(late.finish().unwrap());
        }
        subject.assert_whole();
    }
}

fn get_past_a_crowd(kind: Kind, size: usize) {
    for way in WAYS {
        let subject = kind.with_room(size + 1);
        drop(get_past(subject, size, way));
        subject.assert_whole();
    }
}

fn a_waiter_gets_past_a_crowd_of_idle_requests(kind: Kind) {
    get_past_a_crowd(kind, CROWD);
}

pub fn a_waiter_gets_past_a_huge_crowd_of_idle_requests(kind: Kind) {
    get_past_a_crowd(kind, HUGE_CROWD);
}

pub fn a_blocking_call_gets_past_a_task_of_its_own_executor(kind: Kind) {
    let subject = kind.make();
    let opener = subject.shut_until(2);
    Builder::new_current_thread()
        .build()
        .unwrap()
        .block_on(async {
            let ahead = tokio::spawn(subject.ask().task().map(|outcome| outcome.map(drop)));
            tokio::task::yield_now().await;
            assert_eq!(subject.queue_len(), 1);
            subject.ask().pass(Way::Thread).unwrap();
            assert_eq!(ahead.await.unwrap(), Ok(()));
        });
    opener.join().unwrap();
    subject.assert_whole();
}

/// Overtakes a request, which answers each wake, until the free lock is being kept for it.
fn starving(subject: &'static dyn Subject) -> Task<Waiting<'static>> {
    let shut = subject.shut();
    let mut first = subject.queued();
    drop(shut);
    wait_until(|| {
        let Poll::Ready(_held) = Task::new(subject.ask().task()).poll() else {
            return true;
        };
        assert!(first.poll().is_pending());
        thread::sleep(Duration::from_micros(300));
        false
    });
    first
}

pub fn a_waiter_gets_past_a_starving_request_gone_idle(kind: Kind) {
    for way in WAYS {
        let subject = kind.make();
        let mut idle = starving(subject);
        subject.ask().pass(way).unwrap();
        drop(idle.finish().unwrap());
        subject.assert_whole();
    }
}

pub fn a_try_gets_past_a_starving_request_gone_idle(kind: Kind) {
    let subject = kind.make();
    let mut idle = starving(subject);
    wait_until(|| subject.ask().try_once().is_ok());
    drop(idle.finish().unwrap());
    subject.assert_whole();
}

pub fn a_waiter_gets_past_a_request_that_answered_before_going_idle(kind: Kind) {
    for way in WAYS {
        let subject = kind.make();
        let shut = subject.shut();
        let mut idle = subject.queued();
        drop(shut);
        let overtaker = subject.ask().wait(way).unwrap();
        assert!(idle.is_woken() && idle.poll().is_pending());
        let live = subject.start(way);
        drop(overtaker);
        passes(live);
        drop(idle.finish().unwrap());
        subject.assert_whole();
    }
}

pub fn a_request_that_was_passed_over_keeps_its_place(kind: Kind) {
    for way in WAYS {
        let subject = kind.make();
        let shut = subject.shut();
        let mut late = subject.queued();
        let live = subject.start_with(move || subject.ask().wait(way));
        drop(shut);
        let held = live.join().unwrap().unwrap();
        let newer = [subject.queued(), subject.queued()];
        assert!(late.poll().is_pending());
        drop(held);
        assert!(late.is_woken(), "the release went to a newer request");
        drop((late.ready().unwrap(), newer));
        subject.assert_whole();
    }
}

/// The large requests cannot go in, so no release wakes them, yet they keep small ones out.
fn get_past_large(kind: Kind, idle: usize, get_in: impl FnOnce(&'static dyn Subject)) {
    let subject = kind.with_room(idle + 3);
    let shut = subject.shut();
    let mut idle = Vec::from_iter((0..idle).map(|_| subject.queued()));
    drop(first_small_to_queue(subject));
    get_in(subject);
    idle.truncate(1);
    drop(shut);
    drop(idle[0].finish().unwrap());
    subject.assert_whole();
}

fn wait_past_large(kind: Kind, idle: usize) {
    for way in WAYS {
        get_past_large(kind, idle, |subject| subject.ask_small().pass(way).unwrap());
    }
}

pub fn a_small_request_gets_past_an_idle_large_one(kind: Kind) {
    wait_past_large(kind, 1);
}

pub fn a_small_request_gets_past_a_crowd_of_idle_large_ones(kind: Kind) {
    wait_past_large(kind, CROWD);
}

fn a_small_request_gets_past_a_huge_crowd_of_idle_large_ones(kind: Kind) {
    wait_past_large(kind, HUGE_CROWD);
}

pub fn a_small_try_gets_past_an_idle_large_request(kind: Kind) {
    get_past_large(kind, 1, |subject| {
        wait_until(|| subject.ask_small().try_once().is_ok())
    });
}

pub fn a_small_request_gets_past_a_large_one_that_answered_before_going_idle(kind: Kind) {
    for way in WAYS {
        let subject = kind.make();
        let shut = subject.shut();
        let mut large = subject.queued();
        drop(first_small_to_queue(subject));
        let small = spawn(move || subject.ask_small().pass(way));
        for _ in 0..2 {
            // On a busy machine an answer may come too late, and the small one is in already.
            wait_until(|| large.is_woken() || small.is_finished());
            assert!(large.poll().is_pending());
        }
        passes(small);
        drop(shut);
        drop(large.finish().unwrap());
        subject.assert_whole();
    }
}
