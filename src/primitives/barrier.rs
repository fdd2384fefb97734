//! A meeting point for a fixed number of parties.

use std::fmt;
use std::ops::Deref;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Poll, ready};

use crate::request::Wait;
use crate::synchronizer::{Acquisition, Built, Caller, inspection};
use crate::sys::const_fn;
use crate::{MAX_STATE, Mode, Policy, Request, Synchronizer, WaitError};

/// The state's lower half counts the arrivals, and its upper half the rounds.
const ARRIVALS: usize = MAX_STATE >> (MAX_STATE.count_ones() / 2);

#[inline]
fn round_of(state: usize) -> usize {
    state & !ARRIVALS
}

#[inline]
fn next_round(state: usize) -> usize {
    ((state | ARRIVALS) + 1) & MAX_STATE
}

/// The claim is a round, and is admitted when that is over.
pub struct Rounds;

impl Policy for Rounds {
    type Claim = usize;

    #[inline]
    fn mode(_: usize) -> Mode {
        Mode::Watch
    }

    #[inline]
    fn acquire(state: usize, round: usize) -> Option<usize> {
        (round_of(state) != round).then_some(state)
    }

    #[inline]
    fn release(state: usize, _: usize) -> usize {
        state
    }
}

/// A point that nobody passes until a given number of parties have reached it, round after round.
///
/// A party that is cancelled withdraws, and the barrier stays whole.
///
/// # Examples
///
/// ```
/// let barrier = waitline::Barrier::new(2);
/// std::thread::scope(|scope| {
///     let thread = scope.spawn(|| barrier.wait().block().is_leader());
///     let task = futures::executor::block_on(barrier.wait()).is_leader();
///     assert_ne!(thread.join().unwrap(), task);
/// });
/// ```
#[doc(alias = "CyclicBarrier")]
pub struct Barrier {
    rounds: Synchronizer<Rounds>,
    parties: usize,
    action: Option<Box<dyn Fn() + Send + Sync>>,
}

// A panic in the action still ends the round.
impl UnwindSafe for Barrier {}
impl RefUnwindSafe for Barrier {}

impl Built<Rounds> for Barrier {
    #[inline]
    fn synchronizer(&self) -> &Synchronizer<Rounds> {
        &self.rounds
    }
}

/// The wait of [`Barrier::wait`].
pub type BarrierWait<'a> = Meeting<&'a Barrier>;

/// The wait of [`Barrier::wait_owned`].
pub type BarrierWaitOwned = Meeting<Arc<Barrier>>;

/// What a party learns as it passes a [`Barrier`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BarrierWaitResult {
    is_leader: bool,
}

impl BarrierWaitResult {
    const LEADER: Self = Self { is_leader: true };
    const FOLLOWER: Self = Self { is_leader: false };

    /// True for one party in each round: the last to arrive.
    #[inline]
    pub fn is_leader(&self) -> bool {
        self.is_leader
    }
}

impl Barrier {
    /// The most parties: 2<sup>31</sup> − 1, or 32,767 on a 32-bit target.
    pub const MAX_PARTIES: usize = ARRIVALS;

    const_fn! {
        /// A barrier for `parties` threads and tasks. With zero or one, every caller leads a round
        /// of its own.
        ///
        /// # Panics
        ///
        /// If `parties` is above [`MAX_PARTIES`](Self::MAX_PARTIES).
        pub const fn new(parties: usize) -> Self {
            assert!(
                parties <= Self::MAX_PARTIES,
                "a barrier cannot have more than Barrier::MAX_PARTIES parties"
            );
            let parties = if parties == 0 { 1 } else { parties };
            Self { rounds: Synchronizer::new(0), parties, action: None }
        }
    }

    /// A barrier whose leader runs `action` before anybody passes.
    ///
    /// If `action` panics, so does the leader's request, and the others pass.
    ///
    /// # Panics
    ///
    /// If `parties` is above [`MAX_PARTIES`](Self::MAX_PARTIES).
    ///
    /// # Examples
    ///
    /// ```
    /// static ROUNDS: waitline::Mutex<u32> = waitline::Mutex::new(0);
    ///
    /// let barrier = waitline::Barrier::with_action(1, || *ROUNDS.lock().block() += 1);
    /// barrier.wait().block();
    /// assert_eq!(*ROUNDS.lock().block(), 1);
    /// ```
    pub fn with_action(parties: usize, action: impl Fn() + Send + Sync + 'static) -> Self {
        Self {
            action: Some(Box::new(action)),
            ..Self::new(parties)
        }
    }

