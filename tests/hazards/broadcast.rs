//! A broadcast lets go of its lock between batches, and anything may happen there.

use std::pin::pin;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc;
use std::task::{Poll, Waker};

use waitline::{Barrier, Condition, Latch, Mode, Mutex, Notify, Policy, Semaphore, Synchronizer};

use crate::erased::Way;
use crate::subject::{Kind, passes};
use crate::support::{HANG, Task, hang_guard, wait_until};
use crate::tools::{give_on_wake, keep, on_wake, spawn};

/// Around the ends of the first three batches.
const CROWDS: [usize; 5] = [3, 10, 11, 42, 43];

stamp!(barging [read latch manual_event wait_group custom_watch barrier notify_waiters] fair [read]:
    a_waker_may_wait_for_a_thread_behind_other_tasks,
);

/// A waker that waits until it is told to go on, the way to tell it, and a check that it was told.
fn waiting_waker() -> (&'static Waker, impl FnOnce() + Send, impl FnOnce()) {
    let ((tell, told), (confirm, confirmed)) = (mpsc::channel(), mpsc::channel());
    let waker = on_wake(move || confirm.send(told.recv_timeout(HANG / 2)).unwrap());
    let check = move || assert_eq!(confirmed.try_recv(), Ok(Ok(())));
    (waker, move || tell.send(()).unwrap(), check)
}

fn a_waker_may_wait_for_a_thread_behind_other_tasks(kind: Kind) {
    let (subject, (waker, go_on, assert_went_on)) = (kind.make(), waiting_waker());
    let shut = subject.shut();
    let mut tasks = [(); 4].map(|()| subject.queued());
    assert!(tasks[0].poll_with(waker).is_pending());
    let thread = subject.start_with(|| subject.ask().pass(Way::Thread).map(|()| go_on()));
    drop(shut);
    assert_went_on();
    passes(thread);
}

#[test]
fn a_waker_may_wait_for_a_thread_that_enabled_its_request_before_it_blocked() {
    let _guard = hang_guard();
    let (notify, (waker, go_on, assert_went_on)) = (keep(Notify::new()), waiting_waker());
    let mut tasks = [(); 4].map(|()| Task::queued(notify.notified()));
    assert!(tasks[0].poll_with(waker).is_pending());
    let thread = spawn(|| {
        let mut notified = pin!(notify.notified());
        notified.as_mut().enable();
        notified.block_pinned();
        go_on();
    });
    wait_until(|| notify.waiters().iter().any(|it| it.thread().is_some()));
    notify.notify_waiters();
    assert_went_on();
    thread.join().unwrap();
}

/// The state is a count of units. A claim takes one, or only watches for one.
struct Stock;

impl Policy for Stock {
    type Claim = Mode;

    fn mode(mode: Mode) -> Mode {
        mode
    }

    fn acquire(units: usize, _: Mode) -> Option<usize> {
        units.checked_sub(1)
    }

    fn release(units: usize, _: Mode) -> usize {
        units + 1
    }
}

#[test]
#[cfg_attr(miri, ignore = "it has no helper thread")]
fn an_idle_task_is_passed_over_while_a_watchers_waker_waits() {
    let _guard = hang_guard();
    let (stock, (waker, go_on, assert_went_on)) =
        (keep(Synchronizer::<Stock>::new(0)), waiting_waker());
    let mut watchers = [(); 4].map(|()| Task::queued(stock.acquire(Mode::Watch)));
    let [_idle, mut next] = [(); 2].map(|()| Task::queued(stock.acquire(Mode::Shared)));
    assert!(watchers[0].poll_with(waker).is_pending());
    let (tell, told) = mpsc::channel();
    let waker = on_wake(move || {
        tell.send(stock.queue_len()).unwrap();
        go_on();
    });
    assert!(next.poll_with(waker).is_pending());
    stock.update(|_| 1);
    assert_went_on();
    assert_eq!(told.try_recv(), Ok(2), "the watchers took two batches");
}

/// `notify_all` is on its way to those who waited before, so a signal for one must go to another.
#[test]
fn a_signal_during_a_broadcast_goes_to_a_later_waiter() {
    let _guard = hang_guard();
    let signals: [fn(&Condition, &Mutex<()>); 2] = [
        |condition, _| condition.notify_one(),
        |condition, mutex| condition.signal(&mutex.lock().block()),
    ];
    for (crowd, signal) in CROWDS.into_iter().flat_map(|n| signals.map(|it| (n, it))) {
        let (mutex, condition) = (keep(Mutex::new(())), keep(Condition::new()));
        let (wait, (tell, told)) = (|| condition.wait(mutex.lock().block()), mpsc::channel());
        let (tell_picked, picked) = mpsc::channel();
        give_on_wake(wait(), move |_first| {
            tell.send(Task::queued(wait())).unwrap();
            let before = condition.queue_len();
            signal(condition, mutex);
            tell_picked.send(before - condition.queue_len()).unwrap();
        });
        let rest = Vec::from_iter((1..crowd).map(|_| Task::queued(wait())));
        condition.notify_all();
        assert_eq!(condition.queue_len(), 0, "the signal was lost");
        assert_eq!(picked.try_recv(), Ok(1), "it did the broadcast's work");
        for mut task in rest.into_iter().chain([told.try_recv().unwrap()]) {
            drop(task.finish());
        }
    }
}

