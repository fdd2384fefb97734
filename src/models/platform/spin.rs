//! Stands in for `blocking::spin`. One round reaches every path that more rounds would.

use crate::synchronizer::Pause;
use crate::sys::thread::SPINS;

pub(super) fn pause(_: Pause, round: u32) -> bool {
    round == 0 && SPINS.get()
}
