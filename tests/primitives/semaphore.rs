use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;

use waitline::{Latch, Mutex, Semaphore};

use crate::cast::*;
use crate::support::{Task, hang_guard, wait_until};

const MAX: usize = Semaphore::MAX_PERMITS;
const LIMIT: &str = "Semaphore::MAX_PERMITS";

fn semaphore(order: Order, permits: usize) -> Semaphore {
    order.build(Semaphore::new, Semaphore::fair, permits)
}

#[test]
fn no_more_permits_are_out_than_there_are() {
    let _hang = hang_guard();
    for (order, crew) in orders_and_crews() {
        let (pool, out) = (semaphore(order, CREW), AtomicUsize::new(0));
        crew.run(&|number, way| {
            let wanted = number + 1;
            for round in 0..ROUNDS {
                let permit = way.wait(pool.acquire_many(wanted));
                assert_eq!(permit.num_permits(), wanted);
                assert!(out.fetch_add(wanted, SeqCst) + wanted <= CREW);
                if round % 16 == 0 {
                    thread::yield_now();
                }
                out.fetch_sub(wanted, SeqCst);
            }
        });
        assert_eq!((pool.available_permits(), pool.queue_len()), (CREW, 0));
    }
}

#[test]
fn added_permits_admit_all_whom_they_are_enough_for() {
    let _hang = hang_guard();
    for (order, crew) in orders_and_crews() {
        let (pool, all_in) = (semaphore(order, 0), Latch::new(CREW));
        let hold_together = |_, way: Way| {
            let _permit = way.wait(pool.acquire());
            all_in.count_down();
            way.wait(all_in.wait());
        };
        crew.line_up(&|| pool.queue_len(), &hold_together, || {
            pool.add_permits(CREW)
        });
        assert_eq!(pool.available_permits(), CREW);
    }
}

#[test]
fn fair_serves_in_order_of_arrival_whatever_the_sizes() {
    let _hang = hang_guard();
    for crew in crews() {
        let (pool, served) = (Semaphore::fair(3), Mutex::new(Vec::new()));
        // No two fit at once, and each but the first would fit before the release.
        let sign = |number: usize, way: Way| {
            let _permit = way.wait(pool.acquire_many([4, 3, 2, 3][number]));
            served.lock().block().push(number);
        };
        crew.line_up(&|| pool.queue_len(), &sign, || {
            assert!(pool.try_acquire().is_none());
            pool.add_permits(1);
        });
        assert_eq!(served.into_inner(), [0, 1, 2, 3]);
    }
}

#[test]
fn a_waiting_request_holds_no_permits() {
    let _hang = hang_guard();
    for order in orders() {
        let pool = semaphore(order, 1);
        let mut large = Task::queued(pool.acquire_many(3));
        pool.add_permits(1);
        assert!(large.poll().is_pending());
        assert_eq!(pool.available_permits(), 2);
        pool.add_permits(1);
        let permit = large.finish();
        assert_eq!((permit.num_permits(), pool.available_permits()), (3, 0));
    }
}

#[test]
fn a_small_request_waits_behind_a_large_one() {
    let _hang = hang_guard();
    let pool = Semaphore::new(1);
    thread::scope(|scope| {
        scope.spawn(|| drop(pool.acquire_many(2).block()));
        wait_until(|| pool.has_waiters());
        assert!(pool.try_acquire().is_none());
        pool.add_permits(1);
    });
}

#[test]
fn the_try_forms_take_all_or_nothing() {
    static POOLS: [Semaphore; 2] = [Semaphore::new(3), Semaphore::fair(3)];
    let _hang = hang_guard();
    for pool in &POOLS {
        let _two = pool.try_acquire_many(2).unwrap();
        assert!(pool.try_acquire_many(2).is_none());
        let _one = pool.try_acquire().unwrap();
        assert!(pool.try_acquire().is_none());
    }
    assert!(POOLS.iter().all(|pool| pool.available_permits() == 3));
}

#[test]
fn owned_permits_keep_the_semaphore_alive_and_go_back_from_any_thread() {
    let _hang = hang_guard();
    for (order, way) in orders_and_ways() {
        let pool = Arc::new(semaphore(order, 7));
        let permits = [
            way.wait(pool.acquire_owned()),
            way.wait(pool.acquire_many_owned(2)),
            pool.try_acquire_owned().unwrap(),
            pool.try_acquire_many_owned(3).unwrap(),
        ];
        assert_eq!(
            permits.each_ref().map(|permit| permit.num_permits()),
            [1, 2, 1, 3]
        );
        assert!(pool.try_acquire_owned().is_none());
        assert_eq!(Arc::strong_count(&pool), 5);
        thread::spawn(move || drop(permits)).join().unwrap();
        assert_eq!((pool.available_permits(), Arc::strong_count(&pool)), (7, 1));
    }
}

