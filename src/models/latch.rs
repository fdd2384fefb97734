//! Claims that only watch, whose nodes are dismissed by the releaser.

use std::cell::Cell;

use super::harness::*;
use super::platform::thread::until_idle;
use crate::Latch;
use crate::Synchronizer;
use crate::primitives::latch::Countdown;

#[test]
fn a_waiter_sees_what_came_before_every_count_down() {
    check(WAYS_AND_SPINNING, |case| {
        let (latch, data) = (Latch::new(2), [Data::new(), Data::new()]);
        let work = |data: &Data| {
            data.bump();
            latch.count_down();
        };
        race!(work(&data[0]), work(&data[1]), {
            case.wait(latch.wait());
            assert_eq!(data[0].get() + data[1].get(), 2);
        });
    });
}

#[test]
fn two_arrivals_race_the_opening() {
    check(WAYS, |case| {
        let latch = Latch::new(1);
        drop(Task::queued(latch.wait()));
        race!(
            latch.wait().block(),
            case.wait(latch.wait()),
            latch.count_down()
        );
        assert_eq!(latch.queue_len(), 0);
    });
}

/// Neither waits for its wake, so only the node's status orders the releaser before them.
#[test]
fn a_node_is_freed_the_instant_that_it_is_dismissed() {
    check(ONCE, |_| {
        let (latch, data) = (Latch::new(1), Data::new());
        let (polled, dropped) = (Task::queued(latch.wait()), Task::queued(latch.wait()));
        let poll = || {
            polled.complete();
            assert_eq!(data.get(), 1);
        };
        race!(drop(dropped), poll(), {
            data.bump();
            latch.count_down();
        });
    });
}

#[test]
fn an_opening_in_batches_races_a_cancellation() {
    check(ONCE, |_| {
        let latch = Latch::new(1);
        let mut crowd = crowd(|| latch.wait());
        let leaver = crowd.remove(1);
        race!(latch.count_down(), drop(leaver));
        assert!(crowd.iter().all(Task::was_woken));
    });
}

#[test]
fn a_declined_update_sees_what_came_before_the_state() {
    check(ONCE, |_| {
        let (state, data) = (
            Synchronizer::<Countdown>::new(0),
            [Data::new(), Data::new()],
        );
        let elect = |me: usize| {
            data[me].bump();
            if let Err(winner) = state.try_update(|state| (state == 0).then_some(1 + me)) {
                assert_eq!(data[winner - 1].get(), 1);
            }
        };
        race!(elect(0), elect(1));
    });
}

#[test]
fn an_update_sees_what_came_before_one_that_left_the_state_as_it_was() {
    check(ONCE, |_| {
        let (state, data) = (Synchronizer::<Countdown>::new(0), Data::new());
        let came_first = Cell::new(false);
        let change = || {
            state.update(|_| 1);
            until_idle();
            assert!(!came_first.get() || data.get() == 1);
        };
        race!(change(), {
            data.bump();
            came_first.set(state.update(|state| state) == 0);
        });
    });
}
