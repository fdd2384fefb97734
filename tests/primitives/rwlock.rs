use std::sync::Arc;
use std::time::Duration;
use std::{mem, thread};

use waitline::{
    Latch, MappedRwLockWriteGuard, Mutex, OwnedMappedRwLockWriteGuard, OwnedRwLockReadGuard,
    OwnedRwLockUpgradableReadGuard as OwnedUpgradable, OwnedRwLockWriteGuard, RwLock,
    RwLockReadGuard, RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard, WaitError,
};

use crate::cast::*;
use crate::support::{Task, hang_guard};

fn rwlock<T>(order: Order, value: T) -> Arc<RwLock<T>> {
    Arc::new(order.build(RwLock::new, RwLock::fair, value))
}

/// Whether a read, an upgradable read and a write could be had. The owned forms must agree.
fn admits<T>(lock: &Arc<RwLock<T>>) -> [bool; 3] {
    let read = [lock.try_read().map(drop), lock.try_read_owned().map(drop)];
    let upgradable = [
        lock.try_upgradable_read().map(drop),
        lock.try_upgradable_read_owned().map(drop),
    ];
    let write = [lock.try_write().map(drop), lock.try_write_owned().map(drop)];
    [read, upgradable, write].map(|[borrowed, owned]| {
        assert_eq!(borrowed, owned);
        owned.is_some()
    })
}

const FREE: [bool; 3] = [true, true, true];
const READ: [bool; 3] = [true, true, false];
const UPGRADABLE: [bool; 3] = [true, false, false];
const WRITTEN: [bool; 3] = [false, false, false];

#[test]
fn each_guard_keeps_out_what_it_should() {
    let _hang = hang_guard();
    for (order, way) in orders_and_ways() {
        let lock = rwlock(order, ());
        let beside = |_guard: &dyn Send| admits(&lock);
        assert_eq!(beside(&way.wait(lock.read())), READ);
        assert_eq!(beside(&way.wait(lock.read_owned())), READ);
        assert_eq!(beside(&way.wait(lock.upgradable_read())), UPGRADABLE);
        assert_eq!(beside(&way.wait(lock.upgradable_read_owned())), UPGRADABLE);
        assert_eq!(beside(&way.wait(lock.write())), WRITTEN);
        assert_eq!(beside(&way.wait(lock.write_owned())), WRITTEN);
        assert_eq!(admits(&lock), FREE);
    }
}

#[test]
fn readers_see_no_half_write_and_upgrades_lose_no_update() {
    let _hang = hang_guard();
    for (order, crew) in orders_and_crews() {
        let lock = rwlock(order, (0, 0));
        crew.run(&|_, way| {
            for round in 0..ROUNDS {
                let (seen, mut writer) = if round % 2 == 0 {
                    let reader = way.wait(lock.upgradable_read());
                    (reader.0, way.wait(Upgradable::upgrade(reader)))
                } else {
                    let writer = way.wait(lock.write());
                    (writer.0, writer)
                };
                writer.0 = seen + 1;
                if round % 15 == 0 {
                    thread::yield_now();
                }
                writer.1 = seen + 1;
                assert_eq!(*RwLockWriteGuard::downgrade(writer), (seen + 1, seen + 1));
                let reader = way.wait(lock.read());
                assert_eq!(reader.0, reader.1);
            }
        });
        assert_eq!(lock.try_write().unwrap().0, CREW * ROUNDS);
    }
}

#[test]
fn waiting_readers_are_admitted_together_by_a_release_or_a_downgrade() {
    let _hang = hang_guard();
    for ((order, crew), downgrades) in orders_and_crews().flat_map(|at| [(at, false), (at, true)]) {
        let (lock, all_in) = (rwlock(order, ()), Latch::new(CREW));
        let writer = lock.write().block();
        let read_together = |_, way: Way| {
            let _reader = way.wait(lock.read());
            all_in.count_down();
            way.wait(all_in.wait());
        };
        crew.line_up(&|| lock.queue_len(), &read_together, || {
            let _reader = downgrades.then(move || RwLockWriteGuard::downgrade(writer));
            all_in.wait().block();
        });
        assert_eq!(admits(&lock), FREE);
    }
}

