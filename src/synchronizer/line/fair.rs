//! Fair order: the releaser acquires on behalf of those whose turn it is.

use std::mem;
use std::time::Duration;

use super::{Claimant, Line, Pass};
use crate::clock::Time;
use crate::intrusive::{Seat, Status, contain_panic};
use crate::synchronizer::Policy;
use crate::synchronizer::word::{Attempt, Gate, Word};
use crate::sys::has_spare_core;

/// With fair turns longer than this, a thread that is roused early would only go back to sleep.
const BRISK: Duration = Duration::from_micros(50);

impl<P: Policy> Line<P> {
    /// Acquires for the waiters at the front, so that nobody can come between.
    #[inline]
    pub(super) fn grant(&mut self, word: &Word, pass: &mut Pass) -> Option<()> {
        while let Some(first) = self.waiting.front().filter(|_| self.woken.is_empty()) {
            pass.step()?;
            let status = match contain_panic(|| word.acquire::<P>(first.data.claim, Gate::Pass)) {
                Some(Attempt::Acquired) => Status::Granted,
                Some(Attempt::Refused | Attempt::Reserved) => break,
                None => Status::Woken,
            };
            self.wake_first(status, pass);
        }
        if pass.wakes_anybody() && !pass.wakeups.is_full() {
            self.alert_next(pass);
        }
        Some(())
    }

    /// Rouses the thread whose turn is next, so that it wakes up while the one before it does.
    fn alert_next(&mut self, pass: &mut Pass) {
        let can_spin =
            |next: &Seat<Claimant<P>>| next.parking.thread().is_some() && has_spare_core();
        if self.waiting.front().is_some_and(can_spin) && self.turns_are_brisk() {
            let mut node = self.waiting.pop_front().expect("it has a front");
            node.alert(&mut pass.wakeups);
            self.waiting.push_front(node);
        }
    }

    /// Notes a grant, and tells whether it came soon after the last.
    fn turns_are_brisk(&mut self) -> bool {
        let now = Time::now();
        now.since(mem::replace(&mut self.granted_at, now)) < BRISK
    }
}
