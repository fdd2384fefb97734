use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use waitline::guard::ConditionGuard;
use waitline::{
    Condition, Latch, Mutex, Owner, ReentrantLock, ReentrantRwLock, ReentrantRwLockWriteGuard,
    RwLock, Synchronizer, WaitError,
};

use crate::cast::*;
use crate::mutex::mutex;
use crate::support::{Task, hang_guard, wait_until};
use crate::synchronizer::Seats;

#[test]
fn a_bounded_buffer_delivers_everything_once() {
    let _hang = hang_guard();
    for (order, crew) in orders_and_crews() {
        let (buffer, sum) = (mutex(order, VecDeque::new()), Mutex::new(0));
        let (room, items) = (Condition::new(), Condition::default());
        crew.run(&|number, way| {
            for item in 1..=ROUNDS {
                let buffer = way.wait(buffer.lock());
                if number < CREW / 2 {
                    let mut buffer = way.wait(room.wait_while(buffer, |buffer| buffer.len() == 2));
                    buffer.push_back(item);
                    items.signal(&buffer);
                } else {
                    let mut buffer = way.wait(items.wait_while(buffer, VecDeque::is_empty));
                    *sum.lock().block() += buffer.pop_front().unwrap();
                    drop(buffer);
                    room.notify_one();
                }
            }
        });
        assert_eq!(sum.into_inner(), CREW / 2 * (1..=ROUNDS).sum::<usize>());
    }
}

/// `lock` takes the lock for the waiter, who is party 0, or for the signaller, who is party 1.
fn lets_go_and_relocks<G: ConditionGuard>(
    way: Way,
    lock: &(dyn Fn(usize) -> G + Sync),
    is_locked: &(dyn Fn() -> bool + Sync),
) {
    let condition = Condition::new();
    let wait = || {
        let _guard = way.wait(condition.wait(lock(0)));
        is_locked()
    };
    assert!(contend(&|| condition.queue_len(), wait, || condition
        .signal(&lock(1))));
    assert!(!is_locked());
}

#[test]
fn waits_with_every_kind_of_guard() {
    let _hang = hang_guard();
    for (order, way) in orders_and_ways() {
        let owners = [Owner::new(), Owner::new(), Owner::new()];

        let lock = Arc::new(mutex(order, ()));
        lets_go_and_relocks(way, &|_| lock.lock().block(), &|| lock.is_locked());
        lets_go_and_relocks(way, &|_| lock.lock_owned().block(), &|| lock.is_locked());

        let lock = Arc::new(order.build(RwLock::new, RwLock::fair, ()));
        let is_locked = || lock.try_read().is_none();
        lets_go_and_relocks(way, &|_| lock.write().block(), &is_locked);
        lets_go_and_relocks(way, &|_| lock.write_owned().block(), &is_locked);

        let lock = order.build(ReentrantLock::new, ReentrantLock::fair, ());
        let is_locked = || lock.is_locked();
        lets_go_and_relocks(way, &|_| lock.lock().block(), &is_locked);
        lets_go_and_relocks(
            way,
            &|party| lock.lock_as(&owners[party]).block(),
            &is_locked,
        );

        let lock = order.build(ReentrantRwLock::new, ReentrantRwLock::fair, ());
        let is_locked = || lock.try_read_as(&owners[2]).is_none();
        lets_go_and_relocks(way, &|_| lock.write().block(), &is_locked);
        lets_go_and_relocks(
            way,
            &|party| lock.write_as(&owners[party]).block(),
            &is_locked,
        );

        let lock = Arc::new(order.build(Synchronizer::<Seats>::new, Synchronizer::fair, 1));
        let is_locked = || lock.state() == 0;
        lets_go_and_relocks(way, &|_| lock.acquire(1).block(), &is_locked);
        lets_go_and_relocks(way, &|_| lock.acquire_owned(1).block(), &is_locked);
    }
}

#[test]
fn the_lock_is_held_until_the_first_poll() {
    static CONDITION: Condition = Condition::new();
    let _hang = hang_guard();
    let lock: &Mutex<[u8]> = &Mutex::new([1, 2]);
    let mut waiter = Task::new(CONDITION.wait(lock.lock().block()));
    assert!(lock.is_locked() && !CONDITION.has_waiters());
    assert!(waiter.poll().is_pending());
    assert!(!lock.is_locked() && CONDITION.has_waiters());
}

