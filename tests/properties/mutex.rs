//! `Mutex`, with `lock_when`. Every holder adds one to the value.

use std::collections::BTreeMap;

use waitline::{Mutex, MutexGuard, Waiter};

use crate::model::{Expect, Id, Limits, Model, Occasion, Waiting};
use crate::steps::Case;
use crate::turns::{Claim, Turns, in_both_modes};

in_both_modes!(play: excludes_and_loses_no_wake, fair_serves_in_order);

fn play(case: &Case, fair: bool) {
    let mutex = if fair { Mutex::fair(0) } else { Mutex::new(0) };
    case.play(Subject {
        mutex: &mutex,
        turns: Turns::new(fair),
        value: 0,
        wants: BTreeMap::new(),
        guard: None,
    });
}

struct Subject<'a> {
    mutex: &'a Mutex<usize>,
    turns: Turns,
    value: usize,
    /// The least value that each open request accepts.
    wants: BTreeMap<Id, usize>,
    guard: Option<(Id, MutexGuard<'a, usize>)>,
}

impl<'a> Model<'a> for Subject<'a> {
    type Output = MutexGuard<'a, usize>;

    fn request(
        &mut self,
        id: Id,
        kind: usize,
        limits: Limits,
    ) -> Option<Waiting<'a, Self::Output>> {
        let want = self.value + (kind % 6).saturating_sub(3);
        self.wants.insert(id, want);
        Some(match want == self.value {
            true => limits.on(self.mutex.lock(), |guard| guard),
            false => limits.on(self.mutex.lock_when(move |&value| value >= want), |g| g),
        })
    }

    fn arrive(&mut self, id: Id) {
        self.turns.arrive(id, Claim::Write);
    }

    fn expect(&self, id: Id, _: Occasion) -> Expect {
        match self.value >= self.wants[&id] {
            true => self.turns.expect(id),
            false => Expect::Wait,
        }
    }

    fn succeed(&mut self, id: Id, mut guard: Self::Output) {
        assert_eq!(*guard, self.value);
        *guard += 1;
        self.value += 1;
        self.wants.remove(&id);
        self.turns.hold(id);
        self.guard = Some((id, guard));
    }

    fn miss(&mut self, id: Id) {
        self.turns.defer(id);
    }

    fn cancel(&mut self, id: Id) {
        self.wants.remove(&id);
        self.turns.leave(id);
    }

    fn try_now(&mut self, id: Id, _: usize) {
        let guard = self.mutex.try_lock();
        self.turns.tried(id, Claim::Write, guard.is_some());
        if let Some(guard) = guard {
            self.succeed(id, guard);
        }
    }

    fn release(&mut self, _: usize) {
        if let Some((id, _guard)) = self.guard.take() {
            self.turns.leave(id);
        }
    }

    fn relieve(&mut self) -> bool {
        if self.guard.is_some() {
            self.release(0);
        } else if !self.wants.is_empty() && self.wants.values().all(|&want| want > self.value) {
            self.try_now(Id::MAX, 0);
        } else {
            return false;
        }
        true
    }

    fn is_owed_a_wake(&self, id: Id) -> bool {
        self.turns.is_granted(id) || self.expect(id, Occasion::default()) == Expect::Succeed
    }

    fn waiters_if_free(&self) -> Option<Vec<Waiter>> {
        let free = !self.turns.is_locked() && self.wants.values().any(|&want| want <= self.value);
        free.then(|| self.mutex.waiters())
    }

    fn compare(&self) {
        assert_eq!(self.mutex.is_locked(), self.turns.is_locked());
        assert_eq!(self.mutex.queue_len(), self.turns.queue_len());
    }
}
