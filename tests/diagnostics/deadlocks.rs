//! Each of these is one deadlock, and the report names its lines.

use std::future::pending;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use futures::poll;
use waitline::diagnostics::Certainty::{Certain, Likely, Possible};
use waitline::diagnostics::report;
use waitline::*;

use crate::support::process::in_own_process;
use crate::support::wait_until;
use crate::tools::*;

static MUTEX: Mutex<()> = Mutex::new(());
static FAIR: Mutex<()> = Mutex::fair(());
static RWLOCK: RwLock<()> = RwLock::new(());
static BOTH_HOLD_ONE: Barrier = Barrier::new(2);

fn read_twice_around_a_writer(lock: &'static RwLock<()>) {
    spawn("reader", || {
        let _first = lock.read().block();
        wait_until(|| lock.has_waiters());
        let _second = lock.read().block();
    });
    wait_until(|| lock.is_locked());
    spawn("writer", || {
        let _write = lock.write().block();
    });
    assert_one_deadlock(
        &report_of(2),
        Likely,
        &[["second", "write"], ["write", "first"]],
    );
}

/// Two threads each `take` one of two locks, and then the other.
macro_rules! in_opposite_orders {
    ($locks:ident, $take:expr) => {
        for [one, other] in [[0, 1], [1, 0]] {
            spawn("crossing", move || $take(&$locks[one], &$locks[other]));
        }
        wait_until(|| $locks.iter().all(|lock| lock.has_waiters()));
    };
}

