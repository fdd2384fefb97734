//! `Condition`, on a mutex that others lock meanwhile.

use std::collections::BTreeMap;
use std::task::Poll;

use futures::FutureExt;
use waitline::{Condition, Mutex, MutexGuard, WaitError, Waiter};

use crate::model::{Expect, Id, Limits, Model, Occasion, Waiting, judge, strike};
use crate::steps::Case;
use crate::turns::{Claim, Turns, in_both_modes};

in_both_modes!(play: signals_go_in_order_and_none_is_lost, a_fair_lock_is_regained_in_order);

fn play(case: &Case, fair: bool) {
    let make = if fair { Mutex::fair } else { Mutex::new };
    case.play(Subject {
        mutex: &make(()),
        condition: &Condition::new(),
        turns: Turns::new(fair),
        guard: None,
        waits: BTreeMap::new(),
        listeners: Vec::new(),
    });
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    /// Not polled yet, so it still has this hold.
    Holding(Id),
    Listening,
    /// By a signal for one, which has to be passed on if the wait is dropped.
    Chosen,
    Broadcast,
    GaveUp,
}

struct Subject<'a> {
    mutex: &'a Mutex<()>,
    condition: &'a Condition,
    turns: Turns,
    guard: Option<(Id, MutexGuard<'a, ()>)>,
    /// The requests that are waits on the condition. The others are plain locks.
    waits: BTreeMap<Id, Stage>,
    listeners: Vec<Id>,
}

impl Subject<'_> {
    /// With `moves`, those who are picked join the lock's queue now, and not at their next poll.
    fn pick(&mut self, stage: Stage, moves: bool) {
        let most = if stage == Stage::Chosen {
            1
        } else {
            usize::MAX
        };
        for id in self.listeners.drain(..most.min(self.listeners.len())) {
            self.waits.insert(id, stage);
            if moves {
                self.turns.arrive(id, Claim::Write);
            }
        }
    }

    /// Whether it has left the condition, and has yet to ask for the lock.
    fn is_between_queues(&self, id: Id) -> bool {
        self.waits.contains_key(&id) && !self.listeners.contains(&id) && !self.turns.contains(id)
    }
}

impl<'a> Model<'a> for Subject<'a> {
    type Output = (MutexGuard<'a, ()>, Result<(), WaitError>);

    fn request(
        &mut self,
        id: Id,
        kind: usize,
        limits: Limits,
    ) -> Option<Waiting<'a, Self::Output>> {
        let Some((hold, guard)) = self.guard.take_if(|_| kind % 4 != 0) else {
            return Some(limits.on(self.mutex.lock(), |guard| (guard, Ok(()))));
        };
        self.waits.insert(id, Stage::Holding(hold));
        let wait = limits.outcome(self.condition.wait(guard));
        Some(wait.map(Ok).boxed_local())
    }

    fn arrive(&mut self, id: Id) {
        self.turns.arrive(id, Claim::Write);
    }

    fn expect(&self, id: Id, _: Occasion) -> Expect {
        self.turns.expect(id)
    }

    /// A wait outlasts its limits, until it has the lock again.
    fn polled(&mut self, id: Id, occasion: Occasion, poll: Poll<Result<Self::Output, WaitError>>) {
        match self.waits.get(&id) {
            None => return judge(self, id, occasion, poll),
            Some(&Stage::Holding(hold)) if occasion.interrupted => {
                let Poll::Ready(Ok((guard, Err(WaitError::Interrupted)))) = poll else {
                    panic!("a wait that is interrupted from the start must keep the lock");
                };
                self.waits.remove(&id);
                self.guard = Some((hold, guard));
                return;
            }
            Some(&Stage::Holding(hold)) => {
                self.waits.insert(id, Stage::Listening);
                self.listeners.push(id);
                self.turns.leave(hold);
            }
            Some(_) => {}
        }
        // If the deadline fell within the poll, only the condition can tell what happened.
        let timed_out = occasion.may_time_out && self.condition.queue_len() < self.listeners.len();
        if (timed_out || occasion.must_give_up()) && strike(&mut self.listeners, id) {
            self.waits.insert(id, Stage::GaveUp);
        }
        if self.is_between_queues(id) {
            self.arrive(id);
        }
        self.turns.expect(id).judge_try(poll.is_ready());
        if let Poll::Ready(output) = poll {
            let (guard, result) = output.unwrap();
            let gave_up = self.waits.remove(&id) == Some(Stage::GaveUp);
            assert_eq!(result.is_err(), gave_up);
            assert!(result.err().is_none_or(|error| occasion.explains(error)));
            self.succeed(id, (guard, result));
        }
    }

    fn succeed(&mut self, id: Id, (guard, _): Self::Output) {
        self.turns.hold(id);
        self.guard = Some((id, guard));
    }

    fn cancel(&mut self, id: Id) {
        strike(&mut self.listeners, id);
        self.turns.leave(id);
        match self.waits.remove(&id) {
            Some(Stage::Holding(hold)) => self.turns.leave(hold),
            Some(Stage::Chosen) => self.pick(Stage::Chosen, false),
            _ => {}
        }
    }

    fn release(&mut self, pick: usize) {
        // Less often than elsewhere, so that guards last long enough to wait or signal with.
        if let Some((id, _guard)) = self.guard.take_if(|_| pick % 2 == 0) {
            self.turns.leave(id);
        }
    }

    fn signal(&mut self, pick: usize) {
        let all = pick % 4 == 0;
        let guard = self.guard.as_ref().filter(|_| pick % 5 != 0);
        match (guard, all) {
            (Some((_, guard)), false) => self.condition.signal(guard),
            (Some((_, guard)), true) => self.condition.signal_all(guard),
            (None, false) => self.condition.notify_one(),
            (None, true) => self.condition.notify_all(),
        }
        let stage = if all { Stage::Broadcast } else { Stage::Chosen };
        self.pick(stage, guard.is_some());
    }

    fn relieve(&mut self) -> bool {
        let had_work = self.guard.is_some() || !self.listeners.is_empty();
        self.signal(1);
        self.release(0);
        had_work
    }

    fn is_owed_a_wake(&self, id: Id) -> bool {
        self.is_between_queues(id) || self.turns.expect(id) == Expect::Succeed
    }

    fn waiters_if_free(&self) -> Option<Vec<Waiter>> {
        self.turns.is_free_for_first().then(|| self.mutex.waiters())
    }

    fn compare(&self) {
        assert_eq!(self.condition.queue_len(), self.listeners.len());
        assert_eq!(self.mutex.queue_len(), self.turns.queue_len());
        assert_eq!(self.mutex.is_locked(), self.turns.is_locked());
    }
}
