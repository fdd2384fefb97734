//! The records neither pile up nor outlive what they may touch.

use std::mem;
use std::time::Duration;

use waitline::diagnostics::report;
use waitline::*;

use crate::support::Task;
use crate::support::process::in_own_process;
use crate::tools::*;

/// These tests leak on purpose. The sanitizer's other checks stay on.
fn leaking(test: fn()) {
    let options = "detect_leaks=0:detect_stack_use_after_return=1";
    in_own_process(&[("ASAN_OPTIONS", options)], test);
}

/// Forgets a guard and two queued requests, one of which has a timer.
fn abandon(mutex: &Mutex<()>) {
    mem::forget(mutex.lock().block());
    mem::forget(Task::queued(mutex.lock()));
    mem::forget(Task::queued(mutex.lock().timeout(Duration::from_millis(1))));
}

fn holders_and_waiters() -> Vec<(usize, usize)> {
    let report = report();
    assert!(!format!("{report}{}", report.graphviz()).is_empty());
    let synchronizers = report.synchronizers().iter();
    Vec::from_iter(synchronizers.map(|it| (it.holders().len(), it.waiters().len())))
}

#[test]
fn what_is_forgotten_moves_with_its_synchronizer_and_goes_with_it() {
    leaking(|| {
        for make in [Mutex::new, Mutex::fair] {
            let first_place = Box::new(make(()));
            abandon(&first_place);
            let moved = Box::new(*{ first_place });
            let live = Task::queued(moved.lock());
            assert_eq!(holders_and_waiters(), [(1, 3)]);
            drop(live);
            drop(moved);
            assert_eq!(holders_and_waiters(), []);
        }
    });
}

/// The helper thread keeps the old queue, and goes on waking the nodes that were left in it.
#[test]
fn the_next_synchronizer_inherits_nothing() {
    leaking(|| {
        let old = Box::new(Mutex::new(()));
        let held = old.lock().block();
        let forgotten = Box::leak(Box::new([(); 3].map(|()| Task::queued(old.lock()))));
        assert!(!forgotten[0].is_woken());
        drop(held);
        drop(old);

        let new = Box::new(Mutex::new(()));
        let _held = new.lock().block();
        let _waiters = [(); 3].map(|()| Task::queued(new.lock()));
        for _ in 0..20 {
            std::thread::sleep(Duration::from_millis(2));
            let report = report();
            assert_eq!(holders_and_waiters(), [(1, 3)]);
            assert!(!report.to_string().contains("WOKEN"), "{report}");
        }
    });
}

#[test]
fn a_forgotten_wait_on_a_roster_is_still_listed_when_that_is_gone() {
    leaking(|| {
        let (mutex, condition) = (Box::new(Mutex::new(())), Box::new(Condition::new()));
        let (notify, queue) = (Box::new(Notify::new()), Box::new(SynchronousQueue::new()));
        mem::forget(Task::queued(condition.wait(mutex.lock().block())));
        mem::forget(Task::queued(notify.notified()));
        mem::forget(Task::queued(queue.put(1)));
        drop((mutex, condition, notify, queue));
        assert_eq!(holders_and_waiters(), [(0, 1); 3]);
    });
}

#[test]
fn a_hold_outlives_the_thread_that_forgot_it() {
    leaking(|| {
        static LOCK: ReentrantLock<()> = ReentrantLock::new(());
        let forgetful = spawn("gone", || mem::forget(LOCK.lock().block()));
        forgetful.join().unwrap();
        spawn("waiter", || drop(LOCK.lock().block()));
        let report = report_of(1);
        let holder = &report.synchronizers()[0].holders()[0];
        assert_eq!(holder.thread_name(), Some("gone"));
        assert_no_deadlock(&report, 0);
    });
}

isolated! {
    fn holds_beyond_the_limit_are_counted() {
        let lock = RwLock::new(());
        let mut readers = Vec::from_iter((0..20_000).map(|_| lock.read().block()));
        let _writer = Task::queued(lock.write());
        let counts = || {
            let report = report();
            let lock = &report.synchronizers()[0];
            (lock.holders().len(), lock.unlisted_holders())
        };
        assert_eq!(counts(), (16_384, 3616));
        readers.truncate(1);
        assert_eq!(counts(), (1, 0));
    }
}

/// The records come from the system's allocator, so only the kernel can count them. A sanitizer
/// holds on to what is freed, unless it is told not to.
#[cfg(target_os = "linux")]
#[test]
fn memory_is_flat_over_ten_million_holds() {
    fn resident_kib() -> usize {
        let status = std::fs::read_to_string("/proc/self/status").unwrap();
        let line = status.lines().find_map(|it| it.strip_prefix("RssAnon:"));
        line.unwrap().trim_end_matches("kB").trim().parse().unwrap()
    }

    /// Of every kind that has a way of its own to end, and nearly all of the cheapest.
    fn hold(times: usize) {
        let (mutex, reentrant, pool) = (Mutex::new(()), ReentrantLock::new(()), Semaphore::new(0));
        let notify = Notify::new();
        for _ in 0..times / 200 {
            (0..196).for_each(|_| drop(mutex.try_lock().unwrap()));
            let held = mutex.lock().block();
            drop((Task::queued(mutex.lock()), Task::queued(notify.notified())));
            drop((held, reentrant.lock().block(), mutex.lock()));
            mem::forget(Mutex::new(()).lock().block());
            pool.add_permits(1);
            pool.acquire().block().forget();
        }
    }

    let options = "quarantine_size_mb=0:thread_local_quarantine_size_kb=0";
    in_own_process(&[("ASAN_OPTIONS", options)], || {
        hold(100_000);
        let before = resident_kib();
        hold(10_000_000);
        // A leak of one record of any of the kinds would take over 6,000.
        let grown = resident_kib().saturating_sub(before);
        assert!(grown < 1000, "{grown} KiB");
    });
}
