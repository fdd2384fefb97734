//! Waiting for a cell's value, or for the turn to make it.

use std::convert::Infallible;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::pin::Pin;
use std::task::{Poll, ready};

use super::initializer::{Initializer, Lazy, Maker};
use super::raw::{Need, Once, RawCell};
use crate::request::{Slot, Wait, fails_with_wait_error};
use crate::synchronizer::{Acquisition, Caller};
use crate::{Hold, OnceCell, Synchronizer};

/// The wait of [`OnceCell::wait`](crate::OnceCell::wait).
///
/// It yields a `&T`.
pub type OnceCellWait<'a, T> = Watching<'a, T, AsValue>;

/// The wait of [`OnceCell::get_or_init`](crate::OnceCell::get_or_init).
pub type GetOrInit<'a, T, F> = Initializing<'a, T, Lazy<F>>;

/// The wait of [`OnceCell::get_or_try_init`](crate::OnceCell::get_or_try_init).
pub type GetOrTryInit<'a, T, F> = TryInitializing<'a, T, Lazy<F>>;

/// The wait of [`OnceCell::get_or_init_async`](crate::OnceCell::get_or_init_async).
pub type GetOrInitAsync<'a, T, F> = Initializing<'a, T, F>;

/// The wait of [`OnceCell::get_or_try_init_async`](crate::OnceCell::get_or_try_init_async).
pub type GetOrTryInitAsync<'a, T, F> = TryInitializing<'a, T, F>;

pin_project_lite::pin_project! {
    /// What every wait on a cell has. It costs nothing until the cell is found empty.
    struct Visit<'a, T> {
        cell: &'a RawCell<T>,
        #[pin]
        claim: Slot<Claim<'a>>,
    }
}

pin_project_lite::pin_project! {
    struct Claim<'a> {
        hold: Option<Hold<'a, Once>>,
        #[pin]
        acquisition: Acquisition<Once, &'a Synchronizer<Once>>,
    }
}

impl<'a, T> Visit<'a, T> {
    #[inline]
    fn new(cell: &'a RawCell<T>) -> Self {
        let claim = Slot::empty();
        Self { cell, claim }
    }

    #[allow(
        clippy::result_large_err,
        reason = "it is inlined, and the slot is empty"
    )]
    #[inline]
    fn at_once(self) -> Result<&'a T, Self> {
        // It has nothing to drop, and taking it apart lets the compiler keep it in registers.
        let cell = ManuallyDrop::new(self).cell;
        cell.get().ok_or_else(|| Self::new(cell))
    }

    /// Polls for the value. If `need` gets the turn instead, it polls `init` for that.
    #[inline(always)]
    fn poll<E>(
        self: Pin<&mut Self>,
        need: Need,
        caller: Caller<'_>,
        init: impl FnOnce(Caller<'_>) -> Poll<Result<T, E>>,
    ) -> Poll<Result<&'a T, E>> {
        match self.cell.get() {
            Some(value) => Poll::Ready(Ok(value)),
            None => self.poll_empty(need, caller, init),
        }
    }

    #[cold]
    #[inline(never)]
    fn poll_empty<E>(
        self: Pin<&mut Self>,
        need: Need,
        caller: Caller<'_>,
        init: impl FnOnce(Caller<'_>) -> Poll<Result<T, E>>,
    ) -> Poll<Result<&'a T, E>> {
        let cell = self.cell;
        let claim = self.project().claim.get_or_insert_with(|| Claim {
            hold: None,
            acquisition: Acquisition::new(&cell.synchronizer, need),
        });
        let this = claim.project();
        if this.hold.is_none() {
            *this.hold = Some(ready!(
                this.acquisition.poll(caller.waiting_for::<OnceCell<T>>())
            ));
        }
        if let Some(value) = cell.get() {
            return Poll::Ready(Ok(value));
        }
        let value = ready!(cell.run(|| init(caller)))?;
        let turn = this.hold.take().expect("it has the turn");
        Poll::Ready(Ok(cell.fill(turn, value)))
    }
}