    /// Arrives, when first polled, and waits for the round to complete.
    ///
    /// # Cancel safety
    ///
    /// Cancelling withdraws the arrival, unless the round has all its parties. In that case a
    /// request with a limit waits for the action to end, and reports success.
    ///
    /// # Panics
    ///
    /// The leader's request panics if the action does.
    #[doc(alias = "await")]
    #[track_caller]
    #[inline]
    pub fn wait(&self) -> Request<BarrierWait<'_>> {
        Request::new(Meeting::new(self))
    }

    /// Like [`wait`](Self::wait), with a request that is `'static`, and so can be kept in a struct.
    ///
    /// # Cancel safety
    ///
    /// As for [`wait`](Self::wait).
    ///
    /// # Panics
    ///
    /// As for [`wait`](Self::wait).
    #[track_caller]
    #[inline]
    pub fn wait_owned(self: &Arc<Self>) -> Request<BarrierWaitOwned> {
        Request::new(Meeting::new(Arc::clone(self)))
    }

    inspection!(rounds);

    #[inline]
    fn is_full(&self, state: usize) -> bool {
        state & ARRIVALS == self.parties
    }

    /// Arrives and ends the round in one step, if that takes only this party and no action.
    #[inline]
    fn try_complete(&self) -> bool {
        let complete = |state| (state & ARRIVALS == self.parties - 1).then(|| next_round(state));
        self.action.is_none() && self.rounds.try_update(complete).is_ok()
    }

    fn lead(&self) {
        /// Ends the round even if the action panics.
        struct Opening<'a>(&'a Synchronizer<Rounds>);

        impl Drop for Opening<'_> {
            fn drop(&mut self) {
                self.0.update(next_round);
            }
        }

        let _opening = Opening(&self.rounds);
        if let Some(action) = &self.action {
            action();
        }
    }

    /// Takes back an arrival, unless its round has all its parties.
    fn withdraw(&self, round: usize) -> bool {
        let leave = |state| (round_of(state) == round && !self.is_full(state)).then(|| state - 1);
        self.rounds.update_quietly(leave).is_ok()
    }
}

impl fmt::Debug for Barrier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Barrier")
            .field("parties", &self.parties)
            .field("arrived", &(self.rounds.state() & ARRIVALS))
            .field("queue_len", &self.queue_len())
            .finish()
    }
}

pin_project_lite::pin_project! {
    pub struct Meeting<S>
    where
        S: Deref<Target = Barrier>,
    {
        barrier: S,
        // The round in which it counts as a party.
        arrived_in: Option<usize>,
        // The end of that round, or of a full one after which it will arrive.
        #[pin]
        round_end: Option<Acquisition<Rounds, S>>,
    }

    impl<S> PinnedDrop for Meeting<S>
    where
        S: Deref<Target = Barrier>,
    {
        #[inline]
        fn drop(this: Pin<&mut Self>) {
            if let Some(round) = this.arrived_in {
                this.barrier.withdraw(round);
            }
        }
    }
}

impl<S: Deref<Target = Barrier> + Clone> Meeting<S> {
    #[inline]
    fn new(barrier: S) -> Self {
        Self {
            barrier,
            arrived_in: None,
            round_end: None,
        }
    }

    fn poll_round(self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<BarrierWaitResult> {
        let mut this = self.project();
        let barrier = &*this.barrier;
        loop {
            if let Some(round_end) = this.round_end.as_mut().as_pin_mut() {
                ready!(round_end.poll(caller)).forget();
                if this.arrived_in.take().is_some() {
                    return Poll::Ready(BarrierWaitResult::FOLLOWER);
                }
            }
            let arrive = |state| (!barrier.is_full(state)).then(|| state + 1);
            let round = match barrier.rounds.update_quietly(arrive) {
                Ok(before) if barrier.is_full(before + 1) => {
                    barrier.lead();
                    return Poll::Ready(BarrierWaitResult::LEADER);
                }
                Ok(before) => *this.arrived_in.insert(round_of(before)),
                Err(full) => round_of(full),
            };
            let round_end = Acquisition::new(barrier.clone(), round);
            this.round_end.set(Some(round_end));
        }
    }
}

impl<S: Deref<Target = Barrier> + Clone> Wait for Meeting<S> {
    type Output = BarrierWaitResult;
    type Outcome = Result<BarrierWaitResult, WaitError>;

    #[inline]
    fn at_once(self) -> Result<BarrierWaitResult, Self> {
        match self.barrier.try_complete() {
            true => Ok(BarrierWaitResult::LEADER),
            false => Err(self),
        }
    }

    #[inline]
    fn poll(self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<BarrierWaitResult> {
        if self.round_end.is_none() && self.barrier.try_complete() {
            return Poll::Ready(BarrierWaitResult::LEADER);
        }
        self.poll_round(caller)
    }

    #[inline]
    fn in_time(passed: BarrierWaitResult) -> Self::Outcome {
        Ok(passed)
    }

    fn give_up(
        mut self: Pin<&mut Self>,
        why: WaitError,
        caller: Caller<'_>,
    ) -> Poll<Self::Outcome> {
        let this = self.as_mut().project();
        this.arrived_in
            .take_if(|round| this.barrier.withdraw(*round));
        match this.arrived_in {
            Some(_) => self.poll(caller).map(Ok),
            None => Poll::Ready(Err(why)),
        }
    }
}
