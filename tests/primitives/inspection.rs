//! What every type tells of its waiters, by `waiters` and by `Debug`.

use std::fmt::Debug;
use std::thread;

use waitline::Mode::{self, Exclusive, Shared, Watch};
use waitline::{
    Barrier, ClosableSemaphore, Condition, Event, FutureTask, Latch, Mutex, Notify, OnceCell,
    Owner, ReentrantLock, ReentrantRwLock, RwLock, RwLockUpgradableReadGuard, Semaphore,
    Synchronizer, SynchronousQueue, WaitGroup, Waiter,
};

use crate::cast::*;
use crate::mutex::mutex;
use crate::request::Napper;
use crate::support::{Task, hang_guard, wait_until};
use crate::synchronizer::Seats;

trait Inspect: Debug {
    /// `queue_len`, `has_waiters` and `waiters`.
    fn inspect(&self) -> (usize, bool, Vec<Waiter>);
}

macro_rules! inspect {
    ($($type:ty),*) => {$(
        impl Inspect for $type {
            fn inspect(&self) -> (usize, bool, Vec<Waiter>) {
                (self.queue_len(), self.has_waiters(), self.waiters())
            }
        }
    )*};
}
inspect!(
    Mutex<()>,
    RwLock<()>,
    ReentrantLock<()>,
    ReentrantRwLock<()>,
    Semaphore,
    Condition
);
inspect!(
    Latch,
    Barrier,
    Event,
    FutureTask<()>,
    OnceCell<()>,
    SynchronousQueue<()>
);
inspect!(Synchronizer<Seats>, ClosableSemaphore, Notify, WaitGroup);

/// Queues a named thread and then a task through `wait`, and looks at `subject` before, meanwhile
/// and after.
fn shows_its_waiters(
    subject: &dyn Inspect,
    mode: Mode,
    debug: &str,
    wait: &(dyn Fn(Way, &Latch) + Sync),
) {
    let is_empty = || matches!(subject.inspect(), (0, false, waiters) if waiters.is_empty());
    assert!(is_empty(), "{subject:?}");
    let stop = Latch::new(1);
    let (worker, (len, has_waiters, waiters), shown) = thread::scope(|scope| {
        let worker = thread::Builder::new().name("worker".into());
        let worker = worker
            .spawn_scoped(scope, || wait(Way::Thread, &stop))
            .unwrap();
        wait_until(|| subject.inspect().1);
        spawn_queued(scope, &|| subject.inspect().0, || wait(Way::Task, &stop));
        let seen = (
            worker.thread().id(),
            subject.inspect(),
            format!("{subject:?}"),
        );
        stop.count_down();
        seen
    });
    assert_eq!((len, has_waiters, &*shown), (2, true, debug));
    let threads = waiters
        .iter()
        .map(|waiter| waiter.thread().map(|who| (who.id(), who.name())));
    assert!(
        threads.eq([Some((worker, Some("worker"))), None]),
        "{waiters:?}"
    );
    assert!(
        waiters
            .iter()
            .all(|waiter| waiter.mode() == mode && !waiter.is_woken()),
        "{waiters:?}"
    );
    assert!(is_empty(), "{subject:?}");
}

macro_rules! shows {
    ($subject:expr, $request:expr, $mode:expr, $debug:expr) => {
        shows_its_waiters(&$subject, $mode, $debug, &|way, stop| {
            _ = way.wait($request.interrupt_on(stop.wait()));
        })
    };
}

#[test]
fn the_locks_show_who_waits() {
    let _hang = hang_guard();
    let locked = |name| format!("{name} {{ value: <locked>, queue_len: 2 }}");
    for order in orders() {
        let (lock, holder) = (mutex(order, ()), Owner::new());
        let _guard = lock.lock().block();
        shows!(lock, lock.lock(), Exclusive, &locked("Mutex"));

        let lock = order.build(RwLock::new, RwLock::fair, ());
        let _guard = lock.write().block();
        shows!(lock, lock.read(), Shared, &locked("RwLock"));
        shows!(lock, lock.upgradable_read(), Shared, &locked("RwLock"));
        shows!(lock, lock.write(), Exclusive, &locked("RwLock"));

        let lock = order.build(ReentrantLock::new, ReentrantLock::fair, ());
        let _guard = lock.lock_as(&holder).block();
        shows!(
            lock,
            lock.lock_as(&Owner::new()),
            Exclusive,
            &locked("ReentrantLock")
        );

        let lock = order.build(ReentrantRwLock::new, ReentrantRwLock::fair, ());
        let _guard = lock.write_as(&holder).block();
        shows!(
            lock,
            lock.read_as(&Owner::new()),
            Shared,
            &locked("ReentrantRwLock")
        );
        shows!(
            lock,
            lock.write_as(&Owner::new()),
            Exclusive,
            &locked("ReentrantRwLock")
        );
    }
}

