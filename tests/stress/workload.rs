//! What a round consists of.

use std::fmt::Debug;
use std::sync::Arc;

use futures::future::BoxFuture;

use crate::worker::{Dice, Worker};

pub const MOST_WORKERS: usize = 8;

pub type Build = fn(Shape) -> Arc<dyn Workload>;

#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub fair: bool,
    /// Even, so that half can give and half take.
    pub workers: usize,
    /// How much each worker has to get done.
    pub quota: usize,
}

impl Shape {
    /// Mostly short rounds, since it is the end of one that shows up a lost wake-up.
    pub fn random(fair: bool, dice: &mut Dice) -> Self {
        let longest = if dice.one_in(8) { 60 } else { 6 };
        Self {
            fair,
            workers: 2 + 2 * dice.below(MOST_WORKERS / 2),
            quota: 1 + dice.below(longest),
        }
    }

    pub fn make<A, T>(self, barging: fn(A) -> T, fair: fn(A) -> T, argument: A) -> T {
        (if self.fair { fair } else { barging })(argument)
    }
}

/// A primitive, and a use of it that ends however the workers' waits do.
pub trait Workload: Debug + Send + Sync {
    /// Makes one attempt at some work. It is called until `worker.done` reaches the quota.
    fn step<'a>(&'a self, worker: &'a mut Worker) -> BoxFuture<'a, ()>;

    /// A request to poll once and leave for the rest of the round. Not used on a fair lock, which
    /// would wait for it.
    fn idle_request(&self) -> Option<BoxFuture<'_, ()>> {
        None
    }

    /// Whether that poll comes before the workers start, and not while they contend.
    fn idles_from_the_start(&self) -> bool {
        false
    }

    /// Checks, once all have finished, that nothing is held, queued or missing.
    fn settle(&self);
}
