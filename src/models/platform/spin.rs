//! Stands in for `spin`. One round reaches every path that more rounds would.

use crate::synchronizer::Pause;
use crate::sys::thread::SPINS;

pub(crate) fn pause_thread(_: Pause, round: u32) -> bool {
    round == 0 && SPINS.get()
}

/// A task's spin runs the same code as a thread's.
pub(crate) fn pause_task(_: Pause, _round: u32) -> bool {
    false
}
