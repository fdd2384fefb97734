//! A semaphore that is closed while others wait, arrive and release.

use super::harness::*;
use crate::WaitError;

#[test]
fn an_arrival_races_the_closing_and_sees_what_came_before() {
    check(ALL, |case| {
        let (pool, data) = (build!(case, ClosableSemaphore(0)), Data::new());
        let wait = || {
            assert_eq!(case.wait(pool.acquire()).err(), Some(WaitError::Closed));
            assert_eq!(data.get(), 1);
        };
        race!(wait(), {
            data.bump();
            pool.close();
        });
        assert_eq!((pool.available_permits(), pool.queue_len()), (0, 0));
    });
}

#[test]
fn a_release_races_the_closing_and_no_permit_is_lost_or_made_up() {
    check(ORDERS, |case| {
        let pool = build!(case, ClosableSemaphore(1));
        let loan = pool.try_acquire();
        let [first, second] = [(); 2].map(|()| Task::queued(pool.acquire()));
        race!(pool.close(), {
            drop(loan);
            let first = first.finish();
            assert_eq!(second.finish().err(), Some(WaitError::Closed));
            drop(first);
        });
        assert_eq!((pool.available_permits(), pool.queue_len()), (1, 0));
    });
}

#[test]
fn a_try_that_races_the_closing_gets_no_permit_that_is_not_there() {
    check(ORDERS, |case| {
        let pool = build!(case, ClosableSemaphore(0));
        race!(pool.close(), assert!(pool.try_acquire().is_err()));
        pool.add_permits(1);
        assert_eq!(pool.available_permits(), 1);
    });
}
