//! Stands in for `std::thread`, and knows when every thread of a model is asleep.
//!
//! Loom's `unpark` frees a thread that waits for a mutex, loses its token if the thread goes on to
//! wait for one, and orders memory for a thread that never parks. So it is used here only on a
//! thread that is known to be parked.

use std::cell::Cell;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{Arc, Mutex};
use std::task::Wake;

use loom::sync::atomic::AtomicBool;

thread_local! {
    /// How many threads are neither asleep nor finished.
    static RUNNING: Cell<usize> = const { Cell::new(1) };
    /// The thread in [`until_idle`].
    static IDLER: Cell<Option<loom::thread::Thread>> = const { Cell::new(None) };
    /// Whether more than two threads race.
    pub(super) static CROWDED: Cell<bool> = const { Cell::new(false) };
    /// Whether a blocking request looks once more wherever it would spin.
    pub(crate) static SPINS: Cell<bool> = const { Cell::new(false) };
}

/// A wake-up token. It never rings by itself, so a lost wake-up is a deadlock.
#[derive(Default)]
pub(crate) struct Bell {
    rung: AtomicBool,
    sleeper: Mutex<Option<loom::thread::Thread>>,
}

impl Bell {
    /// Uses up the token, and tells whether there was one.
    pub(crate) fn take(&self) -> bool {
        self.rung.swap(false, Acquire)
    }

    pub(crate) fn wait(&self) {
        while !self.take() {
            *self.sleeper.lock().unwrap() = Some(loom::thread::current());
            stop_running();
            loom::thread::park();
        }
    }
}

impl Wake for Bell {
    fn wake(self: Arc<Self>) {
        self.rung.swap(true, Release);
        resume(self.sleeper.lock().unwrap().take());
    }
}

#[derive(Clone)]
pub(crate) struct Thread(Arc<Bell>);

impl Thread {
    pub(crate) fn unpark(&self) {
        self.0.wake_by_ref();
    }
}

pub(crate) fn current() -> Thread {
    loom::thread_local!(static CURRENT: Thread = Thread(Arc::default()));
    CURRENT.with(Thread::clone)
}

pub(crate) fn park() {
    current().0.wait();
}

/// Parks with no time to wait, which only uses up the token.
pub(crate) fn park_briefly() {
    current().0.take();
}

/// Sleeps until every other thread is asleep or finished. One thread at a time may do so.
///
/// It does not publish what they wrote.
pub(crate) fn until_idle() {
    if RUNNING.get() > 1 {
        assert!(IDLER.replace(Some(loom::thread::current())).is_none());
        stop_running();
        loom::thread::park();
    }
}

pub(crate) type Actor<'a> = Box<dyn FnOnce() + 'a>;

/// Runs `first` on this thread and each of `others` on a new one, and waits for them all.
pub(crate) fn run_together(first: Actor<'_>, others: Vec<Actor<'_>>) {
    RUNNING.set(1 + others.len());
    CROWDED.set(others.len() > 1);
    let spawn = |actor| {
        // SAFETY: the thread is joined below, and a panic before that ends the process.
        let actor = unsafe { std::mem::transmute::<Actor<'_>, Actor<'static>>(actor) };
        loom::thread::spawn(|| {
            actor();
            stop_running();
        })
    };
    let threads: Vec<_> = others.into_iter().map(spawn).collect();
    first();
    stop_running();
    for thread in threads {
        thread.join().unwrap();
    }
    RUNNING.set(1);
    CROWDED.set(false);
}

fn stop_running() {
    RUNNING.set(RUNNING.get() - 1);
    if RUNNING.get() == 0 {
        resume(IDLER.take());
    }
}

fn resume(sleeper: Option<loom::thread::Thread>) {
    if let Some(sleeper) = sleeper {
        RUNNING.set(RUNNING.get() + 1);
        sleeper.unpark();
    }
}
