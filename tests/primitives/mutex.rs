use std::cell::Cell;
use std::sync::Arc;
use std::thread;

use waitline::{
    MappedMutexGuard, Mutex, MutexGuard, OwnedMappedMutexGuard, OwnedMutexGuard, WaitError,
};

use crate::cast::*;
use crate::support::{Task, hang_guard, wait_until};

pub fn mutex<T>(order: Order, value: T) -> Mutex<T> {
    order.build(Mutex::new, Mutex::fair, value)
}

#[test]
fn no_update_is_lost() {
    let _hang = hang_guard();
    for (order, crew) in orders_and_crews() {
        let total = mutex(order, 0);
        crew.run(&|_, way| {
            for round in 0..ROUNDS {
                let mut total = way.wait(total.lock());
                let seen = *total;
                if round % 16 == 0 {
                    thread::yield_now();
                }
                *total = seen + 1;
            }
        });
        assert!(!total.is_locked() && !total.has_waiters());
        assert_eq!(total.into_inner(), CREW * ROUNDS);
    }
}

#[test]
fn a_guard_is_held_across_awaits_beside_blocking_threads() {
    let _hang = hang_guard();
    for order in orders() {
        let total = mutex(order, 0);
        let task = || async {
            for _ in 0..ROUNDS {
                let mut total = total.lock().await;
                let seen = *total;
                smol::future::yield_now().await;
                *total = seen + 1;
            }
        };
        thread::scope(|scope| {
            scope.spawn(|| (0..ROUNDS).for_each(|_| *total.lock().block() += 1));
            futures::executor::block_on(futures::future::join(task(), task()));
        });
        assert_eq!(total.into_inner(), 3 * ROUNDS);
    }
}

#[test]
fn try_lock_fails_exactly_while_it_is_held() {
    let _hang = hang_guard();
    for order in orders() {
        let lock = Arc::new(mutex(order, ()));
        let guard = lock.try_lock().unwrap();
        assert!(lock.is_locked() && lock.try_lock().is_none() && lock.try_lock_owned().is_none());
        drop(guard);
        assert!(!lock.is_locked());
        let _owned = lock.try_lock_owned().unwrap();
        assert!(lock.is_locked());
    }
}

#[test]
fn fair_serves_in_order_of_arrival() {
    let _hang = hang_guard();
    for crew in crews() {
        let served = Mutex::fair(Vec::new());
        let guard = served.lock().block();
        let sign = |number, way: Way| way.wait(served.lock()).push(number);
        crew.line_up(&|| served.queue_len(), &sign, || {
            drop(guard);
            sign(CREW, Way::Thread);
        });
        assert_eq!(served.into_inner(), [0, 1, 2, 3, 4]);
    }
}

#[test]
fn only_the_default_mode_lets_try_lock_overtake() {
    let _hang = hang_guard();
    for order in orders() {
        let lock = mutex(order, ());
        let guard = lock.lock().block();
        let mut waiter = Task::queued(lock.lock());
        drop(guard);
        // A waiter that is not polled is passed over if it starves, so this ends either way.
        match order {
            Order::Barging => wait_until(|| lock.try_lock().is_some()),
            Order::Fair => assert!(lock.try_lock().is_none()),
        }
        drop(waiter.finish());
    }
}

#[test]
fn owned_requests_and_guards_keep_the_mutex_alive() {
    let _hang = hang_guard();
    for (order, way) in orders_and_ways() {
        let lock = Arc::new(mutex(order, 1));
        let (mut first, second) = (way.wait(lock.lock_owned()), lock.lock_owned());
        let weak = Arc::downgrade(&lock);
        drop(lock);
        let queue_len = || weak.upgrade().unwrap().queue_len();
        let second = contend(&queue_len, || way.wait(second), move || *first += 1);
        assert_eq!((*second, weak.strong_count()), (2, 1));
        drop(second);
        assert_eq!(weak.strong_count(), 0);
    }
}

