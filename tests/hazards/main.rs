//! The kinds of fault that synchronizer libraries have shipped, each tried on every primitive that
//! it can touch.
//!
//! A scenario is written once, over a [`subject::Subject`], and `stamp!` makes a test of it for each
//! primitive and order: `cargo test --test hazards fair::mutex` picks one.

#![cfg(not(waitline_loom))]

#[path = "../support/mod.rs"]
mod support;

#[macro_use]
mod stamp;

mod erased;
mod subject;
mod subjects;
mod tools;

mod broadcast;
mod cancel;
mod condition;
mod handoff;
mod idle;
mod memory;
mod overtaken;
mod owners;
mod panics;
mod probes;
mod starvation;
mod surroundings;
mod waiting_wakers;
mod wakers;

#[cfg(not(miri))]
mod order;
#[cfg(all(target_os = "linux", not(miri)))]
mod process;