#[test]
fn fair_keeps_later_readers_behind_a_waiting_writer() {
    let _hang = hang_guard();
    for crew in crews() {
        let (lock, served) = (rwlock(Order::Fair, ()), Mutex::new(Vec::new()));
        let reader = lock.read().block();
        let sign = |number, way: Way| {
            let _writer = (number % 2 == 0).then(|| way.wait(lock.write()));
            let _reader = (number % 2 == 1).then(|| way.wait(lock.read()));
            served.lock().block().push(number);
        };
        crew.line_up(&|| lock.queue_len(), &sign, || {
            assert_eq!(admits(&lock), WRITTEN);
            drop(reader);
        });
        assert_eq!(served.into_inner(), [0, 1, 2, 3]);
    }
}

#[test]
fn a_relay_of_readers_does_not_starve_a_writer() {
    let _hang = hang_guard();
    for (order, way) in orders_and_ways() {
        let lock = rwlock(order, 0);
        let first = lock.read().block();
        // Each reader leaves only after the next is in, so this ends only if one is refused.
        let relay = || {
            let mut _reader = first;
            while let Some(next) = lock.try_read() {
                _reader = next;
            }
        };
        contend(&|| lock.queue_len(), || *way.wait(lock.write()) = 1, relay);
        assert_eq!(*lock.read().block(), 1);
    }
}

#[test]
fn an_upgrade_waits_for_readers_and_goes_before_a_queued_writer() {
    let _hang = hang_guard();
    for (order, way) in orders_and_ways() {
        let lock = rwlock(order, String::new());
        let (reader, upgradable) = (lock.read().block(), lock.upgradable_read().block());
        thread::scope(|scope| {
            let queue_len = || lock.queue_len();
            spawn_queued(scope, &queue_len, || way.wait(lock.write()).push('w'));
            spawn_queued(scope, &queue_len, || {
                way.wait(Upgradable::upgrade(upgradable)).push('u')
            });
            drop(reader);
        });
        assert_eq!(*lock.read().block(), "uw");
    }
}

#[test]
fn try_upgrade_fails_for_readers_but_not_for_a_queued_writer() {
    let _hang = hang_guard();
    for order in orders() {
        let lock = rwlock(order, ());
        let (reader, upgradable) = (lock.read().block(), lock.upgradable_read().block());
        let mut queued = Task::queued(lock.write());
        let upgradable = Upgradable::try_upgrade(upgradable).unwrap_err();
        drop(reader);
        let writer = Upgradable::try_upgrade(upgradable).unwrap();
        assert!(queued.poll().is_pending());
        drop(writer);
        drop(queued.finish());
    }
}

#[test]
fn an_upgrade_that_gives_up_gives_the_guard_back() {
    let _hang = hang_guard();
    for (order, way) in orders_and_ways() {
        let lock = rwlock(order, 7);
        let (_reader, mut upgradable) = (lock.read().block(), lock.upgradable_read().block());
        for limit in [Duration::ZERO, BRIEF] {
            let returned = way
                .wait(Upgradable::upgrade(upgradable).timeout(limit))
                .unwrap_err();
            assert_eq!(returned.error(), WaitError::TimedOut);
            upgradable = returned.into_inner();
            assert_eq!((*upgradable, admits(&lock)), (7, UPGRADABLE));
        }
    }
}

#[test]
fn a_dropped_upgrade_releases_everything_even_if_it_had_been_served() {
    let _hang = hang_guard();
    for order in orders() {
        let lock = rwlock(order, ());
        let upgrade = || Task::queued(Upgradable::upgrade(lock.upgradable_read().block()));
        let reader = lock.read().block();
        drop(upgrade());
        assert_eq!(admits(&lock), READ);
        let served = upgrade();
        drop(reader);
        assert!(served.is_woken());
        drop(served);
        assert_eq!(admits(&lock), FREE);
    }
}

