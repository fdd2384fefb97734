use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;

use waitline::{WaitError, WaitGroup};

use crate::cast::*;
use crate::support::{Task, hang_guard};

#[test]
fn everybody_waits_for_the_last_token_and_its_clones() {
    let _hang = hang_guard();
    let group = WaitGroup::new();
    for crew in crews() {
        let (first, done) = (group.token(), AtomicUsize::new(0));
        let wait = |_, way: Way| {
            way.wait(group.wait());
            assert_eq!(done.load(SeqCst), 1);
        };
        crew.line_up(&|| group.queue_len(), &wait, || {
            let second = first.clone();
            drop(first);
            assert_eq!(format!("{group:?}"), "WaitGroup { count: 1, queue_len: 4 }");
            done.store(1, SeqCst);
            drop(second);
        });
    }
}

#[test]
fn a_brief_zero_is_enough_for_the_requests_made_before_it() {
    let _hang = hang_guard();
    for way in ways() {
        let group = Arc::new(WaitGroup::new());
        let token = group.token();
        let (mut queued, unpolled) = (Task::queued(group.wait()), group.wait_owned());
        drop(token);
        let _next = group.token();
        queued.finish();
        way.wait(unpolled);
        let later = group.wait().timeout(BRIEF);
        assert_eq!(way.wait(later), Err(WaitError::TimedOut));
    }
}

#[test]
fn an_empty_group_keeps_nobody_but_a_token_taken_before_the_poll_counts() {
    let _hang = hang_guard();
    let group = WaitGroup::default();
    ways().for_each(|way| way.wait(group.wait()));
    let (request, token) = (group.wait(), group.token());
    let mut waiter = Task::queued(request);
    drop(token);
    waiter.finish();
}

#[test]
fn work_that_panics_is_counted_down() {
    let _hang = hang_guard();
    let group = Arc::new(WaitGroup::new());
    let token = group.token_owned();
    let worker = thread::spawn(move || {
        let _token = token;
        panic!("the work failed");
    });
    group.wait().block();
    assert!(worker.join().is_err());
}
