//! The core: a state word whose meaning belongs to a policy, and the queue of those who wait on it.
//!
//! `docs/design.md` gives the argument for its safety, and for why no wake-up is lost.

mod acquire;
mod caller;
mod condition;
mod holding;
mod lazy_queue;
mod line;
mod policy;
mod queue;
mod roster;
mod waiter;
mod word;

use std::fmt;

pub(crate) use acquire::Acquisition;
pub use caller::Caller;
pub(crate) use caller::{Driver, Limit, Pause, Way};
pub(crate) use condition::{Audience, ConditionQueue, ConditionWait};
pub use holding::Holding;
pub(crate) use holding::{Built, Source};
pub(crate) use line::Order;
pub(crate) use policy::Sealed;
pub use policy::{MAX_STATE, Mode, Policy};
pub(crate) use roster::{Choice, End, Enrolment, EnrolmentIn, Roster};
pub use waiter::Waiter;

use crate::sys::const_fn;
use lazy_queue::LazyQueue;
use line::{Cause, Line};
use word::{Attempt, Gate, Word};

/// A state, and a queue of the threads and tasks that wait on it. All the other types are built on
/// this one, and so can yours be.
///
/// Write a [`Policy`] that says what the state means. The synchronizer adds blocking, awaiting,
/// time limits, interrupts, cancellation, fairness, [`Condition`](crate::Condition)s and inspection.
/// The [guide](crate::guide) walks through four examples.
///
/// It is two words large, and allocates once, when somebody first has to wait.
///
/// # Examples
///
/// ```
/// use waitline::{Mode, Policy, Synchronizer};
///
/// /// Admits those who wait for a level once the state has reached it.
/// struct Level;
///
/// impl Policy for Level {
///     type Claim = usize;
///
///     fn mode(_: usize) -> Mode {
///         Mode::Watch
///     }
///
///     fn acquire(level: usize, wanted: usize) -> Option<usize> {
///         (level >= wanted).then_some(level)
///     }
///
///     fn release(level: usize, _: usize) -> usize {
///         level
///     }
/// }
///
/// let progress = Synchronizer::<Level>::new(0);
/// std::thread::scope(|scope| {
///     scope.spawn(|| drop(progress.acquire(2).block()));
///     for _ in 0..2 {
///         progress.update(|level| level + 1);
///     }
/// });
/// ```
#[doc(alias = "AbstractQueuedSynchronizer", alias = "AQS")]
pub struct Synchronizer<P: Policy> {
    word: Word,
    queue: LazyQueue<P>,
}

impl<P: Policy> Synchronizer<P> {
    const_fn! {
        /// A synchronizer in `state`, where a newcomer may overtake the queue for a short while.
        ///
        /// # Panics
        ///
        /// If `state` is above [`MAX_STATE`].
        pub const fn new(state: usize) -> Self {
            Self::with_order(state, Order::Barging)
        }
    }

    const_fn! {
        /// A synchronizer in `state` that serves strictly first come, first served.
        ///
        /// # Panics
        ///
        /// If `state` is above [`MAX_STATE`].
        pub const fn fair(state: usize) -> Self {
            Self::with_order(state, Order::Fair)
        }
    }

    const_fn! {
        pub(crate) const fn with_order(state: usize, order: Order) -> Self {
            Self { word: Word::new(state), queue: LazyQueue::new(order) }
        }
    }

    /// The state at this moment.
    #[doc(alias = "getState")]
    #[inline]
    pub fn state(&self) -> usize {
        self.word.state()
    }

    /// Gives back a claim whose hold was [forgotten](Holding::forget), and wakes who can proceed.
    ///
    /// # Panics
    ///
    /// If the policy does, or returns a state above [`MAX_STATE`]. The state is then unchanged.
    #[doc(alias = "releaseShared")]
    #[inline]
    pub fn release(&self, claim: P::Claim) {
        if P::mode(claim) == Mode::Watch {
            return;
        }
        // Read first: after the atomic operation, the load could not overlap the critical section.
        let counting = self.queue.is_counting();
        if let Some(step) = P::release_step(claim, Sealed) {
            let new = self.word.add(step);
            debug_assert_eq!(
                P::release(new.state().wrapping_sub(step), claim),
                new.state()
            );
            if new.wants_signal() {
                return self.signal(new.state(), Cause::Release);
            }
        } else if !self.word.release_at_once::<P>(claim) {
            return self.release_contended(claim, Cause::Release);
        }
        if counting {
            self.count_overtake();
        }
    }

    #[cold]
    #[inline(never)]
    fn signal(&self, state: usize, cause: Cause) {
        let queue = self.queue.get().expect("only a queue sets the signal bit");
        queue.signal(self, state, cause);
    }

    /// Follows a release that the queue did not ask to hear of.
    #[inline]
    fn count_overtake(&self) {
        if let Some(queue) = self.queue.get() {
            queue.count_overtake(self);
        }
    }

    #[cold]
    fn release_contended(&self, claim: P::Claim, cause: Cause) {
        let released = self.change(|state| Some(P::release(state, claim)), cause);
        debug_assert!(released.is_ok());
    }

