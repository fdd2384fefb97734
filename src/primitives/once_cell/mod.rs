//! A value that is set once.

pub(crate) mod init;

use std::fmt;

use init::{GetOrInit, GetOrInitAsync, GetOrTryInit, GetOrTryInitAsync, Initializing, Lazy};

use crate::guard::Holding;
use crate::request::{Claiming, Form, FromHolding};
use crate::synchronizer::{Built, inspection};
use crate::sys::{TrackedCell, const_fn};
use crate::{Hold, Mode, Policy, Request, Synchronizer};

const EMPTY: usize = 0;
const INITIALIZING: usize = 1;
const READY: usize = 2;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Need {
    /// The value.
    Value,
    /// The value, or else the turn to make it.
    ValueOrTurn,
    /// The same, for `set`, which never waits and so keeps nobody waiting.
    ValueOrTurnNow,
}

pub struct Once;

impl Policy for Once {
    type Claim = Need;

    #[inline]
    fn mode(need: Need) -> Mode {
        match need {
            Need::Value => Mode::Watch,
            Need::ValueOrTurn | Need::ValueOrTurnNow => Mode::Shared,
        }
    }

    #[inline]
    fn acquire(state: usize, need: Need) -> Option<usize> {
        match state {
            READY => Some(READY),
            EMPTY if need != Need::Value => Some(INITIALIZING),
            _ => None,
        }
    }

    #[inline]
    fn release(state: usize, _: Need) -> usize {
        if state == READY { READY } else { EMPTY }
    }

    #[inline]
    fn goes_first(need: Need) -> bool {
        need == Need::ValueOrTurnNow
    }
}

/// A value that is set once, and that threads and tasks can wait for or race to make.
///
/// One initialiser runs at a time. If it fails, panics or is cancelled, the next waiter runs its
/// own. An initialiser that uses its own cell waits for ever.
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
    synchronizer: Synchronizer<Once>,
    /// Written only by who has the turn, and read only once the state is `READY`, which is final.
    value: TrackedCell<Option<T>>,
}

/// The wait of [`OnceCell::wait`].
///
/// It yields a `&T`.
pub type OnceCellWait<'a, T> = Claiming<Once, &'a OnceCell<T>, AsValue>;

// SAFETY: any thread may put the value in, and then all share it.
unsafe impl<T: Send + Sync> Sync for OnceCell<T> {}

impl<T> Built<Once> for OnceCell<T> {
    #[inline]
    fn synchronizer(&self) -> &Synchronizer<Once> {
        &self.synchronizer
    }
}

pub struct AsValue;

impl<'a, T> Form<&'a OnceCell<T>> for AsValue {
    type Output = &'a T;
}

impl<'a, T> FromHolding<Once, &'a OnceCell<T>> for &'a T {
    #[inline]
    fn from_holding(hold: Holding<Once, &'a OnceCell<T>>) -> Self {
        hold.into_source().get().expect("the cell is ready")
    }
}

impl<T> OnceCell<T> {
    const_fn! {
        /// An empty cell.
        pub const fn new() -> Self {
            Self { synchronizer: Synchronizer::new(EMPTY), value: TrackedCell::new(None) }
        }
    }

    /// The value, if it has been set.
    #[inline]
    pub fn get(&self) -> Option<&T> {
        if self.synchronizer.state() != READY {
            return None;
        }
        // SAFETY: the value was written before the state became `READY`, and never is again.
        unsafe { self.value.read().0.as_ref() }.as_ref()
    }

    /// Sets the value without waiting. Gives it back if the cell has one, or if an initialiser is
    /// running, which may yet fail.
    pub fn set(&self, value: T) -> Result<(), T> {
        match self.synchronizer.try_acquire(Need::ValueOrTurnNow) {
            Some(turn) if self.get().is_none() => _ = self.fill(turn, value),
            _ => return Err(value),
        }
        Ok(())
    }

    /// Waits until somebody else has set the value. See [`OnceCell`] for an example.
    ///
    /// # Cancel safety
    ///
    /// Cancelling has no effect on the cell.
    #[track_caller]
    #[inline]
    pub fn wait(&self) -> Request<OnceCellWait<'_, T>> {
        Claiming::request(self, Need::Value)
    }

    /// Yields the value, after making it with `init` if nobody else has.
    ///
    /// # Cancel safety
    ///
    /// A cancelled request drops `init`, and leaves its turn to the next waiter.
    ///
    /// # Panics
    ///
    /// The request panics if `init` does. The cell stays empty.
    #[track_caller]
    pub fn get_or_init<F: FnOnce() -> T>(&self, init: F) -> Request<GetOrInit<'_, T, F>> {
        Request::new(Initializing::new(self, Lazy::new(init)))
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
    pub fn get_or_try_init<E, F>(&self, init: F) -> Request<GetOrTryInit<'_, T, F>>
    where
        F: FnOnce() -> Result<T, E>,
    {
        Request::new(Initializing::new(self, Lazy::new(init)))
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
    pub fn get_or_init_async<F>(&self, init: F) -> Request<GetOrInitAsync<'_, T, F::IntoFuture>>
    where
        F: IntoFuture<Output = T>,
    {
        Request::new(Initializing::new(self, init.into_future()))
    }

    /// Like [`get_or_init_async`](Self::get_or_init_async), but an error leaves the cell empty.
    ///
    /// # Cancel safety
    ///
    /// Cancelling drops the future, even half run, and the next waiter starts its own.
    ///
    /// # Panics
    ///
    /// As for [`get_or_init`](Self::get_or_init).
    #[track_caller]
    pub fn get_or_try_init_async<E, F>(
        &self,
        init: F,
    ) -> Request<GetOrTryInitAsync<'_, T, F::IntoFuture>>
    where
        F: IntoFuture<Output = Result<T, E>>,
    {
        Request::new(Initializing::new(self, init.into_future()))
    }

    /// The value, if it has been set.
    pub fn get_mut(&mut self) -> Option<&mut T> {
        self.value.get_mut().as_mut()
    }

    /// Takes the value out, if it has been set.
    pub fn into_inner(self) -> Option<T> {
        self.value.into_inner()
    }

    inspection!(synchronizer);

    /// `turn` is a hold on this cell, taken when it was not ready.
    fn fill(&self, turn: Hold<'_, Once>, value: T) -> &T {
        // SAFETY: the turn keeps other writers out, and nobody reads before `READY`.
        unsafe { *self.value.write().0.as_mut() = Some(value) };
        turn.forget();
        self.synchronizer.update(|_| READY);
        self.get().expect("just set")
    }
}

impl<T> Default for OnceCell<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> From<T> for OnceCell<T> {
    fn from(value: T) -> Self {
        Self {
            synchronizer: Synchronizer::new(READY),
            value: TrackedCell::new(Some(value)),
        }
    }
}

impl<T: fmt::Debug> fmt::Debug for OnceCell<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OnceCell")
            .field("value", &self.get())
            .field("queue_len", &self.queue_len())
            .finish()
    }
}
