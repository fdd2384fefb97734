//! The library as a guest: in daemons, sandboxes, allocators and plugins, and under a host that
//! takes charge of the helper. Whatever touches the whole process runs in one of its own.

#![cfg(all(target_os = "linux", not(miri), not(waitline_loom)))]

#[path = "../support/mod.rs"]
mod support;

mod tools;

mod allocator;
mod control;
mod fork;
mod hosted;
mod inheritance;
mod plugin;
#[cfg(feature = "diagnostics")]
mod reports;
mod sandbox;
mod teardown;
mod timer_cost;
mod tokio_scheduler;
