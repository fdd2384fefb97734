use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;

use waitline::{FutureTask, Latch, TaskError, WaitError};

use crate::cast::*;
use crate::support::{Task, hang_guard};

/// Has every crew wait for a task of `job`, which `end` ends.
fn all_are_told(job: fn() -> u8, end: fn(&FutureTask<u8>) -> bool, told: Result<u8, TaskError>) {
    for crew in crews() {
        let task = FutureTask::new(job);
        let get = |_, way: Way| assert_eq!(way.wait(task.get()).copied(), told);
        crew.line_up(&|| task.queue_len(), &get, || {
            assert!(!task.is_done() && end(&task))
        });
        assert!(task.is_done() && !task.run() && !task.cancel());
        crew.run(&get);
        assert_eq!(task.into_inner(), Some(told));
    }
}

#[test]
fn the_value_reaches_all_who_wait_or_come_later() {
    let _hang = hang_guard();
    all_are_told(|| 7, FutureTask::run, Ok(7));
}

#[test]
fn a_panic_is_reported_to_all_and_spares_the_runner() {
    let _hang = hang_guard();
    all_are_told(|| panic!("job"), FutureTask::run, Err(TaskError::Panicked));
}

#[test]
fn a_cancellation_is_reported_to_all() {
    let _hang = hang_guard();
    all_are_told(|| 7, FutureTask::cancel, Err(TaskError::Cancelled));
}

#[test]
fn of_many_runners_one_runs_it() {
    let _hang = hang_guard();
    for crew in crews() {
        let tasks = [(); ROUNDS].map(|()| FutureTask::new(|| thread::current().id()));
        let runs = AtomicUsize::new(0);
        crew.run(&|_, way| {
            for task in &tasks {
                let ran = task.run();
                runs.fetch_add(usize::from(ran), SeqCst);
                assert_eq!(way.wait(task.get()) == Ok(&thread::current().id()), ran);
            }
        });
        assert_eq!(runs.into_inner(), ROUNDS);
    }
}

#[test]
fn cancelling_drops_a_closure_that_has_not_started() {
    let _hang = hang_guard();
    let captured = Arc::new(());
    let weak = Arc::downgrade(&captured);
    let task = FutureTask::new(move || drop(captured));
    assert!(task.cancel());
    assert_eq!(weak.strong_count(), 0);
}

#[test]
fn cancelling_a_running_task_tells_the_waiters_at_once_and_drops_the_result() {
    static MAY_END: Latch = Latch::new(1);
    let _hang = hang_guard();
    let result = Arc::new(());
    let weak = Arc::downgrade(&result);
    let task = FutureTask::new(move || {
        MAY_END.wait().block();
        result
    });
    let mut waiter = Task::queued(task.get());
    let ran = contend(
        &|| MAY_END.queue_len(),
        || task.run(),
        || {
            assert!(!task.run() && task.cancel());
            assert_eq!(waiter.finish(), Err(TaskError::Cancelled));
            MAY_END.count_down();
        },
    );
    assert!(ran && weak.strong_count() == 0);
    assert_eq!(task.get().block(), Err(TaskError::Cancelled));
}

#[test]
fn waiting_neither_runs_nor_cancels_it() {
    let _hang = hang_guard();
    for way in ways() {
        let task = FutureTask::new(|| 7);
        assert_eq!(
            way.wait(task.get().timeout(BRIEF)),
            Err(WaitError::TimedOut)
        );
        assert_eq!(task.into_inner(), None);
    }
}

#[test]
fn its_errors_say_what_happened() {
    let _hang = hang_guard();
    let errors: [&dyn std::error::Error; 2] = [&TaskError::Cancelled, &TaskError::Panicked];
    assert_eq!(
        errors.map(ToString::to_string),
        ["the task was cancelled", "the task panicked"]
    );
}
