//! A handoff with no buffer.
//!
//! A putter waits on a roster with its value in its node, and issues a token. A taker waits for a
//! token, and then takes the first value. So a value moves only when a taker is running.

mod promised;
pub(crate) mod put;
pub(crate) mod take;

use std::fmt;

use promised::Promised;
use put::Put;
use take::{Take, Takes};

use super::tokens::{Tokens, Turn};
use crate::synchronizer::{Roster, inspection};
use crate::sys::const_fn;
use crate::{Hold, Request, Synchronizer};

/// A channel with no buffer: each value passes from the hands of a producer to those of a consumer.
///
/// Values are taken in the order in which they were offered, and takers are served in the order in
/// which they came, except that one which is not polled is passed over.
///
/// **The handoff happens in the poll that completes a [`take`](Self::take).** Until then the value
/// is in its [`put`](Self::put) request, and from then on that request can only succeed.
///
/// # Examples
///
/// ```
/// let queue = waitline::SynchronousQueue::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| queue.put("baton").block());
///     assert_eq!(futures::executor::block_on(queue.take()), "baton");
/// });
/// ```
#[doc(alias = "rendezvous", alias = "sync_channel", alias = "channel")]
pub struct SynchronousQueue<T> {
    /// One token for each value in `putters` or `promised`.
    takers: Synchronizer<Tokens>,
    putters: Roster<Option<T>>,
    /// Values whose putters did not stay. Each went in with a taker waiting for it.
    promised: Promised<T>,
}

/// Which takers a value may be left for.
#[derive(Clone, Copy)]
enum Takers {
    Any,
    /// Blocked threads, which cannot be dropped.
    Sure,
}

impl<T> SynchronousQueue<T> {
    const_fn! {
        /// A queue with nobody at either end.
        pub const fn new() -> Self {
            Self {
                takers: Tokens::none(),
                putters: Roster::new(),
                promised: Promised::new(),
            }
        }
    }

    /// Offers `value`, and waits until a taker has it. See [`SynchronousQueue`] for an example.
    ///
    /// With a limit, the error gives the value back. If time runs out while a blocked thread waits
    /// to take, the value is left for it, and the request succeeds.
    ///
    /// # Cancel safety
    ///
    /// Dropping the request drops the value, unless it has been taken. Use a limit to know which.
    #[doc(alias = "send")]
    #[track_caller]
    #[inline]
    pub fn put(&self, value: T) -> Request<Put<'_, T>> {
        Request::new(Put::new(self, value))
    }

    /// Waits for a value. See [`SynchronousQueue`] for an example.
    ///
    /// # Cancel safety
    ///
    /// A cancelled request has taken nothing. The value that it was woken for goes to the next taker.
    #[doc(alias = "recv")]
    #[track_caller]
    #[inline]
    pub fn take(&self) -> Request<Take<'_, T>> {
        Request::new(Take::new(self))
    }

    /// An endless stream of [takes](Self::take). It must be pinned to be polled.
    ///
    /// # Cancel safety
    ///
    /// As for [`take`](Self::take).
    ///
    /// # Examples
    ///
    /// ```
    /// use futures::StreamExt;
    ///
    /// let queue = waitline::SynchronousQueue::new();
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| (1..=3).for_each(|number| queue.put(number).block()));
    ///     let numbers = futures::executor::block_on(queue.takes().take(3).collect::<Vec<_>>());
    ///     assert_eq!(numbers, [1, 2, 3]);
    /// });
    /// ```
    #[doc(alias = "stream")]
    pub fn takes(&self) -> Takes<'_, T> {
        Takes::new(self)
    }

    /// Leaves `value` for a taker that is waiting, or gives it back if there is none.
    ///
    /// The value goes ahead of `put`s that are still waiting, each of which has a taker too. This
    /// call cannot wait for the handoff. If the taker is dropped before its next poll, the value
    /// stays first in line for the next one, or is dropped with the queue.
    ///
    /// ```
    /// let queue = waitline::SynchronousQueue::new();
    /// assert_eq!(queue.try_put(1), Err(1));
    /// assert_eq!(queue.try_take(), None);
    /// ```
    #[doc(alias = "offer", alias = "try_send")]
    #[inline]
    pub fn try_put(&self, value: T) -> Result<(), T> {
        if self.waiting(Takers::Any) == 0 {
            return Err(value);
        }
        self.promise(value, Takers::Any)
    }

    /// Takes a value if one is on offer, and is not being kept for a taker that waits.
    #[doc(alias = "poll", alias = "try_recv")]
    #[inline]
    pub fn try_take(&self) -> Option<T> {
        self.receive(self.takers.try_acquire(Turn::Next)?)
    }

    inspection!(|this| {
        queue_len: this.takers.queue_len() + this.putters.queue_len(),
        waiters: [this.takers.waiters(), this.putters.waiters()].concat(),
    });

    fn waiting(&self, which: Takers) -> usize {
        let (all, prompt) = self.takers.census();
        match which {
            Takers::Any => all,
            Takers::Sure => prompt,
        }
    }

    fn promise(&self, value: T, to: Takers) -> Result<(), T> {
        let mut promised = self.promised.lock();
        // A taker leaves the queue before it takes a value, so counting values first errs safely.
        let on_offer = promised.len() + self.putters.queue_len();
        if self.waiting(to) <= on_offer {
            return Err(value);
        }
        promised.push(value);
        drop(promised);
        Tokens::issue(&self.takers);
        Ok(())
    }

    /// For a taker that has left the queue: a value that was promised while it still counted, and
    /// that nobody else is sure to take.
    fn take_promised(&self) -> Option<T> {
        let mut promised = self.promised.lock();
        if promised.len() <= self.waiting(Takers::Sure) {
            return None;
        }
        Tokens::revoke(&self.takers);
        promised.pop()
    }

    /// Spends a token on the first value. If that was withdrawn, the token goes back.
    #[inline]
    fn receive(&self, token: Hold<'_, Tokens>) -> Option<T> {
        let mut value = self.promised.pop();
        if value.is_none() {
            self.putters
                .pick_one(|cargo, _| value = cargo.take(), || ());
        }
        value.inspect(|_| token.forget())
    }
}

impl<T> Default for SynchronousQueue<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> fmt::Debug for SynchronousQueue<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SynchronousQueue")
            .field("putters", &self.putters.queue_len())
            .field("takers", &self.takers.queue_len())
            .field("queue_len", &self.queue_len())
            .finish()
    }
}
