//! A count that rises again.

use super::harness::*;
use crate::WaitGroup;

#[test]
fn a_waiter_sees_what_came_before_every_drop() {
    check(WAYS, |case| {
        let (group, data) = (WaitGroup::new(), [Data::new(), Data::new()]);
        let (first, second) = (group.token(), group.token());
        race!(data[0].bump_under(first), data[1].bump_under(second), {
            case.wait(group.wait());
            assert_eq!(data[0].get() + data[1].get(), 2);
        });
    });
}

#[test]
fn a_brief_zero_is_not_missed() {
    check(WAYS_AND_SPINNING, |case| {
        let group = WaitGroup::new();
        let (token, request) = (group.token(), group.wait());
        race!(case.wait(request), {
            drop(token);
            std::mem::forget(group.token());
        });
    });
}

#[test]
fn the_end_of_one_round_releases_nobody_of_the_next() {
    check(ONCE, |_| {
        let group = WaitGroup::new();
        let old = group.token();
        race!(drop(old), {
            let new = group.token();
            let mut waiter = Task::queued(group.wait());
            assert!(waiter.poll().is_pending());
            drop(new);
            waiter.finish();
        });
    });
}
