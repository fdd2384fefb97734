//! `tokio::spawn` takes a task that holds any request or guard across an await.
//!
//! The compiler forgets the lifetimes in what a task holds, and then cannot prove a bound that
//! depends on them. So each task is built for values whose types have a lifetime in them.

macro_rules! spawning_tests {
    ($module:ident, $value:ty, $make:expr, $($test:ident),+) => {
        mod $module {
            type Value = $value;

            fn make() -> Value {
                $make
            }

            $(
                #[test]
                fn $test() {
                    super::run($test!());
                }
            )+
        }
    };
}

fn run(task: impl Future<Output = ()> + Send + 'static) {
    let _hang = crate::support::hang_guard();
    let runtime = tokio::runtime::Builder::new_current_thread()
        .build()
        .unwrap();
    runtime.block_on(async { tokio::spawn(task).await.unwrap() });
}

/// Keeps what an expression yields alive over an await, and yields it in turn.
macro_rules! held {
    ($value:expr) => {{
        let value = $value;
        tokio::task::yield_now().await;
        value
    }};
}

/// Awaits a request that is free to go, both plainly and under every limit.
macro_rules! awaited {
    ($request:expr) => {{
        let stop = waitline::Latch::new(1);
        let limited = $request
            .timeout(std::time::Duration::MAX)
            .interrupt_on(stop.wait());
        _ = held!(held!(limited).await);
        held!(held!($request).await)
    }};
}

macro_rules! mutexes {
    () => {
        async {
            use waitline::{Mutex, MutexGuard, OwnedMutexGuard};
            let lock = std::sync::Arc::new(Mutex::new((make(), 7)));
            drop(held!(MutexGuard::map(awaited!(lock.lock()), |pair| {
                &mut pair.0
            })));
            drop(held!(OwnedMutexGuard::map(
                awaited!(lock.lock_owned()),
                |pair| &mut pair.0
            )));
            drop(awaited!(lock.lock_when(|pair| pair.1 == 7)));
            assert_eq!(awaited!(lock.lock().map(|pair| pair.1)), 7);
        }
    };
}

/// Waits on a condition in each way with the guard of `$request`.
macro_rules! on_a_condition {
    ($request:expr) => {{
        let condition = waitline::Condition::new();
        let guard = $request.await;
        let guard = held!(condition.wait_while(guard, |_| false)).await;
        let wait = held!(condition.wait(guard).timeout(std::time::Duration::ZERO));
        let (guard, result) = held!(wait.await);
        condition.signal(&guard);
        assert!(result.is_err());
    }};
}

macro_rules! conditions {
    () => {
        async {
            let lock = std::sync::Arc::new(waitline::Mutex::new(make()));
            on_a_condition!(lock.lock());
            on_a_condition!(lock.lock_owned());
        }
    };
}

macro_rules! handoffs {
    () => {
        async {
            use futures::StreamExt;
            let queue = waitline::SynchronousQueue::new();
            let put = held!(queue.put(make()).timeout(std::time::Duration::ZERO));
            let value = held!(put.await).unwrap_err().into_inner();
            let ((), value) = tokio::join!(queue.put(value), queue.take());
            let mut takes = std::pin::pin!(queue.takes());
            assert!(tokio::join!(queue.put(value), takes.next()).1.is_some());
        }
    };
}

macro_rules! rwlocks {
    () => {
        async {
            use waitline::*;
            let lock = std::sync::Arc::new(RwLock::new([make()]));
            drop(held!(RwLockReadGuard::map(awaited!(lock.read()), |one| {
                &one[0]
            })));
            drop(held!(RwLockWriteGuard::map(
                awaited!(lock.write()),
                |one| &mut one[0]
            )));
            drop(held!(OwnedRwLockReadGuard::map(
                awaited!(lock.read_owned()),
                |one| &one[0]
            )));
            drop(held!(OwnedRwLockWriteGuard::downgrade(awaited!(
                lock.write_owned()
            ))));
            drop(awaited!(RwLockUpgradableReadGuard::upgrade(held!(
                lock.upgradable_read().await
            ))));
            let upgradable = awaited!(lock.upgradable_read_owned());
            drop(held!(
                OwnedRwLockUpgradableReadGuard::upgrade(upgradable).await
            ));
            on_a_condition!(lock.write());
            on_a_condition!(lock.write_owned());
        }
    };
}

