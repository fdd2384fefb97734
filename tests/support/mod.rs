//! What all the test suites share: a bound on hangs, waiting on state, and polling by hand.

#![allow(dead_code, reason = "each suite uses a part")]

pub mod library;
pub mod process;

use std::any::Any;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::task::{Context, Poll, Wake, Waker};
use std::thread;
use std::time::{Duration, Instant};

/// Only a hang takes this long.
pub const HANG: Duration = Duration::from_secs(60);

/// Ends the process, naming the test, unless it is dropped in time. Every test begins with one.
pub struct HangGuard(Option<(mpsc::Sender<()>, thread::JoinHandle<()>)>);

pub fn hang_guard() -> HangGuard {
    hang_guard_for(HANG + Duration::from_secs(10))
}

pub fn hang_guard_for(limit: Duration) -> HangGuard {
    let test = thread::current().name().unwrap_or("a test").to_owned();
    let (done, finished) = mpsc::channel();
    let watch = move || {
        if finished.recv_timeout(limit) == Err(RecvTimeoutError::Timeout) {
            // Written directly, since the harness would swallow `eprintln!`.
            let _ = writeln!(std::io::stderr(), "\n{test} hangs");
            std::process::abort();
        }
    };
    let watcher = thread::Builder::new().stack_size(256 << 10).spawn(watch);
    HangGuard(Some((done, watcher.unwrap())))
}

impl Drop for HangGuard {
    fn drop(&mut self) {
        let (done, watcher) = self.0.take().unwrap();
        drop(done);
        watcher.join().unwrap();
    }
}

/// `full`, or a size that an interpreter can get through.
pub const fn scaled(full: usize, under_miri: usize) -> usize {
    if cfg!(miri) { under_miri } else { full }
}

/// Waits for a state that another thread is about to bring about.
#[track_caller]
pub fn wait_until(mut reached: impl FnMut() -> bool) {
    let start = Instant::now();
    while !reached() {
        assert!(start.elapsed() < HANG, "the awaited state never came");
        if start.elapsed() < Duration::from_micros(200) {
            thread::yield_now();
        } else {
            thread::sleep(Duration::from_micros(100));
        }
    }
}

/// Runs `code`, which must panic, and returns the message.
#[track_caller]
pub fn panic_message<T>(code: impl FnOnce() -> T) -> String {
    let Err(payload) = catch_unwind(AssertUnwindSafe(code)) else {
        panic!("it did not panic");
    };
    let payload: &dyn Any = &*payload;
    let literal = payload.downcast_ref::<&str>().map(|text| text.to_string());
    literal
        .or_else(|| payload.downcast_ref::<String>().cloned())
        .unwrap_or_default()
}

/// A waker that counts its wakes.
#[derive(Default)]
pub struct WakeCount(AtomicUsize);

impl WakeCount {
    pub fn get(&self) -> usize {
        self.0.load(SeqCst)
    }
}

impl Wake for WakeCount {
    fn wake(self: Arc<Self>) {
        self.0.fetch_add(1, SeqCst);
    }
}

/// A future that the test polls by hand, or leaves idle.
pub struct Task<F> {
    future: Pin<Box<F>>,
    wakes: Arc<WakeCount>,
    wakes_at_last_poll: usize,
}

impl<F: Future> Task<F> {
    pub fn new(future: F) -> Self {
        Self {
            future: Box::pin(future),
            wakes: Arc::default(),
            wakes_at_last_poll: 0,
        }
    }

    /// A task that has been polled once, and has to wait.
    #[track_caller]
    pub fn queued(future: F) -> Self {
        let mut task = Self::new(future);
        assert!(task.poll().is_pending(), "it did not have to wait");
        task
    }

    pub fn poll(&mut self) -> Poll<F::Output> {
        self.wakes_at_last_poll = self.wakes();
        self.poll_with(&Waker::from(self.wakes.clone()))
    }

    pub fn poll_with(&mut self, waker: &Waker) -> Poll<F::Output> {
        self.future.as_mut().poll(&mut Context::from_waker(waker))
    }

    /// Polls once, which must complete it.
    #[track_caller]
    pub fn ready(&mut self) -> F::Output {
        match self.poll() {
            Poll::Ready(output) => output,
            Poll::Pending => panic!("it still has to wait"),
        }
    }

    /// Polls it each time that it is woken, and only then, until it completes.
    #[track_caller]
    pub fn finish(&mut self) -> F::Output {
        loop {
            wait_until(|| self.is_woken());
            if let Poll::Ready(output) = self.poll() {
                return output;
            }
        }
    }

    /// Whether it was woken since its last poll began.
    pub fn is_woken(&self) -> bool {
        self.wakes() > self.wakes_at_last_poll
    }

    pub fn wakes(&self) -> usize {
        self.wakes.get()
    }

    /// Swaps the waker that later polls will use.
    pub fn change_waker(&mut self) {
        self.wakes = Arc::default();
        self.wakes_at_last_poll = 0;
    }
}
