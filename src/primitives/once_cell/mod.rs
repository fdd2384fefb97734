//! A value that is set once.

mod initializer;
mod raw;
pub(crate) mod wait;

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};

use initializer::Lazy;
use raw::RawCell;
use wait::{
    GetOrInit, GetOrInitAsync, GetOrTryInit, GetOrTryInitAsync, Initializing, OnceCellWait,
    TryInitializing, View, Watching,
};

use crate::Request;
use crate::synchronizer::inspection;
use crate::sys::const_fn;

/// A value that is set once, and that threads and tasks can wait for or race to make.
///
/// One initialiser runs at a time. If it fails, panics or is cancelled, the next waiter runs its
/// own.
///
/// An initialiser must not wait for its own cell, as one may by accident when rayon has its thread
/// steal a job. A plain [`.block()`](Request::block) from inside it could never end, and panics. A
/// request with a limit runs into that limit. One that is awaited, or that is made on another
/// thread, waits for ever, since nothing shows that it will not be dropped.
///
/// # Examples
///
/// ```
/// static PORT: waitline::OnceCell<u16> = waitline::OnceCell::new();
///
/// let reader = std::thread::spawn(|| *PORT.wait().block());
/// assert_eq!(PORT.get(), None);
/// assert_eq!(*PORT.get_or_init(|| 8080).block(), 8080);
/// assert_eq!(PORT.set(80), Err(80));
/// assert_eq!(reader.join().unwrap(), 8080);
/// ```
#[doc(alias = "OnceLock", alias = "SetOnce", alias = "Once")]
pub struct OnceCell<T> {
    raw: RawCell<T>,
}

// A panic in an initialiser leaves the cell empty.
impl<T: RefUnwindSafe + UnwindSafe> RefUnwindSafe for OnceCell<T> {}

impl<T> OnceCell<T> {
    const_fn! {
        /// An empty cell.
        pub const fn new() -> Self {
            Self { raw: RawCell::new(None) }
        }
    }

    /// The value, if it has been set.
    #[inline]
    pub fn get(&self) -> Option<&T> {
        self.raw.get()
    }

    /// Sets the value without waiting. Gives it back if the cell has one, or if an initialiser is
    /// running, which may yet fail.
    #[inline]
    pub fn set(&self, value: T) -> Result<(), T> {
        self.raw.set(value)
    }