isolated! {
    fn a_thread_against_a_task() {
        spawn("blocked", || {
            let _lock = MUTEX.lock().block();
            BOTH_HOLD_ONE.wait().block();
            let _write = RWLOCK.write().block();
        });
        spawn_task(async {
            let _read = RWLOCK.read().await;
            BOTH_HOLD_ONE.wait().await;
            let _awaited = MUTEX.lock().await;
        });
        wait_until(|| MUTEX.has_waiters() && RWLOCK.has_waiters());
        // A waiter outside the cycle changes nothing.
        spawn("bystander", || drop(MUTEX.lock().block()));
        let report = report_of(3);
        assert_one_deadlock(&report, Likely, &[["awaited", "lock"], ["write", "read"]]);
        for link in report.deadlocks()[0].links() {
            assert_ne!(link.waiter().task().is_some(), link.blocker().task().is_some());
        }
    }

    fn a_thread_locks_a_mutex_that_it_holds() {
        spawn("twice", || {
            let _first = MUTEX.try_lock();
            let _second = MUTEX.lock().block();
        });
        assert_one_deadlock(&report_of(1), Likely, &[["second", "first"]]);
    }

    fn a_task_locks_a_mutex_that_it_holds() {
        spawn_task(async {
            let _first = MUTEX.lock().await;
            let _second = MUTEX.lock().await;
        });
        assert_one_deadlock(&report_of(1), Likely, &[["second", "first"]]);
    }

    #[cfg_attr(not(debug_assertions), ignore = "it needs a backtrace with every frame")]
    fn a_task_locks_a_mutex_that_its_caller_holds() {
        async fn inner() {
            let _second = MUTEX.lock().await;
        }
        spawn("futures", || futures::executor::block_on(async {
            let _first = MUTEX.lock().await;
            Box::pin(inner()).await;
        }));
        assert_one_deadlock(&report_of(1), Likely, &[["second", "first"]]);
    }

    #[cfg_attr(not(debug_assertions), ignore = "it needs a backtrace with every frame")]
    fn the_guard_is_in_a_future_that_is_no_longer_polled() {
        spawn_task(async {
            let mut set_aside = pin!(async {
                let _held = MUTEX.lock().await;
                tokio::time::sleep(Duration::from_secs(3600)).await;
            });
            tokio::select! {
                biased;
                () = &mut set_aside => {}
                () = async {} => {}
            }
            let _wanted = MUTEX.lock().await;
        });
        assert_one_deadlock(&report_of(1), Likely, &[["wanted", "held"]]);
    }

    #[cfg_attr(not(debug_assertions), ignore = "it needs a backtrace with every frame")]
    fn that_future_has_a_wait_of_its_own() {
        static NEVER: Latch = Latch::new(1);
        spawn_task(async {
            let mut set_aside = pin!(async {
                let _held = MUTEX.lock().await;
                NEVER.wait().await;
            });
            assert!(poll!(&mut set_aside).is_pending());
            let _wanted = MUTEX.lock().await;
        });
        assert_one_deadlock(&report_of(2), Likely, &[["wanted", "held"]]);
    }

    fn a_fair_lock_is_kept_for_a_request_that_is_no_longer_polled() {
        let held = FAIR.lock().block();
        spawn_task(async {
            let idle = FAIR.lock();
            let mut idle = pin!(idle);
            assert!(poll!(&mut idle).is_pending());
            let _wanted = FAIR.lock().await;
        });
        assert_no_deadlock(&report_of(2), 0);
        drop(held);
        wait_until(|| !report().deadlocks().is_empty());
        assert_one_deadlock(&report(), Likely, &[["wanted", "idle"]]);
    }

    fn a_second_read_behind_a_queued_writer() {
        read_twice_around_a_writer(&RWLOCK);
    }

    fn a_second_read_behind_a_queued_writer_of_a_fair_lock() {
        static FAIR: RwLock<()> = RwLock::fair(());
        read_twice_around_a_writer(&FAIR);
    }

    fn a_tasks_second_read_behind_a_queued_writer() {
        spawn_task(async {
            let _first = RWLOCK.read().await;
            wait_until(|| RWLOCK.has_waiters());
            let _second = RWLOCK.read().await;
        });
        wait_until(|| RWLOCK.is_locked());
        // A reader that can leave does not help the writer.
        let _other = RWLOCK.read().block();
        spawn("writer", || {
            let _write = RWLOCK.write().block();
        });
        assert_one_deadlock(&report_of(2), Likely, &[["second", "write"], ["write", "first"]]);
    }

    fn a_block_on_the_thread_that_the_holders_task_needs() {
        static RESUME: Latch = Latch::new(1);
        spawn_task(async {
            tokio::spawn(async {
                let _held = MUTEX.lock().await;
                RESUME.wait().await;
            });
            while !RESUME.has_waiters() {
                tokio::task::yield_now().await;
            }
            let _blocked = MUTEX.lock().block();
        });
        // Until the holder is due, it may be that another thread would run it.
        let before = report_of(2);
        assert_no_deadlock(&before, 1);
        assert_eq!(cycle(&before.suspects()[0]), [["blocked", "held"]]);
        RESUME.count_down();
        let after = report();
        assert_one_deadlock(&after, Possible, &[["blocked", "held"]]);
        assert!(after.to_string().contains("the thread that polled this task is blocked"));
        assert!(after.graphviz().to_string().contains("label=needs"));
    }

    fn an_upgrade_waits_for_its_own_plain_read() {
        spawn("upgrader", || {
            let _read = RWLOCK.read().block();
            let upgradable = RWLOCK.upgradable_read().block();
            let _upgrade = RwLockUpgradableReadGuard::upgrade(upgradable).block();
        });
        assert_one_deadlock(&report_of(1), Likely, &[["upgrade", "read"]]);
    }

    fn guards_that_cannot_move_make_it_certain() {
        static LOCKS: [ReentrantLock<()>; 2] = [const { ReentrantLock::new(()) }; 2];
        in_opposite_orders!(LOCKS, |one: &ReentrantLock<()>, other: &ReentrantLock<()>| {
            let _outer = one.lock().block();
            drop(one.lock().block());
            BOTH_HOLD_ONE.wait().block();
            let _inner = other.lock().block();
        });
        assert_one_deadlock(&report(), Certain, &[["inner", "outer"]; 2]);
    }

    fn an_owned_guard_makes_it_only_possible() {
        spawn("twice", || {
            let mutex = Arc::new(Mutex::new(()));
            let _first = mutex.lock_owned().block();
            let _second = mutex.lock().block();
        });
        assert_one_deadlock(&report_of(1), Possible, &[["second", "first"]]);
    }

    fn every_holder_of_a_semaphore_waits() {
        static POOLS: [Semaphore; 2] = [const { Semaphore::new(1) }; 2];
        in_opposite_orders!(POOLS, |one: &Semaphore, other: &Semaphore| {
            let _outer = one.acquire().block();
            BOTH_HOLD_ONE.wait().block();
            let _inner = other.acquire().block();
        });
        assert_one_deadlock(&report(), Possible, &[["inner", "outer"]; 2]);
    }

    fn synchronizers_of_the_users_own() {
        use crate::contents::Turnstile;
        static OWN: [Synchronizer<Turnstile>; 2] = [const { Synchronizer::new(0) }; 2];
        in_opposite_orders!(OWN, |one: &Synchronizer<Turnstile>, other: &Synchronizer<Turnstile>| {
            let _outer = one.acquire(()).block();
            BOTH_HOLD_ONE.wait().block();
            let _inner = other.acquire(()).block();
        });
        assert_one_deadlock(&report(), Possible, &[["inner", "outer"]; 2]);
    }

    fn two_cells_that_initialise_each_other() {
        static CELLS: [OnceCell<()>; 2] = [const { OnceCell::new() }; 2];
        in_opposite_orders!(CELLS, |one: &OnceCell<()>, other: &OnceCell<()>| {
            let _outer = one.get_or_init(|| {
                BOTH_HOLD_ONE.wait().block();
                let _inner = other.wait().block();
            }).block();
        });
        assert_one_deadlock(&report(), Likely, &[["inner", "outer"]; 2]);
    }

    #[cfg(feature = "lock_api")]
    fn the_locks_of_lock_api() {
        static LOCK: compat::RwLock<()> = compat::RwLock::new(());
        spawn("twice", || {
            let upgradable = LOCK.upgradable_read();
            let upgraded = compat::RwLockUpgradableReadGuard::upgrade(upgradable);
            drop(compat::RwLockWriteGuard::downgrade(upgraded));
            let _read = LOCK.read();
            let _write = LOCK.write();
        });
        let report = report_of(1);
        assert_eq!(report.deadlocks().len(), 1, "{report}");
        let [holder] = report.synchronizers()[0].holders() else { panic!("{report}") };
        assert_eq!(holder.mode(), Mode::Shared);
        assert_eq!(variable(holder), "read");
    }

    /// Its time limit no longer helps, since it must have the lock again to return.
    fn a_signalled_waiter_needs_the_lock_that_its_signaller_keeps() {
        static CHANGED: Condition = Condition::new();
        spawn("waiter", || {
            let _outer = FAIR.lock().block();
            let guard = MUTEX.lock().block();
            let _relock = CHANGED.wait(guard).timeout(Duration::from_secs(3600)).block();
        });
        wait_until(|| CHANGED.has_waiters());
        spawn("signaller", || {
            let kept = MUTEX.lock().block();
            CHANGED.signal(&kept);
            let _inner = FAIR.lock().block();
        });
        assert_one_deadlock(&report_of(2), Likely, &[["inner", "outer"], ["relock", "kept"]]);
    }

    fn separate_deadlocks_are_listed_apart_and_before_other_waits() {
        static NEVER: Latch = Latch::new(1);
        spawn("idle", || NEVER.wait().block());
        wait_until(|| NEVER.has_waiters());
        for lock in [&MUTEX, &FAIR] {
            spawn("twice", || drop((lock.lock().block(), lock.lock().block())));
        }
        let report = report_of(3);
        assert_eq!(report.deadlocks().len(), 2, "{report}");
        assert_eq!(report.synchronizers()[2].name(), "Latch #1");
    }
}

/// It is told by the depth of the stack, so the sanitizer must leave the frames there.
#[test]
fn a_task_locks_a_mutex_that_it_holds_inside_a_branch() {
    in_own_process(
        &[("ASAN_OPTIONS", "detect_stack_use_after_return=0")],
        || {
            let branch = async {
                let _first = MUTEX.lock().await;
                tokio::task::yield_now().await;
                let _second = MUTEX.lock().await;
            };
            spawn_task(async { futures::join!(branch, pending::<()>()).0 });
            assert_one_deadlock(&report_of(1), Likely, &[["second", "first"]]);
        },
    );
}
