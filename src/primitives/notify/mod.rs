//! Wake-ups that carry no data.
//!
//! | Bits | Name | Meaning |
//! |---|---|---|
//! | 0 | `STORED` | a notification is kept for the next request |
//! | 1 | `WAITING` | the roster may have waiters, so a notifier must lock it |
//! | 2 up | generation | how often `notify_waiters` was called, wrapping |
//!
//! `WAITING` changes only under the roster's lock, and is never set beside `STORED`. A waiter sets it
//! in the same step in which it finds nothing to receive, so a notifier comes either before that look
//! or after the joining. The notifier that finds the roster empty clears it.

mod notified;

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use notified::Listening;
pub use notified::{Notified, NotifiedOwned};

use crate::Request;
use crate::synchronizer::{Choice, End, Roster, inspection};
use crate::sys::{AtomicUsize, const_fn};

const STORED: usize = 0b01;
const WAITING: usize = 0b10;
const ONE_GENERATION: usize = 0b100;

fn generation(state: usize) -> usize {
    state / ONE_GENERATION
}

/// Wakes one or all of the threads and tasks that wait for it, as tokio's `Notify` does.
///
/// | Call | Wakes | If nobody waits |
/// |---|---|---|
/// | [`notify_one`](Self::notify_one) | the first waiter | one notification is stored |
/// | [`notify_last`](Self::notify_last) | the last waiter | one notification is stored |
/// | [`notify_waiters`](Self::notify_waiters) | every request made so far | nothing is stored |
///
/// A notification stays with the waiter that it reached until that is polled or dropped. An
/// [auto-reset `Event`](crate::Event::auto_reset) passes over a waiter that is not polled.
///
/// # Examples
///
/// Make the request before you check, and no `notify_waiters` can fall in between:
///
/// ```
/// use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
///
/// let (ready, changed) = (AtomicBool::new(false), waitline::Notify::new());
/// std::thread::scope(|scope| {
///     scope.spawn(|| {
///         ready.store(true, Relaxed);
///         changed.notify_waiters();
///     });
///     let notified = changed.notified();
///     if !ready.load(Relaxed) {
///         notified.block();
///     }
///     assert!(ready.load(Relaxed));
/// });
/// ```
#[doc(alias = "EventCount")]
pub struct Notify {
    state: AtomicUsize,
    /// In order of generation, since a request joins only during the one in which it was made.
    roster: Roster<Listener>,
}

/// What a notifier needs to know of a waiter, and what it leaves there.
struct Listener {
    generation: usize,
    /// From which end it was picked, if it got a notification that was for it alone.
    picked_from: Option<End>,
}

impl Notify {
    const_fn! {
        /// A `Notify` with no waiters, and no notification stored.
        #[doc(alias = "const_new")]
        pub const fn new() -> Self {
            Self { state: AtomicUsize::new(0), roster: Roster::new() }
        }
    }

    /// Waits for a notification. It then sees all that the notifier did before.
    ///
    /// The request hears every [`notify_waiters`](Self::notify_waiters) from this call on. It joins
    /// the queue for the other two when it is first polled, blocked on or
    /// [enabled](Request::enable).
    ///
    /// # Cancel safety
    ///
    /// If a `notify_one` or a `notify_last` had reached the request, cancelling it repeats that call.
    #[track_caller]
    #[inline]
    pub fn notified(&self) -> Request<Notified<'_>> {
        Listening::request(self)
    }

    /// Like [`notified`](Self::notified), with a request that is `'static`.
    ///
    /// # Cancel safety
    ///
    /// As for [`notified`](Self::notified).
    #[track_caller]
    #[inline]
    pub fn notified_owned(self: &Arc<Self>) -> Request<NotifiedOwned> {
        Listening::request(Arc::clone(self))
    }

    /// Wakes the waiter that has been in the queue longest. If there is none, the next request
    /// completes at once. No more than one notification is stored in that way.
    ///
    /// ```
    /// let notify = waitline::Notify::new();
    /// notify.notify_one();
    /// notify.notified().block();
    /// ```
    #[inline]
    pub fn notify_one(&self) {
        self.notify(End::Front);
    }

    /// Like [`notify_one`](Self::notify_one), but wakes the waiter that joined the queue last.
    #[inline]
    pub fn notify_last(&self) {
        self.notify(End::Back);
    }

    /// Completes every request that has been made so far, whether or not it has been polled. It
    /// neither stores a notification nor uses one up. See [`Notify`] for an example.
    #[doc(alias = "notify_all")]
    #[inline]
    pub fn notify_waiters(&self) {
        // Release: pairs with `generation` and `receive`.
        if self.state.fetch_add(ONE_GENERATION, Release) & WAITING != 0 {
            self.wake_past_generations();
        }
    }

    inspection!(roster);

    #[inline]
    fn notify(&self, end: End) {
        // It writes even if one is stored, so that the receiver sees what came before this too.
        let store = |state| (state & WAITING == 0).then_some(state | STORED);
        // Release: pairs with `receive`. Relaxed on failure: the roster's lock orders the rest.
        if self.state.fetch_update(Release, Relaxed, store).is_err() {
            self.wake_one(end);
        }
    }

    fn wake_one(&self, end: End) {
        self.roster.pick_while(end, |listener| match listener {
            // A `notify_waiters` is on its way to this one, so the notification is for another.
            Some(listener) if listener.generation != self.generation() => Choice::PickAndGoOn,
            Some(listener) => {
                listener.picked_from = Some(end);
                Choice::PickAndStop
            }
            None => {
                let store = |state| Some(state & !WAITING | STORED);
                // Release: pairs with `receive`.
                _ = self.state.fetch_update(Release, Relaxed, store);
                Choice::Stop
            }
        });
    }

    fn wake_past_generations(&self) {
        self.roster
            .pick_while(End::Front, |listener| match listener {
                Some(listener) if listener.generation != self.generation() => Choice::PickAndGoOn,
                Some(_) => Choice::Stop,
                None => {
                    // Relaxed: it publishes nothing.
                    self.state.fetch_and(!WAITING, Relaxed);
                    Choice::Stop
                }
            });
    }

    #[inline]
    fn generation(&self) -> usize {
        // Acquire: pairs with `notify_waiters`, also on behalf of a waiter that is picked for it.
        generation(self.state.load(Acquire))
    }

    /// Takes what there is for a request of generation `made_in`, or else sets the flags `if_none`.
    #[inline]
    fn receive(&self, made_in: usize, if_none: usize) -> bool {
        let is_past = |state| generation(state) != made_in;
        let take = |state| match state & STORED {
            _ if is_past(state) => None,
            STORED => Some(state & !STORED),
            _ => (state & if_none != if_none).then_some(state | if_none),
        };
        // Acquire: pairs with every notifier's write.
        let (Ok(found) | Err(found)) = self.state.fetch_update(Acquire, Acquire, take);
        is_past(found) || found & STORED != 0
    }
}

impl Default for Notify {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Notify {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Notify")
            // Relaxed: nothing depends on it.
            .field("stored", &(self.state.load(Relaxed) & STORED != 0))
            .field("queue_len", &self.queue_len())
            .finish()
    }
}
