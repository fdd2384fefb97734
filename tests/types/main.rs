//! What the compiler must accept and must reject. Most of this suite has passed once it builds.

#![cfg(not(waitline_loom))]

#[path = "../support/mod.rs"]
mod support;

mod auto_traits;
mod covariance;
mod generic_code;
#[cfg(not(miri))]
mod rejection;
#[cfg(all(target_pointer_width = "64", not(feature = "diagnostics")))]
mod sizes;
mod spawning;
