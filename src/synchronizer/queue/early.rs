//! A fair lock stays idle for as long as the thread that it was handed to takes to wake. So while
//! turns are short, a hand-off also wakes the thread that is next, which spins until its own.

use super::Pass;
use super::barging::WAKE_UP;
use super::line::Line;
use crate::clock::Time;
use crate::synchronizer::Policy;

impl<P: Policy> Line<P> {
    #[inline]
    pub(super) fn wake_next_early(&mut self, pass: &mut Pass) -> Option<()> {
        let next = self.waiting().front().filter(|_| pass.moved == 1);
        if let Some(thread) = next.and_then(|it| it.parking.thread()) {
            let now = Time::now();
            if now.since(self.last_hand_off) < WAKE_UP {
                pass.step()?;
                pass.wakeups.push_thread(thread);
            }
            self.last_hand_off = now;
        }
        Some(())
    }
}
