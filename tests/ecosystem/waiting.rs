//! Running one scenario with a thread and with a task.

use std::time::Duration;

use waitline::{Latch, Request, Wait, WaitError, Yields};

use crate::support::wait_until;

#[derive(Clone, Copy)]
pub enum Way {
    Thread,
    Task,
}

pub const WAYS: [Way; 2] = [Way::Thread, Way::Task];

impl Way {
    pub fn wait<W: Wait>(self, request: Request<W>) -> W::Output {
        match self {
            Self::Thread => request.block(),
            Self::Task => futures::executor::block_on(request),
        }
    }

    /// Checks that `request`, which cannot succeed, ends at its time limit.
    pub fn times_out<T>(self, request: Request<impl Yields<T>>) {
        let outcome = self.wait(request.timeout(Duration::from_millis(2)));
        assert_eq!(outcome.err(), Some(WaitError::TimedOut));
    }

    /// Checks that `request`, which cannot succeed, ends at an interrupt that comes while it waits.
    pub fn is_interrupted<T>(self, request: Request<impl Yields<T>>) {
        let stop = Latch::new(1);
        std::thread::scope(|scope| {
            scope.spawn(|| {
                wait_until(|| stop.has_waiters());
                stop.count_down();
            });
            let outcome = self.wait(request.interrupt_on(stop.wait()));
            assert_eq!(outcome.err(), Some(WaitError::Interrupted));
        });
    }
}
