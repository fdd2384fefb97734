//! A flag to wait for.

use std::fmt;
use std::pin::Pin;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::task::{Poll, ready};

use super::epoch::Epoch;
use super::tokens::{Tokens, Turn};
use crate::request::{Wait, fails_with_wait_error};
use crate::synchronizer::{Acquisition, Caller, inspection};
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
#[doc(alias = "ManualResetEvent", alias = "AutoResetEvent", alias = "Notify")]
pub struct Event(Kind);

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

fn is_set(epoch: usize) -> bool {
    epoch % 2 == 1
}

impl Turnstile {
    fn set(&self) {
        let lower = |balance: usize| Some(balance.saturating_sub(1));
        // Release: pairs with whoever finds it `SET`, in `poll`, `reset` or `is_set`.
        let before = self.balance.fetch_update(Release, Relaxed, lower);
        if before.is_ok_and(|balance| balance > UNSET) {
            Tokens::issue(&self.tokens);
        }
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
    pub fn wait(&self) -> Request<EventWait<'_>> {
        Request::new(EventWait {
            event: self,
            epoch: None,
            token: None,
        })
    }

    /// Sets the event, which releases all its waiters or, if it is auto-reset, the first.
    pub fn set(&self) {
        match &self.0 {
            // It writes even if set already, so that later waiters see what came before this too.
            Kind::Manual(epoch) => _ = epoch.update(|epoch| epoch | 1),
            Kind::Auto(turnstile) => turnstile.set(),
        }
    }

    /// Unsets the event. Waiters that have been released stay so.
    #[doc(alias = "clear")]
    pub fn reset(&self) {
        match &self.0 {
            Kind::Manual(epoch) => {
                _ = epoch.update_quietly(|epoch| is_set(epoch).then(|| Epoch::after(epoch)));
            }
            Kind::Auto(turnstile) => {
                // Acquire: pairs with `set`, since the caller has now used that set up.
                _ = (turnstile.balance).compare_exchange(SET, UNSET, Acquire, Relaxed);
            }
        }
    }

    /// Whether a waiter would pass at once. It may be out of date at once.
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
    /// The wait of [`Event::wait`].
    pub struct EventWait<'a> {
        event: &'a Event,
        #[pin]
        epoch: Option<Acquisition<Epoch, &'a Synchronizer<Epoch>>>,
        // `Some` while the waiter counts in the turnstile's balance, or has a token coming.
        #[pin]
        token: Option<Acquisition<Tokens, &'a Synchronizer<Tokens>>>,
    }

    impl PinnedDrop for EventWait<'_> {
        fn drop(this: Pin<&mut Self>) {
            let mut this = this.project();
            if let (Kind::Auto(turnstile), true) = (&this.event.0, this.token.is_some()) {
                this.token.set(None);
                turnstile.withdraw();
            }
        }
    }
}

impl Wait for EventWait<'_> {
    type Output = ();

    fn poll(self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<()> {
        let mut this = self.project();
        match &this.event.0 {
            Kind::Manual(epoch) if this.epoch.is_none() => {
                let seen = epoch.state();
                if !is_set(seen) {
                    this.epoch.set(Some(Acquisition::new(epoch, seen)));
                }
            }
            Kind::Auto(Turnstile { balance, tokens }) if this.token.is_none() => {
                // Acquire: pairs with `set`.
                if balance.fetch_add(1, Acquire) != SET {
                    this.token.set(Some(Acquisition::new(tokens, Turn::Next)));
                }
            }
            Kind::Manual(_) | Kind::Auto(_) => {}
        }
        if let Some(epoch) = this.epoch.as_pin_mut() {
            ready!(epoch.poll(caller)).forget();
        } else if let Some(token) = this.token.as_mut().as_pin_mut() {
            ready!(token.poll(caller)).forget();
            this.token.set(None);
        }
        Poll::Ready(())
    }

    fails_with_wait_error!();
}
