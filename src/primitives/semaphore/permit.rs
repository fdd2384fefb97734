//! Permits that are lent out.

use std::fmt;
use std::ops::Deref;
use std::ptr;
use std::sync::Arc;

use super::{Permits, Semaphore};
use crate::guard::Holding;
use crate::request::{Form, FromHolding};

/// Some of a [`Semaphore`]'s permits, which go back to it when this is dropped.
///
/// It goes by the names [`SemaphorePermit`] and [`OwnedSemaphorePermit`].
///
/// ```
/// let semaphore = waitline::Semaphore::new(5);
/// let mut permit = semaphore.acquire_many(3).block();
/// permit.split(1).unwrap().forget();
/// permit.merge(semaphore.acquire_many(2).block());
/// assert_eq!(permit.num_permits(), 4);
/// drop(permit);
/// assert_eq!(semaphore.available_permits(), 4);
/// ```
#[must_use = "the permits are returned when this is dropped"]
#[clippy::has_significant_drop]
pub struct Permit<S: Deref<Target = Semaphore>>(Holding<Permits, S>);

/// A [`Permit`] that borrows its semaphore.
#[doc(alias = "SemaphoreGuard")]
pub type SemaphorePermit<'a> = Permit<&'a Semaphore>;

/// A [`Permit`] that keeps its semaphore alive.
pub type OwnedSemaphorePermit = Permit<Arc<Semaphore>>;

pub struct AsPermit;

impl<S: Deref<Target = Semaphore>> Form<S> for AsPermit {
    type Output = Permit<S>;
}

impl<S: Deref<Target = Semaphore>> FromHolding<Permits, S> for Permit<S> {
    #[inline]
    fn from_holding(holding: Holding<Permits, S>) -> Self {
        Self(holding)
    }
}

impl<S: Deref<Target = Semaphore> + Clone> Permit<S> {
    /// How many permits this holds.
    pub fn num_permits(&self) -> usize {
        self.0.claim()
    }

    /// Takes these permits out of the semaphore for good.
    pub fn forget(self) {
        let permits = self.num_permits();
        self.0.into_source().write_off(permits);
    }

    /// Moves `permits` of these to a new value, or returns `None` if there are fewer.
    #[must_use = "the permits are returned when they are dropped"]
    pub fn split(&mut self, permits: usize) -> Option<Self> {
        self.0.set_claim(self.num_permits().checked_sub(permits)?);
        Some(Self(Holding::adopt(self.0.source().clone(), permits)))
    }

    /// Adds the permits of `other` to these. The sum is always within the semaphore's limit.
    ///
    /// # Panics
    ///
    /// If `other` is from another semaphore, to which it then goes back.
    #[track_caller]
    pub fn merge(&mut self, other: Self) {
        assert!(
            ptr::eq::<Semaphore>(&**self.0.source(), &**other.0.source()),
            "cannot merge permits of different semaphores"
        );
        self.0.set_claim(self.num_permits() + other.num_permits());
        other.0.forget();
    }
}

impl<S: Deref<Target = Semaphore>> fmt::Debug for Permit<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Permit").field(&self.0.claim()).finish()
    }
}
