//! A waker is foreign code: it may use the synchronizer, panic, or be replaced.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::task::{Poll, Waker};
use std::time::Duration;

use waitline::{Latch, WaitError};

use crate::erased::{Limit, WAYS, Waiting};
use crate::subject::{Kind, passes};
use crate::support::{HANG, Task, panic_message, scaled, wait_until};
use crate::tools::{Call, Eager, give_on_wake, hooked, keep, on_drop, panic_quietly};

const SOON: Duration = Duration::from_millis(1);

stamp!(barging [all] fair [ordered]:
    a_waker_may_use_the_synchronizer_and_the_clock,
    a_wake_may_poll_the_woken_future,
    a_wake_may_drop_the_woken_future,
    a_panicking_clone_cancels_only_its_own_request,
    a_panicking_drop_does_not_stop_a_cancellation,
    only_the_latest_waker_is_woken,
);

// These poll their tasks in the order of arrival.
stamp!(barging [first_come] fair [ordered]:
    panicking_wakes_do_not_stop_the_rest_of_a_batch,
    polling_without_a_wake_gets_nothing,
);

// Miri has no helper thread.
#[cfg(not(miri))]
stamp!(barging [all] fair [mutex]: the_clock_outlives_a_panicking_wake);

stamp!(fair [locks upgrade signal]: polling_without_a_wake_changes_no_place);

/// A task whose waker runs a hook.
struct Hooked {
    task: Task<Waiting<'static>>,
    waker: &'static Waker,
    woken: &'static AtomicBool,
}

impl Hooked {
    fn new(wait: Waiting<'static>, hook: impl Fn(Call) + Send + Sync + 'static) -> Self {
        let woken = keep(AtomicBool::new(false));
        let waker = hooked(move |call| {
            // The test learns of the wake when the hook has ended, even by a panic.
            let _tell = on_drop(|| _ = woken.fetch_or(call == Call::Wake, SeqCst));
            hook(call);
        });
        let task = Task::new(wait);
        Self { task, waker, woken }
    }

    fn poll(&mut self) -> Poll<Result<(), WaitError>> {
        self.task.poll_with(self.waker).map_ok(drop)
    }

    fn finish(&mut self) -> Result<(), WaitError> {
        loop {
            wait_until(|| self.woken.swap(false, SeqCst));
            if let Poll::Ready(outcome) = self.poll() {
                return outcome;
            }
        }
    }
}

fn panic_in(fatal: Call) -> impl Fn(Call) {
    move |call| {
        if call == fatal {
            panic_quietly();
        }
    }
}

fn a_waker_may_use_the_synchronizer_and_the_clock(kind: Kind) {
    for (way, limit) in WAYS.into_iter().zip([Limit::Never, Limit::After(HANG)]) {
        let (subject, calls) = (kind.make(), keep([const { AtomicUsize::new(0) }; 3]));
        let shut = subject.shut();
        let busy = keep(Mutex::new(()));
        let mut task = Hooked::new(subject.ask().limit(limit).task(), move |call| {
            // What the hook does may wake this task again.
            let Ok(_busy) = busy.try_lock() else { return };
            subject.inspect();
            drop(Task::new(subject.ask().task()).poll());
            drop(Task::queued(Latch::new(1).wait().timeout(HANG)));
            calls[call as usize].fetch_add(1, SeqCst);
        });
        // The second poll replaces the waker, and so drops one.
        assert!(task.poll().is_pending() && task.poll().is_pending());
        let next = subject.start(way);
        drop(shut);
        assert_eq!(task.finish(), Ok(()));
        passes(next);
        let _quiet = busy.lock().unwrap();
        assert!(calls.iter().all(|count| count.load(SeqCst) > 0));
        subject.assert_whole();
    }
}

fn a_wake_may_poll_the_woken_future(kind: Kind) {
    for way in WAYS {
        let subject = kind.make();
        let shut = subject.shut();
        let pass = || Eager::start(async { drop(subject.ask().task().await.unwrap()) });
        let (first, between, last) = (pass(), subject.start(way), pass());
        assert_eq!(subject.queue_len(), 3);
        drop(shut);
        passes(between);
        wait_until(|| first.is_finished() && last.is_finished());
        subject.assert_whole();
    }
}

fn a_wake_may_drop_the_woken_future(kind: Kind) {
    for way in WAYS {
        let subject = kind.make();
        let shut = subject.shut();
        give_on_wake(subject.ask().task(), drop);
        let next = subject.start(way);
        drop(shut);
        passes(next);
        subject.assert_whole();
    }
}

