//! The synchronizers. Each is a policy and a typed wrapper, with no queue or wait loop of its own.

pub(crate) mod barrier;
pub(crate) mod condition;
mod epoch;
pub(crate) mod event;
pub(crate) mod future_task;
pub(crate) mod latch;
pub(crate) mod mutex;
pub(crate) mod notify;
pub(crate) mod once_cell;
mod predicate;
pub(crate) mod reentrant;
pub(crate) mod rwlock;
pub(crate) mod semaphore;
pub(crate) mod synchronous_queue;
mod tokens;
mod value_lock;
pub(crate) mod wait_group;
