//! A task that waits behind a request of its own, which it has stopped polling.
//!
//! A mutex that hands itself to its first waiter hangs here for good, and so would `Mutex::fair`.
//! `Mutex::new` goes to the request that is still polled.

use std::pin::pin;
use std::thread;
use std::time::Duration;

use waitline::Mutex;

static LOG: Mutex<Vec<&str>> = Mutex::new(Vec::new());

#[tokio::main(flavor = "current_thread")]
async fn main() {
    // Somebody else holds the lock until both requests are queued.
    let held = LOG.lock().await;
    thread::spawn(move || {
        while LOG.queue_len() < 2 {
            thread::sleep(Duration::from_millis(1));
        }
        drop(held);
    });

    let mut first = pin!(async { LOG.lock().await.push("first") });
    tokio::select! {
        biased;
        () = &mut first => unreachable!("the lock is held"),
        () = tokio::time::sleep(Duration::from_millis(10)) => {
            // `first` was only borrowed, so it still heads the queue. Nothing polls it now.
            LOG.lock().await.push("second");
        }
    }

    // The idle request has lost nothing, and completes when it is polled again.
    first.await;
    println!("finished in the order {:?}", LOG.lock().await);
}
