//! Time, and the one helper thread that wakes wakers at given times.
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
pub(crate) use helper::before_blocking;
pub(crate) use time::Time;
pub(crate) use timer::Timer;
