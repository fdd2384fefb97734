//! The guards of a mutex.

use std::ops::Deref;
use std::sync::Arc;

use super::{Exclusion, Mutex};
use crate::guard::{self, ExclusiveGuard, Holding, Mapped, MappedHold};
use crate::request::Form;

/// Access to the value in a [`Mutex`], until this is dropped.
///
/// | To | Write |
/// |---|---|
/// | narrow it to a part of the value | [`MutexGuard::map(guard, f)`](ExclusiveGuard::map), or [`try_map`](ExclusiveGuard::try_map) |
/// | unlock while a closure runs | [`MutexGuard::unlocked(&mut guard, f)`](#method.unlocked) |
/// | unlock until a signal comes | [`condition.wait(guard)`](crate::Condition::wait) |
/// | get at the mutex | [`MutexGuard::mutex(&guard)`](#method.mutex) |
pub type MutexGuard<'a, T> = ExclusiveGuard<T, Holding<Exclusion, &'a Mutex<T>>>;

/// A [`MutexGuard`] that keeps its mutex alive. It can do all that one can.
#[doc(alias = "ArcMutexGuard")]
pub type OwnedMutexGuard<T> = ExclusiveGuard<T, Holding<Exclusion, Arc<Mutex<T>>>>;

/// A [`MutexGuard`] that was [mapped](ExclusiveGuard::map) to a part of the value.
///
/// It can be mapped again. It cannot unlock for a while, since the part might be gone afterwards.
pub type MappedMutexGuard<'a, T> = ExclusiveGuard<T, MappedHold<'a, Exclusion>>;

/// An [`OwnedMutexGuard<T>`] that was [mapped](ExclusiveGuard::map) to a `U`.
///
/// It can be mapped again. It cannot unlock for a while, since the part might be gone afterwards.
pub type OwnedMappedMutexGuard<T, U = T> =
    ExclusiveGuard<U, Mapped<Holding<Exclusion, Arc<Mutex<T>>>>>;

pub struct AsGuard;

impl<T: ?Sized, S: Deref<Target = Mutex<T>>> Form<S> for AsGuard {
    type Output = ExclusiveGuard<T, Holding<Exclusion, S>>;
}

/// The unmapped guards of a [`Mutex`].
impl<T: ?Sized, S: Deref<Target = Mutex<T>>> ExclusiveGuard<T, Holding<Exclusion, S>> {
    /// Unlocks, runs `work`, and locks again, even if `work` panics.
    ///
    /// It locks again by [blocking](crate::Request::block). In a task, drop the guard and await the
    /// lock instead.
    ///
    /// ```
    /// use waitline::{Mutex, MutexGuard};
    ///
    /// let count = Mutex::new(0);
    /// let mut guard = count.lock().block();
    /// MutexGuard::unlocked(&mut guard, || *count.lock().block() += 1);
    /// assert_eq!(*guard, 1);
    /// ```
    #[track_caller]
    pub fn unlocked<R>(guard: &mut Self, work: impl FnOnce() -> R) -> R {
        guard::unlocked(guard, Self::into_hold, work)
    }
}

impl<'a, T: ?Sized> MutexGuard<'a, T> {
    /// The mutex that this guard holds.
    ///
    /// ```
    /// use waitline::MutexGuard;
    ///
    /// async fn give_way(guard: MutexGuard<'_, u8>) -> MutexGuard<'_, u8> {
    ///     let mutex = MutexGuard::mutex(&guard);
    ///     drop(guard);
    ///     tokio::task::yield_now().await;
    ///     mutex.lock().await
    /// }
    /// ```
    pub fn mutex(guard: &Self) -> &'a Mutex<T> {
        Self::hold(guard).source()
    }
}

impl<T: ?Sized> OwnedMutexGuard<T> {
    /// The mutex that this guard holds.
    pub fn mutex(guard: &Self) -> &Arc<Mutex<T>> {
        Self::hold(guard).source()
    }
}
