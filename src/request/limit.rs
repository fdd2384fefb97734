//! Time limits and interrupts. Each wraps a wait, and all share the innermost one's outcome.

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use super::wait::{Verdict, Wait};
use crate::WaitError;
use crate::r#async::Alarm;
use crate::clock::Time;
use crate::synchronizer::{Caller, Limit};

/// `W` with a [`timeout`](crate::Request::timeout) or a [`deadline`](crate::Request::deadline).
pub type Timed<W> = Limited<W, Deadline>;

/// `W` with the future `F` as its [interrupt](crate::Request::interrupt_on).
pub type Interruptible<W, F> = Limited<W, Interrupt<F>>;

pin_project_lite::pin_project! {
    pub struct Limited<W, T> {
        #[pin]
        wait: W,
        // `None` once it has gone off.
        #[pin]
        trigger: Option<T>,
    }
}

/// What makes a wait give up.
pub(crate) trait Trigger: Sized {
    /// Whether it need not be looked at, nor dropped, before the wait has to wait.
    const LAZY: bool;

    /// The error of a wait that it ends.
    const ERROR: WaitError;

    /// The same trigger, for one that has not been polled.
    #[inline]
    fn rebuilt(self) -> Self {
        self
    }

    /// Polls `wait`. Ready with `None` when the wait should give up.
    fn poll<W: Wait>(
        self: Pin<&mut Self>,
        wait: Pin<&mut W>,
        caller: Caller<'_>,
    ) -> Poll<Option<W::Output>>;
}

pin_project_lite::pin_project! {
    pub struct Deadline {
        limit: Limit,
        #[pin]
        alarm: Alarm,
    }
}

impl Trigger for Deadline {
    const LAZY: bool = true;
    const ERROR: WaitError = WaitError::TimedOut;

    /// Leaving the idle alarm behind lets the compiler keep the request in registers.
    #[inline]
    fn rebuilt(self) -> Self {
        let (limit, alarm) = (ManuallyDrop::new(self).limit, Alarm::default());
        Self { limit, alarm }
    }

    #[inline]
    fn poll<W: Wait>(
        self: Pin<&mut Self>,
        wait: Pin<&mut W>,
        caller: Caller<'_>,
    ) -> Poll<Option<W::Output>> {
        let this = self.project();
        let limit = Cell::from_mut(this.limit);
        let begun_earlier = matches!(limit.get(), Limit::Running(_));
        if let Poll::Ready(output) = caller.limited(limit, |caller| wait.poll(caller)) {
            return Poll::Ready(Some(output));
        }
        let deadline = match limit.get() {
            // It began in this very poll, so the clock has just been read.
            Limit::Running(deadline) if !begun_earlier => Some(deadline),
            _ => Limit::check(limit, caller.is_blocked()),
        };
        let Some(deadline) = deadline else {
            return Poll::Ready(None);
        };
        if deadline != Time::NEVER && !caller.driver().poll_again_by(deadline) {
            this.alarm.set(deadline, caller.driver().waker());
        }
        Poll::Pending
    }
}

pin_project_lite::pin_project! {
    pub struct Interrupt<F> {
        #[pin]
        future: F,
    }
}

impl<F: Future> Trigger for Interrupt<F> {
    const LAZY: bool = false;
    const ERROR: WaitError = WaitError::Interrupted;

    fn poll<W: Wait>(
        self: Pin<&mut Self>,
        wait: Pin<&mut W>,
        caller: Caller<'_>,
    ) -> Poll<Option<W::Output>> {
        let mut cx = Context::from_waker(caller.driver().waker());
        if self.project().future.poll(&mut cx).is_ready() {
            return Poll::Ready(None);
        }
        wait.poll(caller).map(Some)
    }
}

impl<W> Timed<W> {
    #[inline]
    pub(super) fn timed(wait: W, limit: Limit) -> Self {
        let alarm = Alarm::default();
        Self::new(wait, Some(Deadline { limit, alarm }))
    }
}

impl<W, F> Interruptible<W, F> {
    #[inline]
    pub(super) fn interruptible(wait: W, future: F) -> Self {
        Self::new(wait, Some(Interrupt { future }))
    }
}

impl<W, T> Limited<W, T> {
    #[inline]
    fn new(wait: W, trigger: Option<T>) -> Self {
        Self { wait, trigger }
    }
}

impl<W: Wait, T: Trigger> Limited<W, T> {
    #[cold]
    fn end(self: Pin<&mut Self>, why: WaitError, caller: Caller<'_>) -> Poll<W::Outcome> {
        let outcome = ready!(self.project().wait.give_up(why, caller.unlimited()));
        caller.tracer.ended(outcome.wait_error());
        Poll::Ready(outcome)
    }
}

impl<W: Wait, T: Trigger> Wait for Limited<W, T> {
    type Output = W::Outcome;
    type Outcome = W::Outcome;

    #[inline(always)]
    fn at_once(self) -> Result<W::Outcome, Self> {
        if !T::LAZY {
            return Err(self);
        }
        let Self { wait, trigger } = self;
        let trigger = ManuallyDrop::new(trigger);
        match wait.at_once() {
            Ok(output) => Ok(W::in_time(output)),
            Err(wait) => {
                let trigger = ManuallyDrop::into_inner(trigger);
                Err(Self::new(wait, trigger.map(T::rebuilt)))
            }
        }
    }

    #[inline]
    fn poll(mut self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<W::Outcome> {
        let mut this = self.as_mut().project();
        if let Some(trigger) = this.trigger.as_mut().as_pin_mut() {
            match ready!(trigger.poll(this.wait, caller)) {
                Some(output) => return Poll::Ready(W::in_time(output)),
                None => this.trigger.set(None),
            }
        }
        self.end(T::ERROR, caller)
    }

    #[inline]
    fn in_time(outcome: W::Outcome) -> W::Outcome {
        outcome
    }

    fn give_up(self: Pin<&mut Self>, why: WaitError, caller: Caller<'_>) -> Poll<W::Outcome> {
        // Of two limits, the one that was reached first names the error.
        let why = if self.trigger.is_none() {
            T::ERROR
        } else {
            why
        };
        self.end(why, caller)
    }
}
