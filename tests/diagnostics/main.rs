//! The `diagnostics` feature. A report covers its whole process, so each test has one of its own,
//! and leaves its deadlocks behind there.

#![cfg(all(feature = "diagnostics", not(any(miri, waitline_loom))))]

#[path = "../support/mod.rs"]
mod support;
mod tools;

mod contents;
mod deadlocks;
mod environment;
mod forms;
mod healthy;
mod memory;
