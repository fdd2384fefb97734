//! Who waits, and in what order they are served: the axes along which a scenario is repeated.

use std::thread::{self, Scope, ScopedJoinHandle};
use std::time::Duration;

use waitline::{Request, Wait};

use crate::support::{scaled, wait_until};

/// A limit that a test lets run out.
pub const BRIEF: Duration = Duration::from_millis(2);

/// A limit that no test reaches.
pub const AMPLE: Duration = Duration::from_secs(3600);

/// How often each member of a crew repeats its work.
pub const ROUNDS: usize = scaled(100, 4);

pub const CREW: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Way {
    Thread,
    Task,
}

impl Way {
    pub fn wait<W: Wait>(self, request: Request<W>) -> W::Output {
        match self {
            Self::Thread => request.block(),
            Self::Task => futures::executor::block_on(request),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    Barging,
    Fair,
}

impl Order {
    /// Builds a synchronizer with whichever constructor stands for this order.
    pub fn build<A, S>(self, new: fn(A) -> S, fair: fn(A) -> S, argument: A) -> S {
        match self {
            Self::Barging => new(argument),
            Self::Fair => fair(argument),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Crew([Way; CREW]);

impl Crew {
    /// Runs `work` for all members at once, each with its number.
    pub fn run(self, work: &(dyn Fn(usize, Way) + Sync)) {
        thread::scope(|scope| {
            for (number, way) in self.0.into_iter().enumerate() {
                scope.spawn(move || work(number, way));
            }
        });
    }

    /// Starts each member when the one before has queued, and calls `release` when all have.
    pub fn line_up(
        self,
        queue_len: &dyn Fn() -> usize,
        work: &(dyn Fn(usize, Way) + Sync),
        release: impl FnOnce(),
    ) {
        thread::scope(|scope| {
            for (number, way) in self.0.into_iter().enumerate() {
                spawn_queued(scope, queue_len, move || work(number, way));
            }
            release();
        });
    }
}

/// Runs `work` on a new thread, and returns once that has lengthened the queue.
pub fn spawn_queued<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    queue_len: &dyn Fn() -> usize,
    work: impl FnOnce() -> T + Send + 'scope,
) -> ScopedJoinHandle<'scope, T> {
    let before = queue_len();
    let waiter = scope.spawn(work);
    wait_until(|| queue_len() > before || waiter.is_finished());
    assert!(!waiter.is_finished(), "it did not have to wait");
    waiter
}

/// Has `wait` queue, then calls `release`, and returns what `wait` did.
pub fn contend<T: Send>(
    queue_len: &dyn Fn() -> usize,
    wait: impl FnOnce() -> T + Send,
    release: impl FnOnce(),
) -> T {
    thread::scope(|scope| {
        let waiter = spawn_queued(scope, queue_len, wait);
        release();
        waiter.join().unwrap()
    })
}

/// The answer to a question as another thread gets it.
pub fn elsewhere(question: &(dyn Fn() -> bool + Sync)) -> bool {
    thread::scope(|scope| scope.spawn(question).join().unwrap())
}

/// Prints each case as it begins, so that a failure's output says which it was.
fn announced<T: std::fmt::Debug>(cases: Vec<T>) -> impl Iterator<Item = T> {
    cases.into_iter().inspect(|case| println!("{case:?}"))
}

pub fn ways() -> impl Iterator<Item = Way> {
    announced(vec![Way::Thread, Way::Task])
}

pub fn orders() -> impl Iterator<Item = Order> {
    announced(vec![Order::Barging, Order::Fair])
}

pub fn crews() -> impl Iterator<Item = Crew> {
    use Way::{Task, Thread};
    let mixed = [Thread, Task, Task, Thread];
    announced([[Thread; CREW], [Task; CREW], mixed].map(Crew).into())
}

pub fn orders_and_ways() -> impl Iterator<Item = (Order, Way)> {
    orders().flat_map(|order| ways().map(move |way| (order, way)))
}

pub fn orders_and_crews() -> impl Iterator<Item = (Order, Crew)> {
    orders().flat_map(|order| crews().map(move |crew| (order, crew)))
}

#[track_caller]
pub fn assert_panics<T>(naming: &str, code: impl FnOnce() -> T) {
    let message = crate::support::panic_message(code);
    assert!(message.contains(naming), "{message:?} lacks {naming:?}");
}
