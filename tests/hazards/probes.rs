//! Where probes, trials and bypassing meet: none of them may undo what another promises.

use std::collections::VecDeque;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use waitline::{RwLock, Semaphore, Synchronizer};

use crate::erased::{Ask, WAYS, Way};
use crate::order::Resources;
use crate::subject::passes;
use crate::subjects::Units;
use crate::support::{HANG, Task, hang_guard, wait_until};
use crate::tools::{keep, on_wake, spawn};

const LIMIT: Duration = Duration::from_secs(5);

/// Runs `read`, which only an idle writer behind a live upgradable reader keeps from a lock.
fn behind_an_idle_writer_in_second_place(read: fn(&RwLock<()>)) {
    let _guard = hang_guard();
    for way in WAYS {
        let lock = keep(RwLock::new(()));
        let first = lock.upgradable_read().block();
        let second = spawn(move || Ask::new(lock.upgradable_read()).pass(way));
        wait_until(|| lock.has_waiters());
        let _idle = Task::queued(lock.write());
        read(lock);
        drop(first);
        passes(second);
    }
}

#[test]
fn a_read_passes_an_idle_writer_in_second_place() {
    behind_an_idle_writer_in_second_place(|lock| {
        assert!(lock.read().timeout(LIMIT).block().is_ok());
    });
}

#[test]
fn try_read_passes_an_idle_writer_in_second_place() {
    behind_an_idle_writer_in_second_place(|lock| {
        let start = Instant::now();
        wait_until(|| lock.try_read().is_some() || start.elapsed() > LIMIT);
        assert!(lock.try_read().is_some());
    });
}

#[test]
fn traffic_that_bypasses_an_idle_task_does_not_put_off_its_probe() {
    let _guard = hang_guard();
    let resources = keep(Synchronizer::<Resources>::new(0));
    let _held = resources.acquire(0b001).block();
    let mut idle = Task::queued(resources.acquire(0b011));
    let kept_out = Task::queued(resources.acquire(0b010));
    // It answers some probes first, so that they grow rare.
    while idle.wakes() < 7 && !kept_out.is_woken() {
        wait_until(|| idle.is_woken());
        assert!(idle.poll().is_pending());
    }
    let (start, mut other) = (Instant::now(), resources.acquire(0b100).block());
    while !kept_out.is_woken() {
        assert!(start.elapsed() < LIMIT, "the idle task was never passed");
        let mut next = Task::queued(resources.acquire(0b100));
        drop(other);
        other = next.finish();
        std::thread::sleep(Duration::from_millis(5));
    }
}

#[test]
fn a_probe_lets_no_reader_past_a_sleeping_writer() {
    let _guard = hang_guard();
    let (lock, (tell, told)) = (keep(RwLock::new(())), mpsc::channel());
    let _reading = lock.read().block();
    let waker = on_wake(move || tell.send(lock.try_read().is_some()).unwrap());
    let mut writer = Task::new(lock.write());
    assert!(writer.poll_with(waker).is_pending());
    let _reader = Task::queued(lock.read());
    assert_eq!(told.recv_timeout(HANG), Ok(false));
}

#[test]
fn small_shares_of_a_large_pool_do_not_starve_a_large_one() {
    let _guard = hang_guard();
    let pool = keep(Synchronizer::<Units<false>>::new(10_000));
    let mut held: VecDeque<_> = (0..6_000).map(|_| pool.acquire(1).block()).collect();
    let large = spawn(move || Ask::new(pool.acquire(5_000)).pass(Way::Thread));
    wait_until(|| pool.has_waiters());
    let mut turns = 0;
    while let Some(oldest) = held.pop_front() {
        turns += 1;
        assert!(turns < 100_000, "the large share starves");
        drop(oldest);
        if pool.has_waiters() {
            held.extend(pool.try_acquire(1));
        }
    }
    passes(large);
}

#[test]
fn a_caller_that_keeps_its_permits_does_not_win_a_trial() {
    let _guard = hang_guard();
    // The trial has to be quick to go wrong, and the helper slow, so it is tried many times.
    let overtakes = (0..100).filter(|_| {
        let pool = Semaphore::new(8);
        let all = pool.acquire_many(8).block();
        let _woken = Task::queued(pool.acquire_many(8));
        let start = Instant::now();
        drop(all);
        let taken: Vec<_> = std::iter::from_fn(|| pool.try_acquire()).collect();
        taken.len() > 1 && start.elapsed() < Duration::from_millis(1)
    });
    assert_eq!(overtakes.count(), 0);
}

#[cfg(target_os = "linux")]
#[test]
fn answers_given_with_no_helper_do_not_count_as_late() {
    crate::support::process::in_own_process(&[], || {
        waitline::helper::stop();
        let lock = RwLock::new(());
        let reading = lock.read().block();
        let mut writer = Task::queued(lock.write());
        for _ in 0..20 {
            drop(lock.read().block());
            assert!(writer.poll().is_pending());
        }
        waitline::helper::start().unwrap();
        assert!(lock.read().timeout(LIMIT).block().is_ok());
        drop(reading);
    });
}
