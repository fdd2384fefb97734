//! What all primitives have in common: a door that is shut, where requests queue until it opens.

use std::task::Poll;
use std::thread::JoinHandle;
use std::time::Duration;

use waitline::{Condition, WaitError};

use crate::erased::{Ask, Held, Limit, Waiting, Way};
use crate::support::{Task, wait_until};
use crate::tools::{keep, spawn};

/// One kind of wait on one primitive.
///
/// Once it has been shut and opened, every waiter gets through, provided that each drops what it
/// gets. So a lost wake-up, permit or signal shows as a waiter that never does.
pub trait Subject: Send + Sync {
    /// Makes requests wait until the result is dropped. It comes before anything else.
    fn shut(&self) -> Held<'_>;

    fn ask(&self) -> Ask<'_>;

    /// A request that fits beside others like it and beside `shut`, but not beside `ask`.
    fn ask_small(&self) -> Ask<'_>;

    fn queue_len(&self) -> usize;

    /// Calls methods that take each of its internal locks.
    fn inspect(&self);

    /// Whether it has just what one opening gave it. This may use that up.
    fn is_whole(&self) -> bool;

    /// The same subject at another address.
    fn moved(self: Box<Self>) -> Box<dyn Subject>;
}

pub type Waiter = JoinHandle<Result<(), WaitError>>;

impl dyn Subject {
    /// A task that has queued, and runs only when the test polls it.
    #[track_caller]
    pub fn queued(&self) -> Task<Waiting<'_>> {
        Task::queued(self.ask().task())
    }

    /// A queued task whose time is about to run out.
    pub fn expiring(&self, timeout: Duration) -> Task<Waiting<'_>> {
        expiring(timeout, || self.ask()).0
    }

    /// A waiter that has queued, and runs on a thread of its own.
    pub fn start(&'static self, way: Way) -> Waiter {
        self.start_with(move || self.ask().pass(way))
    }

    /// Runs `wait` on a new thread, and returns when that has queued.
    pub fn start_with<T: Send + 'static>(
        &self,
        wait: impl FnOnce() -> T + Send + 'static,
    ) -> JoinHandle<T> {
        let before = self.queue_len();
        let waiter = spawn(wait);
        wait_until(|| self.queue_len() > before);
        waiter
    }

    /// Shuts it, and has another thread open it once `waiters` have queued.
    pub fn shut_until(&'static self, waiters: usize) -> JoinHandle<()> {
        let shut = self.shut();
        spawn(move || {
            wait_until(|| self.queue_len() == waiters);
            drop(shut);
        })
    }

    #[track_caller]
    pub fn assert_whole(&self) {
        assert_eq!(self.queue_len(), 0, "somebody is still queued");
        assert!(self.is_whole(), "something was lost or made up");
    }
}

/// Queues a task with a timeout, and returns that too. It is `timeout`, or longer on a machine so
/// busy that this much goes by within the first poll.
pub fn expiring<'a>(
    mut timeout: Duration,
    ask: impl Fn() -> Ask<'a>,
) -> (Task<Waiting<'a>>, Duration) {
    loop {
        let mut task = Task::new(ask().limit(Limit::After(timeout)).task());
        match task.poll() {
            Poll::Pending => return (task, timeout),
            Poll::Ready(outcome) => assert_eq!(outcome.err(), Some(WaitError::TimedOut)),
        }
        timeout *= 2;
    }
}

#[track_caller]
pub fn passes(waiter: Waiter) {
    assert_eq!(waiter.join().unwrap(), Ok(()));
}

pub type Errand = Box<dyn FnOnce() + Send>;

/// A lock that a [`Condition`] can wait with.
pub trait Monitor: Send + Sync {
    fn lock(&'static self) -> Ask<'static>;

    fn queue_len(&self) -> usize;

    /// Locks, runs `before`, and waits for a signal.
    fn wait(&'static self, on: &'static Condition, before: Errand) -> Ask<'static>;

    /// Locks, sends `signals`, and returns with the lock held.
    fn signal(&'static self, on: &Condition, signals: &[Signal]) -> Held<'static>;
}

#[derive(Clone, Copy, PartialEq)]
pub enum Signal {
    MoveOne,
    MoveAll,
    NotifyOne,
}

/// What a subject is built for.
#[derive(Clone, Copy)]
pub struct Plan {
    pub fair: bool,
    /// The most requests that there will be at a time.
    pub room: usize,
}

/// A primitive and an order, of which a scenario makes as many as it needs.
pub struct Kind<S: ?Sized = dyn Subject> {
    build: fn(Plan) -> Box<S>,
    fair: bool,
}

impl<S: ?Sized + Sync + 'static> Kind<S> {
    pub fn barging(build: fn(Plan) -> Box<S>) -> Self {
        Self { build, fair: false }
    }

    pub fn fair(build: fn(Plan) -> Box<S>) -> Self {
        Self { build, fair: true }
    }

    pub fn boxed(&self, room: usize) -> Box<S> {
        let fair = self.fair;
        (self.build)(Plan { fair, room })
    }

    pub fn with_room(&self, room: usize) -> &'static S {
        keep(self.boxed(room)).as_ref()
    }

    pub fn make(&self) -> &'static S {
        self.with_room(8)
    }
}

impl<S: ?Sized> Clone for Kind<S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S: ?Sized> Copy for Kind<S> {}
