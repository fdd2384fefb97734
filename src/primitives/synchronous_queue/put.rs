//! The giving side of a handoff.

use std::pin::Pin;
use std::task::Poll;

use super::{SynchronousQueue, Takers, Tokens};
use crate::request::Wait;
use crate::synchronizer::{Caller, Enrolment};
use crate::{Returned, WaitError};

pin_project_lite::pin_project! {
    /// The wait of [`SynchronousQueue::put`].
    pub struct Put<'a, T> {
        queue: &'a SynchronousQueue<T>,
        // Until it is offered; then it is in the enrolment.
        value: Option<T>,
        #[pin]
        offer: Enrolment<'a, Option<T>>,
    }

    impl<T> PinnedDrop for Put<'_, T> {
        #[inline]
        fn drop(this: Pin<&mut Self>) {
            if this.offer.is_waiting() {
                this.retract();
            }
        }
    }
}

impl<'a, T> Put<'a, T> {
    #[inline]
    pub(super) fn new(queue: &'a SynchronousQueue<T>, value: T) -> Self {
        Self {
            queue,
            value: Some(value),
            offer: Enrolment::new(&queue.putters),
        }
    }

    /// Gets the value back, unless it has been taken.
    fn retract(self: Pin<&mut Self>) -> Option<T> {
        let this = self.project();
        if !this.offer.is_waiting() {
            return this.value.take();
        }
        // The token goes first, or a taker could spin on a token that has no value.
        Tokens::revoke(&this.queue.takers);
        let value = this.offer.withdraw(|value, _| value.take()).flatten();
        if value.is_none() {
            Tokens::issue(&this.queue.takers);
        }
        value
    }
}

impl<T> Wait for Put<'_, T> {
    type Output = ();
    type Outcome = Result<(), Returned<T>>;

    fn poll(self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<()> {
        let mut this = self.project();
        if this.value.is_some() {
            if !caller.may_wait() {
                return Poll::Pending;
            }
            caller.tracer.queued();
            let caller = caller.waiting_for::<SynchronousQueue<T>>();
            this.offer.as_mut().join(this.value.take(), caller);
            Tokens::issue(&this.queue.takers);
            if !this.offer.spin_until_picked(caller) {
                return Poll::Pending;
            }
        }
        this.offer.poll_picked(caller)
    }

    fn in_time((): ()) -> Self::Outcome {
        Ok(())
    }

    fn give_up(mut self: Pin<&mut Self>, why: WaitError, _: Caller<'_>) -> Poll<Self::Outcome> {
        let outcome = match self.as_mut().retract() {
            None => Ok(()),
            Some(value) if why == WaitError::TimedOut => self.queue.promise(value, Takers::Sure),
            Some(value) => Err(value),
        };
        Poll::Ready(outcome.map_err(|value| Returned::new(why, value)))
    }
}
