//! What makes a cell's value: a future, or a closure, which needs no waker.

use std::pin::Pin;
use std::ptr::NonNull;
use std::task::{Context, Poll};

use crate::synchronizer::Caller;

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
    #[inline]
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
    /// An initialiser that carries the proof that it makes a `T`.
    ///
    /// As a bound, the compiler would have to prove that again for a task that passes the request
    /// to `join!` or the like, and cannot if `T` has a lifetime in it.
    pub(super) struct Maker<T, F> {
        #[pin]
        init: F,
        // Its argument has no type, which keeps the request covariant in `F`.
        poll: unsafe fn(NonNull<()>, Caller<'_>) -> Poll<T>,
    }
}

impl<T, F> Maker<T, F> {
    #[inline]
    pub(super) fn new(init: F) -> Self
    where
        F: Initializer<Output = T>,
    {
        /// # Safety
        ///
        /// `init` comes from a `Pin<&mut F>`.
        unsafe fn poll<F: Initializer>(init: NonNull<()>, caller: Caller<'_>) -> Poll<F::Output> {
            // SAFETY: the caller's promise.
            unsafe { Pin::new_unchecked(init.cast::<F>().as_mut()) }.poll(caller)
        }

        let poll = poll::<F>;
        Self { init, poll }
    }

    pub(super) fn poll(self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<T> {
        let this = self.project();
        // SAFETY: `init` is not moved. It is the very value that `poll` was made for, since neither
        // is ever replaced alone; subtyping may only have renamed its type.
        unsafe { (this.poll)(NonNull::from(this.init.get_unchecked_mut()).cast(), caller) }
    }
}
