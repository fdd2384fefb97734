//! A claim that was acquired, and is released when dropped.

use std::fmt;
use std::ops::Deref;

use super::{Policy, Synchronizer};

/// A type that is built on one synchronizer, and always gives the same one.
pub(crate) trait Built<P: Policy> {
    fn synchronizer(&self) -> &Synchronizer<P>;
}

impl<P: Policy> Built<P> for Synchronizer<P> {
    #[inline]
    fn synchronizer(&self) -> &Self {
        self
    }
}

/// A reference or an `Arc` that keeps a synchronizer alive.
pub(crate) trait Source<P: Policy>: Deref<Target: Built<P>> {}

impl<P: Policy, S: Deref<Target: Built<P>>> Source<P> for S {}

/// An acquired claim, which is released when this is dropped.
///
/// It goes by the names [`Hold`](crate::Hold) and [`OwnedHold`](crate::OwnedHold); `S` is a
/// reference or an `Arc`, which is all that the private bound `Source` asks. See [`Policy`] for an
/// example.
#[must_use = "the claim is released when the hold is dropped"]
pub struct Holding<P: Policy, S: Source<P>> {
    /// `None` only while `self` is being taken apart.
    source: Option<S>,
    claim: P::Claim,
}

impl<P: Policy, S: Source<P>> Holding<P, S> {
    /// Takes on the release of a claim that the caller has acquired.
    #[inline]
    pub(crate) fn adopt(source: S, claim: P::Claim) -> Self {
        Self {
            source: Some(source),
            claim,
        }
    }

    /// Acquires `claim` if that takes no waiting.
    #[inline]
    pub(crate) fn try_new(source: S, claim: P::Claim) -> Option<Self> {
        let taken = source.synchronizer().try_take(claim);
        taken.then(|| Self::adopt(source, claim))
    }

    /// What was acquired.
    #[inline]
    pub fn claim(&self) -> P::Claim {
        self.claim
    }

    /// Keeps the claim acquired: for good, or until [`Synchronizer::release`] is called for it.
    #[inline]
    pub fn forget(self) {
        self.into_source();
    }

    #[inline]
    pub(crate) fn source(&self) -> &S {
        self.source.as_ref().expect("a hold has its source")
    }

    /// Leaves the release to the caller.
    #[inline]
    pub(crate) fn into_source(mut self) -> S {
        self.source.take().expect("a hold has its source")
    }

    /// Takes on the release of `claim` in place of the present one.
    #[inline]
    pub(crate) fn set_claim(&mut self, claim: P::Claim) {
        self.claim = claim;
    }
}

impl<P: Policy, S: Source<P>> Drop for Holding<P, S> {
    #[inline]
    fn drop(&mut self) {
        if let Some(source) = &self.source {
            source.synchronizer().release(self.claim);
        }
    }
}

impl<P: Policy<Claim: fmt::Debug>, S: Source<P>> fmt::Debug for Holding<P, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Hold").field(&self.claim).finish()
    }
}
