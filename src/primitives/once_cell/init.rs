//! Waiting for a cell's value or for the turn to make it.

use std::convert::Infallible;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use super::{Need, Once, OnceCell};
use crate::request::{Wait, fails_with_wait_error};
use crate::synchronizer::{Acquisition, Caller};
use crate::{Hold, Synchronizer};

/// The wait of [`OnceCell::get_or_init`].
pub type GetOrInit<'a, T, F> = Initializing<'a, T, Lazy<F>, Plain>;

/// The wait of [`OnceCell::get_or_try_init`].
pub type GetOrTryInit<'a, T, F> = Initializing<'a, T, Lazy<F>, Fallible>;

/// The wait of [`OnceCell::get_or_init_async`].
pub type GetOrInitAsync<'a, T, F> = Initializing<'a, T, F, Plain>;

/// The wait of [`OnceCell::get_or_try_init_async`].
pub type GetOrTryInitAsync<'a, T, F> = Initializing<'a, T, F, Fallible>;

/// What makes a cell's value: a future, or a closure, which needs no waker.
pub trait Initializer {
    type Output;

    fn poll(self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<Self::Output>;
}

impl<F: Future> Initializer for F {
    type Output = F::Output;

    fn poll(self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<F::Output> {
        Future::poll(self, &mut Context::from_waker(caller.driver().waker()))
    }
}

pub struct Lazy<F>(Option<F>);

impl<F> Lazy<F> {
    pub(super) fn new(closure: F) -> Self {
        Self(Some(closure))
    }
}

impl<F> Unpin for Lazy<F> {}

impl<T, F: FnOnce() -> T> Initializer for Lazy<F> {
    type Output = T;

    fn poll(mut self: Pin<&mut Self>, _: Caller<'_>) -> Poll<T> {
        Poll::Ready(self.0.take().expect("polled after completion")())
    }
}

pin_project_lite::pin_project! {
    pub struct Initializing<'a, T, F, K> {
        cell: &'a OnceCell<T>,
        // Before `turn`, so that a cancelled initialiser is gone before the next one starts.
        #[pin]
        init: F,
        turn: Option<Hold<'a, Once>>,
        #[pin]
        acquisition: Acquisition<Once, &'a Synchronizer<Once>>,
        _kind: K,
    }
}

#[derive(Default)]
pub struct Plain;

#[derive(Default)]
pub struct Fallible;

impl<'a, T, F: Initializer, K: Default> Initializing<'a, T, F, K> {
    pub(super) fn new(cell: &'a OnceCell<T>, init: F) -> Self {
        Self {
            cell,
            init,
            turn: None,
            acquisition: Acquisition::new(&cell.synchronizer, Need::ValueOrTurn),
            _kind: K::default(),
        }
    }

    fn poll_init<E>(
        self: Pin<&mut Self>,
        caller: Caller<'_>,
        to_result: impl FnOnce(F::Output) -> Result<T, E>,
    ) -> Poll<Result<&'a T, E>> {
        let this = self.project();
        if this.turn.is_none() && this.cell.get().is_none() {
            *this.turn = Some(ready!(this.acquisition.poll(caller)));
        }
        if let Some(value) = this.cell.get() {
            return Poll::Ready(Ok(value));
        }
        let value = to_result(ready!(this.init.poll(caller)))?;
        let turn = this.turn.take().expect("it has the turn");
        Poll::Ready(Ok(this.cell.fill(turn, value)))
    }
}

impl<'a, T, F: Initializer<Output = T>> Wait for Initializing<'a, T, F, Plain> {
    type Output = &'a T;

    fn poll(self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<&'a T> {
        let Ok(value) = ready!(self.poll_init(caller, Ok::<T, Infallible>));
        Poll::Ready(value)
    }

    fails_with_wait_error!();
}

impl<'a, T, E, F: Initializer<Output = Result<T, E>>> Wait for Initializing<'a, T, F, Fallible> {
    type Output = Result<&'a T, E>;

    fn poll(self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<Self::Output> {
        self.poll_init(caller, |result| result)
    }

    fails_with_wait_error!();
}
