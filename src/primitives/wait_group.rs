//! A count of work that is under way.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use crate::request::Claiming;
use crate::synchronizer::{Built, inspection};
use crate::sys::const_fn;
use crate::{MAX_STATE, Mode, Policy, Request, Synchronizer};

/// The low bits of the state count the rounds, wrapping. A round ends when its last token is dropped.
const ROUND_BITS: u32 = usize::BITS / 2 - 8;
/// The bits above count the tokens.
const ONE_TOKEN: usize = 1 << ROUND_BITS;

#[inline]
fn round(state: usize) -> usize {
    state % ONE_TOKEN
}

#[inline]
fn tokens(state: usize) -> usize {
    state / ONE_TOKEN
}

/// The claim is the round in which the request was made, so that it cannot miss a brief zero.
pub struct Rounds;

impl Policy for Rounds {
    type Claim = usize;

    #[inline]
    fn mode(_: usize) -> Mode {
        Mode::Watch
    }

    #[inline]
    fn acquire(state: usize, made_in: usize) -> Option<usize> {
        (tokens(state) == 0 || round(state) != made_in).then_some(state)
    }

    #[inline]
    fn release(state: usize, _: usize) -> usize {
        state
    }
}

/// Waits for any amount of work to finish. Each piece holds a [`GroupToken`], and drops it when it is done.
///
/// Unlike a [`Latch`](crate::Latch), it need not know the count beforehand, counts down for work that
/// panics or is cancelled, and can be used again.
///
/// # Examples
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() {
/// let jobs = std::sync::Arc::new(waitline::WaitGroup::new());
///
/// let token = jobs.token_owned();
/// tokio::spawn(async move {
///     let child = token.clone();
///     std::thread::spawn(move || drop(child));
/// });
///
/// jobs.wait().await;
/// assert_eq!(jobs.count(), 0);
/// # }
/// ```
#[doc(alias = "TaskTracker", alias = "Phaser")]
pub struct WaitGroup {
    synchronizer: Synchronizer<Rounds>,
}

/// The wait of [`WaitGroup::wait`].
pub type WaitGroupWait<'a> = Claiming<Rounds, &'a WaitGroup, ()>;

/// The wait of [`WaitGroup::wait_owned`].
pub type WaitGroupWaitOwned = Claiming<Rounds, Arc<WaitGroup>, ()>;

impl Built<Rounds> for WaitGroup {
    #[inline]
    fn synchronizer(&self) -> &Synchronizer<Rounds> {
        &self.synchronizer
    }
}

impl WaitGroup {
    /// The most tokens at one time: about four million on a 32-bit target, and 2<sup>38</sup> − 1 on
    /// a 64-bit one.
    pub const MAX_COUNT: usize = MAX_STATE / ONE_TOKEN;

    const_fn! {
        /// A group with no tokens.
        pub const fn new() -> Self {
            Self { synchronizer: Synchronizer::new(0) }
        }
    }

    /// Raises the count by one, until the token is dropped. Take it before you start the work.
    ///
    /// # Panics
    ///
    /// If there are [`MAX_COUNT`](Self::MAX_COUNT) tokens already.
    #[doc(alias = "add", alias = "register")]
    #[track_caller]
    #[inline]
    pub fn token(&self) -> WaitGroupToken<'_> {
        GroupToken::new(self)
    }

    /// Like [`token`](Self::token), with a token that is `'static`.
    ///
    /// # Panics
    ///
    /// As for [`token`](Self::token).
    #[track_caller]
    #[inline]
    pub fn token_owned(self: &Arc<Self>) -> OwnedWaitGroupToken {
        GroupToken::new(Arc::clone(self))
    }

    /// Waits until the count is zero. It then sees all that was done before each token was dropped.
    ///
    /// If the count falls to zero at any time after this call, that is enough, however soon it rises
    /// again. The group counts its zeros modulo 2<sup>24</sup>, or 2<sup>8</sup> on a 32-bit target.
    /// A request that first looks after a whole multiple of that many waits for the next one.
    ///
    /// # Cancel safety
    ///
    /// Cancelling has no effect on the group.
    #[track_caller]
    #[inline]
    pub fn wait(&self) -> Request<WaitGroupWait<'_>> {
        Claiming::request(self, round(self.synchronizer.state()))
    }

    /// Like [`wait`](Self::wait), with a request that is `'static`.
    ///
    /// # Cancel safety
    ///
    /// As for [`wait`](Self::wait).
    #[track_caller]
    #[inline]
    pub fn wait_owned(self: &Arc<Self>) -> Request<WaitGroupWaitOwned> {
        Claiming::request(Arc::clone(self), round(self.synchronizer.state()))
    }

    /// How many tokens there are. It may be out of date at once.
    #[inline]
    pub fn count(&self) -> usize {
        tokens(self.synchronizer.state())
    }

    inspection!(synchronizer);
}