#[test]
fn the_counters_show_who_waits() {
    let _hang = hang_guard();
    let pool = Semaphore::fair(1);
    let debug = "Semaphore { available_permits: 1, queue_len: 2 }";
    shows!(pool, pool.acquire_many(2), Shared, debug);

    let room = Synchronizer::<Seats>::fair(3);
    shows!(
        room,
        room.acquire(4),
        Shared,
        "Synchronizer { state: 3, queue_len: 2 }"
    );

    let pool = ClosableSemaphore::new(1);
    let debug = "ClosableSemaphore { available_permits: 1, is_closed: false, queue_len: 2 }";
    shows!(pool, pool.acquire_many(2), Shared, debug);

    let group = WaitGroup::new();
    let (_token, debug) = (group.token(), "WaitGroup { count: 1, queue_len: 2 }");
    shows!(group, group.wait(), Watch, debug);

    let latch = Latch::new(3);
    shows!(
        latch,
        latch.wait(),
        Watch,
        "Latch { count: 3, queue_len: 2 }"
    );

    let barrier = Barrier::new(3);
    shows!(
        barrier,
        barrier.wait(),
        Watch,
        "Barrier { parties: 3, arrived: 2, queue_len: 2 }"
    );
}

#[test]
fn signals_results_and_handoffs_show_who_waits() {
    let _hang = hang_guard();
    let (lock, condition) = (Mutex::new(()), Condition::new());
    shows!(
        condition,
        condition.wait(lock.lock().block()),
        Exclusive,
        "Condition { queue_len: 2 }"
    );

    let debug = |auto| format!("Event {{ auto_reset: {auto}, is_set: false, queue_len: 2 }}");
    let (manual, auto) = (Event::manual_reset(), Event::auto_reset());
    shows!(manual, manual.wait(), Watch, &debug(false));
    shows!(auto, auto.wait(), Shared, &debug(true));

    let (notify, debug) = (Notify::new(), "Notify { stored: false, queue_len: 2 }");
    shows!(notify, notify.notified(), Exclusive, debug);

    let (cell, task) = (OnceCell::<()>::new(), FutureTask::new(|| ()));
    shows!(
        cell,
        cell.wait(),
        Watch,
        "OnceCell { value: None, queue_len: 2 }"
    );
    shows!(
        task,
        task.get(),
        Watch,
        "FutureTask { outcome: None, queue_len: 2 }"
    );

    let debug = |sides| format!("SynchronousQueue {{ {sides}, queue_len: 2 }}");
    let queue = SynchronousQueue::new();
    shows!(
        queue,
        queue.put(()),
        Exclusive,
        &debug("putters: 2, takers: 0")
    );
    shows!(queue, queue.take(), Shared, &debug("putters: 0, takers: 2"));
}

#[test]
fn a_task_shows_as_woken_until_it_answers() {
    let _hang = hang_guard();
    for order in orders() {
        let lock = mutex(order, ());
        let woken = || {
            lock.waiters()
                .iter()
                .map(Waiter::is_woken)
                .collect::<Vec<_>>()
        };
        let guard = lock.lock().block();
        let mut waiter = Task::queued(lock.lock());
        assert_eq!(woken(), [false]);
        drop(guard);
        assert_eq!(woken(), [true]);
        let _guard = waiter.ready();
        assert!(woken().is_empty());
    }
}

#[test]
fn waiters_are_listed_in_the_order_of_service() {
    let _hang = hang_guard();
    let lock = RwLock::fair(());
    let (_reader, upgradable) = (lock.read().block(), lock.upgradable_read().block());
    let _queued = (
        Task::queued(lock.upgradable_read()),
        Task::queued(lock.write()),
    );
    let _queued = Task::queued(lock.read());
    let _upgrade = Task::queued(RwLockUpgradableReadGuard::upgrade(upgradable));
    let modes: Vec<_> = lock.waiters().iter().map(Waiter::mode).collect();
    assert_eq!(modes, [Exclusive, Shared, Exclusive, Shared]);
}

#[test]
fn a_wait_on_a_parker_shows_no_thread() {
    let _hang = hang_guard();
    let latch = Latch::new(1);
    contend(
        &|| latch.queue_len(),
        || latch.wait().block_with(&Napper::new(false)),
        || {
            let waiters = latch.waiters();
            latch.count_down();
            assert!(waiters[0].thread().is_none());
        },
    );
}

#[test]
fn the_smaller_types_have_a_debug_form() {
    let _hang = hang_guard();
    let (pool, room) = (Semaphore::new(2), Synchronizer::<Seats>::new(3));
    let (lock, queue) = (ReentrantLock::new(()), SynchronousQueue::<()>::new());
    let task = FutureTask::new(|| 7);
    task.run();
    let forms: [(&dyn Debug, &str); 8] = [
        (&pool.acquire_many(2).block(), "Permit(2)"),
        (&room.acquire(3).block(), "Hold(3)"),
        (&pool.acquire(), "Request { completed: false, .. }"),
        (&lock.lock(), "ThreadRequest { .. }"),
        (
            &queue.takes(),
            "Takes(SynchronousQueue { putters: 0, takers: 0, queue_len: 0 })",
        ),
        (
            &Barrier::new(1).wait().block(),
            "BarrierWaitResult { is_leader: true }",
        ),
        (
            &OnceCell::from(7),
            "OnceCell { value: Some(7), queue_len: 0 }",
        ),
        (&task, "FutureTask { outcome: Some(Ok(7)), queue_len: 0 }"),
    ];
    for (value, form) in forms {
        assert_eq!(format!("{value:?}"), form);
    }
    assert_ne!(format!("{:?}", Owner::new()), format!("{:?}", Owner::new()));
}
