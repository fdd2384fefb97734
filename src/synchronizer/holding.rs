//! A claim that was acquired, and is released when dropped.

use std::fmt;
use std::ops::Deref;

use super::{Policy, Sealed, Synchronizer};
use crate::trace::{Call, HoldNote, Keeper};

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
    note: HoldNote,
}

impl<P: Policy, S: Source<P>> Holding<P, S> {
    /// Takes on the release of a claim that `call` has just acquired.
    #[inline]
    pub(super) fn acquired(source: S, claim: P::Claim, call: Call) -> Self {
        let note = HoldNote::new::<S>(|| source.synchronizer().entry_for(claim), call);
        Self::adopt(source, claim, note)
    }

    /// Takes on the release of a claim that was acquired earlier.
    #[inline]
    pub(crate) fn adopt(source: S, claim: P::Claim, note: HoldNote) -> Self {
        Self {
            source: Some(source),
            claim,
            note,
        }
    }

    /// Acquires `claim` if that takes no waiting.
    #[track_caller]
    #[inline]
    pub(crate) fn try_new(source: S, claim: P::Claim) -> Option<Self> {
        Self::try_for(source, claim, Call::here())
    }

    #[inline]
    pub(crate) fn try_for(source: S, claim: P::Claim, call: Call) -> Option<Self> {
        let taken = source.synchronizer().try_take(claim);
        taken.then(|| Self::acquired(source, claim, call))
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

    /// Leaves the release to the hold that adopts these.
    #[inline]
    pub(crate) fn into_parts(mut self) -> (S, P::Claim, HoldNote) {
        let (claim, note) = (self.claim, self.note.take());
        (self.into_source(), claim, note)
    }

    /// Leaves the release to `keeper`, who counts as the holder until it is
    /// [taken back](Synchronizer::take_back).
    #[inline]
    pub(crate) fn leave_to(self, keeper: Keeper) {
        self.into_parts().2.leave_to(keeper);
    }

    /// Takes on the release of `claim`, which the caller has taken out of this one's.
    #[inline]
    pub(crate) fn part(&self, claim: P::Claim) -> Self
    where
        S: Clone,
    {
        Self::adopt(self.source().clone(), claim, self.note.duplicate())
    }

    /// Takes on the release of `claim` in place of the present one.
    #[inline]
    pub(crate) fn set_claim(&mut self, claim: P::Claim) {
        self.claim = claim;
        self.note.change(|| P::role(claim, Sealed));
    }
}

impl<P: Policy, S: Source<P>> Drop for Holding<P, S> {
    #[inline]
    fn drop(&mut self) {
        self.note.end();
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
