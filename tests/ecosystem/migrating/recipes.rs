//! Each recipe of the page's tables, spelt as it is there.

use std::pin::pin;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use waitline::*;

use crate::hang_guard;
use crate::support::{Task, wait_until};

const BRIEF: Duration = Duration::from_millis(1);

#[tokio::test]
async fn locks_for_tasks() {
    let _hang = hang_guard();
    let (v, d) = (1, BRIEF);
    for m in [Mutex::new(v), Mutex::fair(v)].map(Arc::new) {
        *m.lock().await += 1;
        *m.lock().block() += 1;
        *m.lock_owned().await += 1;
        let g = m.lock().await;
        assert!(std::ptr::eq(MutexGuard::mutex(&g), &*m));
        assert_eq!(m.try_lock().ok_or("busy").err(), Some("busy"));
        assert_eq!(m.lock().timeout(d).await.err(), Some(WaitError::TimedOut));
        assert_eq!(*g, 4);
    }

    let l = RwLock::new(v);
    let g = l.write().await;
    assert_eq!(*RwLockWriteGuard::downgrade(g), 1);
    let (l, f) = (RwLock::new(vec![v]), Vec::as_slice);
    let g = l.write().await;
    assert_eq!(*RwLockWriteGuard::downgrade_map(g, f), [1]);
}

#[tokio::test(start_paused = true)]
async fn a_limit_on_a_paused_clock() {
    let _hang = hang_guard();
    let (m, d) = (Mutex::new(()), Duration::from_secs(3600));
    let _held = m.lock().await;
    let outcome = m.lock().interrupt_on(tokio::time::sleep(d)).await;
    assert_eq!(outcome.err(), Some(WaitError::Interrupted));
}

#[tokio::test]
async fn semaphores() -> Result<(), WaitError> {
    let _hang = hang_guard();
    let (n, d) = (2, BRIEF);
    let s = Semaphore::new(n);
    let permit = s.acquire().await;
    s.reduce_permits(n);
    drop(permit);
    assert_eq!(s.available_permits(), 0);
    s.add_permits(n);
    assert_eq!(s.acquire_many(n).block().num_permits(), n);

    let s = ClosableSemaphore::new(n);
    let _both = (s.acquire().await?, s.acquire().timeout(d).await?);
    assert_eq!(s.try_acquire().err(), Some(TryAcquireError::NoPermits));
    s.close();
    assert_eq!(s.acquire().await.err(), Some(WaitError::Closed));
    Ok(())
}

#[tokio::test]
async fn notifications() {
    let _hang = hang_guard();
    let n = Arc::new(Notify::new());
    n.notify_one();
    n.notified().await;

    let mut notified = pin!(n.notified());
    assert!(!notified.as_mut().enable());
    n.notify_last();
    notified.await;

    let waiter = tokio::spawn(n.notified_owned());
    n.notify_waiters();
    waiter.await.unwrap();
}

#[tokio::test]
async fn waiting_for_others() {
    let _hang = hang_guard();
    let (v, n) = (7, 2);
    let (group, cell) = (Arc::new(WaitGroup::new()), Arc::new(OnceCell::new()));
    let (token, shared) = (group.token_owned(), Arc::clone(&cell));
    tokio::spawn(async move { (shared.set(1), token).0 });
    group.wait().await;
    assert_eq!(*cell.get_or_init_async(async { v }).await, 1);

    let b = Barrier::new(n);
    drop(Task::queued(b.wait()));
    let mut other = Task::queued(b.wait());
    assert_ne!(b.wait().await.is_leader(), other.finish().is_leader());
    let mut other = Task::queued(b.wait());
    assert_ne!(b.wait().block().is_leader(), other.finish().is_leader());

    let latch = Latch::new(n);
    let mut waiter = Task::queued(latch.wait());
    assert!(latch.has_waiters());
    assert_eq!((latch.queue_len(), latch.waiters().len()), (1, 1));
    (0..n).for_each(|_| latch.count_down());
    waiter.finish();
}

#[test]
fn locks_for_threads() {
    let _hang = hang_guard();
    let (v, d) = (1, BRIEF);
    let m = Arc::new(Mutex::new(v));
    let (mut g, f) = (m.lock().block(), || *m.lock_owned().block() += 1);
    MutexGuard::unlocked(&mut g, f);
    let again = m.lock().timeout(d).block().ok();
    assert_eq!((*g, again.as_deref()), (2, None));

    let l = RwLock::new(v);
    let g = l.upgradable_read().block();
    *RwLockUpgradableReadGuard::upgrade(g).block() += 1;
    assert_eq!(*l.read().block(), 2);
}

#[test]
fn reentrant_locks() {
    let _hang = hang_guard();
    let (v, d, other) = (1, BRIEF, Owner::new());
    for lock in [ReentrantLock::new(v), ReentrantLock::fair(v)] {
        let twice = (lock.try_lock().unwrap(), lock.lock().block());
        assert_eq!(lock.hold_count(), 2);
        drop(twice);
        let (_held, f) = (lock.lock_as(&other).block(), async {});
        let (interrupted, timed) = (
            lock.lock().interrupt_on(f).block(),
            lock.lock().timeout(d).block(),
        );
        assert_eq!(interrupted.err(), Some(WaitError::Interrupted));
        assert_eq!(timed.err(), Some(WaitError::TimedOut));
    }

    let l = ReentrantRwLock::new(v);
    let first = l.read().block();
    let _writer = Task::queued(l.write_as(&other));
    assert_eq!(*l.read().block(), *first);
}

#[test]
fn conditions() {
    let _hang = hang_guard();
    let (m, c) = (Mutex::new(0), Condition::new());
    for form in 1..=4 {
        thread::scope(|scope| {
            scope.spawn(|| {
                let mut g = m.lock().block();
                g = c.wait(g).block();
                assert_eq!(*g, form);
            });
            wait_until(|| c.has_waiters());
            let mut g = m.lock().block();
            *g = form;
            assert_eq!(c.queue_len(), 1);
            match form {
                1 => c.notify_one(),
                2 => c.notify_all(),
                3 => c.signal(&g),
                _ => c.signal_all(&g),
            }
        });
    }
    let (g, p, d) = (m.lock().block(), |&form: &i32| form == 4, BRIEF);
    let (g, outcome) = c.wait_while(g, p).timeout(d).block();
    assert_eq!((*g, outcome), (4, Err(WaitError::TimedOut)));
}

#[test]
fn results_and_handoffs() {
    let _hang = hang_guard();
    let (v, f) = (1, || 7);
    let cell = OnceCell::new();
    assert_eq!(*cell.get_or_init(f).block(), 7);

    let task = FutureTask::new(f);
    assert!(task.cancel());
    assert_eq!(task.get().block(), Err(TaskError::Cancelled));

    let queue = SynchronousQueue::new();
    assert_eq!(queue.try_put(v), Err(v));
    let _put = Task::queued(queue.put(v));
    assert_eq!(queue.try_take(), Some(v));
}
