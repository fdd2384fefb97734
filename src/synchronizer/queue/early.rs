//! A fair lock stays idle for as long as the thread that it was handed to takes to wake. So while
//! turns are short, a hand-off also wakes the thread that is next, which spins until its own.

use super::line::Line;
use super::{Pass, Queue};
use crate::synchronizer::Policy;

/// While turns are long, one thread in so many finds out whether they still are.
const SAMPLING: u32 = 64;

impl<P: Policy> Queue<P> {
    #[inline]
    pub(super) fn wake_next_early(&self, line: &Line<P>, pass: &mut Pass) -> Option<()> {
        if let Some(next) = line.waiting.front().filter(|_| pass.moved == 1) {
            let pays = || self.has_short_holds() || next.data.ticket % SAMPLING == 0;
            if let Some(thread) = next.parking.thread().filter(|_| pays()) {
                pass.step()?;
                pass.wakeups.push_thread(thread);
            }
        }
        Some(())
    }
}
