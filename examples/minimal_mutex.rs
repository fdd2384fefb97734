//! The smallest mutex, after Doug Lea's paper, and a `Condition` that waits with it.

#![forbid(unsafe_code)]

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use waitline::{Condition, Hold, Mode, Policy, Request, Synchronizer, Yields};

/// The state is 1 while the lock is held, and otherwise 0.
pub struct Exclusion;

impl Policy for Exclusion {
    type Claim = ();

    fn mode(_: ()) -> Mode {
        Mode::Exclusive
    }

    fn acquire(state: usize, _: ()) -> Option<usize> {
        (state == 0).then_some(1)
    }

    fn release(_: usize, _: ()) -> usize {
        0
    }
}

#[derive(Debug, Default)]
pub struct MinimalMutex(pub Synchronizer<Exclusion>);

impl MinimalMutex {
    #[track_caller]
    pub fn lock(&self) -> Request<impl Yields<Hold<'_, Exclusion>>> {
        self.0.acquire(())
    }
}

fn main() {
    let (mutex, changed) = (MinimalMutex::default(), Condition::new());
    // Safe code cannot put a value inside a lock of its own. The lock does order the accesses.
    let ready = AtomicBool::new(false);

    thread::scope(|scope| {
        let hold = mutex.lock().block();
        scope.spawn(|| {
            let hold = mutex.lock().block();
            ready.store(true, Relaxed);
            println!("the thread signals");
            changed.signal(&hold);
        });
        futures::executor::block_on(async {
            println!("the task waits");
            let _hold = changed.wait_while(hold, |_| !ready.load(Relaxed)).await;
            println!("the task has the lock again: {mutex:?}");
        });
    });
}
