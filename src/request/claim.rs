//! The plainest wait: acquire a claim, and wrap the hold in a guard.

use std::marker::PhantomData;
use std::pin::Pin;
use std::sync::Arc;
use std::task::Poll;

use super::{Request, Wait, fails_with_wait_error};
use crate::synchronizer::{Acquisition, Caller, Holding, Policy, Source, Synchronizer};

/// What a hold is turned into for its user: a guard, a permit, or nothing.
pub(crate) trait FromHolding<P: Policy, S: Source<P>>: Sized {
    fn from_holding(holding: Holding<P, S>) -> Self;

    /// The `try_` form of a request for `claim`.
    #[track_caller]
    #[inline]
    fn try_claim(source: S, claim: P::Claim) -> Option<Self> {
        Holding::try_new(source, claim).map(Self::from_holding)
    }
}

impl<P: Policy, S: Source<P>> FromHolding<P, S> for Holding<P, S> {
    #[inline]
    fn from_holding(holding: Self) -> Self {
        holding
    }
}

impl<P: Policy, S: Source<P>> FromHolding<P, S> for () {
    #[inline]
    fn from_holding(_: Holding<P, S>) {}
}

/// Says what a wait on `S` yields.
///
/// A wait's type names a form, which has no lifetimes, and not the guard. If it had a lifetime
/// twice, the compiler could not prove `Send` for a future that passes it to `join!` or the like.
pub trait Form<S> {
    type Output;
}

pub struct AsHold<P>(PhantomData<fn() -> P>);

impl<P: Policy, S: Source<P>> Form<S> for AsHold<P> {
    type Output = Holding<P, S>;
}

impl<S> Form<S> for () {
    type Output = ();
}

pin_project_lite::pin_project! {
    pub struct Claiming<P, S, F>
    where
        P: Policy,
        S: Source<P>,
    {
        #[pin]
        acquisition: Acquisition<P, S>,
        _form: PhantomData<F>,
    }
}

impl<P: Policy, S: Source<P>, F: Form<S, Output: FromHolding<P, S>>> Claiming<P, S, F> {
    #[track_caller]
    #[inline]
    pub(crate) fn request(source: S, claim: P::Claim) -> Request<Self> {
        Request::new(Self::new(Acquisition::new(source, claim)))
    }

    #[inline]
    fn new(acquisition: Acquisition<P, S>) -> Self {
        Self {
            acquisition,
            _form: PhantomData,
        }
    }
}

impl<P: Policy, S: Source<P>, F: Form<S, Output: FromHolding<P, S>>> Wait for Claiming<P, S, F> {
    type Output = F::Output;

    #[inline]
    fn at_once(self) -> Result<F::Output, Self> {
        let holding = self.acquisition.at_once();
        holding.map(FromHolding::from_holding).map_err(Self::new)
    }

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<F::Output> {
        let holding = self.project().acquisition.poll(caller);
        holding.map(FromHolding::from_holding)
    }

    fails_with_wait_error!();
}

/// A claim on a [`Synchronizer`], released when this is dropped.
pub type Hold<'a, P> = Holding<P, &'a Synchronizer<P>>;

/// A [`Hold`] that keeps its [`Synchronizer`] alive.
pub type OwnedHold<P> = Holding<P, Arc<Synchronizer<P>>>;

/// The wait of [`Synchronizer::acquire`]. It yields a [`Hold`].
pub type Claim<'a, P> = Claiming<P, &'a Synchronizer<P>, AsHold<P>>;

/// The wait of [`Synchronizer::acquire_owned`]. It yields an [`OwnedHold`].
pub type ClaimOwned<P> = Claiming<P, Arc<Synchronizer<P>>, AsHold<P>>;

impl<P: Policy> Synchronizer<P> {
    /// Waits until the policy admits `claim`. See [`Policy`] for an example.
    ///
    /// # Cancel safety
    ///
    /// A cancelled request loses only its place in the queue.
    ///
    /// # Panics
    ///
    /// The request panics if the policy does for this claim.
    #[doc(alias = "acquireShared")]
    #[track_caller]
    #[inline]
    pub fn acquire(&self, claim: P::Claim) -> Request<Claim<'_, P>> {
        Claiming::request(self, claim)
    }

    /// Like [`acquire`](Self::acquire), with a request and a hold that are `'static`.
    ///
    /// # Cancel safety
    ///
    /// As for [`acquire`](Self::acquire).
    ///
    /// # Panics
    ///
    /// As for [`acquire`](Self::acquire).
    #[track_caller]
    #[inline]
    pub fn acquire_owned(self: &Arc<Self>, claim: P::Claim) -> Request<ClaimOwned<P>> {
        Claiming::request(Arc::clone(self), claim)
    }

    /// Acquires `claim` if the policy admits it now, and it is not being kept for a waiter.
    ///
    /// # Panics
    ///
    /// If the policy does for this claim.
    #[must_use = "the claim is released when the hold is dropped"]
    #[track_caller]
    #[inline]
    pub fn try_acquire(&self, claim: P::Claim) -> Option<Hold<'_, P>> {
        Holding::try_new(self, claim)
    }

    /// Like [`try_acquire`](Self::try_acquire), with a hold that is `'static`.
    ///
    /// # Panics
    ///
    /// If the policy does for this claim.
    #[must_use = "the claim is released when the hold is dropped"]
    #[track_caller]
    #[inline]
    pub fn try_acquire_owned(self: &Arc<Self>, claim: P::Claim) -> Option<OwnedHold<P>> {
        Holding::try_new(Arc::clone(self), claim)
    }
}
