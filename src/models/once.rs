//! Values that are set once: `OnceCell` and `FutureTask`.

use std::future::pending;

use super::harness::*;
use crate::{FutureTask, OnceCell, TaskError};

#[test]
fn one_of_two_initialisers_runs() {
    check(WAYS, |case| {
        let (cell, runs) = (OnceCell::new(), Data::new());
        let get = || {
            case.wait(cell.get_or_init(|| runs.bump()));
            assert_eq!(runs.get(), 1);
        };
        race!(get(), get());
    });
}

#[test]
fn a_waiter_sees_the_one_of_two_sets_that_won() {
    check(WAYS, |case| {
        let cell = OnceCell::new();
        let (mut seen, mut one, mut two) = (0, false, false);
        race!(one = cell.set(1).is_ok(), {
            two = cell.set(2).is_ok();
            seen = *case.wait(cell.wait());
        });
        assert_eq!((one, two), (seen == 1, seen == 2));
    });
}

#[test]
fn the_next_waiter_takes_over_from_a_failed_initialiser() {
    check(WAYS, |case| {
        let (cell, runs) = (OnceCell::new(), Data::new());
        let fail = || {
            runs.bump();
            Err(())
        };
        race!(
            _ = case.wait(cell.get_or_try_init(fail)),
            _ = case.wait(cell.get_or_init(|| runs.bump())),
        );
        assert!(cell.get().is_some());
    });
}

#[test]
fn the_next_waiter_takes_over_from_a_dropped_initialiser_and_heir() {
    check(ONCE, |_| {
        let cell = OnceCell::new();
        let stuck = Task::queued(cell.get_or_init_async(pending()));
        let (heir, watcher) = (
            Task::queued(cell.get_or_init(|| 1)),
            Task::queued(cell.wait()),
        );
        let next = Task::queued(cell.get_or_init(|| 2));
        race!(drop(stuck), drop(heir), assert_eq!(*next.finish(), 2));
        assert_eq!(*watcher.finish(), 2);
    });
}

#[test]
fn a_task_is_either_run_or_cancelled() {
    check(ONCE, |_| {
        let task = FutureTask::new(|| 1);
        let (get, mut cancelled) = (Task::queued(task.get()), false);
        race!(_ = task.run(), {
            cancelled = task.cancel();
            assert!(task.is_done());
        });
        assert_eq!(
            get.finish(),
            (!cancelled).then_some(&1).ok_or(TaskError::Cancelled)
        );
    });
}

#[test]
fn one_of_two_runners_runs_a_task() {
    check(WAYS, |case| {
        let task = FutureTask::new(|| 1);
        let (mut one, mut other) = (false, false);
        race!(one = task.run(), {
            other = task.run();
            assert_eq!(case.wait(task.get()), Ok(&1));
        });
        assert_ne!(one, other);
    });
}
