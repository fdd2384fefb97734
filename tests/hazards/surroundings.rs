//! Odd time limits, and odd places to block in.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;
use std::time::{Duration, Instant};

use tokio::runtime::Builder;
use waitline::{Latch, WaitError};

use crate::erased::{Held, Limit, WAYS, Way};
use crate::subject::{Kind, passes};
use crate::support::{HANG, Task, scaled};
use crate::tools::{keep, on_drop, panic_quietly, spawn};

stamp!(barging [all] fair [ordered]:
    the_longest_timeout_is_no_limit,
    with_no_time_left_a_request_fails_without_waiting,
    blocking_works_in_a_thread_locals_destructor,
    blocking_works_while_unwinding,
    a_stray_unpark_is_no_success_and_is_not_used_up,
    blocking_works_inside_tokio_and_rayon,
);

stamp!(barging [ordered turns latches] fair [ordered]: with_no_time_left_a_request_still_tries_once);
stamp!(barging [mutex many_permits write] fair [mutex]: runtimes_may_block_thousands_of_times);

/// No limit, and those that use the thread's own clock and the thread's own waker.
fn idle_limits() -> [Limit; 3] {
    [
        Limit::Never,
        Limit::After(HANG),
        Limit::Interrupt(keep(Latch::new(1))),
    ]
}

fn no_time() -> [Limit; 2] {
    [Limit::After(Duration::ZERO), Limit::At(Instant::now())]
}

pub fn the_longest_timeout_is_no_limit(kind: Kind) {
    let subject = kind.make();
    let shut = subject.shut();
    let wait = move |way| subject.ask().limit(Limit::After(Duration::MAX)).pass(way);
    let waiters = WAYS.map(|way| subject.start_with(move || wait(way)));
    drop(shut);
    waiters.into_iter().for_each(passes);
    subject.assert_whole();
}

fn with_no_time_left_a_request_fails_without_waiting(kind: Kind) {
    let subject = kind.make();
    let shut = subject.shut();
    for limit in no_time() {
        let ask = || subject.ask().limit(limit);
        assert_eq!(ask().pass(Way::Thread), Err(WaitError::TimedOut));
        assert_eq!(
            Task::new(ask().task()).ready().err(),
            Some(WaitError::TimedOut)
        );
    }
    drop(shut);
    subject.assert_whole();
}

fn with_no_time_left_a_request_still_tries_once(kind: Kind) {
    let subject = kind.make();
    drop(subject.shut());
    for limit in no_time() {
        assert_eq!(
            WAYS.map(|way| subject.ask().limit(limit).pass(way)),
            [Ok(()); 2]
        );
    }
    subject.assert_whole();
}

/// Runs `place` on a new thread, with something whose drop has to block until this thread opens.
fn block_in_a_drop(
    kind: Kind,
    limit: Limit,
    place: impl FnOnce(Held<'static>) + Send + 'static,
) -> thread::Result<()> {
    let (subject, passed) = (kind.make(), keep(AtomicBool::new(false)));
    let shut = subject.shut();
    let block = move || passed.store(subject.ask().limit(limit).pass(Way::Thread).is_ok(), SeqCst);
    let waiter = subject.start_with(move || place(on_drop(block)));
    drop(shut);
    let ended = waiter.join();
    assert!(passed.load(SeqCst));
    subject.assert_whole();
    ended
}

fn blocking_works_in_a_thread_locals_destructor(kind: Kind) {
    thread_local!(static LAST: Cell<Option<Held<'static>>> = const { Cell::new(None) });

    /// Makes the library set up its own thread-locals.
    fn warm_up() {
        let open = Latch::new(0);
        assert!(open.wait().interrupt_on(open.wait()).block().is_err());
    }

    // Whichever order destructors run in, the library's are gone in one case and not in the other.
    for limit in idle_limits() {
        block_in_a_drop(kind, limit, |blocker| {
            LAST.set(Some(blocker));
            warm_up();
        })
        .unwrap();
        block_in_a_drop(kind, limit, |blocker| {
            warm_up();
            LAST.set(Some(blocker));
        })
        .unwrap();
    }
}

fn blocking_works_while_unwinding(kind: Kind) {
    for limit in idle_limits() {
        assert!(block_in_a_drop(kind, limit, |_blocker| panic_quietly()).is_err());
    }
}

fn a_stray_unpark_is_no_success_and_is_not_used_up(kind: Kind) {
    for (limit, pending) in idle_limits()
        .into_iter()
        .flat_map(|limit| [(limit, true), (limit, false)])
    {
        let (subject, opened) = (kind.make(), keep(AtomicBool::new(false)));
        let shut = subject.shut();
        let waiter = subject.start_with(move || {
            if pending {
                thread::current().unpark();
            }
            let outcome = subject.ask().limit(limit).pass(Way::Thread);
            assert!(opened.load(SeqCst), "it passed while the subject was shut");
            // This is what the unpark was meant for.
            thread::park();
            outcome
        });
        if !pending {
            waiter.thread().unpark();
        }
        // Time for a false success to show. The result does not depend on it.
        thread::sleep(Duration::from_micros(300));
        opened.store(true, SeqCst);
        drop(shut);
        passes(waiter);
        subject.assert_whole();
    }
}

/// Runs `job` in tokio's `block_on`, on a tokio worker, in `spawn_blocking` and in rayon, at once.
fn in_every_runtime(job: impl Fn() + Copy + Send + Sync + 'static) {
    let tokio = Builder::new_multi_thread()
        .worker_threads(1)
        .build()
        .unwrap();
    let rayon = rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build()
        .unwrap();
    let in_rayon = spawn(move || rayon.install(job));
    let (on_worker, in_pool) = (tokio.spawn(async move { job() }), tokio.spawn_blocking(job));
    tokio.block_on(async {
        job();
        on_worker.await.unwrap();
        in_pool.await.unwrap();
    });
    in_rayon.join().unwrap();
}

fn blocking_works_inside_tokio_and_rayon(kind: Kind) {
    let subject = kind.make();
    let opener = subject.shut_until(4);
    in_every_runtime(move || subject.ask().pass(Way::Thread).unwrap());
    opener.join().unwrap();
    subject.assert_whole();
}

fn runtimes_may_block_thousands_of_times(kind: Kind) {
    let (subject, inside) = (kind.make(), keep(AtomicBool::new(false)));
    let opener = subject.shut_until(4);
    in_every_runtime(move || {
        for round in 0..scaled(1000, 3) {
            let _held = subject.ask().wait(Way::Thread).unwrap();
            assert!(!inside.swap(true, SeqCst));
            if round % 64 == 0 {
                thread::yield_now();
            }
            inside.store(false, SeqCst);
        }
    });
    opener.join().unwrap();
    subject.assert_whole();
}
