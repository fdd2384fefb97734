//! Time, and the helper that wakes wakers at given times.
//!
//! It serves tasks' deadlines, and the ticks by which a queue notices a task that does not answer.

#[cfg(not(waitline_loom))]
mod helper;
#[cfg(waitline_loom)]
#[path = "model.rs"]
pub(crate) mod helper;
mod time;
mod timer;
mod wheel;

#[cfg(not(waitline_loom))]
pub(crate) use helper::{Hosting, before_blocking, start, stop};
#[cfg(feature = "diagnostics")]
pub(crate) use helper::{hold_off_forks, spawn_thread};
pub(crate) use time::Time;
pub(crate) use timer::Timer;
