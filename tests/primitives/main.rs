//! What each type does, for threads, tasks and both, barging and fair.

#![cfg(not(waitline_loom))]

#[path = "../support/mod.rs"]
mod support;

mod cast;

mod barrier;
mod closable_semaphore;
#[cfg(feature = "lock_api")]
mod compat;
mod condition;
mod event;
mod future_task;
mod guards;
mod inspection;
mod latch;
mod mutex;
mod notify;
mod once_cell;
mod reentrant_lock;
mod reentrant_rwlock;
mod request;
mod rwlock;
mod semaphore;
mod synchronizer;
mod synchronous_queue;
mod value_locks;
mod wait_group;
