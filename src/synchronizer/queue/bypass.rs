//! A claim that takes nothing from the waiters need not wait behind them. A plain read behind a
//! second upgradable read is one.
//!
//! The policy is asked: would each waiter be admitted if nothing were held but this claim, and those
//! that went past before it? That takes a state in which nothing is held, for which the
//! synchronizer's first state stands in. If that is wrong, it refuses a waiter and nobody goes past.

use std::iter;

use super::Pass;
use super::forecast::after;
use super::line::{Claimant, Line};
use crate::intrusive::{BATCH, Seat, contain_panic};
use crate::synchronizer::{Mode, Policy};

/// After so many have gone past, they are taken to have released. Otherwise the sum of their claims
/// would reach the policy's limit. No fewer will do: a pool may really have that many holders, and
/// they would starve a large claim.
const MOST_AT_ONCE: u32 = 1 << 27;

/// How many claims are played through to judge a newcomer: those of the woken, or copies of its own.
const HORIZON: usize = 256;

pub(super) struct Bypass {
    idle_state: Option<usize>,
    past: Option<Past>,
}

/// The claims that have gone past one first waiter.
#[derive(Clone, Copy)]
struct Past {
    ticket: u32,
    count: u32,
    /// The idle state, with all of them held.
    state: usize,
}

impl Bypass {
    #[inline]
    pub(super) fn new(idle_state: Option<usize>) -> Self {
        let past = None;
        Self { idle_state, past }
    }

    #[inline]
    pub(super) fn is_idle(&self, state: usize) -> bool {
        self.idle_state == Some(state)
    }

    /// Whether claims can differ in what they take, and there is a state to try them in.
    #[inline]
    pub(super) fn is_possible<P: Policy>(&self) -> bool {
        size_of::<P::Claim>() != 0 && self.idle_state.is_some()
    }

    /// What has gone past with `claim` added, if that keeps out none of `ahead`.
    fn with<'a, P: Policy>(
        &self,
        claim: P::Claim,
        ahead: impl Iterator<Item = &'a Seat<Claimant<P>>> + Clone,
    ) -> Option<Past> {
        let (idle, ticket) = (self.idle_state?, ahead.clone().next()?.data.ticket);
        let add = |state| after::<P>(state, claim);
        let alone = add(idle)?;
        let before = (self.past).filter(|past| past.ticket == ticket && past.count < MOST_AT_ONCE);
        // If it cannot be held beside the earlier ones, some of those have been released.
        let sum = before.and_then(|past| Some((add(past.state)?, past.count + 1)));
        let (state, count) = sum.unwrap_or((alone, 1));
        let admits_all =
            |state| (ahead.clone()).all(|it| after::<P>(state, it.data.claim).is_some());
        // Enough copies of a share of a pool keep anybody out.
        let copies = || iter::successors(Some(alone), |&state| add(state)).take(HORIZON);
        let is_harmless =
            admits_all(state) && (count > 1 || copies().last().is_some_and(admits_all));
        is_harmless.then_some(Past {
            ticket,
            count,
            state,
        })
    }
}

impl<P: Policy> Line<P> {
    /// Whether a newcomer, which would leave the state `left`, may go past every waiter. If so, it
    /// is counted as having done so.
    #[inline]
    pub(super) fn takes_nothing(&mut self, claim: P::Claim, left: usize) -> bool {
        if self.waiting().is_empty() {
            return self.after_woken(left, HORIZON).is_some();
        }
        let can_tell = self.bypass.is_possible::<P>() && self.woken().len() <= HORIZON;
        if !can_tell || self.after_woken(left, HORIZON).is_none() {
            return false;
        }
        let waiters = self.waiting().iter().chain(self.woken().iter());
        let past = self.bypass.with(claim, waiters);
        past.inspect(|&past| self.bypass.past = Some(past))
            .is_some()
    }

    /// Wakes those behind a refused first waiter whom `state` admits, and who may go past.
    #[inline]
    pub(super) fn wake_bypassers(&mut self, state: usize, pass: &mut Pass) -> Option<()> {
        match self.bypass.is_possible::<P>() && self.waiting().len() > 1 {
            true => self.search_bypassers(state, pass),
            false => Some(()),
        }
    }

    fn search_bypassers(&mut self, mut state: usize, pass: &mut Pass) -> Option<()> {
        while let Some((place, left, past)) = self.first_bypasser(state) {
            pass.resume_from = Some(state);
            pass.step()?;
            (state, self.bypass.past) = (left, Some(past));
            self.wake_at(place, pass);
        }
        Some(())
    }

    /// The first sleepers, as far as they share. Whatever is held keeps out one that does not.
    fn sharers(&self) -> impl Iterator<Item = &Seat<Claimant<P>>> {
        let shares = |claim| contain_panic(|| P::mode(claim)) == Some(Mode::Shared);
        (self.waiting().iter().take(BATCH)).take_while(move |it| shares(it.data.claim))
    }

    /// The sleepers that others might bypass, and the one behind them.
    pub(super) fn within_reach(&self) -> impl Iterator<Item = &Seat<Claimant<P>>> {
        let sharers = if self.bypass.is_possible::<P>() {
            self.sharers().count()
        } else {
            0
        };
        self.waiting().iter().take(sharers + 1)
    }

    /// Whether the search for bypassers would get as far as a new sleeper.
    pub(super) fn could_bypass_from_the_back(&self) -> bool {
        self.sharers().count() == self.waiting().len()
    }

    /// The first sleeper that `claim` may not go past, and its place.
    pub(super) fn blocker_of(&self, claim: P::Claim) -> Option<(usize, &Seat<Claimant<P>>)> {
        self.within_reach().enumerate().find(|&(_, it)| {
            !self.bypass.is_possible::<P>() || self.bypass.with(claim, iter::once(it)).is_none()
        })
    }

    /// Its place among the sleepers, and the state that it would leave.
    fn first_bypasser(&self, state: usize) -> Option<(usize, usize, Past)> {
        let behind = self.sharers().zip(self.waiting().iter().skip(1));
        (1..).zip(behind).find_map(|(place, (_, next))| {
            let left = after::<P>(state, next.data.claim)?;
            let ahead = self.waiting().iter().take(place);
            Some((place, left, self.bypass.with(next.data.claim, ahead)?))
        })
    }
}