impl Default for WaitGroup {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for WaitGroup {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WaitGroup")
            .field("count", &self.count())
            .field("queue_len", &self.queue_len())
            .finish()
    }
}

/// One count of a [`WaitGroup`], until this is dropped. A clone is one more.
///
/// It goes by the names [`WaitGroupToken`] and [`OwnedWaitGroupToken`].
#[must_use = "the group is counted down when the token is dropped"]
#[clippy::has_significant_drop]
pub struct GroupToken<S: Deref<Target = WaitGroup>>(S);

/// A [`GroupToken`] that borrows its group.
pub type WaitGroupToken<'a> = GroupToken<&'a WaitGroup>;

/// A [`GroupToken`] that keeps its group alive.
pub type OwnedWaitGroupToken = GroupToken<Arc<WaitGroup>>;

impl<S: Deref<Target = WaitGroup>> GroupToken<S> {
    #[track_caller]
    #[inline]
    fn new(group: S) -> Self {
        let raise = |state| (tokens(state) < WaitGroup::MAX_COUNT).then(|| state + ONE_TOKEN);
        assert!(
            group.synchronizer.update_quietly(raise).is_ok(),
            "a wait group cannot have more than WaitGroup::MAX_COUNT tokens"
        );
        Self(group)
    }
}

impl<S: Deref<Target = WaitGroup> + Clone> Clone for GroupToken<S> {
    /// Takes another token of the same group, as [`WaitGroup::token`] does.
    #[track_caller]
    #[inline]
    fn clone(&self) -> Self {
        Self::new(self.0.clone())
    }
}

impl<S: Deref<Target = WaitGroup>> Drop for GroupToken<S> {
    #[inline]
    fn drop(&mut self) {
        let lower = |state| match tokens(state) {
            1 => Some(round(state + 1)),
            _ => Some(state - ONE_TOKEN),
        };
        if self.0.synchronizer.update_quietly(lower).map(tokens) == Ok(1) {
            self.0.synchronizer.announce();
        }
    }
}

impl<S: Deref<Target = WaitGroup>> fmt::Debug for GroupToken<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GroupToken").finish_non_exhaustive()
    }
}

/// The ends of the state's ranges, which take too long to reach by counting.
#[cfg(all(test, not(waitline_loom)))]
mod tests {
    use std::panic::{AssertUnwindSafe, catch_unwind};

    use futures::FutureExt;

    use super::*;

    fn group_in(state: usize) -> WaitGroup {
        let synchronizer = Synchronizer::new(state);
        WaitGroup { synchronizer }
    }

    #[test]
    fn the_limit_works_and_one_more_panics() {
        let group = group_in((WaitGroup::MAX_COUNT - 1) * ONE_TOKEN);
        let last = group.token();
        let panic = catch_unwind(AssertUnwindSafe(|| last.clone())).unwrap_err();
        assert!(panic.downcast::<&str>().unwrap().contains("MAX_COUNT"));
        assert_eq!(group.count(), WaitGroup::MAX_COUNT);
    }

    #[test]
    fn the_last_round_wraps_without_touching_the_count() {
        let group = group_in(ONE_TOKEN - 1);
        let (token, request) = (group.token(), group.wait());
        drop(token);
        assert_eq!(group.count(), 0);
        let _next = group.token();
        assert_eq!(request.now_or_never(), Some(()));
        assert_eq!(group.wait().now_or_never(), None);
    }
}
