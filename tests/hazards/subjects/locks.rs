//! The locks and the semaphore.

use waitline::{
    ClosableSemaphore, Mutex, Owner, ReentrantLock, ReentrantRwLock, RwLock,
    RwLockUpgradableReadGuard, Semaphore, WaitError,
};

use super::settled;
use crate::erased::{Ask, Held, Way};
use crate::subject::{Plan, Subject};
use crate::tools::on_drop;

pub fn mutex(plan: Plan) -> Box<dyn Subject> {
    subject!(build!(Mutex<()>, plan.fair, ()), |it| it,
        shut: |it| Box::new(it.lock().block()),
        ask: |it| Ask::new(it.lock()),
        is_whole: |it| it.try_lock().is_some(),
    )
}

pub fn lock_when(plan: Plan) -> Box<dyn Subject> {
    subject!(build!(Mutex<bool>, plan.fair, false), |it| it,
        shut: |it| on_drop(|| *it.lock().block() = true),
        ask: |it| Ask::new(it.lock_when(|&open| open)),
        queue_len: |it| settled(it.queue_len(), it.is_locked()),
        is_whole: |it| it.try_lock().is_some(),
    )
}

pub fn semaphore(plan: Plan) -> Box<dyn Subject> {
    subject!(build!(Semaphore, plan.fair, 0), |it| it,
        shut: |it| on_drop(|| it.add_permits(1)),
        ask: |it| Ask::new(it.acquire()),
        is_whole: |it| it.available_permits() == 1 && it.try_acquire().is_some(),
    )
}

pub fn closable(plan: Plan) -> Box<dyn Subject> {
    subject!(build!(ClosableSemaphore, plan.fair, 0), |it| it,
        shut: |it| on_drop(|| it.add_permits(1)),
        ask: |it| Ask::holding(it.acquire(), |permit| Box::new(permit.unwrap())),
        is_whole: |it| it.available_permits() == 1 && it.try_acquire().is_ok(),
    )
}

/// It never has enough permits, so only closing ends a wait.
pub fn closing(plan: Plan) -> Box<dyn Subject> {
    subject!(build!(ClosableSemaphore, plan.fair, 1), |it| it,
        shut: |it| on_drop(|| it.close()),
        ask: |it| Ask::holding(it.acquire_many(2), |end| {
            assert_eq!(end.unwrap_err(), WaitError::Closed);
            Box::new(())
        }),
        is_whole: |it| it.is_closed() && it.available_permits() == 1,
    )
}

pub fn many_permits(plan: Plan) -> Box<dyn Subject> {
    subject!(build!(Semaphore, plan.fair, 4), |it| it,
        shut: |it| Box::new(it.acquire().block()),
        ask: |it| Ask::new(it.acquire_many(4)),
        ask_small: |it| Ask::new(it.acquire()),
        is_whole: |it| it.available_permits() == 4 && it.try_acquire_many(4).is_some(),
    )
}

fn rwlock(
    plan: Plan,
    shut: fn(&RwLock<()>) -> Held<'_>,
    ask: fn(&RwLock<()>) -> Ask<'_>,
) -> Box<dyn Subject> {
    subject!(build!(RwLock<()>, plan.fair, ()), |it| it,
        shut: shut,
        ask: ask,
        ask_small: |it| Ask::new(it.read()),
        is_whole: |it| it.try_write().is_some(),
    )
}

fn reading(lock: &RwLock<()>) -> Held<'_> {
    Box::new(lock.read().block())
}

fn writing(lock: &RwLock<()>) -> Held<'_> {
    Box::new(lock.write().block())
}

pub fn write(plan: Plan) -> Box<dyn Subject> {
    rwlock(plan, reading, |it| Ask::new(it.write()))
}

pub fn read(plan: Plan) -> Box<dyn Subject> {
    rwlock(plan, writing, |it| Ask::new(it.read()))
}

pub fn upgradable_read(plan: Plan) -> Box<dyn Subject> {
    rwlock(plan, writing, |it| Ask::new(it.upgradable_read()))
}

/// There is one upgrade at a time, so those behind it are writers.
pub fn upgrade(plan: Plan) -> Box<dyn Subject> {
    rwlock(plan, reading, |it| match it.try_upgradable_read() {
        Some(guard) => Ask::new(RwLockUpgradableReadGuard::upgrade(guard)),
        None => Ask::new(it.write()),
    })
}

/// A reentrant lock, and an owner to lend to each request so that none of them re-enters.
struct Owned<L> {
    lock: L,
    owners: Vec<Owner>,
    spare: std::sync::Mutex<Vec<usize>>,
}

impl<L> Owned<L> {
    fn new(lock: L, plan: Plan) -> Self {
        let owners: Vec<_> = (0..=plan.room).map(|_| Owner::new()).collect();
        let spare = Vec::from_iter(0..owners.len()).into();
        Self {
            lock,
            owners,
            spare,
        }
    }

    /// An owner, and the loan that keeps it from others.
    fn lend(&self) -> (&Owner, Held<'_>) {
        let spare = &self.spare;
        let index = spare.lock().unwrap().pop().expect("out of room");
        let loan = on_drop(move || spare.lock().unwrap().push(index));
        (&self.owners[index], loan)
    }
}

macro_rules! ask_as {
    ($it:ident.$method:ident) => {{
        let (owner, loan) = $it.lend();
        Ask::holding($it.lock.$method(owner), |guard| Box::new((guard, loan)))
    }};
}

fn enter(it: &Owned<ReentrantLock<()>>) -> Ask<'_> {
    ask_as!(it.lock_as)
}

type OwnedRwLock = Owned<ReentrantRwLock<()>>;

fn enter_read(it: &OwnedRwLock) -> Ask<'_> {
    ask_as!(it.read_as)
}

fn enter_write(it: &OwnedRwLock) -> Ask<'_> {
    ask_as!(it.write_as)
}

pub fn reentrant(plan: Plan) -> Box<dyn Subject> {
    subject!(Owned::new(build!(ReentrantLock<()>, plan.fair, ()), plan), |it| it.lock,
        shut: |it| enter(it).wait(Way::Thread).unwrap(),
        ask: enter,
        inspect: |it| _ = (it.lock.waiters(), it.lock.hold_count()),
        is_whole: |it| it.lock.try_lock().is_some(),
    )
}

fn reentrant_rwlock(
    plan: Plan,
    shut: fn(&OwnedRwLock) -> Held<'_>,
    ask: fn(&OwnedRwLock) -> Ask<'_>,
) -> Box<dyn Subject> {
    subject!(Owned::new(build!(ReentrantRwLock<()>, plan.fair, ()), plan), |it| it.lock,
        shut: shut,
        ask: ask,
        ask_small: enter_read,
        inspect: |it| _ = (it.lock.waiters(), it.lock.read_hold_count()),
        is_whole: |it| it.lock.try_write().is_some(),
    )
}

pub fn reentrant_write(plan: Plan) -> Box<dyn Subject> {
    reentrant_rwlock(
        plan,
        |it| enter_read(it).wait(Way::Thread).unwrap(),
        enter_write,
    )
}

pub fn reentrant_read(plan: Plan) -> Box<dyn Subject> {
    reentrant_rwlock(
        plan,
        |it| enter_write(it).wait(Way::Thread).unwrap(),
        enter_read,
    )
}
