//! `ReentrantLock` and `ReentrantRwLock`, among owners who may have several requests out at once.

use std::collections::BTreeMap;

use waitline::guard::SharedGuard;
use waitline::{MappedReentrantGuard, Owner, ReentrantLock, ReentrantRwLock, Waiter};

use crate::model::{Expect, Id, Limits, Model, Occasion, Waiting, take_any};
use crate::steps::Case;
use crate::turns::{Claim, Turns, in_both_modes};

const OWNERS: usize = 5;

in_both_modes!(play_lock: lock_has_one_owner_and_loses_no_wake, fair_lock_serves_in_order);
in_both_modes!(play_rwlock: rwlock_excludes_and_loses_no_wake, fair_rwlock_serves_in_order);

fn play_lock(case: &Case, fair: bool) {
    match fair {
        true => play(case, fair, &Lock::Plain(ReentrantLock::fair(()))),
        false => play(case, fair, &Lock::Plain(ReentrantLock::new(()))),
    }
}

fn play_rwlock(case: &Case, fair: bool) {
    match fair {
        true => play(case, fair, &Lock::Rw(ReentrantRwLock::fair(()))),
        false => play(case, fair, &Lock::Rw(ReentrantRwLock::new(()))),
    }
}

fn play(case: &Case, fair: bool, lock: &Lock) {
    case.play(Subject {
        lock,
        owners: &Default::default(),
        turns: Turns::new(fair),
        requests: BTreeMap::new(),
        tenures: [None; OWNERS],
        guards: Vec::new(),
    });
}

enum Lock {
    Plain(ReentrantLock<()>),
    Rw(ReentrantRwLock<()>),
}

type Guard<'a> = MappedReentrantGuard<'a, (), Owner>;

/// An owner, and how it wants or has the lock.
type Want = (usize, Claim);

struct Subject<'a> {
    lock: &'a Lock,
    owners: &'a [Owner; OWNERS],
    turns: Turns,
    requests: BTreeMap<Id, Want>,
    /// The one hold in `turns` that stands for all of an owner's guards.
    tenures: [Option<Id>; OWNERS],
    guards: Vec<(Want, Guard<'a>)>,
}

impl Subject<'_> {
    fn holds(&self, want: Want) -> usize {
        self.guards.iter().filter(|(had, _)| *had == want).count()
    }

    /// `None` where an owner might come to ask for a write while it only reads, which panics.
    fn choose(&self, kind: usize) -> Option<Want> {
        let owner = kind % OWNERS;
        let (read, write) = ((owner, Claim::Read), (owner, Claim::Write));
        let asks = |want| self.requests.values().any(|&other| other == want);
        if matches!(self.lock, Lock::Rw(_)) && kind % 2 == 0 {
            return (!asks(write)).then_some(read);
        }
        let only_reads = self.holds(read) > 0 && self.holds(write) == 0;
        (!only_reads && !asks(read)).then_some(write)
    }
}

impl<'a> Model<'a> for Subject<'a> {
    type Output = Guard<'a>;

    fn request(&mut self, id: Id, kind: usize, limits: Limits) -> Option<Waiting<'a, Guard<'a>>> {
        let (owner, claim) = self.choose(kind)?;
        self.requests.insert(id, (owner, claim));
        let owner = &self.owners[owner];
        Some(match (self.lock, claim) {
            (Lock::Plain(lock), _) => {
                limits.on(lock.lock_as(owner), |guard| SharedGuard::map(guard, |v| v))
            }
            (Lock::Rw(lock), Claim::Write) => {
                limits.on(lock.write_as(owner), |guard| SharedGuard::map(guard, |v| v))
            }
            (Lock::Rw(lock), _) => limits.on(lock.read_as(owner), |guard| guard),
        })
    }

    fn arrive(&mut self, id: Id) {
        let (owner, claim) = self.requests[&id];
        if self.tenures[owner].is_none() {
            self.turns.arrive(id, claim);
        }
    }

    fn expect(&self, id: Id, _: Occasion) -> Expect {
        match self.tenures[self.requests[&id].0] {
            Some(_) => Expect::Succeed,
            None => self.turns.expect(id),
        }
    }

    fn succeed(&mut self, id: Id, guard: Guard<'a>) {
        let want = self.requests.remove(&id).unwrap();
        match *self.tenures[want.0].get_or_insert(id) == id {
            true => self.turns.hold(id),
            false => self.turns.leave(id),
        }
        self.guards.push((want, guard));
    }

    fn cancel(&mut self, id: Id) {
        self.requests.remove(&id);
        self.turns.leave(id);
    }

    fn try_now(&mut self, id: Id, kind: usize) {
        let Some(want) = self.choose(kind) else {
            return;
        };
        let owner = &self.owners[want.0];
        let guard = match (self.lock, want.1) {
            (Lock::Plain(lock), _) => (lock.try_lock_as(owner)).map(|g| SharedGuard::map(g, |v| v)),
            (Lock::Rw(lock), Claim::Write) => {
                (lock.try_write_as(owner)).map(|guard| SharedGuard::map(guard, |v| v))
            }
            (Lock::Rw(lock), _) => lock.try_read_as(owner),
        };
        self.requests.insert(id, want);
        self.arrive(id);
        self.expect(id, Occasion::default())
            .judge_try(guard.is_some());
        match guard {
            Some(guard) => self.succeed(id, guard),
            None => self.cancel(id),
        }
    }

    fn release(&mut self, pick: usize) {
        let Some(((owner, _), _guard)) = take_any(&mut self.guards, pick) else {
            return;
        };
        let tenure = self.tenures[owner].unwrap();
        match [Claim::Read, Claim::Write].map(|claim| self.holds((owner, claim))) {
            [0, 0] => {
                self.tenures[owner] = None;
                self.turns.leave(tenure);
            }
            [_, 0] => self.turns.exchange(tenure, Claim::Read),
            _ => {}
        }
    }

    fn relieve(&mut self) -> bool {
        let held = !self.guards.is_empty();
        self.release(0);
        held
    }

    fn waiters_if_free(&self) -> Option<Vec<Waiter>> {
        self.turns.is_free_for_first().then(|| match self.lock {
            Lock::Plain(lock) => lock.waiters(),
            Lock::Rw(lock) => lock.waiters(),
        })
    }

    fn compare(&self) {
        for (index, owner) in self.owners.iter().enumerate() {
            let counts = match self.lock {
                Lock::Plain(lock) => [0, lock.hold_count_as(owner)],
                Lock::Rw(lock) => [
                    lock.read_hold_count_as(owner),
                    lock.write_hold_count_as(owner),
                ],
            };
            let modelled = [Claim::Read, Claim::Write].map(|claim| self.holds((index, claim)));
            assert_eq!(counts, modelled);
        }
        let queue_len = match self.lock {
            Lock::Plain(lock) => lock.queue_len(),
            Lock::Rw(lock) => lock.queue_len(),
        };
        assert_eq!(queue_len, self.turns.queue_len());
    }
}
