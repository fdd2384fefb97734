//! Workloads in which each worker takes something and gives it back.
//!
//! An attempt counts as done however it ends. A worker that gives up may thus be gone for good, and
//! cannot make up for a wake-up that it took with it.

use std::fmt::Debug;
use std::sync::Arc;

use futures::FutureExt;
use futures::future::BoxFuture;
use waitline::{
    Event, Mutex, Owner, ReentrantLock, ReentrantRwLock, ReentrantRwLockWriteGuard, RwLock,
    RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard, Semaphore,
};

use crate::room::{Count, Finally, Room};
use crate::worker::{Ended, Worker, panic_if};
use crate::workload::{MOST_WORKERS, Shape, Workload};

const PERMITS: usize = 4;

#[derive(Debug)]
struct Guarded<L> {
    lock: L,
    room: Room,
    /// What the protected value, if there is one, should be.
    writes: Count,
    /// The owner of the idle request.
    idler: Owner,
}

fn guarded<L: Lock + 'static>(lock: L, seats: usize) -> Arc<dyn Workload> {
    Arc::new(Guarded {
        lock,
        room: Room::new(seats),
        writes: Count::default(),
        idler: Owner::new(),
    })
}

trait Lock: Debug + Send + Sync + Sized {
    /// `None` if a wait gave up.
    fn visit<'a>(this: &'a Guarded<Self>, worker: &'a mut Worker) -> BoxFuture<'a, Option<()>>;

    /// The request that keeps the most others out.
    fn greediest(this: &Guarded<Self>) -> BoxFuture<'_, ()>;

    fn is_free_and_whole(this: &Guarded<Self>) -> bool;
}

impl<L: Lock> Workload for Guarded<L> {
    fn step<'a>(&'a self, worker: &'a mut Worker) -> BoxFuture<'a, ()> {
        worker.done += 1;
        L::visit(self, worker).map(drop).boxed()
    }

    fn idle_request(&self) -> Option<BoxFuture<'_, ()>> {
        Some(L::greediest(self))
    }

    fn settle(&self) {
        assert!(L::is_free_and_whole(self), "{self:?}");
    }
}

impl<L> Guarded<L> {
    async fn write(&self, value: &mut usize, worker: &mut Worker) {
        let _seats = self.room.take_all();
        *value += 1;
        assert_eq!(*value, self.writes.up());
        worker.linger().await;
    }

    async fn read(&self, value: &usize, worker: &mut Worker) {
        let _seat = self.room.take(1);
        worker.linger().await;
        assert_eq!(*value, self.writes.get());
    }
}

pub fn mutex(shape: Shape) -> Arc<dyn Workload> {
    guarded(Arc::new(shape.make(Mutex::new, Mutex::fair, 0)), 1)
}

impl Lock for Arc<Mutex<usize>> {
    fn visit<'a>(this: &'a Guarded<Self>, worker: &'a mut Worker) -> BoxFuture<'a, Option<()>> {
        Box::pin(async move {
            let mut guard = match worker.dice.below(8) {
                0 => {
                    let mut owned = worker.attempt(this.lock.lock_owned()).await?;
                    this.write(&mut owned, worker).await;
                    return Some(());
                }
                1 => this.lock.try_lock()?,
                _ => worker.attempt(this.lock.lock()).await?,
            };
            this.write(&mut guard, worker).await;
            Some(())
        })
    }

    fn greediest(this: &Guarded<Self>) -> BoxFuture<'_, ()> {
        this.lock.lock().map(drop).boxed()
    }

    fn is_free_and_whole(Guarded { lock, writes, .. }: &Guarded<Self>) -> bool {
        !lock.has_waiters() && lock.try_lock().as_deref() == Some(&writes.get())
    }
}

pub fn semaphore(shape: Shape) -> Arc<dyn Workload> {
    let semaphore = shape.make(Semaphore::new, Semaphore::fair, PERMITS);
    guarded(semaphore, PERMITS)
}