#[test]
fn signal_moves_a_waiter_to_the_lock_without_waking_it() {
    let _hang = hang_guard();
    for order in orders() {
        let (lock, condition) = (mutex(order, 0), Condition::new());
        let mut waiters = [(); 3].map(|()| Task::queued(condition.wait(lock.lock().block())));
        let mut guard = lock.lock().block();
        condition.signal(&guard);
        assert_eq!((condition.queue_len(), lock.queue_len()), (2, 1));
        condition.signal_all(&guard);
        assert_eq!((condition.queue_len(), lock.queue_len()), (0, 3));
        assert!(waiters.iter().all(|waiter| waiter.wakes() == 0));
        *guard = 1;
        drop(guard);
        assert!(waiters.iter_mut().all(|waiter| *waiter.finish() == 1));
    }
}

#[test]
fn signal_leaves_a_blocked_thread_asleep_in_the_queue_of_the_lock() {
    let _hang = hang_guard();
    for order in orders() {
        let (lock, condition) = (mutex(order, ()), Condition::new());
        let wait = || drop(condition.wait(lock.lock().block()).block());
        contend(&|| condition.queue_len(), wait, || {
            let guard = lock.lock().block();
            condition.signal(&guard);
            let [moved] = &lock.waiters()[..] else {
                panic!("it was not moved");
            };
            assert!(moved.thread().is_some() && !moved.is_woken());
        });
    }
}

#[test]
fn notify_needs_no_guard_and_wakes_in_order_of_arrival() {
    let _hang = hang_guard();
    for order in orders() {
        let (lock, condition) = (mutex(order, ()), Condition::new());
        let mut waiters = [(); 3].map(|()| Task::queued(condition.wait(lock.lock().block())));
        condition.notify_one();
        assert_eq!(waiters.each_ref().map(Task::wakes), [1, 0, 0]);
        assert!(waiters[1].poll().is_pending());
        condition.notify_all();
        assert_eq!(waiters.each_ref().map(Task::wakes), [1, 1, 1]);
        waiters.iter_mut().for_each(|waiter| drop(waiter.ready()));
    }
}

#[test]
fn a_broadcast_keeps_the_order_of_arrival_on_a_fair_lock() {
    let _hang = hang_guard();
    for crew in crews() {
        let (served, condition) = (Mutex::fair(Vec::new()), Condition::new());
        let sign = |number, way: Way| way.wait(condition.wait(served.lock().block())).push(number);
        crew.line_up(&|| condition.queue_len(), &sign, || {
            condition.signal_all(&served.lock().block());
        });
        assert_eq!(served.into_inner(), [0, 1, 2, 3]);
    }
}

#[test]
fn a_signal_with_nobody_waiting_is_not_kept() {
    let _hang = hang_guard();
    for (order, way) in orders_and_ways() {
        let (lock, condition) = (mutex(order, ()), Condition::new());
        let guard = lock.lock().block();
        condition.signal(&guard);
        condition.signal_all(&guard);
        condition.notify_one();
        condition.notify_all();
        let (_guard, result) = way.wait(condition.wait(guard).timeout(BRIEF));
        assert_eq!((result, lock.is_locked()), (Err(WaitError::TimedOut), true));
    }
}

#[test]
fn a_wait_that_gives_up_still_waits_for_the_lock() {
    let _hang = hang_guard();
    for order in orders() {
        let (lock, condition, stop) = (mutex(order, 0), Condition::new(), Latch::new(1));
        let request = condition.wait(lock.lock().block());
        let mut waiter = Task::queued(request.interrupt_on(stop.wait()).timeout(AMPLE));
        let mut guard = lock.lock().block();
        stop.count_down();
        assert!(waiter.poll().is_pending());
        assert_eq!((condition.queue_len(), lock.queue_len()), (0, 1));
        *guard = 1;
        drop(guard);
        let (guard, result) = waiter.finish();
        assert_eq!((*guard, result), (1, Err(WaitError::Interrupted)));
    }
}

#[test]
fn wait_while_checks_first_and_after_each_signal() {
    let _hang = hang_guard();
    let (level, condition) = (Mutex::new(0), Condition::new());
    let request = condition.wait_while(level.lock().block(), |&level| level < 0);
    let (guard, result) = request.timeout(Duration::ZERO).block();
    assert_eq!(result, Ok(()));

    let mut waiter = Task::queued(condition.wait_while(guard, |&level| level < 2));
    for passes in [false, true] {
        *level.lock().block() += 1;
        condition.notify_one();
        assert_eq!(waiter.poll().is_ready(), passes);
        assert_eq!(condition.has_waiters(), !passes);
    }
}

