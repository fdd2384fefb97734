//! Locks that their holder can take again. Both are a read-write lock and a record of who holds it.
//!
//! Each module imports only from those above it.

pub(crate) mod owner;

mod ledger;

mod word;

mod holders;

mod raw;

pub(crate) mod guards;

mod wait;

pub(crate) mod lock;
pub(crate) mod rwlock;
