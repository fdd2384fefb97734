//! Chooses whom to wake, by asking the policy what each waiter would make of the state.

use super::{Claimant, Line, Order};
use crate::intrusive::{Detached, Seat, Status, Wakeups, contain_panic};
use crate::synchronizer::word::Word;
use crate::synchronizer::{Mode, Policy};
use crate::trace::PassedOver;

/// The most nodes that one hold of the lock moves without waking them.
const STEPS: usize = 256;

/// The most woken waiters whose claims are played through before more are woken.
const REPLAY_DEPTH: usize = 64;

/// With more woken than this, a change that frees nothing wakes nobody.
pub(super) const FEW: usize = 2;

/// Why the line is being looked at.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::synchronizer) enum Cause {
    /// A waiter came, or left with what it came for. That frees nothing for the others.
    Traffic,
    /// A waiter gave up or went back to sleep, or released what it had not modified.
    Change,
    /// A release or an update.
    Release,
    /// One of a run of releases that go past a woken waiter.
    Overtake {
        /// About how many there have been since the last that looked in.
        releases: u32,
    },
    /// The helper thread's tick.
    Tick,
    /// A tick was wanted, and there is no helper to give it. No task is waited for.
    NoHelper,
}

/// One look at the line, which may take several holds of its lock.
pub(in crate::synchronizer) struct Pass {
    pub(super) cause: Cause,
    pub(super) wakeups: Wakeups,
    pub(super) passed_over: PassedOver,
    /// How many more to wake on suspicion, since those before them did not answer.
    pub(super) reach: usize,
    begun: bool,
    steps: usize,
    /// The state if all the woken acquire, carried from one hold of the lock to the next.
    projected: Option<usize>,
}

impl Pass {
    #[inline]
    pub(in crate::synchronizer) fn new(cause: Cause) -> Self {
        Self {
            cause,
            wakeups: Wakeups::new(),
            passed_over: PassedOver::default(),
            reach: 0,
            begun: false,
            steps: 0,
            projected: None,
        }
    }

    #[inline]
    pub(in crate::synchronizer) fn wakes_anybody(&self) -> bool {
        !self.wakeups.is_empty()
    }

    /// Runs the foreign code that was put off while the lock was held.
    #[inline]
    pub(in crate::synchronizer) fn deliver(&mut self) {
        self.wakeups.deliver();
        self.passed_over.report();
        self.steps = 0;
    }

    /// Accounts for the move of one node. `None` means that the lock must be let go first.
    #[inline]
    pub(super) fn step(&mut self) -> Option<()> {
        self.steps += 1;
        (self.steps <= STEPS && !self.wakeups.is_full()).then_some(())
    }
}

/// What a claim would make of a state.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Forecast {
    Admits(usize),
    Refuses,
    /// The policy panics. The waiter is woken, to meet the panic on its own stack.
    Panics,
}

impl Forecast {
    #[inline]
    pub(super) fn of<P: Policy>(state: usize, claim: P::Claim) -> Self {
        match contain_panic(|| P::acquire(state, claim)) {
            Some(Some(next)) => Self::Admits(next),
            Some(None) => Self::Refuses,
            None => Self::Panics,
        }
    }

    #[inline]
    pub(super) fn state(self) -> Option<usize> {
        match self {
            Self::Admits(state) => Some(state),
            Self::Refuses | Self::Panics => None,
        }
    }
}

impl<P: Policy> Line<P> {
    /// Wakes whoever can proceed in `state`. Returns false if that takes another hold of the lock.
    #[inline]
    pub(in crate::synchronizer) fn dispatch(
        &mut self,
        word: Option<&Word>,
        state: usize,
        pass: &mut Pass,
    ) -> bool {
        self.last_state = state;
        if !pass.begun {
            pass.begun = true;
            self.begin(pass);
        }
        let finished = self.serve(word, pass).is_some();
        self.time_front(pass);
        finished
    }

    #[inline]
    fn begin(&mut self, pass: &mut Pass) {
        match pass.cause {
            Cause::Traffic | Cause::Change => {}
            Cause::Overtake { releases } => pass.reach = self.note_overtakes(releases).into(),
            Cause::Release => {
                self.unchecked = self.watching.len();
                self.recalled = self.deferred.len();
            }
            Cause::Tick | Cause::NoHelper => self.progress.tick(),
        }
    }

    #[inline]
    fn serve(&mut self, word: Option<&Word>, pass: &mut Pass) -> Option<()> {
        self.recall_deferred(pass)?;
        // The helper's view of the state is too old to dismiss or grant by. Whoever left such work
        // is on its way back to finish it.
        if word.is_some() {
            self.dismiss_watchers(pass)?;
        }
        if !self.has_turns() {
            return Some(());
        }
        match (self.order, word) {
            (Order::Fair, Some(word)) => self.grant(word, pass),
            (Order::Fair, None) => Some(()),
            (Order::Barging | Order::InTurn, _) => loop {
                self.pass_over_idle(pass)?;
                self.wake_admissible(pass)?;
                self.probe_front(pass)?;
                if !self.is_held_up(pass) {
                    return Some(());
                }
            },
        }
    }