    /// Replaces the state by what `change` makes of it, and wakes who can proceed. Returns the
    /// previous state. See [`Synchronizer`] for an example.
    ///
    /// `change` is called again if another thread changed the state meanwhile.
    ///
    /// # Panics
    ///
    /// If `change` does, or returns a state above [`MAX_STATE`]. The state is then unchanged.
    #[doc(alias = "setState")]
    #[inline]
    pub fn update(&self, mut change: impl FnMut(usize) -> usize) -> usize {
        let (Ok(previous) | Err(previous)) = self.try_update(|state| Some(change(state)));
        previous
    }

    /// Like [`update`](Self::update), but `change` may decline by returning `None`. The previous
    /// state then comes back in `Err`.
    ///
    /// # Panics
    ///
    /// As for `update`.
    #[doc(alias = "compareAndSetState", alias = "fetch_update")]
    #[inline]
    pub fn try_update(&self, change: impl FnMut(usize) -> Option<usize>) -> Result<usize, usize> {
        self.change(change, Cause::Release)
    }

    /// An update that wakes nobody. If it admits anybody, [`announce`](Self::announce) must follow.
    #[inline]
    pub(crate) fn update_quietly(
        &self,
        change: impl FnMut(usize) -> Option<usize>,
    ) -> Result<usize, usize> {
        self.word.change(change).map(|(old, _)| old)
    }

    /// Wakes who can proceed after a quiet update that did admit somebody.
    pub(crate) fn announce(&self) {
        self.update(|state| state);
    }

    #[inline]
    fn change(
        &self,
        change: impl FnMut(usize) -> Option<usize>,
        cause: Cause,
    ) -> Result<usize, usize> {
        let (old, new) = self.word.change(change)?;
        if new.wants_signal() {
            self.signal(new.state(), cause);
        } else if self.queue.is_counting() {
            self.count_overtake();
        }
        Ok(old)
    }

    /// Acquires `claim` if the policy admits it and the gate is open. The caller owes the release.
    #[inline]
    fn take_at_once(&self, claim: P::Claim) -> bool {
        self.word.acquire_at_once::<P>(claim) || self.take_again(claim)
    }

    /// The first try guesses the state, and guesses wrong whenever others hold or wait.
    #[cold]
    #[inline(never)]
    fn take_again(&self, claim: P::Claim) -> bool {
        self.word.acquires::<P>(claim, Gate::Obey)
    }

    /// Acquires `claim` if that takes no waiting. The caller owes the release.
    #[inline]
    fn try_take(&self, claim: P::Claim) -> bool {
        self.word.acquire_at_once::<P>(claim) || self.try_take_contended(claim)
    }

    #[cold]
    fn try_take_contended(&self, claim: P::Claim) -> bool {
        match self.word.acquire::<P>(claim, Gate::Obey) {
            Attempt::Acquired => true,
            Attempt::Refused => false,
            Attempt::Reserved => self.queue.get_or_init().appeal(self, claim),
        }
    }

    inspection!(|this| {
        queue_len: this.inspect(Line::len),
        waiters: this.inspect(Line::snapshot),
    });

    /// How many waiters there are, and how many of them are sure to run when woken.
    ///
    /// Unlike `queue_len`, it wakes nobody, so it may be called under another internal lock.
    pub(crate) fn census(&self) -> (usize, usize) {
        self.queue.get().map_or((0, 0), |queue| queue.census())
    }

    fn inspect<R: Default>(&self, look: impl FnOnce(&Line<P>) -> R) -> R {
        let queue = self.queue.get();
        queue.map_or_else(R::default, |queue| queue.inspect(self, look))
    }
}

impl<P: Policy> Default for Synchronizer<P> {
    /// A barging synchronizer in state zero.
    fn default() -> Self {
        Self::new(0)
    }
}

impl<P: Policy> fmt::Debug for Synchronizer<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Synchronizer")
            .field("state", &self.state())
            .field("queue_len", &self.queue_len())
            .finish()
    }
}

/// Gives a type `queue_len`, `has_waiters` and `waiters`: those of a field, or as spelt out.
macro_rules! inspection {
    ($field:ident) => {
        $crate::synchronizer::inspection!(|this| {
            queue_len: this.$field.queue_len(),
            waiters: this.$field.waiters(),
        });
    };
    (|$this:ident| { queue_len: $queue_len:expr, waiters: $waiters:expr, }) => {
        /// How many threads and tasks wait here. It may be out of date at once.
        #[doc(alias = "getQueueLength")]
        pub fn queue_len(&self) -> usize {
            let $this = self;
            $queue_len
        }

        /// Whether any thread or task waits here. It may be out of date at once.
        #[doc(alias = "hasQueuedThreads")]
        pub fn has_waiters(&self) -> bool {
            self.queue_len() != 0
        }

        /// Who waits here, in order. See [`Waiter`](crate::Waiter) for an example.
        ///
        /// It allocates, and holds up the queue while it copies it.
        #[doc(alias = "getQueuedThreads")]
        pub fn waiters(&self) -> Vec<$crate::Waiter> {
            let $this = self;
            $waiters
        }
    };
}
pub(crate) use inspection;
