//! A flag to wait for.

use std::fmt;
use std::mem;
use std::ops::Deref;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::task::{Poll, ready};

use super::epoch::Epoch;
use super::tokens::{Tokens, Turn};
use crate::request::{Slot, Wait, fails_with_wait_error};
use crate::synchronizer::{Acquisition, Built, Caller, inspection};
use crate::sys::{AtomicUsize, const_fn};
use crate::{Request, Synchronizer};

/// A flag that threads and tasks wait for.
///
/// A manual-reset event lets everybody pass until it is reset. An auto-reset event lets one waiter
/// pass for each [`set`](Self::set), first come, first served; with nobody waiting, it stays set
/// for the next one. Either way, a `reset` does not call back those whom a `set` has released.
///
/// The release of an auto-reset event's waiter is not tied to it: if that waiter is cancelled, or is
/// not polled for a few milliseconds, the next one passes in its place, even after a `reset`.
///
/// # Examples
///
/// ```
/// use waitline::Event;
///
/// let (door, turnstile) = (Event::manual_reset(), Event::auto_reset());
/// for event in [&door, &turnstile] {
///     event.set();
///     event.wait().block();
/// }
/// assert!(door.is_set() && !turnstile.is_set());
/// door.reset();
/// assert!(!door.is_set());
/// ```
#[doc(alias = "ManualResetEvent", alias = "AutoResetEvent")]
pub struct Event(Kind);

/// The wait of [`Event::wait`].
pub type EventWait<'a> = Passing<&'a Event>;

/// The wait of [`Event::wait_owned`].
pub type EventWaitOwned = Passing<Arc<Event>>;

enum Kind {
    /// Set in the odd epochs, so a waiter that saw it unset passes once the epoch is another.
    Manual(Synchronizer<Epoch>),
    Auto(Turnstile),
}

struct Turnstile {
    /// `SET`, or else `UNSET` plus the waiters for whom no token has been issued.
    balance: AtomicUsize,
    tokens: Synchronizer<Tokens>,
}

const SET: usize = 0;
const UNSET: usize = 1;

#[inline]
fn is_set(epoch: usize) -> bool {
    epoch % 2 == 1
}

impl Turnstile {
    #[inline]
    fn set(&self) {
        let lower = |balance: usize| Some(balance.saturating_sub(1));
        // Release: pairs with whoever finds it `SET`, in `take_set`, `is_set` or a poll.
        let before = self.balance.fetch_update(Release, Relaxed, lower);
        if before.is_ok_and(|balance| balance > UNSET) {
            Tokens::issue(&self.tokens);
        }
    }

    /// Unsets it, and tells whether it was set.
    #[inline]
    fn take_set(&self) -> bool {
        // Acquire: pairs with `set`, since the caller has now used that set up.
        (self.balance.compare_exchange(SET, UNSET, Acquire, Relaxed)).is_ok()
    }

    /// Whether or not a token was issued for the waiter, taking one and setting the event again
    /// leaves things as if it had never come.
    fn withdraw(&self) {
        Tokens::revoke(&self.tokens);
        self.set();
    }
}

impl Event {
    const_fn! {
        /// An unset event that, once set, stays so until it is reset.
        pub const fn manual_reset() -> Self {
            Self(Kind::Manual(Synchronizer::new(0)))
        }
    }

    const_fn! {
        /// An unset event that each waiter resets as it passes.
        pub const fn auto_reset() -> Self {
            Self(Kind::Auto(Turnstile { balance: AtomicUsize::new(UNSET), tokens: Tokens::none() }))
        }
    }

    /// Waits until the event is set. See [`Event`] for an example.
    ///
    /// # Cancel safety
    ///
    /// If an auto-reset event had released the request, cancelling it sets the event again.
    #[doc(alias = "notified")]
    #[track_caller]
    #[inline]
    pub fn wait(&self) -> Request<EventWait<'_>> {
        Request::new(Passing::new(self))
    }

    /// Like [`wait`](Self::wait), with a request that is `'static`, and so can be kept in a struct.
    ///
    /// # Cancel safety
    ///
    /// As for [`wait`](Self::wait).
    #[track_caller]
    #[inline]
    pub fn wait_owned(self: &Arc<Self>) -> Request<EventWaitOwned> {
        Request::new(Passing::new(Arc::clone(self)))
    }

    /// Sets the event, which releases all its waiters or, if it is auto-reset, the first.
    #[inline]
    pub fn set(&self) {
        match &self.0 {
            // It writes even if set already, so that later waiters see what came before this too.
            Kind::Manual(epoch) => _ = epoch.update(|epoch| epoch | 1),
            Kind::Auto(turnstile) => turnstile.set(),
        }
    }

    /// Unsets the event. Waiters that have been released stay so.
    #[doc(alias = "clear")]
    #[inline]
    pub fn reset(&self) {
        match &self.0 {
            Kind::Manual(epoch) => {
                _ = epoch.update_quietly(|epoch| is_set(epoch).then(|| Epoch::after(epoch)));
            }
            Kind::Auto(turnstile) => _ = turnstile.take_set(),
        }
    }

    /// Whether a waiter would pass at once. It may be out of date at once.
    #[inline]
    pub fn is_set(&self) -> bool {
        match &self.0 {
            Kind::Manual(epoch) => is_set(epoch.state()),
            // Acquire: pairs with `set`.
            Kind::Auto(turnstile) => turnstile.balance.load(Acquire) == SET,
        }
    }

    pub(crate) fn is_auto_reset(&self) -> bool {
        matches!(self.0, Kind::Auto(_))
    }

    /// Passes the event if it is set.
    #[inline]
    fn try_pass(&self) -> bool {
        match &self.0 {
            Kind::Manual(epoch) => is_set(epoch.state()),
            // A look first spares a waiter that has to queue a failed exchange.
            Kind::Auto(turnstile) => self.is_set() && turnstile.take_set(),
        }
    }

    inspection!(|this| {
        queue_len: match &this.0 {
            Kind::Manual(epoch) => epoch.queue_len(),
            Kind::Auto(turnstile) => turnstile.tokens.queue_len(),
        },
        waiters: match &this.0 {
            Kind::Manual(epoch) => epoch.waiters(),
            Kind::Auto(turnstile) => turnstile.tokens.waiters(),
        },
    });
}

