//! Watchers, who wait for a state and have no turn.

use super::harness::*;
use crate::{Latch, MAX_STATE, Mode, Policy, Synchronizer};

/// A level that only rises. Most claims watch for a height; [`STEP`] takes a turn.
struct Level;

/// Admitted from a height of one.
const STEP: usize = MAX_STATE;

/// Takes a turn too, and is never admitted.
const STUCK: usize = MAX_STATE - 1;

impl Policy for Level {
    type Claim = usize;

    fn mode(height: usize) -> Mode {
        match height {
            STEP | STUCK => Mode::Shared,
            _ => Mode::Watch,
        }
    }

    fn acquire(level: usize, height: usize) -> Option<usize> {
        (level >= height || (height == STEP && level > 0)).then_some(level)
    }

    fn release(level: usize, _: usize) -> usize {
        level
    }
}

/// The high watcher stays, so the signal bit is up before and after the update.
#[test]
fn a_watcher_that_joins_after_its_update_sees_the_state() {
    check(WAYS_AND_SPINNING, |case| {
        let (level, data) = (Synchronizer::<Level>::new(0), Data::new());
        let high = Task::queued(level.acquire(9));
        let watch = || {
            drop(case.wait(level.acquire(1)));
            assert_eq!(data.get(), 1);
        };
        race!(watch(), {
            data.bump();
            level.update(|_| 1);
        });
        assert!(!high.was_woken());
        assert_eq!(level.queue_len(), 1);
    });
}

/// With the last listed watcher goes the signal bit.
#[test]
fn an_arrival_races_the_leaving_of_the_only_watcher() {
    check(ALL, |case| {
        let level: Synchronizer<Level> = build!(case, Synchronizer(0));
        let only = Task::queued(level.acquire(1));
        race!(drop(case.wait(level.acquire(1))), {
            drop(only);
            level.update(|_| 1);
        });
        assert_eq!(level.queue_len(), 0);
    });
}

#[test]
fn a_watcher_leaves_during_the_opening() {
    check(ONCE, |_| {
        let latch = Latch::new(1);
        let [listed, leaver, last] = [(); 3].map(|()| Task::queued(latch.wait()));
        race!(drop(leaver), latch.count_down());
        assert!(listed.was_woken() && last.was_woken());
        assert_eq!(latch.queue_len(), 0);
    });
}

#[test]
fn an_update_serves_a_waiter_and_a_watcher_among_other_watchers() {
    check(ALL, |case| {
        let level: Synchronizer<Level> = build!(case, Synchronizer(0));
        let _high = [(); 2].map(|()| Task::queued(level.acquire(9)));
        race!(
            drop(case.wait(level.acquire(STEP))),
            drop(level.acquire(1).block()),
            _ = level.update(|_| 1),
        );
        assert_eq!(level.queue_len(), 2);
    });
}

/// Three tasks take two batches, between which the count of the unchecked has to stay true.
#[test]
fn watchers_come_and_go_between_the_batches_of_an_update() {
    check(ALL, |case| {
        let level: Synchronizer<Level> = build!(case, Synchronizer(0));
        let [leaver, rest @ ..] = [2, 1, 1, 1, 1].map(|it| Task::queued(level.acquire(it)));
        race!(_ = level.update(|_| 1), {
            drop(leaver);
            drop(case.wait(level.acquire(1)));
        });
        assert!(rest.iter().all(|task| task.was_woken()));
        assert_eq!(level.queue_len(), 0);
    });
}

#[test]
fn a_watcher_that_races_its_update_does_not_wait_behind_a_sleeper() {
    check(WAYS, |case| {
        let level = Synchronizer::<Level>::fair(0);
        let _sleeper = Task::queued(level.acquire(STUCK));
        race!(drop(case.wait(level.acquire(1))), _ = level.update(|_| 1));
        assert_eq!(level.queue_len(), 1);
    });
}