impl Lock for Semaphore {
    fn visit<'a>(this: &'a Guarded<Self>, worker: &'a mut Worker) -> BoxFuture<'a, Option<()>> {
        Box::pin(async move {
            let (semaphore, size) = (&this.lock, 1 + worker.dice.below(PERMITS));
            let mut permit = match worker.dice.below(12) {
                0 => semaphore.try_acquire_many(size)?,
                1 => {
                    semaphore.reduce_permits(size);
                    worker.pause().await;
                    semaphore.add_permits(size);
                    return Some(());
                }
                2 => {
                    let drained = semaphore.drain_permits();
                    drop(this.room.take(drained));
                    semaphore.add_permits(drained);
                    return Some(());
                }
                _ => worker.attempt(semaphore.acquire_many(size)).await?,
            };
            let seats = this.room.take(size);
            worker.linger().await;
            drop(seats);
            drop(permit.split(worker.dice.below(size)));
            if worker.dice.one_in(4) {
                let rest = permit.num_permits();
                permit.forget();
                semaphore.add_permits(rest);
            }
            Some(())
        })
    }

    fn greediest(this: &Guarded<Self>) -> BoxFuture<'_, ()> {
        this.lock.acquire_many(PERMITS).map(drop).boxed()
    }

    fn is_free_and_whole(Guarded { lock, .. }: &Guarded<Self>) -> bool {
        let whole = lock.available_permits() == PERMITS;
        whole && !lock.has_waiters() && lock.try_acquire_many(PERMITS).is_some()
    }
}

pub fn rwlock(shape: Shape) -> Arc<dyn Workload> {
    guarded(shape.make(RwLock::new, RwLock::fair, 0), MOST_WORKERS)
}

impl Lock for RwLock<usize> {
    fn visit<'a>(this: &'a Guarded<Self>, worker: &'a mut Worker) -> BoxFuture<'a, Option<()>> {
        Box::pin(async move {
            let mut writer = match worker.dice.below(10) {
                0 => this.lock.try_write()?,
                1 | 2 => worker.attempt(this.lock.write()).await?,
                3 | 4 => {
                    let reader = worker.attempt(this.lock.upgradable_read()).await?;
                    let seen = *reader;
                    this.read(&reader, worker).await;
                    let upgrade = worker.wait(Upgradable::upgrade(reader), |outcome| {
                        outcome.as_ref().err().map(|returned| returned.error())
                    });
                    let writer = match upgrade.await {
                        Ended::Unlimited(writer) | Ended::Limited(Ok(writer)) => writer,
                        Ended::Limited(Err(returned)) => {
                            let reader = Upgradable::downgrade(returned.into_inner());
                            this.read(&reader, worker).await;
                            return None;
                        }
                        Ended::Dropped => return None,
                    };
                    assert_eq!(*writer, seen, "a writer came before the upgrade");
                    writer
                }
                way => {
                    let reader = match way {
                        5 => this.lock.try_read()?,
                        _ => worker.attempt(this.lock.read()).await?,
                    };
                    this.read(&reader, worker).await;
                    return Some(());
                }
            };
            this.write(&mut writer, worker).await;
            if worker.dice.one_in(3) {
                let written = *writer;
                let _reader = RwLockWriteGuard::downgrade(writer);
                this.read(&written, worker).await;
            }
            Some(())
        })
    }

    fn greediest(this: &Guarded<Self>) -> BoxFuture<'_, ()> {
        this.lock.write().map(drop).boxed()
    }

    fn is_free_and_whole(Guarded { lock, writes, .. }: &Guarded<Self>) -> bool {
        !lock.has_waiters() && lock.try_write().as_deref() == Some(&writes.get())
    }
}

pub fn reentrant_lock(shape: Shape) -> Arc<dyn Workload> {
    guarded(shape.make(ReentrantLock::new, ReentrantLock::fair, ()), 1)
}

