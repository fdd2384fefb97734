//! Loom models of the real code. `.ci/loom` runs them, and `.ci/mutate` checks that they can fail.
//!
//! A model fails on a data race, a use of a dropped node, a deadlock or an assertion. Nothing is
//! polled again unless it was woken, and no timer fires unless the model plays the helper, so a
//! lost wake-up is a deadlock. Most models queue their waiters first and race only what matters,
//! which keeps the search small.

#[macro_use]
mod harness;
pub(crate) mod platform;

mod barging;
mod barrier;
mod bypass;
mod cancellation;
mod closing;
mod condition;
mod event;
mod exclusion;
mod fair_release;
mod handoff;
mod latch;
mod limits;
mod notify;
mod once;
mod progress;
mod reentrant;
mod rwlock;
mod semaphore;
mod wait_group;
mod watchers;