fn panicking_wakes_do_not_stop_the_rest_of_a_batch(kind: Kind) {
    // More than are woken in one hold of an internal lock.
    const TASKS: usize = scaled(40, 4);
    let subject = kind.with_room(TASKS + 2);
    let shut = subject.shut();
    let mut tasks = Vec::from_iter((0..TASKS).map(|index| match index % 3 {
        0 => Hooked::new(subject.ask().task(), panic_in(Call::Wake)),
        _ => Hooked::new(subject.ask().task(), |_| ()),
    }));
    assert!(tasks.iter_mut().all(|task| task.poll().is_pending()));
    let last = WAYS.map(|way| subject.start(way));
    drop(shut);
    assert!(tasks.iter_mut().all(|task| task.finish().is_ok()));
    last.into_iter().for_each(passes);
    subject.assert_whole();
}

fn a_panicking_clone_cancels_only_its_own_request(kind: Kind) {
    for (way, limit) in WAYS.into_iter().zip([Limit::After(HANG), Limit::Never]) {
        let subject = kind.make();
        let shut = subject.shut();
        let mut queued = Task::queued(subject.ask().limit(limit).task());
        let next = subject.start(way);
        let mut new = Task::new(subject.ask().limit(limit).task());
        for task in [&mut new, &mut queued] {
            let message = panic_message(|| task.poll_with(hooked(panic_in(Call::Clone))));
            assert_eq!(message, "on purpose");
        }
        // A `lock_when` unlocks as it unwinds, which has the other waiter check once more.
        wait_until(|| subject.queue_len() == 1);
        drop(shut);
        passes(next);
        subject.assert_whole();
    }
}

fn a_panicking_drop_does_not_stop_a_cancellation(kind: Kind) {
    for (way, limit) in WAYS.into_iter().zip([Limit::Never, Limit::After(HANG)]) {
        let subject = kind.make();
        let shut = subject.shut();
        let mut task = Hooked::new(subject.ask().limit(limit).task(), panic_in(Call::Drop));
        assert!(task.poll().is_pending());
        let next = subject.start(way);
        // The panic may reach the waker's own task, so long as it harms nobody else.
        _ = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| drop(task)));
        assert_eq!(subject.queue_len(), 1);
        drop(shut);
        passes(next);
        subject.assert_whole();
    }
}

#[cfg(not(miri))]
fn the_clock_outlives_a_panicking_wake(kind: Kind) {
    let subject = kind.make();
    let shut = subject.shut();
    let wait = subject.ask().limit(Limit::After(SOON)).task();
    let mut task = Hooked::new(wait, panic_in(Call::Wake));
    let outcome = match task.poll() {
        Poll::Ready(outcome) => outcome,
        Poll::Pending => task.finish(),
    };
    assert_eq!(outcome, Err(WaitError::TimedOut));
    assert_eq!(
        subject.expiring(SOON).finish().err(),
        Some(WaitError::TimedOut)
    );
    drop(shut);
    subject.assert_whole();
}

fn only_the_latest_waker_is_woken(kind: Kind) {
    let (subject, stale) = (kind.make(), keep(AtomicBool::new(false)));
    let shut = subject.shut();

    let mut timed = subject.expiring(SOON);
    timed.change_waker();
    let outcome = match timed.poll() {
        Poll::Ready(outcome) => outcome,
        Poll::Pending => timed.finish(),
    };
    assert_eq!(outcome.err(), Some(WaitError::TimedOut));

    let mut task = Task::new(subject.ask().task());
    let old = hooked(|call| _ = stale.fetch_or(call == Call::Wake, SeqCst));
    assert!(task.poll_with(old).is_pending() && task.poll().is_pending());
    drop(shut);
    drop(task.finish().unwrap());
    assert!(!stale.load(SeqCst));
    subject.assert_whole();
}

fn polling_without_a_wake_gets_nothing(kind: Kind) {
    let subject = kind.make();
    let shut = subject.shut();
    let mut tasks = [(); 3].map(|()| subject.queued());
    for index in [2, 1, 0, 0, 2, 1, 1] {
        assert!(tasks[index].poll().is_pending());
        assert_eq!(subject.queue_len(), 3);
    }
    drop(shut);
    tasks
        .iter_mut()
        .for_each(|task| drop(task.finish().unwrap()));
    subject.assert_whole();
}

fn polling_without_a_wake_changes_no_place(kind: Kind) {
    let subject = kind.make();
    let mut held = subject.shut();
    let mut tasks = Vec::from_iter((0..5).map(|_| subject.queued()));
    while !tasks.is_empty() {
        assert!(tasks.iter_mut().rev().all(|task| task.poll().is_pending()));
        drop(held);
        let mut first = tasks.remove(0);
        assert!(first.is_woken() && !tasks.iter().any(Task::is_woken));
        assert!(tasks.iter_mut().rev().all(|task| task.poll().is_pending()));
        held = first.ready().unwrap();
    }
    drop(held);
    subject.assert_whole();
}
