//! The core: a state word whose meaning belongs to a policy, and the queue of those who wait on it.
//!
//! `docs/design.md` gives the argument for its safety, and for why no wake-up is lost.

mod acquire;
mod caller;
mod condition;
mod holding;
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
pub(crate) use policy::Sealed;
pub use policy::{MAX_STATE, Mode, Policy};
pub(crate) use queue::Order;
pub(crate) use roster::{Choice, End, Enrolment, EnrolmentIn, Roster};
pub use waiter::Waiter;

use crate::sys::const_fn;
use crate::trace::{Keeper, Logbook, Role};
use queue::{Cause, LazyQueue, Queue};
use word::{Attempt, Gate, Value, Word};

/// A state, and a queue of the threads and tasks that wait on it. The crate's locks, semaphores and
/// latches are built on it, and so can yours be.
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
    logbook: Logbook,
}

impl<P: Policy> Synchronizer<P> {
    const_fn! {
        /// A synchronizer in `state`. Waiters take turns, except that newcomers may overtake them
        /// while holds are shorter than a wake-up.
        ///
        /// Start it in a state in which nothing is held, if there is one. A claim that takes nothing
        /// from the waiters is recognised by trying it there, and then need not wait behind them.
        ///
        /// # Panics
        ///
        /// If `state` is above [`MAX_STATE`].
        pub const fn new(state: usize) -> Self {
            let queue = LazyQueue::new(Order::Barging, Some(state));
            Self { word: Word::new(state), queue, logbook: Logbook::new() }
        }
    }

    const_fn! {
        /// A synchronizer in `state` that serves strictly first come, first served. It waits even
        /// for a request that is no longer polled.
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
            let queue = LazyQueue::new(order, None);
            Self { word: Word::new(state), queue, logbook: Logbook::new() }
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
        if self.queue.is_counting() {
            return self.release_overtaking(claim);
        }
        self.give_back(claim);
    }

    #[inline(always)]
    fn give_back(&self, claim: P::Claim) {
        if let Some(step) = P::release_step(claim, Sealed) {
            let new = self.word.add(step);
            debug_assert_eq!(
                P::release(new.state().wrapping_sub(step), claim),
                new.state()
            );
            if new.wants_signal() {
                self.signal(Cause::Release);
            }
        } else if !self.word.release_at_once::<P>(claim) {
            self.release_contended(claim, Cause::Release);
        }
    }

    /// Where a hold of `claim` or a wait for it is recorded, and as what.
    #[inline]
    fn entry_for(&self, claim: P::Claim) -> (&Logbook, Role) {
        (&self.logbook, P::role(claim, Sealed))
    }

    /// Notes that a claim which was [left to](Holding::leave_to) `keeper` is no longer its to release.
    #[inline]
    pub(crate) fn take_back(&self, claim: P::Claim, keeper: Keeper) {
        self.logbook.end_kept(|| P::role(claim, Sealed), keeper);
    }

    /// Notes that such a claim, of a kind that only one can have, has become another.
    #[inline]
    pub(crate) fn note_change(&self, from: P::Claim, to: P::Claim) {
        let roles = || [from, to].map(|claim| P::role(claim, Sealed));
        self.logbook.change_kept(roles);
    }

    /// Releases so that no newcomer overtakes the first waiter.
    #[cfg(any(feature = "lock_api", waitline_loom))]
    pub(crate) fn release_fair(&self, claim: P::Claim) {
        if let Some(queue) = self.queue.get() {
            queue.reserve_for_first(self);
        }
        self.release(claim);
    }

    #[cold]
    #[inline(never)]
    fn signal(&self, cause: Cause) {
        // After `SIGNAL` the queue is sure to be seen; after `COUNTING`, nothing depends on it.
        if let Some(queue) = self.queue.get() {
            queue.signal(self, cause);
        }
    }

    /// A release past a woken waiter. Inlined, it would make a guard's `drop` too large to be inlined
    /// in turn.
    #[cold]
    #[inline(never)]
    fn release_overtaking(&self, claim: P::Claim) {
        self.count_overtake(|| self.give_back(claim));
    }

    /// Counts `release` as an overtake. The sample is drawn first: the longer that a saturated lock is
    /// free between two holds, the more often a spinner carries it off to another core.
    #[inline]
    fn count_overtake(&self, release: impl FnOnce()) {
        let sampled = self.queue.get().filter(|queue| queue.samples_overtake());
        release();
        if let Some(queue) = sampled {
            queue.add_overtakes(self);
        }
    }

    #[cold]
    fn release_contended(&self, claim: P::Claim, cause: Cause) {
        let released = self.word.change(|state| Some(P::release(state, claim)));
        if released.is_ok_and(|(_, new)| new.wants_signal()) {
            self.signal(cause);
        }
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
        let (old, new) = self.word.change(change)?;
        self.follow_update(new);
        Ok(old)
    }

    /// An update that adds `step` to the state, wrapping. It needs no load first, and loses no race.
    #[inline]
    pub(crate) fn advance(&self, step: usize) {
        self.follow_update(self.word.add(step));
    }

    #[inline]
    fn follow_update(&self, new: Value) {
        // Unlike a release, an update may admit many, so it is heard even during barging.
        if new.wants_signal() || self.queue.is_counting() {
            self.signal(Cause::Release);
        }
        if self.queue.is_counting() {
            self.count_overtake(|| ());
        }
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

    /// Acquires `claim` if the policy admits it and the gate is open. The caller owes the release.
    #[inline]
    fn take_at_once(&self, claim: P::Claim) -> bool {
        self.word.acquire_at_once::<P>(claim)
            || (P::mode(claim) != Mode::Watch && self.take_again(claim))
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
            Attempt::Reserved => self.queue.get_or_init().try_admit(self, claim),
        }
    }

    inspection!(|this| {
        queue_len: this.census().0,
        waiters: this.queue.get().map_or_else(Vec::new, Queue::waiters),
    });

    /// How many waiters there are, and how many of them are sure to run when woken.
    ///
    /// It wakes nobody, so it may be called under another internal lock.
    pub(crate) fn census(&self) -> (usize, usize) {
        self.queue.get().map_or((0, 0), Queue::census)
    }
}

impl<P: Policy> Default for Synchronizer<P> {
    /// The same as `Synchronizer::new(0)`.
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
