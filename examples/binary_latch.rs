//! A latch that one call opens for good.

#![forbid(unsafe_code)]

use std::thread;
use std::time::Duration;

use waitline::{Mode, Policy, Request, Synchronizer, Yields};

/// The state is 0 until the latch opens, and then 1.
pub struct Opened;

impl Policy for Opened {
    type Claim = ();

    fn mode(_: ()) -> Mode {
        Mode::Watch
    }

    fn acquire(state: usize, _: ()) -> Option<usize> {
        (state == 1).then_some(state)
    }

    fn release(state: usize, _: ()) -> usize {
        state
    }
}

#[derive(Debug, Default)]
pub struct BinaryLatch(pub Synchronizer<Opened>);

impl BinaryLatch {
    #[track_caller]
    pub fn wait(&self) -> Request<impl Yields<()>> {
        self.0.acquire(()).map(drop)
    }

    pub fn open(&self) {
        self.0.update(|_| 1);
    }
}

fn main() {
    let latch = BinaryLatch::default();
    let early = latch.wait().timeout(Duration::from_millis(10)).block();
    println!("while it is shut: {early:?}");

    thread::scope(|scope| {
        scope.spawn(|| latch.wait().block());
        scope.spawn(|| futures::executor::block_on(latch.wait()));
        latch.open();
    });
    println!("a thread and a task have passed");
}
