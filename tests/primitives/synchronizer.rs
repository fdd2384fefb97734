//! The public core, under policies written as a user would write them.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;

use waitline::{MAX_STATE, Mode, Mutex, Policy, Synchronizer};

use crate::cast::*;
use crate::support::{Task, hang_guard};

/// The state is the free seats, and a claim is for some of them.
pub struct Seats;

impl Policy for Seats {
    type Claim = usize;
    // Wrong for most of the tests, which a hint may be.
    const USUAL_STATE: Option<usize> = Some(1);

    fn mode(_: usize) -> Mode {
        Mode::Shared
    }

    fn acquire(free: usize, wanted: usize) -> Option<usize> {
        free.checked_sub(wanted)
    }

    fn release(free: usize, wanted: usize) -> usize {
        free + wanted
    }
}

/// The state is how full a tank is.
struct Tank;

#[derive(Clone, Copy)]
enum Use {
    /// Adds one, if the level is below this.
    FillBelow(usize),
    /// The same, ahead of the queue.
    RushBelow(usize),
    /// Waits for exactly this level.
    Await(usize),
}

impl Policy for Tank {
    type Claim = Use;

    fn mode(claim: Use) -> Mode {
        match claim {
            Use::Await(_) => Mode::Watch,
            _ => Mode::Exclusive,
        }
    }

    fn acquire(level: usize, claim: Use) -> Option<usize> {
        match claim {
            Use::FillBelow(mark) | Use::RushBelow(mark) => (level < mark).then_some(level + 1),
            // The state that a watcher returns is to be ignored.
            Use::Await(mark) => (level == mark).then_some(999),
        }
    }

    fn release(level: usize, claim: Use) -> usize {
        assert!(Self::mode(claim) != Mode::Watch, "a watcher was released");
        level - 1
    }

    fn goes_first(claim: Use) -> bool {
        matches!(claim, Use::RushBelow(_))
    }
}

fn synchronizer<P: Policy>(order: Order, state: usize) -> Synchronizer<P> {
    order.build(Synchronizer::new, Synchronizer::fair, state)
}

#[test]
fn admits_no_more_than_its_policy_does() {
    let _hang = hang_guard();
    for (order, crew) in orders_and_crews() {
        let (room, inside) = (synchronizer::<Seats>(order, 2), AtomicUsize::new(0));
        crew.run(&|_, way| {
            for _ in 0..ROUNDS / 4 {
                let _seat = way.wait(room.acquire(1));
                assert!(inside.fetch_add(1, SeqCst) < 2);
                thread::yield_now();
                inside.fetch_sub(1, SeqCst);
            }
        });
        assert_eq!((room.state(), room.queue_len()), (2, 0));
    }
}

#[test]
fn every_form_of_hold_knows_its_claim_and_gives_it_back() {
    let _hang = hang_guard();
    for (order, way) in orders_and_ways() {
        let room = Arc::new(synchronizer::<Seats>(order, 10));
        let borrowed = [way.wait(room.acquire(1)), room.try_acquire(2).unwrap()];
        let owned = [
            way.wait(room.acquire_owned(3)),
            room.try_acquire_owned(4).unwrap(),
        ];
        assert_eq!(borrowed.each_ref().map(|hold| hold.claim()), [1, 2]);
        assert!(room.try_acquire(1).is_none() && room.try_acquire_owned(1).is_none());
        thread::spawn(move || drop(owned)).join().unwrap();
        assert_eq!(room.state(), 7);
        drop(borrowed);
        assert_eq!((room.state(), Arc::strong_count(&room)), (10, 1));
    }
}

#[test]
fn a_forgotten_hold_is_kept_until_it_is_released_by_hand() {
    static ROOMS: [Synchronizer<Seats>; 2] = [Synchronizer::new(1), Synchronizer::fair(1)];
    let _hang = hang_guard();
    for room in &ROOMS {
        for way in ways() {
            room.acquire(1).block().forget();
            contend(
                &|| room.queue_len(),
                || drop(way.wait(room.acquire(1))),
                || room.release(1),
            );
            assert_eq!(room.state(), 1);
        }
    }
}

#[test]
fn update_returns_the_old_state_and_wakes_whom_the_new_one_admits() {
    let _hang = hang_guard();
    let room = Synchronizer::<Seats>::default();
    let mut waiter = Task::queued(room.acquire(2));
    assert_eq!(room.try_update(|free| Some(free + 1)), Ok(0));
    assert_eq!(room.try_update(|_| None), Err(1));
    assert!(waiter.poll().is_pending());
    assert_eq!(room.update(|_| 3), 1);
    let _seats = waiter.finish();
    assert_eq!(room.state(), 1);
}

#[test]
fn fair_serves_in_order_except_for_a_claim_that_goes_first() {
    let _hang = hang_guard();
    for crew in crews() {
        let (tank, served) = (Synchronizer::<Tank>::fair(1), Mutex::new(Vec::new()));
        let sign = |number, way: Way| {
            let claim = if number == 2 {
                Use::RushBelow
            } else {
                Use::FillBelow
            };
            let _hold = way.wait(tank.acquire(claim(1)));
            served.lock().block().push(number);
        };
        crew.line_up(&|| tank.queue_len(), &sign, || {
            assert!(tank.try_acquire(Use::FillBelow(2)).is_none());
            assert!(tank.try_acquire(Use::RushBelow(2)).is_some());
            tank.release(Use::FillBelow(1));
        });
        assert_eq!(served.into_inner(), [2, 0, 1, 3]);
    }
}

#[test]
fn a_watcher_takes_nothing_and_has_no_turn() {
    let _hang = hang_guard();
    for order in orders() {
        let tank = synchronizer::<Tank>(order, 0);
        let mut far = Task::queued(tank.acquire(Use::Await(2)));
        assert!(tank.try_acquire(Use::FillBelow(1)).is_some());

        let _never = Task::queued(tank.acquire(Use::FillBelow(0)));
        let mut near = Task::queued(tank.acquire(Use::Await(1)));
        assert!(tank.try_acquire(Use::Await(0)).is_some());
        tank.update(|_| 1);
        drop(near.finish());
        assert_eq!((tank.state(), far.is_woken()), (1, false));
        tank.update(|_| 2);
        drop(far.finish());
    }
}

#[test]
fn no_operation_takes_the_state_past_its_limit() {
    const LIMIT: &str = "MAX_STATE";
    const FILL: Use = Use::FillBelow(usize::MAX);
    let _hang = hang_guard();
    for (order, way) in orders_and_ways() {
        assert_panics(LIMIT, || synchronizer::<Tank>(order, MAX_STATE + 1));

        let tank = synchronizer::<Tank>(order, MAX_STATE - 1);
        let _last = way.wait(tank.acquire(FILL));
        assert_panics(LIMIT, || way.wait(tank.acquire(FILL)));
        assert_panics(LIMIT, || tank.try_acquire(FILL));
        assert_panics(LIMIT, || tank.update(|level| level + 1));
        assert_panics(LIMIT, || tank.try_update(|level| Some(level + 1)));
        assert_eq!((tank.state(), tank.queue_len()), (MAX_STATE, 0));

        let room = synchronizer::<Seats>(order, MAX_STATE);
        assert_panics(LIMIT, || room.release(1));
        assert_eq!(room.state(), MAX_STATE);
    }
}
