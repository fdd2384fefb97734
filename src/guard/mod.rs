//! The generic types behind the guards.
//!
//! Every guard is a pointer to a value, plus a hold `H` that keeps the pointer valid and releases
//! the lock when dropped. Use them by the names at the crate's root, such as
//! [`MutexGuard`](crate::MutexGuard). The page of each name lists what that guard can do. What
//! stands for `H` in those is not part of the API.
//!
//! A guard's operations are associated functions, as in `MutexGuard::map(guard, f)`, so that none
//! hides a method of the value.

mod exclusive;
mod hold;
mod place;
mod relock;
mod shared;
mod unlocked;

pub use exclusive::ExclusiveGuard;
pub use hold::{Mappable, OutlivedBy};
pub(crate) use hold::{Mapped, MappedHold, Protects};
pub use relock::ConditionGuard;
pub(crate) use relock::{Parts, Relock, Relocker};
pub use shared::SharedGuard;
#[cfg(all(feature = "lock_api", not(waitline_loom)))]
pub(crate) use unlocked::AbortOnUnwind;
pub(crate) use unlocked::unlocked;

pub use crate::synchronizer::Holding;
