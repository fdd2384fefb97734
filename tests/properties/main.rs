//! Random sequences of steps on one thread, each checked against a sequential model.
//!
//! The seed is fixed. `PROPTEST_RNG_SEED` chooses another, and `PROPTEST_CASES` how many sequences
//! each test runs. Timeouts and the helper thread use the real clock, so a failure that depends on
//! them may take several runs to come back.

#[path = "../support/mod.rs"]
mod support;

mod closable_semaphore;
mod condition;
mod driver;
mod gates;
mod handoff;
mod model;
mod mutex;
mod notify;
mod once_cell;
mod reentrant;
mod rwlock;
mod semaphore;
mod steps;
mod turns;
mod wait_group;
