//! Arriving, leading and withdrawing.

use std::sync::Arc;

use super::harness::*;
use crate::Barrier;

#[test]
fn each_round_has_one_leader_and_an_action_that_all_see() {
    check(WAYS, |case| {
        let rounds = Arc::new(Data::new());
        let counter = Arc::clone(&rounds);
        let barrier = Barrier::with_action(2, move || counter.bump());
        let party = |led: &mut [bool; 2]| {
            for (round, led) in (1..).zip(led) {
                *led = case.wait(barrier.wait()).is_leader();
                assert_eq!(rounds.get(), round);
            }
        };
        let (mut one, mut other) = ([false; 2], [false; 2]);
        race!(party(&mut one), party(&mut other));
        assert_eq!(one, other.map(|led| !led));
    });
}

#[test]
fn parties_see_what_the_others_did_before() {
    check(WAYS, |case| {
        let (barrier, data) = (Barrier::new(2), [Data::new(), Data::new()]);
        let party = |me: usize| {
            data[me].bump();
            case.wait(barrier.wait());
            assert_eq!(data[1 - me].get(), 1);
        };
        race!(party(0), party(1));
    });
}

#[test]
fn an_arrival_at_a_full_round_counts_in_the_next() {
    check(WAYS, |case| {
        let barrier = Barrier::new(1);
        let lead = || assert!(case.wait(barrier.wait()).is_leader());
        race!(lead(), lead());
    });
}

#[test]
fn a_party_that_times_out_has_either_passed_or_withdrawn() {
    check(ONCE, |_| {
        let barrier = Barrier::new(2);
        let timed = Task::queued(barrier.wait().timeout(LIMIT));
        let mut other = Task::new(barrier.wait());
        let (mut passed, mut led) = (false, false);
        race!(
            tick(),
            passed = timed.finish().is_ok(),
            led = other.poll().is_ready()
        );
        assert_eq!(passed, led);
    });
}

#[test]
fn a_dropped_party_races_the_last_arrival() {
    check(ONCE, |_| {
        let barrier = Barrier::new(2);
        let (dropped, mut other) = (Task::queued(barrier.wait()), Task::new(barrier.wait()));
        let mut led = false;
        race!(drop(dropped), led = other.poll().is_ready());
        // The next to come finds the other still waiting, or nobody.
        assert_eq!(Task::new(barrier.wait()).poll().is_ready(), !led);
    });
}
