//! What a report says of holders and waiters.

use std::pin::pin;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use waitline::diagnostics::{Contention, Report, report};
use waitline::*;

use crate::support::Task;
use crate::tools::*;

/// A mutex of the user's own.
pub struct Turnstile;

impl Policy for Turnstile {
    type Claim = ();

    fn mode((): ()) -> Mode {
        Mode::Exclusive
    }

    fn acquire(state: usize, (): ()) -> Option<usize> {
        (state == 0).then_some(1)
    }

    fn release(_: usize, (): ()) -> usize {
        0
    }
}

#[track_caller]
fn only(report: &Report) -> &Contention {
    assert_eq!(report.synchronizers().len(), 1, "{report}");
    &report.synchronizers()[0]
}

/// Queues `request`, and checks its synchronizer's name and the variables of its holders.
#[track_caller]
fn assert_seen<F: Future>(request: F, name: &str, holders: &[&str]) {
    let line = std::panic::Location::caller().line();
    let task = Task::queued(request);
    let report = report();
    let seen = only(&report);
    assert_eq!(seen.name(), format!("{name} #1"));
    assert_eq!(Vec::from_iter(seen.holders().iter().map(variable)), holders);
    let [waiter] = seen.waiters() else {
        panic!("{report}");
    };
    assert_eq!(
        (waiter.site().file(), waiter.site().line()),
        (file!(), line)
    );
    drop(task);
    assert!(diagnostics::report().synchronizers().is_empty());
}

/// Queues `request`, lets `wake` wake it, and checks the mark before and after.
#[track_caller]
fn assert_marked<F: Future>(request: F, wake: impl FnOnce()) {
    let is_woken = || only(&report()).waiters()[0].is_woken();
    let mut task = Task::queued(request);
    assert!(!is_woken());
    wake();
    assert!(is_woken());
    assert!(report().to_string().contains("WOKEN AND NOT POLLED"));
    drop(task.ready());
    assert!(report().synchronizers().is_empty());
}

