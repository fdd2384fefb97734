//! The examples of synchronizers that users write, included as source.

mod barrier;
mod latch;
mod mutex;
mod table;

#[path = "../../../examples"]
#[expect(dead_code, reason = "each has a `main`")]
pub mod examples {
    pub mod binary_latch;
    pub mod lock_table;
    pub mod minimal_mutex;
    pub mod tree_barrier;
}

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use futures::future::BoxFuture;

/// One worker of a mixed crowd.
enum Worker {
    Thread(Box<dyn FnOnce() + Send>),
    Task(BoxFuture<'static, ()>),
}

/// Runs them all at once, to their end. Tasks go on tokio, which also proves that they are `Send`.
fn run_all(workers: Vec<Worker>) {
    let mut runtime = tokio::runtime::Builder::new_multi_thread();
    let runtime = runtime.worker_threads(2).build().unwrap();
    let mut tasks = tokio::task::JoinSet::new();
    thread::scope(|scope| {
        for worker in workers {
            match worker {
                Worker::Thread(work) => drop(scope.spawn(work)),
                Worker::Task(work) => drop(tasks.spawn_on(work, runtime.handle())),
            }
        }
        runtime.block_on(tasks.join_all());
    });
}

/// Adds one in two steps, so that an update is lost unless a lock keeps the others out.
fn add_slowly(counter: &AtomicUsize) {
    let before = counter.load(Relaxed);
    if before % 16 == 0 {
        thread::yield_now();
    }
    counter.store(before + 1, Relaxed);
}
