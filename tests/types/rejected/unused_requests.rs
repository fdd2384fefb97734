// Lints run only on code that has no other error, so these have a file of their own.

#![deny(unused_must_use)]

use std::time::Duration;
use waitline::*;

pub fn neither_awaited_nor_blocked_on(latch: &Latch, lock: &ReentrantLock<u8>) {
    latch.wait(); //~ does nothing until you `.await` it or call `.block()`
    latch.wait().timeout(Duration::ZERO); //~ does nothing until you `.await` it or call `.block()`
    lock.lock(); //~ does nothing until you call `.block()`
    SynchronousQueue::<u8>::new().takes(); //~ does nothing until it is polled
}

pub fn let_go_at_once(lock: &RwLock<u8>, pool: &Semaphore) {
    lock.read().block(); //~ released when the guard is dropped
    lock.write().block(); //~ released when the guard is dropped
    lock.try_write(); //~ released when the guard is dropped
    pool.acquire().block(); //~ returned when this is dropped
}

pub fn counted_down_at_once(group: &WaitGroup) {
    group.token(); //~ counted down when the token is dropped
}

pub fn closing_ignored(pool: &ClosableSemaphore) {
    pool.acquire().block(); //~ unused `Result`
    pool.try_acquire(); //~ unused `Result`
}

pub fn failure_ignored(latch: &Latch, queue: &SynchronousQueue<u8>) {
    latch.wait().timeout(Duration::ZERO).block(); //~ unused `Result`
    queue.try_put(1); //~ unused `Result`
}
