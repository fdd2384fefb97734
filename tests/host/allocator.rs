//! A static `Mutex` inside the global allocator.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::hint::black_box;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};
use std::task::{Wake, Waker};
use std::thread;

use waitline::{Latch, Mutex};

use crate::support::{Task, wait_until};
use crate::tools::*;

static BARGING: Mutex<()> = Mutex::new(());
static FAIR: Mutex<()> = Mutex::fair(());

/// Unset in the other tests' processes, where the allocator takes no lock.
static HEAP_LOCK: OnceLock<&Mutex<()>> = OnceLock::new();
static REENTRIES: AtomicUsize = AtomicUsize::new(0);

thread_local!(static INSIDE: Cell<bool> = const { Cell::new(false) });

fn locked<T>(work: impl FnOnce() -> T) -> T {
    let Some(lock) = HEAP_LOCK.get() else {
        return work();
    };
    let nested = INSIDE.replace(true);
    REENTRIES.fetch_add(usize::from(nested), SeqCst);
    let done = (lock.lock().block(), work()).1;
    INSIDE.set(nested);
    done
}

struct Locking;

// SAFETY: it passes everything on to `System`.
unsafe impl GlobalAlloc for Locking {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        locked(|| unsafe { System.alloc(layout) })
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        locked(|| unsafe { System.dealloc(pointer, layout) })
    }
}

#[global_allocator]
static ALLOCATOR: Locking = Locking;

/// Allocates when it is told to.
#[derive(Default)]
struct Customer {
    ready: AtomicBool,
    go: AtomicBool,
    served: AtomicBool,
}

impl Wake for Customer {
    fn wake(self: Arc<Self>) {
        self.ready.store(true, SeqCst);
        wait_until(|| self.go.load(SeqCst));
        drop(black_box(Box::new(0)));
        self.served.store(true, SeqCst);
    }
}

/// Has whichever thread `start` runs the waker on queue inside the allocator.
fn contend<T>(lock: &'static Mutex<()>, start: impl FnOnce(Waker) -> T) {
    let customer = Arc::<Customer>::default();
    let _started = start(Arc::clone(&customer).into());
    wait_until(|| customer.ready.load(SeqCst));
    let held = lock.lock().block();
    HEAP_LOCK.set(lock).unwrap();
    customer.go.store(true, SeqCst);
    wait_until(|| lock.has_waiters());
    drop(held);
    wait_until(|| customer.served.load(SeqCst));
}

fn a_thread_contends(lock: &'static Mutex<()>) {
    contend(lock, |waker| thread::spawn(|| waker.wake()));
    assert_eq!(REENTRIES.load(SeqCst), 0);
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| (0..5000).for_each(|n| drop(black_box(Box::new(n)))));
        }
    });
}

/// It starts its successor, which allocates, from within the allocator.
fn the_helper_contends(lock: &'static Mutex<()>) {
    static NEVER: Latch = Latch::new(1);
    let _far = keep_helper();
    contend(lock, |waker| {
        let mut task = Task::new(NEVER.wait().timeout(SOON));
        assert!(task.poll_with(&waker).is_pending());
        task
    });
    assert_a_timeout_fires();
}

isolated! {
    fn a_wait_for_a_barging_lock_does_not_call_the_allocator() {
        a_thread_contends(&BARGING);
    }

    fn a_wait_for_a_fair_lock_does_not_call_the_allocator() {
        a_thread_contends(&FAIR);
    }

    fn the_helper_can_wait_for_a_barging_lock() {
        the_helper_contends(&BARGING);
    }

    fn the_helper_can_wait_for_a_fair_lock() {
        the_helper_contends(&FAIR);
    }
}