/// Says what a waiter makes of the reference `V` to a cell's value.
pub trait View<V> {
    type Output;

    fn view(value: V) -> Self::Output;
}

pub struct AsValue;

impl<V> View<V> for AsValue {
    type Output = V;

    #[inline]
    fn view(value: V) -> V {
        value
    }
}

pin_project_lite::pin_project! {
    pub struct Watching<'a, T, V> {
        #[pin]
        visit: Visit<'a, T>,
        _view: PhantomData<V>,
    }
}

impl<'a, T, V> Watching<'a, T, V> {
    #[inline]
    pub(super) fn new(cell: &'a RawCell<T>) -> Self {
        let (visit, _view) = (Visit::new(cell), PhantomData);
        Self { visit, _view }
    }
}

impl<'a, T, V: View<&'a T>> Wait for Watching<'a, T, V> {
    type Output = V::Output;

    #[inline]
    fn at_once(self) -> Result<V::Output, Self> {
        let Self { visit, _view } = self;
        (visit.at_once().map(V::view)).map_err(|visit| Self { visit, _view })
    }

    fn assert_can_end(&self) {
        self.visit.cell.assert_not_reentered();
    }

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<V::Output> {
        let never = |_: Caller<'_>| unreachable!("a watcher is admitted only to a full cell");
        let visit = self.project().visit;
        let Ok(value) = ready!(visit.poll::<Infallible>(Need::Value, caller, never));
        Poll::Ready(V::view(value))
    }

    fails_with_wait_error!();
}

pin_project_lite::pin_project! {
    pub struct Initializing<'a, T, F> {
        // Before `visit`, so that a cancelled initialiser is gone before the next one starts.
        #[pin]
        init: Maker<T, F>,
        #[pin]
        visit: Visit<'a, T>,
    }
}

impl<'a, T, F: Initializer<Output = T>> Initializing<'a, T, F> {
    #[inline]
    pub(super) fn new(cell: &'a RawCell<T>, init: F) -> Self {
        let (init, visit) = (Maker::new(init), Visit::new(cell));
        Self { init, visit }
    }
}

impl<'a, T, F> Wait for Initializing<'a, T, F> {
    type Output = &'a T;

    #[inline]
    fn at_once(self) -> Result<&'a T, Self> {
        let Self { init, visit } = self;
        visit.at_once().map_err(|visit| Self { init, visit })
    }

    fn assert_can_end(&self) {
        self.visit.cell.assert_not_reentered();
    }

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<&'a T> {
        let this = self.project();
        let init = move |caller: Caller<'_>| this.init.poll(caller).map(Ok::<T, Infallible>);
        let Ok(value) = ready!(this.visit.poll(Need::ValueOrTurn, caller, init));
        Poll::Ready(value)
    }

    fails_with_wait_error!();
}

pin_project_lite::pin_project! {
    /// It cannot use a `Maker`, since only a bound on `F` can name the type of its error.
    pub struct TryInitializing<'a, T, F> {
        // Before `visit`, as in `Initializing`.
        #[pin]
        init: F,
        #[pin]
        visit: Visit<'a, T>,
    }
}

impl<'a, T, F> TryInitializing<'a, T, F> {
    #[inline]
    pub(super) fn new(cell: &'a RawCell<T>, init: F) -> Self {
        let visit = Visit::new(cell);
        Self { init, visit }
    }
}

impl<'a, T, E, F: Initializer<Output = Result<T, E>>> Wait for TryInitializing<'a, T, F> {
    type Output = Result<&'a T, E>;

    #[inline]
    fn at_once(self) -> Result<Self::Output, Self> {
        let Self { init, visit } = self;
        (visit.at_once().map(Ok)).map_err(|visit| Self { init, visit })
    }

    fn assert_can_end(&self) {
        self.visit.cell.assert_not_reentered();
    }

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<Self::Output> {
        let this = self.project();
        let init = move |caller: Caller<'_>| this.init.poll(caller);
        this.visit.poll(Need::ValueOrTurn, caller, init)
    }

    fails_with_wait_error!();
}