#[test]
fn a_mapped_guard_holds_the_lock_and_writes_through() {
    let _hang = hang_guard();
    let lock = Mutex::new((0, vec![1, 2]));
    let list: MappedMutexGuard<'_, [u8]> =
        MutexGuard::map(lock.lock().block(), |pair| &mut pair.1[..]);
    let list = MappedMutexGuard::try_map(list, |list| list.get_mut(2)).unwrap_err();
    let mut last = MappedMutexGuard::try_map(list, |list| list.last_mut()).unwrap();
    *last = 3;
    assert!(lock.is_locked());
    drop(last);
    assert_eq!(*lock.try_lock().unwrap(), (0, vec![1, 3]));
}

#[test]
fn an_owned_mapped_guard_unlocks_on_another_thread() {
    let _hang = hang_guard();
    let lock = Arc::new(Mutex::new([[0; 2]; 2]));
    let row = OwnedMutexGuard::map(lock.lock_owned().block(), |rows| &mut rows[1]);
    let mut cell: OwnedMappedMutexGuard<_, u8> = OwnedMappedMutexGuard::map(row, |row| &mut row[0]);
    assert!(lock.is_locked());
    thread::spawn(move || *cell = 7).join().unwrap();
    assert_eq!(*lock.try_lock().unwrap(), [[0, 0], [7, 0]]);
    assert_eq!(Arc::strong_count(&lock), 1);
}

#[test]
fn a_panic_while_mapping_unlocks() {
    let _hang = hang_guard();
    let lock = Mutex::new([0; 0]);
    assert_panics("no part", || {
        MutexGuard::map(lock.lock().block(), |none| {
            none.first_mut().expect("no part")
        })
    });
    assert!(!lock.is_locked());
}

#[test]
fn a_guard_hides_no_method_of_its_value() {
    let _hang = hang_guard();
    let lock = Mutex::new(Some(1));
    assert_eq!(lock.lock().block().map(|one| one + 1), Some(2));
}

#[test]
fn lock_when_passes_a_turn_round_with_no_signal() {
    let _hang = hang_guard();
    for (order, crew) in orders_and_crews() {
        let turn = mutex(order, 0);
        crew.run(&|number, way| {
            for round in 0..ROUNDS / 4 {
                let mut turn = way.wait(turn.lock_when(|turn| turn % CREW == number));
                assert_eq!(*turn, round * CREW + number);
                *turn += 1;
            }
        });
        assert!(!turn.has_waiters());
    }
}

#[test]
fn lock_when_looks_again_only_after_somebody_else_has_unlocked() {
    let _hang = hang_guard();
    for order in orders() {
        let (level, looks) = (mutex(order, 0), Cell::new(0));
        let mut waiter = Task::queued(level.lock_when(|&level| {
            looks.set(looks.get() + 1);
            level == 2
        }));
        // A fruitless look changes nothing, so two such waiters must not keep waking each other.
        let other = Task::queued(level.lock_when(|_| false));
        assert!(!waiter.is_woken() && waiter.poll().is_pending());
        assert_eq!((looks.get(), level.is_locked()), (1, false));
        drop(other);

        *level.lock().block() = 1;
        assert!(waiter.is_woken() && waiter.poll().is_pending());
        *level.lock().block() = 2;
        assert_eq!((*waiter.finish(), looks.get()), (2, 3));
    }
}

#[test]
fn lock_when_leaves_the_lock_free_when_it_fails() {
    let _hang = hang_guard();
    for (order, way) in orders_and_ways() {
        let lock = mutex(order, ());
        let outcome = way.wait(lock.lock_when(|()| false).timeout(BRIEF));
        assert_eq!(outcome.unwrap_err(), WaitError::TimedOut);
        assert_panics("predicate", || {
            way.wait(lock.lock_when(|()| panic!("predicate")))
        });
        assert!(!lock.has_waiters() && lock.try_lock().is_some());
    }
}