    /// Waits until somebody else has set the value. See [`OnceCell`] for an example.
    ///
    /// # Cancel safety
    ///
    /// Cancelling has no effect on the cell.
    ///
    /// # Panics
    ///
    /// If it is blocked on, with no limit, from inside this cell's initialiser.
    #[track_caller]
    #[inline]
    pub fn wait(&self) -> Request<OnceCellWait<'_, T>> {
        self.watch()
    }

    /// Yields the value, after making it with `init` if nobody else has.
    ///
    /// # Cancel safety
    ///
    /// A cancelled request drops `init`, and leaves its turn to the next waiter.
    ///
    /// # Panics
    ///
    /// The request panics if `init` does, and the cell stays empty. It also panics if it is blocked
    /// on, with no limit, from inside this cell's initialiser.
    #[track_caller]
    #[inline]
    pub fn get_or_init<F: FnOnce() -> T>(&self, init: F) -> Request<GetOrInit<'_, T, F>> {
        Request::new(Initializing::new(&self.raw, Lazy::new(init)))
    }

    /// Like [`get_or_init`](Self::get_or_init), but an error from `init` leaves the cell empty.
    ///
    /// # Cancel safety
    ///
    /// As for [`get_or_init`](Self::get_or_init).
    ///
    /// # Panics
    ///
    /// As for [`get_or_init`](Self::get_or_init).
    ///
    /// # Examples
    ///
    /// ```
    /// let number = waitline::OnceCell::<u8>::new();
    /// assert!(number.get_or_try_init(|| "x".parse()).block().is_err());
    /// assert_eq!(number.get_or_try_init(|| "7".parse()).block(), Ok(&7));
    /// ```
    #[track_caller]
    #[inline]
    pub fn get_or_try_init<E, F>(&self, init: F) -> Request<GetOrTryInit<'_, T, F>>
    where
        F: FnOnce() -> Result<T, E>,
    {
        Request::new(TryInitializing::new(&self.raw, Lazy::new(init)))
    }

    /// Like [`get_or_init`](Self::get_or_init), from a future, which is polled only if it is needed.
    ///
    /// A limit covers the future too. If the request is blocked on, the calling thread polls it.
    ///
    /// # Cancel safety
    ///
    /// Cancelling drops the future, even half run, and the next waiter starts its own.
    ///
    /// # Panics
    ///
    /// As for [`get_or_init`](Self::get_or_init).
    ///
    /// # Examples
    ///
    /// ```
    /// let cell = waitline::OnceCell::new();
    /// assert_eq!(futures::executor::block_on(cell.get_or_init_async(async { 7 })), &7);
    /// ```
    #[track_caller]
    #[inline]
    pub fn get_or_init_async<F>(&self, init: F) -> Request<GetOrInitAsync<'_, T, F::IntoFuture>>
    where
        F: IntoFuture<Output = T>,
    {
        Request::new(Initializing::new(&self.raw, init.into_future()))
    }

    /// Like [`get_or_init_async`](Self::get_or_init_async), but an error leaves the cell empty.
    ///
    /// If `T` has a lifetime or a `dyn` in it, a spawned task must wrap this request in an `async`
    /// block to pass it to `join!`. See [`Wait`](crate::Wait).
    ///
    /// # Cancel safety
    ///
    /// Cancelling drops the future, even half run, and the next waiter starts its own.
    ///
    /// # Panics
    ///
    /// As for [`get_or_init`](Self::get_or_init).
    #[track_caller]
    #[inline]
    pub fn get_or_try_init_async<E, F>(
        &self,
        init: F,
    ) -> Request<GetOrTryInitAsync<'_, T, F::IntoFuture>>
    where
        F: IntoFuture<Output = Result<T, E>>,
    {
        Request::new(TryInitializing::new(&self.raw, init.into_future()))
    }

    /// The value, if it has been set.
    pub fn get_mut(&mut self) -> Option<&mut T> {
        self.raw.get_mut()
    }

    /// Takes the value out, if it has been set.
    pub fn into_inner(self) -> Option<T> {
        self.raw.into_inner()
    }

    inspection!(|this| {
        queue_len: this.raw.synchronizer.queue_len(),
        waiters: this.raw.synchronizer.waiters(),
    });

    /// A wait for the value, which yields what `V` makes of that.
    #[track_caller]
    #[inline]
    pub(super) fn watch<'a, V: View<&'a T>>(&'a self) -> Request<Watching<'a, T, V>> {
        Request::new(Watching::new(&self.raw))
    }
}

impl<T> Default for OnceCell<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> From<T> for OnceCell<T> {
    fn from(value: T) -> Self {
        let raw = RawCell::new(Some(value));
        Self { raw }
    }
}

impl<T: Clone> Clone for OnceCell<T> {
    /// A cell with a copy of the value, or an empty one while an initialiser is still running.
    fn clone(&self) -> Self {
        let raw = RawCell::new(self.get().cloned());
        Self { raw }
    }
}

/// Compares what [`get`](OnceCell::get) gives, and never waits.
impl<T: PartialEq> PartialEq for OnceCell<T> {
    fn eq(&self, other: &Self) -> bool {
        self.get() == other.get()
    }
}

impl<T: Eq> Eq for OnceCell<T> {}

impl<T: fmt::Debug> fmt::Debug for OnceCell<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OnceCell")
            .field("value", &self.get())
            .field("queue_len", &self.queue_len())
            .finish()
    }
}
