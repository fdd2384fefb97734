use std::sync::Arc;
use std::time::Duration;

use waitline::{ClosableSemaphore, Latch, TryAcquireError, WaitError};

use crate::cast::*;
use crate::support::{Task, hang_guard};

const MAX: usize = ClosableSemaphore::MAX_PERMITS;
const LIMIT: &str = "ClosableSemaphore::MAX_PERMITS";

fn semaphore(order: Order, permits: usize) -> Arc<ClosableSemaphore> {
    Arc::new(order.build(ClosableSemaphore::new, ClosableSemaphore::fair, permits))
}

#[test]
fn closing_ends_every_present_wait_and_loans_still_come_back() {
    let _hang = hang_guard();
    for (order, crew) in orders_and_crews() {
        let (pool, never) = (semaphore(order, 2), Latch::new(1));
        let loan = pool.acquire_many(2).block().unwrap();
        let wait = |number, way: Way| {
            let error = match number {
                0 => way.wait(pool.acquire()).unwrap_err(),
                1 => way.wait(pool.acquire_many_owned(MAX)).unwrap_err(),
                2 => way.wait(pool.acquire().timeout(AMPLE)).unwrap_err(),
                _ => (way.wait(pool.acquire().interrupt_on(never.wait()))).unwrap_err(),
            };
            assert_eq!(error, WaitError::Closed);
        };
        crew.line_up(&|| pool.queue_len(), &wait, || pool.close());
        assert_eq!((pool.available_permits(), pool.queue_len()), (0, 0));
        drop(loan);
        assert_eq!(pool.available_permits(), 2);
    }
}

#[test]
fn every_later_call_fails_although_permits_are_available() {
    let _hang = hang_guard();
    for (order, way) in orders_and_ways() {
        let pool = semaphore(order, 3);
        let (made_before, _idle) = (pool.acquire(), Task::queued(pool.acquire_many(4)));
        assert!(!pool.is_closed());
        pool.close();
        pool.close();
        assert!(pool.is_closed());
        assert_eq!(way.wait(made_before).unwrap_err(), WaitError::Closed);
        for permits in [0, 1, MAX] {
            let request = pool.acquire_many(permits).timeout(Duration::ZERO);
            assert_eq!(way.wait(request).unwrap_err(), WaitError::Closed);
            let tried = pool.try_acquire_many_owned(permits);
            assert_eq!(tried.unwrap_err(), TryAcquireError::Closed);
        }
    }
}

#[test]
fn idle_requests_of_any_size_keep_nobody_from_hearing_of_it() {
    let _hang = hang_guard();
    for (order, way) in orders_and_ways() {
        let pool = semaphore(order, 1);
        pool.reduce_permits(MAX);
        let idle = [(); 5].map(|()| Task::queued(pool.acquire_many(MAX)));
        let wait = || way.wait(pool.acquire()).unwrap_err();
        let error = contend(&|| pool.queue_len(), wait, || pool.close());
        assert_eq!(error, WaitError::Closed);
        drop(idle);
        pool.add_permits(MAX);
        assert!(pool.is_closed());
        assert_eq!(pool.available_permits(), 1);
    }
}

#[test]
fn a_permit_that_had_reached_a_waiter_goes_back() {
    let _hang = hang_guard();
    for order in orders() {
        let pool = semaphore(order, 0);
        let mut waiter = Task::queued(pool.acquire());
        pool.add_permits(1);
        pool.close();
        assert_eq!(waiter.finish().unwrap_err(), WaitError::Closed);
        assert_eq!(pool.available_permits(), 1);
    }
}

#[test]
fn an_open_one_tells_its_other_errors_apart() {
    let _hang = hang_guard();
    for (order, way) in orders_and_ways() {
        let pool = semaphore(order, 0);
        assert_eq!(pool.try_acquire().unwrap_err(), TryAcquireError::NoPermits);
        let timed = way.wait(pool.acquire().timeout(BRIEF));
        assert_eq!(timed.unwrap_err(), WaitError::TimedOut);
        let interrupted = way.wait(pool.acquire().interrupt_on(async {}));
        assert_eq!(interrupted.unwrap_err(), WaitError::Interrupted);
    }
    assert_eq!(WaitError::Closed.to_string(), "the semaphore is closed");
    let too_few = TryAcquireError::NoPermits.to_string();
    assert_eq!(too_few, "the semaphore has too few permits");
}

#[test]
fn counting_permits_neither_opens_nor_closes_it() {
    let _hang = hang_guard();
    for closed in [false, true] {
        let pool = Arc::new(ClosableSemaphore::new(5));
        let mut loan = pool.try_acquire_many_owned(2).unwrap();
        loan.merge(pool.try_acquire_owned().unwrap());
        assert!(Arc::ptr_eq(loan.semaphore(), &pool));
        if closed {
            pool.close();
        }
        loan.split(1).unwrap().forget();
        pool.add_permits(3);
        pool.reduce_permits(1);
        assert_eq!(pool.drain_permits(), 4);
        drop(loan);
        let expected = format!(
            "ClosableSemaphore {{ available_permits: 2, is_closed: {closed}, queue_len: 0 }}"
        );
        assert_eq!(format!("{pool:?}"), expected);
    }
}

#[test]
fn the_limit_works_and_one_more_panics() {
    let _hang = hang_guard();
    assert_panics(LIMIT, || ClosableSemaphore::new(MAX + 1));
    let pool = ClosableSemaphore::new(MAX);
    assert_panics(LIMIT, || pool.acquire_many(MAX + 1));
    assert_panics(LIMIT, || pool.try_acquire_many(MAX + 1));
    let all = pool.try_acquire_many(MAX).unwrap();
    assert_panics(LIMIT, || pool.add_permits(1));
    assert_panics(LIMIT, || pool.reduce_permits(MAX + 1));
    assert_panics(LIMIT, || pool.reduce_permits(usize::MAX / 2 + 1));
    drop(all);
    assert_eq!((pool.available_permits(), pool.is_closed()), (MAX, false));
}