#[test]
fn a_broadcast_during_another_reaches_the_later_waiters_too() {
    let _guard = hang_guard();
    for crowd in 1..80 {
        let (mutex, condition) = (keep(Mutex::new(())), keep(Condition::new()));
        let (wait, (tell, told)) = (|| condition.wait(mutex.lock().block()), mpsc::channel());
        give_on_wake(wait(), move |_first| {
            let [later, leaver] = [(); 2].map(|()| Task::queued(wait()));
            drop(leaver);
            condition.notify_all();
            tell.send(later.is_woken()).unwrap();
        });
        let rest = Vec::from_iter((1..crowd).map(|_| Task::queued(wait())));
        condition.notify_all();
        assert_eq!(told.try_recv(), Ok(true));
        assert!(rest.iter().all(Task::is_woken));
    }
}

#[test]
fn a_broadcast_during_another_counts_from_its_start() {
    let _guard = hang_guard();
    let (mutex, condition) = (keep(Mutex::new(())), keep(Condition::new()));
    let (wait, (tell, told)) = (|| condition.wait(mutex.lock().block()), mpsc::channel());
    let (hand_over, handed) = mpsc::channel();
    give_on_wake(wait(), move |_first| {
        hand_over
            .send([(); 2].map(|()| Task::queued(wait())))
            .unwrap();
        condition.notify_all();
    });
    let _second = Task::queued(wait());
    // The second broadcast wakes it, with most of the first one's waiters still to go.
    give_on_wake(wait(), move |_third| {
        let [mut later, _dropped] = handed.try_recv().unwrap();
        tell.send(later.poll().is_ready()).unwrap();
    });
    let rest = Vec::from_iter((0..50).map(|_| Task::queued(wait())));
    condition.notify_all();
    assert_eq!(told.try_recv(), Ok(true));
    assert!(rest.iter().all(Task::is_woken));
    assert_eq!(condition.queue_len(), 0);
}

#[test]
fn a_waiter_that_a_broadcast_has_yet_to_reach_counts_as_signalled() {
    let _guard = hang_guard();
    for (crowd, interrupts) in CROWDS.into_iter().flat_map(|n| [(n, true), (n, false)]) {
        let (mutex, condition) = (keep(Mutex::new(())), keep(Condition::new()));
        let (stop, (tell, told)) = (keep(Latch::new(1)), mpsc::channel());
        let wait = || condition.wait(mutex.lock().block());
        let mut ahead = Vec::from_iter((1..crowd).map(|_| Task::queued(wait())));
        let mut last = Task::queued(wait().interrupt_on(stop.wait()));
        let waker = on_wake(move || {
            if interrupts {
                stop.count_down();
            }
            tell.send(last.poll().map(|(_, outcome)| outcome)).unwrap();
        });
        assert!(ahead[0].poll_with(waker).is_pending());
        condition.notify_all();
        assert_eq!(told.try_recv(), Ok(Poll::Ready(Ok(()))));
    }
}

/// How many are still queued as each of 50 tasks is woken by `open`, without repeats.
fn left_after_each_batch<F: Future>(
    wait: impl Fn() -> F,
    queue_len: impl Fn() -> usize + Copy + Send + 'static,
    open: impl FnOnce(),
) -> Vec<usize> {
    let (tell, told) = mpsc::channel();
    let tasks = Vec::from_iter(std::iter::repeat_n(tell, 50).map(|tell| {
        let mut task = Task::new(wait());
        let waker = on_wake(move || tell.send(queue_len()).unwrap());
        assert!(task.poll_with(waker).is_pending());
        task
    }));
    open();
    let mut left = Vec::from_iter(told.try_iter());
    assert_eq!(left.len(), tasks.len());
    left.dedup();
    left
}

#[test]
fn each_broadcast_wakes_its_first_tasks_before_it_gathers_the_rest() {
    let _guard = hang_guard();
    let (barrier, notify) = (keep(Barrier::new(51)), keep(Notify::new()));
    let (mutex, condition) = (Mutex::new(()), keep(Condition::new()));
    for _ in 0..2 {
        let meet = || _ = barrier.wait().block();
        let wait = || condition.wait(mutex.lock().block());
        let all = || notify.notify_waiters();
        for left in [
            left_after_each_batch(|| barrier.wait(), || barrier.queue_len(), meet),
            left_after_each_batch(|| notify.notified(), || notify.queue_len(), all),
            left_after_each_batch(wait, || condition.queue_len(), || condition.notify_all()),
        ] {
            assert_eq!(left, [48, 40, 8, 0]);
        }
    }
}

/// How deeply the wakes of 320 tasks nest, if each gives its task to `on_wake`.
fn nesting<F: Future + Send + 'static>(
    wait: impl Fn() -> F,
    on_wake: impl Fn(Task<F>) + Copy + Send + 'static,
    open: impl FnOnce(),
) -> usize {
    let (depth, deepest) = (keep(AtomicUsize::new(0)), keep(AtomicUsize::new(0)));
    for _ in 0..320 {
        give_on_wake(wait(), move |task| {
            deepest.fetch_max(depth.fetch_add(1, SeqCst) + 1, SeqCst);
            on_wake(task);
            depth.fetch_sub(1, SeqCst);
        });
    }
    open();
    deepest.load(SeqCst)
}

/// Such a waker carries the broadcast on, further down the stack.
#[test]
fn wakers_that_come_back_nest_only_once_for_each_batch() {
    let _guard = hang_guard();
    let (pool, notify) = (keep(Semaphore::fair(0)), keep(Notify::new()));
    let barrier = keep(Barrier::new(321));
    let take = |mut task: Task<_>| std::mem::forget(task.ready());
    let come_back = |_| drop(Task::queued(barrier.wait()));
    let all = || notify.notify_waiters();
    for depth in [
        nesting(|| pool.acquire(), take, || pool.add_permits(320)),
        nesting(|| barrier.wait(), come_back, || _ = barrier.wait().block()),
        nesting(|| notify.notified(), move |_| all(), all),
    ] {
        assert!((1..=12).contains(&depth), "{depth} wakes were nested");
    }
}
