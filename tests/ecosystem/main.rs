//! The crate as its users meet it: the examples, and the `serde` and `tracing` features.

#![cfg(not(waitline_loom))]

#[path = "../support/mod.rs"]
mod support;

mod migrating;
mod own;

// Miri starts no processes.
#[cfg(not(miri))]
mod programs;

#[cfg(feature = "serde")]
mod stored_forms;

#[cfg(feature = "tracing")]
mod traces;

mod waiting;

/// The usual guard, once the subscriber is in place: `tracing` could silence for good an event that
/// another test first emitted while the subscriber was being installed.
fn hang_guard() -> support::HangGuard {
    #[cfg(feature = "tracing")]
    traces::subscribe();
    support::hang_guard()
}
