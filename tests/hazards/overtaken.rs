//! Waiters that are overtaken or passed over, while something else is going on in the same queue.

use std::thread;
use std::time::Duration;

use waitline::{Latch, Mutex, RwLock, RwLockUpgradableReadGuard};

use crate::support::{Task, hang_guard, wait_until};
use crate::tools::{give_on_wake, keep, on_wake, spawn};

#[test]
fn an_upgrade_that_queues_does_not_reset_the_patience_of_a_starving_writer() {
    let _guard = hang_guard();
    let lock = keep(RwLock::new(()));
    let (reader, upgradable) = (lock.read().block(), lock.upgradable_read().block());
    let writer = spawn(|| drop(lock.write().block()));
    wait_until(|| lock.has_waiters());
    wait_until(|| lock.try_read().is_none());
    drop(Task::queued(RwLockUpgradableReadGuard::upgrade(upgradable)));
    assert!(lock.try_read().is_none());
    drop(reader);
    writer.join().unwrap();
}

#[cfg(not(miri))]
#[test]
fn nobody_more_is_woken_once_a_late_task_has_found_the_lock_held() {
    let _guard = hang_guard();
    let mutex = Mutex::new(());
    let woken = || mutex.waiters().iter().filter(|it| it.is_woken()).count();
    let holder = mutex.lock().block();
    let mut tasks = Vec::from_iter((0..2000).map(|_| Task::queued(mutex.lock())));
    drop(holder);
    let _overtaker = mutex.lock().block();
    wait_until(|| tasks[1].is_woken());
    assert!(tasks[0].poll().is_pending());
    let before = woken();
    // Only time can show that nothing happens.
    thread::sleep(Duration::from_millis(30));
    assert_eq!(woken(), before);
}

#[cfg(not(miri))]
#[test]
fn a_waker_that_blocks_strands_no_thread_that_was_chosen_with_it() {
    let _guard = hang_guard();
    let mutex = keep(Mutex::new(()));
    let holder = mutex.lock().block();
    let _idle = Task::queued(mutex.lock());
    let mut task = Task::new(mutex.lock());
    let passed = keep(Latch::new(1));
    let waker = on_wake(move || {
        drop(mutex.lock().block());
        passed.count_down();
    });
    assert!(task.poll_with(waker).is_pending());
    let blocked = spawn(|| drop(mutex.lock().block()));
    wait_until(|| mutex.queue_len() == 3);
    drop(holder);
    // Unless the helper was quicker, the waker has to queue behind the thread.
    let overtaker = mutex.lock().block();
    wait_until(|| mutex.queue_len() == 4 || blocked.is_finished() || passed.is_open());
    // Long enough for the task to be passed over, which leaves the thread at the front.
    thread::sleep(Duration::from_millis(50));
    drop(overtaker);
    blocked.join().unwrap();
    passed.wait().block();
    assert_eq!(mutex.queue_len(), 2);
}

#[test]
fn lock_when_is_still_woken_if_a_waker_parks_in_its_unlock() {
    let _guard = hang_guard();
    let mutex = keep(Mutex::new(false));
    let mut first = true;
    let ready = |&ready: &bool| {
        if std::mem::take(&mut first) {
            give_on_wake(mutex.lock(), move |locker| {
                drop(locker);
                *mutex.lock().block() = true;
                thread::park_timeout(Duration::ZERO);
            });
        }
        ready
    };
    assert!(*mutex.lock_when(ready).block());
}