#[test]
fn an_owned_guard_goes_through_every_kind_of_access() {
    let _hang = hang_guard();
    for (order, way) in orders_and_ways() {
        let lock = rwlock(order, 0);
        let mut writer = way.wait(OwnedUpgradable::upgrade(
            lock.upgradable_read_owned().block(),
        ));
        *writer = 1;
        assert_eq!(admits(&lock), WRITTEN);
        let upgradable = OwnedRwLockWriteGuard::downgrade_to_upgradable(writer);
        assert_eq!(admits(&lock), UPGRADABLE);
        let reader = OwnedUpgradable::downgrade(upgradable);
        assert_eq!(admits(&lock), READ);
        drop(reader);
        let reader = OwnedRwLockWriteGuard::downgrade(lock.try_write_owned().unwrap());
        assert_eq!((admits(&lock), Arc::strong_count(&lock)), (READ, 2));
        drop(lock);
        assert_eq!(*reader, 1);
    }
}

#[test]
fn no_queued_writer_gets_in_during_a_downgrade() {
    let _hang = hang_guard();
    for order in orders() {
        let lock = rwlock(order, ());
        let writer = lock.write().block();
        let mut queued = Task::queued(lock.write());
        let upgradable = RwLockWriteGuard::downgrade_to_upgradable(writer);
        assert!(queued.poll().is_pending());
        let reader = Upgradable::downgrade(upgradable);
        assert!(queued.poll().is_pending());
        drop(reader);
        drop(queued.finish());
    }
}

#[test]
fn downgrading_an_upgradable_guard_admits_the_next() {
    let _hang = hang_guard();
    for order in orders() {
        let lock = rwlock(order, ());
        let first = lock.upgradable_read().block();
        let mut next = Task::queued(lock.upgradable_read());
        let _reader = Upgradable::downgrade(first);
        drop(next.finish());
    }
}

#[test]
fn mapped_guards_keep_their_kind_of_access() {
    let _hang = hang_guard();
    let lock = rwlock(Order::Barging, vec![0, 0]);
    let mut first: MappedRwLockWriteGuard<'_, u8> =
        RwLockWriteGuard::map(lock.write().block(), |list| &mut list[0]);
    *first = 1;
    assert_eq!(admits(&lock), WRITTEN);
    drop(first);

    let mut last: OwnedMappedRwLockWriteGuard<Vec<u8>, u8> =
        OwnedRwLockWriteGuard::try_map(lock.write_owned().block(), |list| list.last_mut()).unwrap();
    *last = 2;
    drop(last);

    let whole = RwLockReadGuard::try_map(lock.read().block(), |list| list.get(2)).unwrap_err();
    let first = RwLockReadGuard::try_map(whole, |list| list.first()).unwrap();
    let last = OwnedRwLockReadGuard::map(lock.read_owned().block(), |list| &list[1]);
    assert_eq!((*first, *last, admits(&lock)), (1, 2, READ));
    let part = Upgradable::map(lock.upgradable_read().block(), |list| &list[..1]);
    assert_eq!((&*part, admits(&lock)), (&[1][..], UPGRADABLE));
    drop((first, last, part));
    assert_eq!(admits(&lock), FREE);
}

#[test]
fn owned_guards_work_on_a_value_that_borrows() {
    let _hang = hang_guard();
    let local = String::from("local");
    let lock = rwlock(Order::Barging, local.as_str());
    assert_eq!(*lock.read_owned().block(), "local");
    assert_eq!(
        *OwnedRwLockWriteGuard::downgrade(lock.write_owned().block()),
        "local"
    );
}

#[test]
#[cfg_attr(any(debug_assertions, miri), ignore = "too slow unless optimised")]
fn leaked_readers_reach_the_limit_and_no_further() {
    const MAX: usize = RwLock::<()>::MAX_READERS;
    const LIMIT: &str = "RwLock::MAX_READERS";
    let _hang = hang_guard();
    let lock = RwLock::new(());
    assert_eq!(MAX, 1 << 28);
    (1..MAX).for_each(|_| mem::forget(lock.try_read().unwrap()));
    let last = lock.read().block();
    assert_panics(LIMIT, || lock.try_read());
    for way in ways() {
        assert_panics(LIMIT, || way.wait(lock.read()));
    }
    assert_panics(LIMIT, || {
        Upgradable::downgrade(lock.upgradable_read().block())
    });
    drop(last);
    let _last = lock.try_read().unwrap();
    assert_panics(LIMIT, || lock.try_read());
    assert!(lock.try_upgradable_read().is_some() && lock.try_write().is_none());
}
