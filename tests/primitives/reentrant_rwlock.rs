use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::{mem, thread};

use waitline::{Latch, Owner, ReentrantRwLock, ReentrantRwLockWriteGuard};

use crate::cast::*;
use crate::support::{Task, hang_guard};

const ONLY_A_READ: &str = "while holding only a read";

fn reentrant<T>(order: Order, value: T) -> ReentrantRwLock<T> {
    order.build(ReentrantRwLock::new, ReentrantRwLock::fair, value)
}

/// The calling thread's reads and writes.
fn counts(lock: &ReentrantRwLock<()>) -> (usize, usize) {
    (lock.read_hold_count(), lock.write_hold_count())
}

fn counts_as(lock: &ReentrantRwLock<()>, owner: &Owner) -> (usize, usize) {
    (
        lock.read_hold_count_as(owner),
        lock.write_hold_count_as(owner),
    )
}

/// Whether somebody else could read, and could write.
fn admits(lock: &ReentrantRwLock<()>) -> (bool, bool) {
    let other = Owner::new();
    let reads = lock.try_read_as(&other).is_some();
    (reads, lock.try_write_as(&other).is_some())
}

#[test]
fn a_writer_writes_and_reads_again_and_becomes_a_reader_with_its_last_write() {
    let _hang = hang_guard();
    for order in orders() {
        let lock = reentrant(order, ());
        let (outer, read) = (lock.write().block(), lock.read().block());
        let (inner, again) = (lock.try_write().unwrap(), lock.try_read().unwrap());
        assert_eq!((counts(&lock), admits(&lock)), ((2, 2), (false, false)));
        assert!(elsewhere(&|| counts(&lock) == (0, 0)));
        drop((outer, again));
        assert_eq!((counts(&lock), admits(&lock)), ((1, 1), (false, false)));
        drop(inner);
        assert_eq!((counts(&lock), admits(&lock)), ((1, 0), (true, false)));
        drop(read);
        assert_eq!((counts(&lock), admits(&lock)), ((0, 0), (true, true)));
    }
}

#[test]
fn readers_see_no_half_write() {
    let _hang = hang_guard();
    for (order, crew) in orders_and_crews() {
        let lock = reentrant(order, AtomicUsize::new(0));
        crew.run(&|_, way| {
            let me = Owner::new();
            for round in 0..ROUNDS {
                let writer = way.wait(lock.write_as(&me));
                let seen = writer.fetch_add(1, Relaxed);
                if round % 16 == 0 {
                    thread::yield_now();
                }
                way.wait(lock.write_as(&me)).store(seen + 2, Relaxed);
                let reader = ReentrantRwLockWriteGuard::downgrade(writer);
                assert_eq!(reader.load(Relaxed), seen + 2);
                drop(reader);
                assert_eq!(way.wait(lock.read_as(&me)).load(Relaxed) % 2, 0);
            }
        });
        assert_eq!(lock.into_inner().into_inner(), 2 * CREW * ROUNDS);
    }
}

#[test]
fn a_reader_reads_again_although_a_writer_is_queued() {
    let _hang = hang_guard();
    for (order, way) in orders_and_ways() {
        let (lock, me, writer) = (reentrant(order, ()), Owner::new(), Owner::new());
        let outer = (lock.read().block(), way.wait(lock.read_as(&me)));
        let write = || drop(way.wait(lock.write_as(&writer)));
        contend(&|| lock.queue_len(), write, || {
            // Until the writer keeps newcomers out, getting in would prove nothing.
            while admits(&lock).0 {}
            let _inner = (lock.read().block(), way.wait(lock.read_as(&me)));
            let _tried = (lock.try_read().unwrap(), lock.try_read_as(&me).unwrap());
            assert_eq!((counts(&lock), counts_as(&lock, &me)), ((3, 0), (3, 0)));
            drop(outer);
        });
    }
}