#[test]
fn wait_while_checks_once_before_it_waits_and_once_for_each_signal() {
    let _hang = hang_guard();
    for way in ways() {
        let (lock, condition, mut checks) = (Mutex::new(true), Condition::new(), 0);
        std::thread::scope(|scope| {
            scope.spawn(|| {
                wait_until(|| condition.has_waiters());
                *lock.lock().block() = false;
                condition.notify_one();
            });
            let blocked = |&blocked: &bool| {
                checks += 1;
                blocked
            };
            assert!(!*way.wait(condition.wait_while(lock.lock().block(), blocked)));
        });
        assert_eq!(checks, 2);
    }
}

#[test]
fn wait_while_under_a_limit_reports_what_the_predicate_says_last() {
    let _hang = hang_guard();
    for (blocked, expected) in [(true, Err(WaitError::Interrupted)), (false, Ok(()))] {
        let (lock, condition, stop) = (Mutex::new(true), Condition::new(), Latch::new(1));
        let request = condition.wait_while(lock.lock().block(), |&blocked| blocked);
        let mut waiter = Task::queued(request.interrupt_on(stop.wait()));
        *lock.lock().block() = blocked;
        stop.count_down();
        assert_eq!(waiter.finish().1, expected);
    }
}

#[test]
fn one_condition_serves_several_locks() {
    let _hang = hang_guard();
    let (ours, theirs, condition) = (Mutex::new(1), RwLock::new(2), Condition::new());
    let mut near = Task::queued(condition.wait(ours.lock().block()));
    let mut far = Task::queued(condition.wait(theirs.write().block()));
    let guard = ours.lock().block();
    condition.signal_all(&guard);
    assert_eq!((near.wakes(), *far.finish()), (0, 2));
    drop(guard);
    assert_eq!(*near.finish(), 1);
}

#[test]
fn a_reentrant_lock_is_let_go_wholly_and_its_count_restored() {
    let _hang = hang_guard();
    for order in orders() {
        let lock = order.build(ReentrantLock::new, ReentrantLock::fair, ());
        let condition = Condition::new();
        let wait = || {
            let _outer = [lock.lock().block(), lock.lock().block()];
            let inner = condition.wait(lock.lock().block()).block();
            let signalled = lock.hold_count();
            let _inner = condition.wait(inner).timeout(BRIEF).block();
            (signalled, lock.hold_count())
        };
        let signal = || condition.signal(&lock.lock().block());
        assert_eq!(contend(&|| condition.queue_len(), wait, signal), (3, 3));
        assert!(!lock.is_locked());
    }
}

#[test]
fn a_reentrant_writer_gets_back_the_reads_and_writes_that_it_still_has_guards_for() {
    let _hang = hang_guard();
    for order in orders() {
        let lock = order.build(ReentrantRwLock::new, ReentrantRwLock::fair, ());
        let (me, condition) = (Owner::new(), Condition::new());
        let counts = || (lock.read_hold_count_as(&me), lock.write_hold_count_as(&me));
        let [outer, inner] = [(); 2].map(|()| lock.write_as(&me).block());
        let [kept, dropped] = [(); 2].map(|()| lock.read_as(&me).block());
        let mut waiter = Task::queued(condition.wait(inner));
        assert_eq!(counts(), (0, 0));
        drop(dropped);
        condition.signal(&lock.try_write().unwrap());
        let inner = waiter.finish();
        assert_eq!(counts(), (1, 2));
        drop((outer, inner));
        assert!(lock.try_read().is_some() && lock.try_write().is_none());
        drop(kept);
        assert!(lock.try_write().is_some());
    }
}

#[test]
fn the_outer_guards_of_a_dropped_wait_hold_nothing_and_release_nothing() {
    let _hang = hang_guard();
    let (lock, me, condition) = (ReentrantRwLock::new(()), Owner::new(), Condition::new());
    let [first, second, third, inner] = [(); 4].map(|()| lock.write_as(&me).block());
    drop(Task::queued(condition.wait(inner)));
    assert!(lock.try_write().is_some());

    let _afresh = lock.write_as(&me).block();
    drop(first);
    assert_panics("let go", || condition.wait(second).block());
    assert_panics("let go", || ReentrantRwLockWriteGuard::downgrade(third));
    assert_eq!(lock.write_hold_count_as(&me), 1);
    assert!(lock.try_read().is_none());
}
