//! A limit on concurrent calls that can be closed, with the `poll_ready` that a tower service needs.
//!
//! `poll_ready` cannot await, so it keeps its request in the struct from one call to the next. The
//! `_owned` forms make that request `'static`, and `waitline::wait` gives it a name.

#![forbid(unsafe_code)]

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use futures::FutureExt;
use futures::executor::block_on;
use waitline::wait::{AcquireOwned, Interruptible, LatchWaitOwned};
use waitline::{Latch, OwnedSemaphorePermit, Request, Semaphore};

type Admission = Request<Interruptible<AcquireOwned, Request<LatchWaitOwned>>>;

#[derive(Debug)]
struct Closed;

/// One caller's handle. Its clones share the limit, and are closed together.
struct Limiter {
    slots: Arc<Semaphore>,
    closed: Arc<Latch>,
    state: State,
}

enum State {
    Idle,
    Waiting(Pin<Box<Admission>>),
    Ready(OwnedSemaphorePermit),
}

impl Limiter {
    fn new(limit: usize) -> Self {
        Self {
            slots: Arc::new(Semaphore::new(limit)),
            closed: Arc::new(Latch::new(1)),
            state: State::Idle,
        }
    }

    /// Reserves a slot for the next `call`. A slot that is reserved stays so after a `close`.
    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), Closed>> {
        loop {
            match &mut self.state {
                State::Idle => {
                    let slot = self.slots.acquire_owned();
                    let admission = slot.interrupt_on(self.closed.wait_owned());
                    self.state = State::Waiting(Box::pin(admission));
                }
                State::Waiting(admission) => {
                    let outcome = ready!(admission.as_mut().poll(cx));
                    // A request that has completed must not be polled again, even if it failed.
                    self.state = State::Idle;
                    self.state = State::Ready(outcome.map_err(|_| Closed)?);
                }
                State::Ready(_) => return Poll::Ready(Ok(())),
            }
        }
    }

    /// Runs `work` in the reserved slot, which is free again when the result ends or is dropped.
    fn call<F: Future>(&mut self, work: F) -> impl Future<Output = F::Output> + use<F> {
        let State::Ready(slot) = std::mem::replace(&mut self.state, State::Idle) else {
            panic!("`call` must follow a successful `poll_ready`");
        };
        async move {
            let _slot = slot;
            work.await
        }
    }

    /// Fails every present and later wait for a slot.
    fn close(&self) {
        self.closed.count_down();
    }

    async fn ready(&mut self) -> Result<(), Closed> {
        poll_fn(|cx| self.poll_ready(cx)).await
    }
}

impl Clone for Limiter {
    fn clone(&self) -> Self {
        Self {
            slots: Arc::clone(&self.slots),
            closed: Arc::clone(&self.closed),
            state: State::Idle,
        }
    }
}

fn main() -> Result<(), Closed> {
    let mut first = Limiter::new(1);
    let mut second = first.clone();

    block_on(first.ready())?;
    let call = first.call(async { "answered" });
    println!("while a call runs: {:?}", second.ready().now_or_never());
    println!("the call: {}", block_on(call));
    println!("after it: {:?}", block_on(second.ready()));

    let call = second.call(async { "answered" });
    let (waited, ()) = block_on(async { futures::join!(first.ready(), async { second.close() }) });
    println!("closed while waiting: {waited:?}");
    println!("the call under way: {}", block_on(call));
    println!("closed with a slot free: {:?}", block_on(first.ready()));
    Ok(())
}