#[test]
fn writing_while_holding_only_a_read_is_refused_instead_of_hanging() {
    let _hang = hang_guard();
    for (order, way) in orders_and_ways() {
        let (lock, me) = (reentrant(order, ()), Owner::new());
        let reads = (lock.read().block(), lock.read_as(&me).block());
        assert_panics(ONLY_A_READ, || lock.write().block());
        assert_panics(ONLY_A_READ, || way.wait(lock.write_as(&me).timeout(AMPLE)));
        assert!(lock.try_write().is_none() && lock.try_write_as(&me).is_none());
        assert_eq!((counts(&lock), counts_as(&lock, &me)), ((1, 0), (1, 0)));
        drop(reads);
        assert_eq!(admits(&lock), (true, true));
    }
}

#[test]
fn downgrading_the_last_write_admits_the_waiting_readers() {
    let _hang = hang_guard();
    for (order, crew) in orders_and_crews() {
        let (lock, done) = (reentrant(order, ()), Latch::new(CREW));
        let (outer, inner) = (lock.write().block(), lock.write().block());
        let read = |_, way: Way| {
            drop(way.wait(lock.read_as(&Owner::new())));
            done.count_down();
        };
        crew.line_up(&|| lock.queue_len(), &read, || {
            let _inner = ReentrantRwLockWriteGuard::downgrade(inner);
            assert_eq!((counts(&lock), done.count()), ((1, 1), CREW));
            let _outer = ReentrantRwLockWriteGuard::downgrade(outer);
            done.wait().block();
            assert_eq!((counts(&lock), admits(&lock)), ((2, 0), (true, false)));
        });
    }
}

#[test]
fn two_reads_of_one_owner_that_are_admitted_together_release_cleanly() {
    let _hang = hang_guard();
    for order in orders() {
        let (lock, me) = (reentrant(order, ()), Owner::new());
        let held = lock.write().block();
        let mut requests = [(); 2].map(|()| Task::queued(lock.read_as(&me)));
        drop(held);
        let [first, second] = requests.each_mut().map(Task::finish);
        assert_eq!(counts_as(&lock, &me), (2, 0));
        drop(first);
        assert_eq!(admits(&lock), (true, false));
        drop(second);
        assert_eq!(admits(&lock), (true, true));
    }
}

#[test]
fn a_queued_read_re_enters_when_its_owner_gets_the_write() {
    let _hang = hang_guard();
    for order in orders() {
        let (lock, me) = (reentrant(order, ()), Owner::new());
        let held = lock.write().block();
        let mut write = Task::queued(lock.write_as(&me));
        let mut read = Task::queued(lock.read_as(&me));
        drop(held);
        let _guards = (write.finish(), read.finish());
        assert_eq!((counts_as(&lock, &me), lock.queue_len()), ((1, 1), 0));
    }
}

#[test]
fn a_queued_write_is_refused_when_its_owner_gets_a_read() {
    let _hang = hang_guard();
    for order in orders() {
        let (lock, me) = (reentrant(order, ()), Owner::new());
        let held = lock.write().block();
        let mut read = Task::queued(lock.read_as(&me));
        let mut write = Task::queued(lock.write_as(&me));
        drop(held);
        let _reader = read.finish();
        assert_panics(ONLY_A_READ, || write.finish());
        assert_eq!(
            (counts_as(&lock, &me), admits(&lock)),
            ((1, 0), (true, false))
        );
    }
}

#[test]
#[cfg_attr(miri, ignore = "a million holds are too slow to interpret")]
fn leaked_reads_reach_the_limit_and_no_further() {
    const MAX: usize = ReentrantRwLock::<()>::MAX_HOLDS;
    let _hang = hang_guard();
    let (lock, me) = (ReentrantRwLock::new(()), Owner::new());
    let _writer = lock.write_as(&me).block();
    (0..MAX).for_each(|_| mem::forget(lock.try_read_as(&me).unwrap()));
    assert_panics("MAX_HOLDS", || lock.try_read_as(&me));
    for way in ways() {
        assert_panics("MAX_HOLDS", || way.wait(lock.read_as(&me)));
    }
    // Writes are counted apart, so the second is admitted and only its downgrade fails.
    let second = lock.write_as(&me).block();
    assert_panics("MAX_HOLDS", || ReentrantRwLockWriteGuard::downgrade(second));
    assert_eq!(counts_as(&lock, &me), (MAX, 1));
}