impl Built<Epoch> for Event {
    #[inline]
    fn synchronizer(&self) -> &Synchronizer<Epoch> {
        match &self.0 {
            Kind::Manual(epoch) => epoch,
            Kind::Auto(_) => unreachable!("an auto-reset event has no epochs"),
        }
    }
}

impl Built<Tokens> for Event {
    #[inline]
    fn synchronizer(&self) -> &Synchronizer<Tokens> {
        match &self.0 {
            Kind::Auto(turnstile) => &turnstile.tokens,
            Kind::Manual(_) => unreachable!("a manual-reset event has no tokens"),
        }
    }
}

impl fmt::Debug for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Event")
            .field("auto_reset", &self.is_auto_reset())
            .field("is_set", &self.is_set())
            .field("queue_len", &self.queue_len())
            .finish()
    }
}

pin_project_lite::pin_project! {
    pub struct Passing<S>
    where
        S: Deref<Target = Event>,
    {
        event: S,
        #[pin]
        stage: Slot<Stage<S>>,
    }
}

pin_project_lite::pin_project! {
    #[project = StageProjection]
    enum Stage<S>
    where
        S: Deref<Target = Event>,
    {
        Manual {
            #[pin]
            epoch: Acquisition<Epoch, S>,
        },
        Auto {
            // Before `place`, so that a cancelled waiter has left the queue when it withdraws.
            #[pin]
            token: Acquisition<Tokens, S>,
            place: Place<S>,
        },
    }
}

/// A waiter that counts in a turnstile's balance, or has a token coming. `None` once it has passed.
struct Place<S: Deref<Target = Event>>(Option<S>);

impl<S: Deref<Target = Event>> Drop for Place<S> {
    fn drop(&mut self) {
        if let Some(Event(Kind::Auto(turnstile))) = self.0.as_deref() {
            turnstile.withdraw();
        }
    }
}

impl<S: Deref<Target = Event> + Clone> Stage<S> {
    /// Gives `None`, and has passed, if the event is set.
    #[inline]
    fn begin(event: &S) -> Option<Self> {
        match &event.0 {
            Kind::Manual(epoch) => {
                let seen = epoch.state();
                (!is_set(seen)).then(|| Self::Manual {
                    epoch: Acquisition::new(event.clone(), seen),
                })
            }
            Kind::Auto(turnstile) => {
                // Acquire: pairs with `set`.
                (turnstile.balance.fetch_add(1, Acquire) != SET).then(|| Self::Auto {
                    token: Acquisition::new(event.clone(), Turn::Next),
                    place: Place(Some(event.clone())),
                })
            }
        }
    }
}

impl<S: Deref<Target = Event> + Clone> Passing<S> {
    #[inline]
    fn new(event: S) -> Self {
        let stage = Slot::empty();
        Self { event, stage }
    }

    #[cold]
    #[inline(never)]
    fn poll_unset(self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<()> {
        let this = self.project();
        let mut stage = this.stage.content();
        if stage.is_none() {
            stage.set(Stage::begin(this.event));
        }
        let Some(stage) = stage.as_pin_mut() else {
            return Poll::Ready(());
        };
        match stage.project() {
            StageProjection::Manual { epoch } => ready!(epoch.poll(caller)).forget(),
            StageProjection::Auto { token, place } => {
                ready!(token.poll(caller)).forget();
                place.0 = None;
            }
        }
        Poll::Ready(())
    }
}

impl<S: Deref<Target = Event> + Clone> Wait for Passing<S> {
    type Output = ();

    #[inline]
    fn at_once(self) -> Result<(), Self> {
        let Self { event, stage } = self;
        // It has nothing to drop, and building it again lets the compiler keep it in registers.
        mem::forget(stage);
        match event.try_pass() {
            true => Ok(()),
            false => Err(Self::new(event)),
        }
    }

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<()> {
        if self.stage.is_none() && self.event.try_pass() {
            return Poll::Ready(());
        }
        self.poll_unset(caller)
    }

    fails_with_wait_error!();
}