    #[inline]
    fn recall_deferred(&mut self, pass: &mut Pass) -> Option<()> {
        while self.recalled > 0 {
            pass.step()?;
            self.recalled -= 1;
            if let Some(mut node) = self.deferred.pop_front() {
                self.issue_ticket(&mut node);
                self.wait_at_back(node);
            }
        }
        Some(())
    }

    /// Rotates the watchers, so that those yet to be checked are always at the front.
    #[inline]
    fn dismiss_watchers(&mut self, pass: &mut Pass) -> Option<()> {
        self.unchecked = self.unchecked.min(self.watching.len());
        while self.unchecked > 0 {
            pass.step()?;
            self.unchecked -= 1;
            let node = self.watching.pop_front()?;
            match Forecast::of::<P>(self.last_state, node.data.claim) {
                Forecast::Admits(_) => {
                    self.prompt_len -= usize::from(node.parking.is_prompt());
                    node.dismiss(&mut pass.wakeups);
                }
                Forecast::Refuses => self.watching.push_back(node),
                Forecast::Panics => self.wake(node, Status::Woken, pass),
            }
        }
        Some(())
    }

    /// Wakes as many from the front as could acquire after those who are woken already.
    #[inline]
    fn wake_admissible(&mut self, pass: &mut Pass) -> Option<()> {
        if self.waiting.is_empty() {
            return Some(());
        }
        // With a crowd on its way, a release errs towards waking too many. Anybody else leaves it
        // to the crowd, each of whom dispatches when it answers.
        let worth_replaying = match pass.cause {
            Cause::Traffic | Cause::Overtake { .. } => self.woken.len() <= FEW,
            Cause::Release if pass.projected.is_none() => true,
            _ => self.woken.len() <= REPLAY_DEPTH,
        };
        if worth_replaying {
            pass.projected = self.replay(self.last_state);
        }
        while let Some(first) = self.waiting.front() {
            let forecast = pass.projected.map_or(Forecast::Refuses, |state| {
                Forecast::of::<P>(state, first.data.claim)
            });
            if forecast == Forecast::Refuses
                && !(pass.reach > 0 && self.is_worth_a_try(first, pass))
            {
                break;
            }
            pass.step()?;
            // A thread is sure to answer, so suspicion ends with it.
            pass.reach = match first.parking.is_prompt() {
                true => 0,
                false => pass.reach.saturating_sub(1),
            };
            pass.projected = forecast.state();
            self.wake_first(Status::Woken, pass);
        }
        Some(())
    }

    /// The state after the woken have acquired, or `None` if one of them is going to fail.
    #[inline]
    pub(super) fn replay(&self, state: usize) -> Option<usize> {
        let mut woken = self.woken.iter().take(REPLAY_DEPTH);
        woken.try_fold(state, |state, seat| {
            Forecast::of::<P>(state, seat.data.claim).state()
        })
    }

    #[inline]
    pub(super) fn wake_first(&mut self, status: Status, pass: &mut Pass) {
        if let Some(node) = self.waiting.pop_front() {
            self.wake(node, status, pass);
        }
    }

    #[inline]
    fn wake(&mut self, mut node: Detached<'_, Claimant<P>>, status: Status, pass: &mut Pass) {
        node.data.woken_at = self.progress.ticks();
        pass.wakeups.push(&mut node.parking);
        node.mark(status);
        // One that was woken in vain may come back behind a later one. Its patience is kept only
        // while it is seen to be first.
        let leads = |first: &Seat<Claimant<P>>| self.rank(&node) < self.rank(first);
        if status == Status::Woken && self.woken.front().is_some_and(leads) {
            self.woken.push_front(node);
        } else {
            self.list(status).push_back(node);
        }
    }

    /// Decides whether the next release has to look at the line.
    #[inline]
    pub(in crate::synchronizer) fn decide_signal(&mut self, finished: bool) -> bool {
        // Nobody can join an exclusive waiter, and it dispatches when it answers. Leaving the bit
        // clear until then is what keeps a saturated lock near its uncontended cost.
        // But once a task is seen to be too late, the bit is set, or the helper would go on waking
        // others while the lock is held.
        let exclusive = |first: &Seat<Claimant<P>>| {
            let admitted = || {
                Forecast::of::<P>(self.last_state, first.data.claim)
                    .state()
                    .is_some()
            };
            first.data.mode == Mode::Exclusive && (first.parking.is_prompt() || admitted())
        };
        let for_turns = !self.waiting.is_empty() && !self.woken.front().is_some_and(exclusive);
        self.hears_releases = for_turns || self.hears_every_release() || !finished;
        self.hears_releases
    }

    /// Whether a release that ends in the state just seen can skip the line.
    #[inline]
    pub(in crate::synchronizer) fn is_settled(&self) -> bool {
        self.order != Order::Fair && !self.hears_every_release() && !self.releases_keep_time()
    }

    #[inline]
    fn hears_every_release(&self) -> bool {
        self.has_watchers() || !self.deferred.is_empty()
    }
}