#[test]
fn a_request_for_none_never_waits() {
    let _hang = hang_guard();
    for (order, way) in orders_and_ways() {
        let pool = semaphore(order, 0);
        pool.reduce_permits(1);
        let _ahead = Task::queued(pool.acquire());
        assert_eq!(way.wait(pool.acquire_many(0)).num_permits(), 0);
        assert!(pool.try_acquire_many(0).is_some());
        assert_eq!((pool.available_permits(), pool.queue_len()), (0, 1));
    }
}

#[test]
fn reducing_below_what_is_lent_out_makes_a_debt_that_is_paid_first() {
    let _hang = hang_guard();
    for order in orders() {
        let pool = semaphore(order, 3);
        let lent = pool.acquire_many(2).block();
        pool.reduce_permits(4);
        assert_eq!((pool.available_permits(), pool.drain_permits()), (0, 0));
        let mut waiter = Task::queued(pool.acquire());
        drop(lent);
        pool.add_permits(1);
        assert!(waiter.poll().is_pending());
        pool.add_permits(1);
        drop(waiter.finish());
        assert_eq!(pool.available_permits(), 1);
    }
}

#[test]
fn draining_takes_only_what_is_available() {
    let _hang = hang_guard();
    let pool = Semaphore::new(5);
    let lent = pool.acquire_many(2).block();
    assert_eq!((pool.drain_permits(), pool.drain_permits()), (3, 0));
    drop(lent);
    assert_eq!(pool.available_permits(), 2);
}

#[test]
fn permits_split_merge_and_are_forgotten() {
    let _hang = hang_guard();
    let pool = Arc::new(Semaphore::new(6));
    let mut permit = pool.acquire_many_owned(5).block();
    assert!(permit.split(6).is_none());
    permit.split(1).unwrap().forget();
    drop(permit.split(2));
    assert_eq!((permit.num_permits(), pool.available_permits()), (2, 3));

    let mut none = permit.split(0).unwrap();
    none.merge(permit.split(2).unwrap());
    drop(permit);
    assert_eq!((none.num_permits(), pool.available_permits()), (2, 3));
    drop(none);
    assert_eq!((pool.available_permits(), Arc::strong_count(&pool)), (5, 1));
}

#[test]
fn permits_of_different_semaphores_do_not_merge() {
    let _hang = hang_guard();
    let (ours, theirs) = (Semaphore::new(1), Semaphore::new(1));
    let mut permit = ours.acquire().block();
    assert_panics("different semaphores", || {
        permit.merge(theirs.acquire().block())
    });
    assert_eq!((permit.num_permits(), theirs.available_permits()), (1, 1));
}

#[test]
fn no_count_may_be_above_the_limit() {
    let _hang = hang_guard();
    for order in orders() {
        let pool = Arc::new(semaphore(order, MAX));
        for past in [MAX + 1, usize::MAX] {
            assert_panics(LIMIT, || semaphore(order, past));
            assert_panics(LIMIT, || pool.acquire_many(past));
            assert_panics(LIMIT, || pool.acquire_many_owned(past));
            assert_panics(LIMIT, || pool.try_acquire_many(past));
            assert_panics(LIMIT, || pool.try_acquire_many_owned(past));
        }
        assert_eq!(pool.try_acquire_many(MAX).unwrap().num_permits(), MAX);
    }
}

#[test]
fn lent_permits_count_towards_the_limit_so_that_merging_cannot_pass_it() {
    let _hang = hang_guard();
    for order in orders() {
        let pool = semaphore(order, MAX - 1);
        let mut lent = pool.acquire_many(MAX - 1).block();
        pool.add_permits(1);
        assert_panics(LIMIT, || pool.add_permits(1));
        assert_panics(LIMIT, || pool.add_permits(usize::MAX));
        assert_eq!(pool.available_permits(), 1);
        lent.merge(pool.acquire().block());
        assert_eq!(lent.num_permits(), MAX);
        drop(lent);
        assert_eq!(pool.available_permits(), MAX);
    }
}

#[test]
fn permits_that_are_gone_make_room_under_the_limit() {
    let _hang = hang_guard();
    let removals: [fn(&Semaphore); 3] = [
        |pool| pool.acquire_many(MAX).block().forget(),
        |pool| pool.reduce_permits(MAX),
        |pool| _ = pool.drain_permits(),
    ];
    let pool = Semaphore::new(MAX);
    for remove_all in removals {
        remove_all(&pool);
        pool.add_permits(MAX);
        assert_panics(LIMIT, || pool.add_permits(1));
    }
}

#[test]
fn the_debt_has_the_same_limit() {
    let _hang = hang_guard();
    let pool = Semaphore::new(0);
    pool.reduce_permits(MAX);
    assert_panics(LIMIT, || pool.reduce_permits(1));
    pool.add_permits(MAX + 1);
    assert_eq!(pool.available_permits(), 1);
}
