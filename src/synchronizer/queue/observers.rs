//! Waiters that have no turn, and that every release concerns: watchers, who wait for a state, and
//! deferred waiters, who wait for the release itself.

use super::Pass;
use super::forecast::Forecast;
use super::line::{Claimant, Line};
use crate::intrusive::{Detached, SlowStart, Status};
use crate::synchronizer::Policy;

/// The work that is left over between holds of the lock, for whoever has it next.
#[derive(Default)]
pub(super) struct Observers {
    /// How many at the front of `watching` have yet to be checked against the state.
    unchecked: usize,
    /// How many at the front of `deferred` have seen their release.
    recalled: usize,
    slow_start: SlowStart,
}

impl Observers {
    #[inline]
    pub(super) fn are_due(&self) -> bool {
        self.unchecked | self.recalled != 0
    }
}

impl<P: Policy> Line<P> {
    #[inline]
    pub(super) fn has_observers(&self) -> bool {
        self.watching.len() | self.deferred.len() != 0
    }

    #[inline]
    pub(super) fn add_observer(&mut self, node: Detached<'_, Claimant<P>>, status: Status) {
        if status == Status::Deferred {
            self.deferred.push_back(node);
        } else {
            self.observers.unchecked += 1;
            self.watching.push_front(node);
        }
    }

    /// Links a newcomer that the state refuses, so that a watcher needs no check.
    #[inline(always)]
    pub(super) fn push_refused(&mut self, mut node: Detached<'_, Claimant<P>>, status: Status) {
        if status != Status::Watching {
            return self.push(node, status);
        }
        self.register(&mut node);
        node.mark(Status::Watching);
        self.watching.push_back(node);
    }

    /// Notes a release.
    #[inline]
    pub(super) fn alert_observers(&mut self) {
        self.observers.unchecked = self.watching.len();
        self.observers.recalled = self.deferred.len();
    }

    /// Gives the recalled their turns, and dismisses the watchers that the state admits. The other
    /// watchers go to the back, so that those yet to be checked are always at the front.
    pub(super) fn serve_observers(&mut self, pass: &mut Pass) -> Option<()> {
        while self.observers.recalled > 0 {
            pass.step()?;
            self.observers.recalled -= 1;
            if let Some(node) = self.deferred.pop_front() {
                self.count_out(&node.parking);
                self.push(node, Status::Waiting);
            }
        }
        // Those who take turns need the watchdog before any waker runs, and so one whole batch.
        let may_cut = !self.has_prompt() && self.waiting().is_empty();
        while self.observers.unchecked > 0 {
            if may_cut && self.observers.slow_start.cuts(&pass.wakeups) {
                return None;
            }
            pass.step()?;
            self.observers.unchecked -= 1;
            let Some(node) = self.watching.pop_front() else {
                continue;
            };
            match Forecast::of::<P>(self.state, node.data.claim) {
                Forecast::Admits(_) => {
                    self.count_out(&node.parking);
                    node.data.site.becomes(Status::Dismissed);
                    node.dismiss(&mut pass.wakeups);
                }
                Forecast::Refuses => self.watching.push_back(node),
                Forecast::Panics => self.wake_to_panic(node, pass),
            }
        }
        self.observers.slow_start = SlowStart::new();
        Some(())
    }
}
