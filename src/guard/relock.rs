//! Guards that a condition can take apart and put together again.

use super::{ExclusiveGuard, Protects};
use crate::request::FromHolding;
use crate::synchronizer::{Built, Holding, Policy, Source, Synchronizer};

/// A guard that a [`Condition`](crate::Condition) can wait with. Only this crate implements it.
///
/// These are the unmapped guards of [`Mutex`](crate::Mutex), the unmapped write guards of
/// [`RwLock`](crate::RwLock), those of the reentrant locks if the value is `Sync`, and the
/// [`Hold`](crate::Hold) of a synchronizer of your own.
///
/// `G::Value` is the type of the guarded value, or `()` for a `Hold`. No other associated type is
/// part of the API.
#[diagnostic::on_unimplemented(
    message = "a `Condition` cannot wait with `{Self}`",
    note = "pass, by value, an unmapped guard of a mutex or of a write lock",
    note = "a reentrant lock's value must be `Sync`, since its outer guards outlive the wait"
)]
pub trait ConditionGuard: Relock {}

#[diagnostic::do_not_recommend]
impl<G: Relock> ConditionGuard for G {}

/// The types that a guard is made of. It is apart from [`Relock`] and asks for no types to be equal,
/// so that the compiler can prove a wait `Send` whatever lifetimes are in the value's type.
pub trait Parts {
    /// What the predicate of `wait_while` is shown.
    type Value: ?Sized;
    #[doc(hidden)]
    type Policy: Policy;
    #[doc(hidden)]
    type Source: Source<Self::Policy> + Clone;
    /// What the guard knows besides its hold. It is dropped if the wait is.
    #[doc(hidden)]
    type Rest;
}

pub(crate) trait Relock: Parts + Sized {
    fn value(&self) -> &Self::Value;
    fn lock(&self) -> &Synchronizer<Self::Policy>;
    fn suspend(self) -> (Holding<Self::Policy, Self::Source>, Self::Rest);
    fn resume(hold: Holding<Self::Policy, Self::Source>, rest: Self::Rest) -> Self;
}

type HoldOf<G> = Holding<<G as Parts>::Policy, <G as Parts>::Source>;

/// The functions of [`Relock`] as values, so that a wait can be a future with only [`Parts`] proven.
pub(crate) struct Relocker<G: Parts> {
    pub(crate) value: fn(&G) -> &G::Value,
    pub(crate) suspend: fn(G) -> (HoldOf<G>, G::Rest),
    pub(crate) resume: fn(HoldOf<G>, G::Rest) -> G,
}

impl<G: Relock> Relocker<G> {
    pub(crate) const OF: Self = Self {
        value: G::value,
        suspend: G::suspend,
        resume: G::resume,
    };
}

impl<P: Policy, S: Source<P> + Clone> Parts for Holding<P, S> {
    type Value = ();
    type Policy = P;
    type Source = S;
    type Rest = ();
}

impl<P: Policy, S: Source<P> + Clone> Relock for Holding<P, S> {
    fn value(&self) -> &() {
        &()
    }

    fn lock(&self) -> &Synchronizer<P> {
        self.source().synchronizer()
    }

    fn suspend(self) -> (Self, ()) {
        (self, ())
    }

    fn resume(hold: Self, (): ()) -> Self {
        hold
    }
}

impl<T: ?Sized, P: Policy, S: Source<P> + Clone> Parts for ExclusiveGuard<T, Holding<P, S>> {
    type Value = T;
    type Policy = P;
    type Source = S;
    type Rest = ();
}

impl<T: ?Sized, P: Policy, S: Source<P> + Clone> Relock for ExclusiveGuard<T, Holding<P, S>>
where
    S::Target: Protects<P, Value = T>,
{
    fn value(&self) -> &T {
        self
    }

    fn lock(&self) -> &Synchronizer<P> {
        Self::hold(self).lock()
    }

    fn suspend(self) -> (Holding<P, S>, ()) {
        (Self::into_hold(self), ())
    }

    fn resume(hold: Holding<P, S>, (): ()) -> Self {
        Self::from_holding(hold)
    }
}