macro_rules! reentrant_locks {
    () => {
        async {
            use waitline::{Owner, ReentrantLock, ReentrantLockGuard, ReentrantRwLock};
            let (lock, me) = (ReentrantLock::new([make()]), Owner::new());
            let _outer = ReentrantLockGuard::map(awaited!(lock.lock_as(&me)), |one| &one[0]);
            on_a_condition!(lock.lock_as(&me));
            let lock = ReentrantRwLock::new(make());
            let _outer = (awaited!(lock.write_as(&me)), awaited!(lock.read_as(&me)));
            on_a_condition!(lock.write_as(&me));
        }
    };
}

macro_rules! results {
    () => {
        async {
            let (cell, task) = (waitline::OnceCell::new(), waitline::FutureTask::new(make));
            let failed = awaited!(cell.get_or_try_init(|| Err::<Value, Value>(make())));
            assert!(failed.is_err());
            assert!(awaited!(cell.get_or_try_init_async(async { Err(make()) })).is_err());
            let value = awaited!(cell.get_or_init_async(async { held!(make()) }));
            let later = [
                awaited!(cell.get_or_init(|| unreachable!())),
                awaited!(cell.wait()),
            ];
            assert!(later.iter().all(|&later| std::ptr::eq(later, value)));
            assert!(task.run() && awaited!(task.get()).is_ok());
        }
    };
}

spawning_tests!(
    job,
    Box<dyn FnOnce() + Send>,
    Box::new(|| ()),
    mutexes,
    conditions,
    handoffs
);
spawning_tests!(
    words,
    Vec<&'static str>,
    vec!["word"],
    mutexes,
    conditions,
    handoffs,
    rwlocks,
    reentrant_locks,
    results
);
spawning_tests!(
    callback,
    Box<dyn Fn(&str) -> &str + Send + Sync>,
    Box::new(str::trim),
    rwlocks,
    reentrant_locks,
    results
);

#[test]
fn waits_with_no_value() {
    use waitline::{Barrier, Event, Latch, Semaphore, Synchronizer};
    run(async {
        let pool = std::sync::Arc::new(Semaphore::new(2));
        let _permits = (awaited!(pool.acquire()), awaited!(pool.acquire_owned()));
        let core = std::sync::Arc::new(Synchronizer::<crate::auto_traits::Rules<()>>::new(0));
        let _holds = (awaited!(core.acquire(())), awaited!(core.acquire_owned(())));
        on_a_condition!(core.acquire(()));
        let (latch, barrier, event) = (Latch::new(0), Barrier::new(1), Event::manual_reset());
        event.set();
        awaited!(latch.wait().interrupt_on(std::future::pending::<&str>())).unwrap();
        awaited!(event.wait());
        assert!(awaited!(barrier.wait()).is_leader());
    });
}

#[test]
fn closings_notifications_and_groups() {
    use std::sync::Arc;
    use waitline::{ClosableSemaphore, Notify, WaitGroup};
    run(async {
        let pool = Arc::new(ClosableSemaphore::new(2));
        let _first = awaited!(pool.acquire()).unwrap();
        let _second = awaited!(pool.acquire_owned()).unwrap();
        let notify = Arc::new(Notify::new());
        let notified = || {
            notify.notify_one();
            &notify
        };
        awaited!(notified().notified());
        awaited!(notified().notified_owned());
        let group = Arc::new(WaitGroup::new());
        drop(held!((group.token(), group.token_owned())));
        awaited!(group.wait());
        awaited!(group.wait_owned());
    });
}
