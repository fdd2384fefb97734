//! The helper as a thread: started on first need and gone when idle, unless the host says otherwise.

use std::cell::Cell;
use std::sync::{Arc, mpsc};
use std::task::{Wake, Waker};
use std::thread::{self, JoinHandle};
use std::time::Duration;
use std::{io, mem};

use event_listener::{Event, Listener, listener};

use super::{Clock, Next, Term, Threading, Worker};
use super::{fire_abandoned, lock, os, unlock_and_wake, work};
use crate::intrusive::contain_panic;

thread_local! {
    /// Whether this is, or was, a helper thread.
    static IS_HELPER: Cell<bool> = const { Cell::new(false) };
    /// Its term, until it tries to start a successor or leaves.
    static TERM: Cell<Option<Term>> = const { Cell::new(None) };
}

/// One helper thread alone listens here: `Event` runs wakers under its lock, so users' never go in.
struct Doorbell(Event);

impl Wake for Doorbell {
    fn wake(self: Arc<Self>) {
        self.0.notify(1);
    }
}

impl Clock {
    /// Makes a new thread the worker, and returns the old worker's waker. On failure nothing changes.
    ///
    /// The thread drops `started` once it runs.
    #[cold]
    pub(super) fn spawn(&mut self, started: Option<mpsc::Sender<()>>) -> io::Result<Option<Waker>> {
        // Miri counts a thread that outlives `main` as an error. On WebAssembly, `Event` cannot block.
        if cfg!(any(miri, target_family = "wasm")) {
            return Err(io::ErrorKind::Unsupported.into());
        }
        let term = self.term.next();
        let by_chance = started.is_none() && self.threading == Threading::OnDemand;
        let run = move || {
            IS_HELPER.set(true);
            if by_chance {
                os::schedule_like_main_thread();
            }
            drop(started);
            serve(term);
            join_predecessors();
        };
        // The allocator may block, and `before_blocking` must not then take the lock that we hold.
        let own_term = TERM.take();
        let spawned = spawn_thread("waitline-clock", run);
        self.threads
            .push(spawned.inspect_err(|_| TERM.set(own_term))?);
        Ok(self.replace_worker(Worker::Thread))
    }
}

/// Starts one of the library's threads, which takes none of the host's signals.
pub(crate) fn spawn_thread(
    name: &str,
    run: impl FnOnce() + Send + 'static,
) -> io::Result<JoinHandle<()>> {
    // Rust 1.85 panics here once the caller's thread-locals have been destroyed.
    let spawn = || thread::Builder::new().name(name.into()).spawn(run);
    let spawned = os::with_signals_blocked(|| contain_panic(spawn));
    spawned.unwrap_or(Err(io::ErrorKind::Other.into()))
}

/// Starts a thread that stays, and waits until it runs.
pub(crate) fn start() -> io::Result<()> {
    let (started, has_started) = mpsc::channel();
    let mut clock = lock();
    match (clock.worker, clock.threading) {
        (Worker::Thread, Threading::Always) => return Ok(()),
        (Worker::Host, _) => {
            drop(clock);
            let cause = "the future of `helper::run` is doing the helper's work";
            return Err(io::Error::new(io::ErrorKind::AlreadyExists, cause));
        }
        _ => {}
    }
    let predecessor = clock.spawn(Some(started))?;
    clock.threading = Threading::Always;
    unlock_and_wake(clock, predecessor);
    _ = has_started.recv();
    Ok(())
}

/// Ends the thread for good, and waits until every helper thread has gone.
pub(crate) fn stop() {
    let mut clock = lock();
    clock.threading = Threading::Never;
    let sleeper = match clock.worker {
        Worker::Thread => clock.replace_worker(Worker::Nobody),
        Worker::Nobody | Worker::Host => None,
    };
    unlock_and_wake(clock, sleeper);
    fire_abandoned();
    if is_helper() {
        return;
    }
    let mut clock = lock();
    // Another caller has taken some of the threads. A lock for this could be left held by a fork.
    while mem::replace(&mut clock.joining, true) {
        drop(clock);
        thread::sleep(Duration::from_micros(100));
        clock = lock();
    }
    // If somebody has called `start` since, that thread would never end.
    let ended = clock.threads.len() - usize::from(clock.worker == Worker::Thread);
    let threads = Vec::from_iter(clock.threads.drain(..ended));
    drop(clock);
    join(threads);
    lock().joining = false;
}

pub(super) fn is_helper() -> bool {
    IS_HELPER.get()
}

/// A waker may block on a synchronizer, and its wait may need the clock. If it runs on the helper
/// thread, that thread hands the job to a new one.
#[inline]
pub(crate) fn before_blocking() {
    if let Some(term) = TERM.get() {
        hand_over(term);
    }
}

#[cold]
fn hand_over(term: Term) {
    let mut clock = lock();
    if clock.term != term {
        return;
    }
    let _own_waker = match clock.wheel.is_empty() && clock.threading == Threading::OnDemand {
        true => clock.replace_worker(Worker::Nobody),
        false => clock.spawn(None).unwrap_or_default(),
    };
    drop(clock);
}

fn serve(term: Term) {
    let doorbell = Arc::new(Doorbell(Event::new()));
    let waker = Waker::from(Arc::clone(&doorbell));
    let event = &doorbell.0;
    loop {
        // Listen first, so that a timer armed after the look at the wheel is not slept through.
        listener!(event => rung);
        TERM.set(Some(term));
        let next = work(term, &waker);
        TERM.set(None);
        match next {
            Next::Work => {}
            Next::Sleep(nap) => sleep(rung, nap),
            Next::Leave => return,
        }
    }
}

/// A thread stays joinable, so that `stop` can wait for its very end. Failing that, a later one
/// collects it as it leaves.
fn join_predecessors() {
    let mut clock = lock();
    // After `stop`, its caller joins them.
    if clock.exiting && (clock.worker, clock.threading) == (Worker::Nobody, Threading::OnDemand) {
        return clock.threads.clear();
    }
    let threads = mem::take(&mut clock.threads).into_iter();
    let (finished, running) = threads.partition(JoinHandle::is_finished);
    clock.threads = running;
    drop(clock);
    join(finished);
}

fn join(threads: Vec<JoinHandle<()>>) {
    for thread in threads {
        // Wakers' panics are contained, so it has none to pass on.
        _ = thread.join();
    }
}

#[cfg(not(target_family = "wasm"))]
fn sleep(rung: impl Listener<()>, nap: Option<Duration>) {
    match nap {
        // The cap keeps the sum with `Instant::now` from overflowing on any platform.
        Some(nap) => _ = rung.wait_timeout(nap.min(Duration::from_secs(3600))),
        None => rung.wait(),
    }
}

#[cfg(target_family = "wasm")]
fn sleep(_: impl Listener, _: Option<Duration>) {
    unreachable!("no helper thread is started on WebAssembly");
}
