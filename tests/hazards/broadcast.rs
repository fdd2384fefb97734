//! A broadcast lets go of its lock between batches, and anything may happen there.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc;

use waitline::{Barrier, Condition, Mutex, Notify, Semaphore};

use crate::erased::Way;
use crate::subject::Kind;
use crate::support::{HANG, Task, hang_guard};
use crate::tools::{give_on_wake, keep, on_wake};

/// More than fill each of the first batches, and the first whole one.
const CROWDS: [usize; 3] = [3, 11, 43];

stamp!(barging [read latch manual_event wait_group custom_watch barrier notify_waiters] fair [read]:
    a_waker_may_wait_for_a_thread_behind_other_tasks,
);

fn a_waker_may_wait_for_a_thread_behind_other_tasks(kind: Kind) {
    let (subject, (tell, told)) = (kind.make(), mpsc::channel());
    let (shut, passed) = (subject.shut(), keep(AtomicUsize::new(0)));
    let mut tasks = Vec::from_iter((0..4).map(|_| subject.queued()));
    let waker = on_wake(move || _ = passed.fetch_add(told.recv_timeout(HANG).unwrap(), SeqCst));
    assert!(tasks[0].poll_with(waker).is_pending());
    let thread = subject.start_with(move || {
        subject.ask().pass(Way::Thread).unwrap();
        tell.send(1).unwrap();
    });
    drop(shut);
    assert_eq!(passed.load(SeqCst), 1);
    thread.join().unwrap();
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
        give_on_wake(wait(), move |_first| {
            tell.send(Task::queued(wait())).unwrap();
            signal(condition, mutex);
        });
        let rest = Vec::from_iter((1..crowd).map(|_| Task::queued(wait())));
        condition.notify_all();
        assert_eq!(condition.queue_len(), 0, "the signal was lost");
        for mut task in rest.into_iter().chain(told.try_recv()) {
            drop(task.finish());
        }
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
