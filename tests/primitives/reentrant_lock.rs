use std::cell::{Cell, RefCell};
use std::future::ready;
use std::time::{Duration, Instant};
use std::{mem, thread};

use waitline::{
    Condition, MappedReentrantGuard, Mutex, Owner, ReentrantLock, ReentrantLockGuard, WaitError,
};

use crate::cast::*;
use crate::request::Napper;
use crate::support::{Task, hang_guard};

fn reentrant<T>(order: Order, value: T) -> ReentrantLock<T> {
    order.build(ReentrantLock::new, ReentrantLock::fair, value)
}

#[test]
fn a_thread_holds_it_until_its_last_guard_goes_in_any_order() {
    let _hang = hang_guard();
    for order in orders() {
        let lock = reentrant(order, ());
        let guards = [
            lock.lock().block(),
            lock.try_lock().unwrap(),
            lock.lock().block(),
        ];
        for (guard, count) in guards.into_iter().zip([3, 2, 1]) {
            assert_eq!((lock.hold_count(), lock.is_held()), (count, true));
            assert!(elsewhere(&|| lock.is_locked()
                && !lock.is_held()
                && lock.try_lock().is_none()));
            drop(guard);
        }
        assert_eq!(
            (lock.hold_count(), lock.is_held(), lock.is_locked()),
            (0, false, false)
        );
    }
}

#[test]
fn threads_share_a_value_that_is_not_sync() {
    let _hang = hang_guard();
    for order in orders() {
        let lock = reentrant(order, Cell::new(0));
        let work = || {
            for _ in 0..ROUNDS {
                let outer = lock.lock().block();
                let seen = lock.lock().block().get();
                outer.set(seen + 1);
            }
        };
        thread::scope(|scope| (0..CREW).for_each(|_| _ = scope.spawn(work)));
        assert_eq!(lock.into_inner().get(), CREW * ROUNDS);
    }
}

#[test]
fn owners_exclude_each_other() {
    let _hang = hang_guard();
    for (order, crew) in orders_and_crews() {
        let lock = reentrant(order, Mutex::new(0));
        crew.run(&|_, way| {
            let me = Owner::default();
            for _ in 0..ROUNDS {
                let outer = way.wait(lock.lock_as(&me));
                let seen = *way.wait(lock.lock_as(&me)).try_lock().unwrap();
                *outer.try_lock().unwrap() = seen + 1;
            }
        });
        assert_eq!(lock.into_inner().into_inner(), CREW * ROUNDS);
    }
}

#[test]
fn an_owner_is_itself_on_every_thread_and_nobody_else_on_any() {
    static ME: Owner = Owner::new();
    let _hang = hang_guard();
    let (lock, other) = (ReentrantLock::new(()), Owner::new());
    let guard = lock.try_lock_as(&ME).unwrap();
    assert!(elsewhere(&|| lock.try_lock_as(&ME).is_some()));
    assert!(lock.try_lock().is_none() && lock.try_lock_as(&other).is_none());
    assert_eq!(
        (lock.hold_count_as(&ME), lock.hold_count_as(&other)),
        (1, 0)
    );
    assert!(lock.is_held_as(&ME) && !lock.is_held_as(&other) && !lock.is_held());
    thread::scope(|scope| _ = scope.spawn(move || drop(guard)));
    assert!(!lock.is_locked());
}

#[test]
fn the_holder_re_enters_past_the_queue_which_fair_then_serves_in_order() {
    let _hang = hang_guard();
    for crew in crews() {
        let served = ReentrantLock::fair(Mutex::new(Vec::new()));
        let outer = served.lock().block();
        let sign = |number, way: Way| {
            way.wait(served.lock_as(&Owner::new()))
                .lock()
                .block()
                .push(number);
        };
        crew.line_up(&|| served.queue_len(), &sign, || {
            let inner = served.try_lock().unwrap();
            drop(outer);
            inner.lock().block().push(CREW);
        });
        assert_eq!(served.into_inner().into_inner(), [4, 0, 1, 2, 3]);
    }
}

#[test]
fn when_one_request_of_an_owner_gets_the_lock_its_other_re_enters() {
    let _hang = hang_guard();
    for order in orders() {
        let (lock, me, rival) = (reentrant(order, ()), Owner::new(), Owner::new());
        let held = lock.lock().block();
        let [mut first, mut between, mut second] =
            [&me, &rival, &me].map(|owner| Task::queued(lock.lock_as(owner)));
        drop(held);
        let guards = (first.finish(), second.finish());
        assert_eq!((lock.hold_count_as(&me), lock.queue_len()), (2, 1));
        assert!(between.poll().is_pending());
        drop(guards);
        drop(between.finish());
        assert!(!lock.is_locked());
    }
}

#[test]
fn many_waiters_under_one_owner_all_hold_it_at_once() {
    let _hang = hang_guard();
    for (order, crew) in orders_and_crews() {
        let (lock, us, guards) = (reentrant(order, ()), Owner::new(), Mutex::new(Vec::new()));
        let held = lock.lock().block();
        let keep = |_, way: Way| {
            let guard = way.wait(lock.lock_as(&us));
            guards.lock().block().push(guard);
        };
        crew.line_up(&|| lock.queue_len(), &keep, || drop(held));
        assert_eq!(lock.hold_count_as(&us), CREW);
        drop(guards.into_inner());
        assert!(!lock.is_locked());
    }
}