isolated! {
    fn it_tells_who_where_in_which_mode_and_for_how_long() {
        static LOCK: RwLock<u8> = RwLock::new(0);
        let start = Instant::now();
        let _read = LOCK.read().block();
        assert!(report().synchronizers().is_empty(), "nobody waits yet");
        let writer = spawn("the writer", || drop(LOCK.write().block()));
        report_of(1);
        let _task = Task::queued(LOCK.upgradable_read());
        let least = Duration::from_millis(30);
        thread::sleep(least);

        let (report, most) = (report(), start.elapsed() + Duration::from_millis(20));
        let lock = only(&report);
        assert_eq!(lock.name(), "RwLock<u8> #1");
        let ([holder], [blocked, task]) = (lock.holders(), lock.waiters()) else {
            panic!("{report}");
        };
        let this = thread::current();
        assert_eq!((holder.thread_name(), holder.thread_id()), (this.name(), Some(this.id())));
        assert_eq!(blocked.thread_name(), Some("the writer"));
        assert_eq!(blocked.thread_id(), Some(writer.thread().id()));
        let parties = [holder, blocked, task];
        assert_eq!(parties.map(|it| it.task().is_some()), [false, false, true]);
        assert_eq!(parties.map(|it| it.mode()), [Mode::Shared, Mode::Exclusive, Mode::Shared]);
        assert_eq!(parties.map(code), ["read().block();", "write().block()));", "upgradable_read());"]);
        assert!(parties.iter().all(|it| (least..most).contains(&it.duration())), "{report}");
    }

    fn tasks_are_told_apart_by_their_latest_wakers() {
        let latch = Latch::new(1);
        let tasks = || Vec::from_iter(only(&report()).waiters().iter().map(|it| it.task().unwrap()));
        let _joined = Task::queued(futures::future::join(latch.wait(), latch.wait()));
        let mut moving = Task::queued(latch.wait());
        let before = tasks();
        assert!(before[0] == before[1] && before[1] != before[2]);
        assert!(moving.poll_with(std::task::Waker::noop()).is_pending());
        assert_eq!(tasks()[2], 0);
    }

    fn it_covers_every_lock() {
        let mutex = Arc::new(Mutex::new(0_u8));
        assert_seen(mutex.lock_when(|&value| value > 0), "Mutex<u8>", &[]);
        let _tried = mutex.try_lock_owned();
        assert_seen(mutex.lock_owned(), "Mutex<u8>", &["tried"]);

        let rwlock = RwLock::new(());
        let _one = rwlock.try_read();
        let _two = Task::new(rwlock.read()).ready();
        assert_seen(rwlock.write(), "RwLock<()>", &["one", "two"]);

        let (semaphore, closable) = (Semaphore::new(1), ClosableSemaphore::new(1));
        let _permit = semaphore.try_acquire();
        assert_seen(semaphore.acquire(), "Semaphore", &["permit"]);
        let _open = closable.try_acquire();
        assert_seen(closable.acquire(), "ClosableSemaphore", &["open"]);

        let (reentrant, owner, other) = (ReentrantLock::new(()), Owner::new(), Owner::new());
        let _outer = reentrant.try_lock();
        assert_seen(reentrant.lock_as(&owner), "ReentrantLock<()>", &["outer"]);
        let reentrant = ReentrantRwLock::new(());
        drop(reentrant.read().block());
        let _owned = Task::new(reentrant.read_as(&other)).ready();
        assert_seen(reentrant.write_as(&owner), "ReentrantRwLock<()>", &["owned"]);

        let own = Synchronizer::<Turnstile>::new(0);
        let _hold = own.try_acquire(());
        assert_seen(own.acquire(()), "Synchronizer<Turnstile>", &["hold"]);

        let cell = OnceCell::<u8>::new();
        let _filling = Task::queued(cell.get_or_init_async(std::future::pending()));
        assert_seen(cell.get_or_init(|| 1), "OnceCell<u8>", &["filling"]);
    }

    fn it_covers_everything_that_has_no_holder() {
        assert_seen(Latch::new(1).wait(), "Latch", &[]);
        assert_seen(Barrier::new(2).wait(), "Barrier", &[]);
        assert_seen(Event::manual_reset().wait(), "Event", &[]);
        assert_seen(Event::auto_reset().wait(), "Event", &[]);
        assert_seen(OnceCell::<u8>::new().wait(), "OnceCell<u8>", &[]);
        let (queue, job) = (SynchronousQueue::new(), FutureTask::new(|| 1_u8));
        assert_seen(queue.put(1_u8), "SynchronousQueue<u8>", &[]);
        assert_seen(queue.take(), "SynchronousQueue<u8>", &[]);
        assert_seen(job.get(), "OnceCell<Result<u8, TaskError>>", &[]);
        let (group, notify, mutex) = (WaitGroup::new(), Notify::new(), Mutex::new(()));
        let _token = group.token();
        assert_seen(group.wait(), "WaitGroup", &[]);
        assert_seen(notify.notified(), "Notify", &[]);
        let (condition, guard) = (Condition::new(), mutex.lock().block());
        assert_seen(condition.wait(guard), "Condition", &[]);
    }

    fn a_hold_keeps_its_line_through_what_its_guard_does() {
        let lock = RwLock::new((1, 2));
        let write = lock.write().block();
        let _mapped = RwLockReadGuard::map(RwLockWriteGuard::downgrade(write), |pair| &pair.0);
        assert_seen(lock.write(), "RwLock<(i32, i32)>", &["write"]);
        let task = Task::queued(lock.write());
        assert_eq!(only(&report()).holders()[0].mode(), Mode::Shared);
        drop(task);

        let mutex = Mutex::new(());
        let mut guard = mutex.lock().block();
        let _again = MutexGuard::unlocked(&mut guard, || 1);
        assert_seen(mutex.lock(), "Mutex<()>", &["again"]);

        let pool = Semaphore::new(3);
        let mut whole = pool.acquire_many(3).block();
        let (part, spent) = (whole.split(1).unwrap(), whole.split(1).unwrap());
        spent.forget();
        assert_seen(pool.acquire(), "Semaphore", &["whole", "whole"]);
        whole.merge(part);
        assert_seen(pool.acquire(), "Semaphore", &["whole"]);
    }

    fn it_marks_a_waiter_that_was_woken_and_not_polled() {
        for mutex in [Mutex::new(()), Mutex::fair(())] {
            let held = mutex.lock().block();
            assert_marked(mutex.lock(), || drop(held));
        }
        let (latch, notify) = (Latch::new(1), Notify::new());
        assert_marked(latch.wait(), || latch.count_down());
        assert_marked(notify.notified(), || notify.notify_one());
        let mut enabled = pin!(notify.notified());
        enabled.as_mut().enable();
        assert_marked(enabled, || notify.notify_one());
        let (mutex, condition) = (Mutex::new(()), Condition::new());
        assert_marked(condition.wait(mutex.lock().block()), || condition.notify_one());
    }

    fn the_mark_goes_when_a_wake_was_in_vain() {
        let mutex = Mutex::new(0);
        let mut task = Task::queued(mutex.lock_when(|&value| value == 2));
        *mutex.lock().block() += 1;
        assert!(only(&report()).waiters()[0].is_woken());
        assert!(task.poll().is_pending());
        assert!(!only(&report()).waiters()[0].is_woken());
    }

    fn it_lists_the_requests_that_nobody_waited_for() {
        let (mutex, notify) = (Mutex::new(()), Notify::new());
        let first_line = line!();
        drop(mutex.lock().timeout(Duration::ZERO));
        for _ in 0..3 {
            let _guard = mutex.lock();
        }
        let held = mutex.lock().block();
        drop(Task::queued(mutex.lock()));
        drop((held, pin!(notify.notified()).enable()));
        drop(Task::new(mutex.lock()).ready());

        let report = report();
        let unused = report.unused_requests().iter();
        let unused = Vec::from_iter(unused.map(|it| (it.site().line() - first_line, it.count())));
        assert_eq!(unused, [(3, 3), (1, 1)], "{report}");
        let site = report.unused_requests()[0].site();
        assert!(report.to_string().contains(&format!("{site}: 3 times")));
    }
}
