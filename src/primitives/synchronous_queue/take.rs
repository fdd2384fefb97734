//! The receiving side of a handoff.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use futures_core::{FusedFuture, FusedStream, Stream};

use super::{SynchronousQueue, Tokens, Turn};
use crate::request::Wait;
use crate::synchronizer::{Acquisition, Caller};
use crate::{Request, Synchronizer, WaitError};

pin_project_lite::pin_project! {
    /// The wait of [`SynchronousQueue::take`].
    pub struct Take<'a, T> {
        queue: &'a SynchronousQueue<T>,
        #[pin]
        token: Acquisition<Tokens, &'a Synchronizer<Tokens>>,
    }
}

impl<'a, T> Take<'a, T> {
    #[inline]
    pub(super) fn new(queue: &'a SynchronousQueue<T>) -> Self {
        let token = Acquisition::new(&queue.takers, Turn::Next);
        Self { queue, token }
    }
}

impl<T> Wait for Take<'_, T> {
    type Output = T;
    type Outcome = Result<T, WaitError>;

    #[inline]
    fn at_once(self) -> Result<T, Self> {
        let Self { queue, token } = self;
        let token = token.at_once().map_err(|token| Self { queue, token })?;
        queue.receive(token).ok_or_else(|| {
            let token = Acquisition::new(&queue.takers, Turn::Again);
            Self { queue, token }
        })
    }

    fn poll(self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<T> {
        let (mut this, caller) = (self.project(), caller.waiting_for::<SynchronousQueue<T>>());
        loop {
            let token = ready!(this.token.as_mut().poll(caller));
            if let Some(value) = this.queue.receive(token) {
                return Poll::Ready(value);
            }
            this.token.as_mut().restart(&this.queue.takers, Turn::Again);
        }
    }

    fn in_time(value: T) -> Self::Outcome {
        Ok(value)
    }

    fn give_up(self: Pin<&mut Self>, why: WaitError, _: Caller<'_>) -> Poll<Self::Outcome> {
        let this = self.project();
        let was_counted = this.token.cancel();
        let promised = was_counted.then(|| this.queue.take_promised());
        Poll::Ready(promised.flatten().ok_or(why))
    }
}

pin_project_lite::pin_project! {
    /// The stream of [`SynchronousQueue::takes`].
    #[must_use = "a stream does nothing until it is polled"]
    pub struct Takes<'a, T> {
        queue: &'a SynchronousQueue<T>,
        #[pin]
        take: Request<Take<'a, T>>,
    }
}

impl<'a, T> Takes<'a, T> {
    pub(super) fn new(queue: &'a SynchronousQueue<T>) -> Self {
        let take = queue.take();
        Self { queue, take }
    }
}

impl<T> Stream for Takes<'_, T> {
    type Item = T;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<T>> {
        let mut this = self.project();
        if this.take.is_terminated() {
            this.take.set(this.queue.take());
        }
        this.take.poll(cx).map(Some)
    }
}

impl<T> FusedStream for Takes<'_, T> {
    fn is_terminated(&self) -> bool {
        false
    }
}

impl<T> fmt::Debug for Takes<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Takes").field(self.queue).finish()
    }
}