impl Lock for ReentrantLock<()> {
    fn visit<'a>(this: &'a Guarded<Self>, worker: &'a mut Worker) -> BoxFuture<'a, Option<()>> {
        let lock = &this.lock;
        Box::pin(async move {
            if worker.is_thread && worker.dice.one_in(2) {
                assert_eq!(lock.hold_count(), 0);
                let _guards = (worker.attempt_as_thread(lock.lock())?, lock.lock().block());
                let _seat = this.room.take_all();
                worker.dawdle();
                panic_if(worker.is_doomed());
                return Some(());
            }
            let owner = Owner::new();
            let first = worker.attempt(lock.lock_as(&owner)).await?;
            let _second = lock.lock_as(&owner).await;
            let _seat = this.room.take_all();
            assert_eq!(lock.hold_count_as(&owner), 2);
            drop(first);
            worker.linger().await;
            Some(())
        })
    }

    fn greediest(this: &Guarded<Self>) -> BoxFuture<'_, ()> {
        this.lock.lock_as(&this.idler).map(drop).boxed()
    }

    fn is_free_and_whole(Guarded { lock, .. }: &Guarded<Self>) -> bool {
        !lock.has_waiters() && !lock.is_locked() && lock.try_lock().is_some()
    }
}

pub fn reentrant_rwlock(shape: Shape) -> Arc<dyn Workload> {
    let lock = shape.make(ReentrantRwLock::new, ReentrantRwLock::fair, ());
    guarded(lock, MOST_WORKERS)
}

impl Lock for ReentrantRwLock<()> {
    fn visit<'a>(this: &'a Guarded<Self>, worker: &'a mut Worker) -> BoxFuture<'a, Option<()>> {
        let lock = &this.lock;
        Box::pin(async move {
            if worker.is_thread && worker.dice.one_in(3) {
                let writer = match worker.dice.one_in(2) {
                    true => Some(worker.attempt_as_thread(lock.write())?),
                    false => None,
                };
                let _readers = (worker.attempt_as_thread(lock.read())?, lock.read().block());
                let _seats = (this.room).take(if writer.is_some() { MOST_WORKERS } else { 1 });
                worker.dawdle();
                return Some(());
            }
            let owner = Owner::new();
            let first = if worker.dice.one_in(2) {
                let writer = worker.attempt(lock.write_as(&owner)).await?;
                let _again = lock.write_as(&owner).await;
                let _seats = this.room.take_all();
                worker.linger().await;
                ReentrantRwLockWriteGuard::downgrade(writer)
            } else {
                worker.attempt(lock.read_as(&owner)).await?
            };
            // With no limit, since a queued writer must not hold it up.
            let _second = lock.read_as(&owner).await;
            let _seat = this.room.take(1);
            drop(first);
            worker.linger().await;
            Some(())
        })
    }

    fn greediest(this: &Guarded<Self>) -> BoxFuture<'_, ()> {
        this.lock.write_as(&this.idler).map(drop).boxed()
    }

    fn is_free_and_whole(Guarded { lock, .. }: &Guarded<Self>) -> bool {
        !lock.has_waiters() && lock.try_write().is_some()
    }
}

/// An auto-reset event as a lock: a lost `set` stops everybody, and a doubled one lets two in.
pub fn baton(_: Shape) -> Arc<dyn Workload> {
    let event = Event::auto_reset();
    event.set();
    guarded(event, 1)
}

impl Lock for Event {
    fn visit<'a>(this: &'a Guarded<Self>, worker: &'a mut Worker) -> BoxFuture<'a, Option<()>> {
        Box::pin(async move {
            worker.attempt(this.lock.wait()).await?;
            let _hand_on = Finally(|| this.lock.set());
            let _seat = this.room.take_all();
            worker.linger().await;
            Some(())
        })
    }

    fn greediest(this: &Guarded<Self>) -> BoxFuture<'_, ()> {
        this.lock.wait().map(|()| this.lock.set()).boxed()
    }

    fn is_free_and_whole(Guarded { lock, .. }: &Guarded<Self>) -> bool {
        let passes = || lock.wait().now_or_never().is_some();
        !lock.has_waiters() && passes() && !passes()
    }
}