#[test]
fn a_thread_that_leaks_its_guard_leaves_no_heir() {
    let _hang = hang_guard();
    let lock = ReentrantLock::new(Cell::new(0));
    assert!(elsewhere(&|| lock.try_lock().map(mem::forget).is_some()));
    // These threads are likely to get the first one's stack and thread-local storage.
    for _ in 0..ROUNDS / 4 {
        assert!(elsewhere(&|| !lock.is_held() && lock.try_lock().is_none()));
    }
}

#[test]
fn a_thread_request_takes_every_limit_and_a_parker() {
    let _hang = hang_guard();
    for order in orders() {
        let (lock, other) = (reentrant(order, 7), Owner::new());
        let held = lock.lock_as(&other).block();
        let errors = [
            lock.lock().timeout(BRIEF).block().err(),
            lock.lock().deadline(Instant::now()).block().err(),
            lock.lock()
                .timeout(AMPLE)
                .interrupt_on(ready(()))
                .block()
                .err(),
        ];
        let expected = [
            WaitError::TimedOut,
            WaitError::TimedOut,
            WaitError::Interrupted,
        ];
        assert_eq!((errors, lock.hold_count()), (expected.map(Some), 0));
        let wait = || *lock.lock().block_with(&Napper::new(false));
        assert_eq!(contend(&|| lock.queue_len(), wait, || drop(held)), 7);

        let _outer = lock.lock().block();
        assert!(lock.lock().timeout(Duration::ZERO).block().is_ok());
    }
}

#[test]
fn a_mapped_guard_counts_as_a_hold() {
    let _hang = hang_guard();
    let lock = ReentrantLock::new((1, RefCell::new(2)));
    let part: MappedReentrantGuard<'_, RefCell<u8>> =
        ReentrantLockGuard::map(lock.lock().block(), |pair| &pair.1);
    *part.borrow_mut() += 1;
    assert_eq!(lock.hold_count(), 1);
    assert_eq!(lock.lock().block().1.take(), 3);
    drop(part);
    assert!(!lock.is_locked());
}

#[test]
#[cfg_attr(miri, ignore = "a million holds are too slow to interpret")]
fn leaked_holds_reach_the_limit_and_no_further() {
    const MAX: usize = ReentrantLock::<()>::MAX_HOLDS;
    let _hang = hang_guard();
    let lock = ReentrantLock::new(());
    (1..MAX).for_each(|_| mem::forget(lock.try_lock().unwrap()));
    let last = lock.lock().block();
    assert_panics("MAX_HOLDS", || lock.lock().block());
    assert_panics("MAX_HOLDS", || lock.try_lock());
    assert_eq!(lock.hold_count(), MAX);
    drop(last);
    assert!(lock.try_lock().is_some());
}

#[test]
fn holds_are_counted_on_past_what_the_owner_word_has_room_for() {
    const DEPTH: usize = 1100;
    let _hang = hang_guard();
    let (lock, me) = (ReentrantLock::new(()), Owner::new());
    // Twice, since the count goes back to the word in between.
    for _ in 0..2 {
        let mut guards = Vec::from_iter((0..DEPTH).map(|_| lock.lock().block()));
        assert_eq!(lock.hold_count(), DEPTH);
        guards.truncate(1);
        assert!(lock.hold_count() == 1 && lock.try_lock_as(&me).is_none());
        drop(guards);

        let mut guards = Vec::from_iter((0..DEPTH).map(|_| lock.lock_as(&me).block()));
        assert_eq!(lock.hold_count_as(&me), DEPTH);
        guards.drain(..DEPTH - 1);
        assert!(lock.hold_count_as(&me) == 1 && lock.try_lock().is_none());
    }
    assert!(!lock.is_locked());
}

#[test]
fn a_guard_from_before_a_dropped_wait_does_not_count_towards_its_threads_next_hold() {
    let _hang = hang_guard();
    let (lock, condition) = (ReentrantLock::new(()), Condition::new());
    for _ in 0..2 {
        let lapsed = lock.lock().block();
        drop(Task::queued(condition.wait(lock.lock().block())));
        assert!(!lock.is_locked() && !lock.is_held());

        let afresh = lock.lock().block();
        drop(lapsed);
        assert!(lock.hold_count() == 1 && elsewhere(&|| lock.try_lock().is_none()));
        drop(afresh);
        assert!(!lock.is_locked());
    }
}

#[test]
fn it_can_be_locked_again_while_thread_locals_are_destroyed() {
    static LOCK: ReentrantLock<Cell<usize>> = ReentrantLock::new(Cell::new(0));
    struct Holder(ReentrantLockGuard<'static, Cell<usize>>);
    impl Drop for Holder {
        fn drop(&mut self) {
            let _again = LOCK.lock().block();
            self.0.set(LOCK.hold_count());
        }
    }
    thread_local!(static HOLDER: Holder = Holder(LOCK.lock().block()));

    let _hang = hang_guard();
    thread::spawn(|| HOLDER.with(|_| ())).join().unwrap();
    assert_eq!(LOCK.try_lock().unwrap().get(), 2);
}
