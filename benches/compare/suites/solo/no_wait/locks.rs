//! The operations that take something and give it back.

use std::sync::Arc;

use waitline::{
    ClosableSemaphore, Mode, Mutex, Owner, Policy, ReentrantLock, ReentrantRwLock, RwLock,
    RwLockUpgradableReadGuard, RwLockWriteGuard, Semaphore, Synchronizer,
};

use super::*;
use crate::adapters::{SAA, mutex, rwlock, semaphore};

/// A lock as a user would write it.
struct OwnLock;

impl Policy for OwnLock {
    type Claim = ();

    fn mode((): ()) -> Mode {
        Mode::Exclusive
    }

    fn acquire(state: usize, (): ()) -> Option<usize> {
        (state == 0).then_some(1)
    }

    fn release(_state: usize, (): ()) -> usize {
        0
    }
}

/// Leaves the mutex free, with whatever a wait leaves behind.
fn wait_once(mutex: &Mutex<u64>) {
    let held = mutex.lock().block();
    at_once(serve(mutex.lock(), async { drop(held) }));
}

const fn parking_lot(at_most: f64) -> Target {
    Target::against(&[PARKING_LOT], at_most)
}

pub(super) fn operations() -> Vec<Operation> {
    operations! {
        "mutex/lock-never-waited-for" [Block Target::against(&[STD], 0.6)] {
            Request WAITLINE, Mutex::new(0_u64), |m| m.lock();
            Block STD, mutex::Std::new(0), |m| m.lock().unwrap();
            Block PARKING_LOT, mutex::ParkingLot::new(0), |m| m.lock();
            TimedBlock PARKING_LOT, mutex::ParkingLot::new(0), |m| m.try_lock_for(LIMIT);
            Future TOKIO, mutex::Tokio::new(0), |m| m.lock();
            Await ASYNC_LOCK, mutex::AsyncLock::new(0), |m| m.lock();
            Future ASYNCBAND, mutex::Asyncband::new(0), |m| m.lock();
        }
        "mutex/lock-once-waited-for" like "mutex/lock-never-waited-for" {
            Request WAITLINE, Mutex::new(0), |m| m.lock(), after () = wait_once(m);
        }
        "mutex/lock_when" like "mutex/lock-never-waited-for" {
            Request WAITLINE, Mutex::new(0_u64), |m| m.lock_when(|n| *n == 0);
        }
        "mutex/lock_owned" {
            Request WAITLINE, Arc::new(Mutex::new(0_u64)), |m| m.lock_owned();
            Block PARKING_LOT, Arc::new(mutex::ParkingLot::new(0)), |m| m.lock_arc();
            TimedBlock PARKING_LOT, Arc::new(mutex::ParkingLot::new(0)),
                |m| m.try_lock_arc_for(LIMIT);
            Future TOKIO, Arc::new(mutex::Tokio::new(0)), |m| m.clone().lock_owned();
            Await ASYNC_LOCK, Arc::new(mutex::AsyncLock::new(0)), |m| m.lock_arc();
        }
        "mutex/try_lock" {
            Call WAITLINE, Mutex::new(0_u64), |m| m.try_lock().unwrap();
            Call STD, mutex::Std::new(0), |m| m.try_lock().unwrap();
            Call PARKING_LOT, mutex::ParkingLot::new(0), |m| m.try_lock().unwrap();
        }
        "synchronizer/acquire" like "mutex/lock-never-waited-for" {
            Request WAITLINE, Synchronizer::<OwnLock>::default(), |s| s.acquire(());
        }

        "rwlock/read" {
            Request WAITLINE, RwLock::new(0_u64), |l| l.read();
            Block STD, rwlock::Std::new(0), |l| l.read().unwrap();
            Block PARKING_LOT, rwlock::ParkingLot::new(0), |l| l.read();
            TimedBlock PARKING_LOT, rwlock::ParkingLot::new(0), |l| l.try_read_for(LIMIT);
            Future TOKIO, rwlock::Tokio::new(0), |l| l.read();
            Await ASYNC_LOCK, rwlock::AsyncLock::new(0), |l| l.read();
            Await ASYNCBAND, rwlock::Asyncband::new(0), |l| l.read();
        }
        "rwlock/write" {
            Request WAITLINE, RwLock::new(0_u64), |l| l.write();
            Block STD, rwlock::Std::new(0), |l| l.write().unwrap();
            Block PARKING_LOT, rwlock::ParkingLot::new(0), |l| l.write();
            TimedBlock PARKING_LOT, rwlock::ParkingLot::new(0), |l| l.try_write_for(LIMIT);
            Future TOKIO, rwlock::Tokio::new(0), |l| l.write();
            Await ASYNC_LOCK, rwlock::AsyncLock::new(0), |l| l.write();
            Await ASYNCBAND, rwlock::Asyncband::new(0), |l| l.write();
        }
        "rwlock/upgradable_read" {
            Request WAITLINE, RwLock::new(0_u64), |l| l.upgradable_read();
            Block PARKING_LOT, rwlock::ParkingLot::new(0), |l| l.upgradable_read();
            TimedBlock PARKING_LOT, rwlock::ParkingLot::new(0),
                |l| l.try_upgradable_read_for(LIMIT);
            Future ASYNC_LOCK, rwlock::AsyncLock::new(0), |l| l.upgradable_read();
        }
        "rwlock/upgrade" {
            Request WAITLINE, RwLock::new(0_u64),
                |l| RwLockUpgradableReadGuard::upgrade(l.try_upgradable_read().unwrap());
            Block PARKING_LOT, rwlock::ParkingLot::new(0),
                |l| parking_lot::RwLockUpgradableReadGuard::upgrade(l.upgradable_read());
            TimedBlock PARKING_LOT, rwlock::ParkingLot::new(0), |l| {
                parking_lot::RwLockUpgradableReadGuard::try_upgrade_for(l.upgradable_read(), LIMIT)
            };
            Future ASYNC_LOCK, rwlock::AsyncLock::new(0), |l| {
                async_lock::RwLockUpgradableReadGuard::upgrade(l.try_upgradable_read().unwrap())
            };
        }
        "rwlock/downgrade" {
            Call WAITLINE, RwLock::new(0_u64), |l| RwLockWriteGuard::downgrade(l.write().block());
            Call STD, rwlock::Std::new(0),
                |l| std::sync::RwLockWriteGuard::downgrade(l.write().unwrap());
            Call PARKING_LOT, rwlock::ParkingLot::new(0),
                |l| parking_lot::RwLockWriteGuard::downgrade(l.write());
        }
        "rwlock/read_owned" {
            Request WAITLINE, Arc::new(RwLock::new(0_u64)), |l| l.read_owned();
            Block PARKING_LOT, Arc::new(rwlock::ParkingLot::new(0)), |l| l.read_arc();
            TimedBlock PARKING_LOT, Arc::new(rwlock::ParkingLot::new(0)),
                |l| l.try_read_arc_for(LIMIT);
            Future TOKIO, Arc::new(rwlock::Tokio::new(0)), |l| l.clone().read_owned();
            Await ASYNC_LOCK, Arc::new(rwlock::AsyncLock::new(0)), |l| l.read_arc();
        }
        "rwlock/write_owned" {
            Request WAITLINE, Arc::new(RwLock::new(0_u64)), |l| l.write_owned();
            Block PARKING_LOT, Arc::new(rwlock::ParkingLot::new(0)), |l| l.write_arc();
            TimedBlock PARKING_LOT, Arc::new(rwlock::ParkingLot::new(0)),
                |l| l.try_write_arc_for(LIMIT);
            Future TOKIO, Arc::new(rwlock::Tokio::new(0)), |l| l.clone().write_owned();
            Await ASYNC_LOCK, Arc::new(rwlock::AsyncLock::new(0)), |l| l.write_arc();
        }
        "rwlock/upgradable_read_owned" {
            Request WAITLINE, Arc::new(RwLock::new(0_u64)), |l| l.upgradable_read_owned();
            Block PARKING_LOT, Arc::new(rwlock::ParkingLot::new(0)), |l| l.upgradable_read_arc();
            TimedBlock PARKING_LOT, Arc::new(rwlock::ParkingLot::new(0)),
                |l| l.try_upgradable_read_arc_for(LIMIT);
            Future ASYNC_LOCK, Arc::new(rwlock::AsyncLock::new(0)), |l| l.upgradable_read_arc();
        }
        "rwlock/try_read" {
            Call WAITLINE, RwLock::new(0_u64), |l| l.try_read().unwrap();
            Call STD, rwlock::Std::new(0), |l| l.try_read().unwrap();
            Call PARKING_LOT, rwlock::ParkingLot::new(0), |l| l.try_read().unwrap();
        }
        "rwlock/try_write" {
            Call WAITLINE, RwLock::new(0_u64), |l| l.try_write().unwrap();
            Call STD, rwlock::Std::new(0), |l| l.try_write().unwrap();
            Call PARKING_LOT, rwlock::ParkingLot::new(0), |l| l.try_write().unwrap();
        }

        "semaphore/acquire" {
            Request WAITLINE, Semaphore::new(8), |s| s.acquire();
            Block ASYNC_LOCK, semaphore::AsyncLock::new(8), |s| s.acquire_blocking();
            Block SAA, semaphore::Saa::with_permits(8), |s| (s.acquire_sync(), s.release());
            Future TOKIO, semaphore::Tokio::new(8), |s| s.acquire();
            Await ASYNC_LOCK, semaphore::AsyncLock::new(8), |s| s.acquire();
            Await ASYNCBAND, semaphore::Asyncband::new(8), |s| s.acquire(1);
        }
        "semaphore/acquire_many" {
            Request WAITLINE, Semaphore::new(8), |s| s.acquire_many(3);
            Block SAA, semaphore::Saa::with_permits(8),
                |s| (s.acquire_many_sync(3), s.release_many(3));
            Future TOKIO, semaphore::Tokio::new(8), |s| s.acquire_many(3);
            Await ASYNCBAND, semaphore::Asyncband::new(8), |s| s.acquire(3);
        }
        "semaphore/acquire_owned" {
            Request WAITLINE, Arc::new(Semaphore::new(8)), |s| s.acquire_owned();
            Block ASYNC_LOCK, Arc::new(semaphore::AsyncLock::new(8)), |s| s.acquire_arc_blocking();
            Future TOKIO, Arc::new(semaphore::Tokio::new(8)), |s| s.clone().acquire_owned();
            Await ASYNC_LOCK, Arc::new(semaphore::AsyncLock::new(8)), |s| s.acquire_arc();
        }
        "semaphore/try_acquire" {
            Call WAITLINE, Semaphore::new(8), |s| s.try_acquire().unwrap();
            Call TOKIO, semaphore::Tokio::new(8), |s| s.try_acquire().unwrap();
            Call ASYNC_LOCK, semaphore::AsyncLock::new(8), |s| s.try_acquire().unwrap();
        }
        "semaphore/add_permits" {
            Call WAITLINE, Semaphore::new(0), |s| s.add_permits(1);
            Call TOKIO, semaphore::Tokio::new(0), |s| s.add_permits(1);
            Call ASYNC_LOCK, semaphore::AsyncLock::new(0), |s| s.add_permits(1);
        }
        "closable-semaphore/acquire" like "semaphore/acquire" {
            Request WAITLINE, ClosableSemaphore::new(8), |s| s.acquire();
        }
        "closable-semaphore/acquire_owned" like "semaphore/acquire_owned" {
            Request WAITLINE, Arc::new(ClosableSemaphore::new(8)), |s| s.acquire_owned();
        }
        "closable-semaphore/try_acquire" like "semaphore/try_acquire" {
            Call WAITLINE, ClosableSemaphore::new(8), |s| s.try_acquire().unwrap();
        }

        "reentrant/lock" [Block parking_lot(1.1), TimedBlock parking_lot(1.1)] {
            ThreadRequest WAITLINE, ReentrantLock::new(0), |l| l.lock();
            Block PARKING_LOT, parking_lot::ReentrantMutex::new(0), |l| l.lock();
            Await PARKING_LOT, parking_lot::ReentrantMutex::new(0), |l| async { l.lock() };
            TimedBlock PARKING_LOT, parking_lot::ReentrantMutex::new(0), |l| l.try_lock_for(LIMIT);
        }
        "reentrant/lock-again" [Block parking_lot(1.5), TimedBlock parking_lot(1.5)] {
            ThreadRequest WAITLINE, ReentrantLock::new(0), |l| l.lock(),
                after _held = l.lock().block();
            Block PARKING_LOT, parking_lot::ReentrantMutex::new(0), |l| l.lock(),
                after _held = l.lock();
            TimedBlock PARKING_LOT, parking_lot::ReentrantMutex::new(0), |l| l.try_lock_for(LIMIT),
                after _held = l.lock();
        }
        "reentrant/lock_as" like "reentrant/lock"
        [Block parking_lot(2.0), Await parking_lot(2.0), TimedBlock parking_lot(2.0)] {
            Request WAITLINE, (ReentrantLock::new(0), Owner::new()), |(l, me)| l.lock_as(me);
        }
        "reentrant/try_lock" [Call parking_lot(1.1)] {
            Call WAITLINE, ReentrantLock::new(0), |l| l.try_lock().unwrap();
            Call PARKING_LOT, parking_lot::ReentrantMutex::new(0), |l| l.try_lock().unwrap();
        }

        // No peer has a reentrant read-write lock, so these stand beside the plain ones.
        "reentrant-rwlock/read" like "rwlock/read"
        [Block parking_lot(2.0), TimedBlock parking_lot(2.0)] {
            ThreadRequest WAITLINE, ReentrantRwLock::new(0), |l| l.read();
        }
        "reentrant-rwlock/write" like "rwlock/write"
        [Block parking_lot(2.0), TimedBlock parking_lot(2.0)] {
            ThreadRequest WAITLINE, ReentrantRwLock::new(0), |l| l.write();
        }
        "reentrant-rwlock/read_as" like "rwlock/read"
        [Block parking_lot(2.0), Await Target::best(2.0), TimedBlock parking_lot(2.0)] {
            Request WAITLINE, (ReentrantRwLock::new(0), Owner::new()), |(l, me)| l.read_as(me);
        }
        "reentrant-rwlock/write_as" like "rwlock/write"
        [Block parking_lot(2.0), Await Target::best(2.0), TimedBlock parking_lot(2.0)] {
            Request WAITLINE, (ReentrantRwLock::new(0), Owner::new()), |(l, me)| l.write_as(me);
        }
    }
}
