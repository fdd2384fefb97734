//! `RwLock`, with upgrades and downgrades. Every writer adds one to the value.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use futures::FutureExt;
use waitline::{
    Returned, RwLock, RwLockReadGuard, RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard,
    Waiter,
};

use crate::model::{Expect, Id, Limits, Model, Occasion, Waiting, take_any};
use crate::steps::Case;
use crate::turns::{Claim, Turns, in_both_modes};

const CLAIMS: [Claim; 4] = [Claim::Read, Claim::Write, Claim::Upgradable, Claim::Read];

in_both_modes!(play: excludes_and_loses_no_wake, fair_serves_in_order);

fn play(case: &Case, fair: bool) {
    let make = if fair { RwLock::fair } else { RwLock::new };
    case.play(Subject {
        lock: &make(0),
        turns: Turns::new(fair),
        value: 0,
        claims: BTreeMap::new(),
        guards: Vec::new(),
        upgrading: None,
        returned: Rc::default(),
    });
}

enum Guard<'a> {
    Read(RwLockReadGuard<'a, usize>),
    Upgradable(Upgradable<'a, usize>),
    Write(RwLockWriteGuard<'a, usize>),
}

struct Subject<'a> {
    lock: &'a RwLock<usize>,
    turns: Turns,
    value: usize,
    claims: BTreeMap<Id, Claim>,
    guards: Vec<(Id, Guard<'a>)>,
    /// The hold that an upgrade under way has taken with it.
    upgrading: Option<Id>,
    /// Where an upgrade that gives up leaves that hold's guard.
    returned: Rc<RefCell<Option<Upgradable<'a, usize>>>>,
}

impl<'a> Subject<'a> {
    /// The upgradable guard, if there is one, for every third `pick`.
    fn take_upgradable(&mut self, pick: usize) -> Option<Upgradable<'a, usize>> {
        let fits =
            |(_, guard): &(Id, Guard)| pick % 3 == 0 && matches!(guard, Guard::Upgradable(_));
        let index = self.guards.iter().position(fits)?;
        let (id, Guard::Upgradable(guard)) = self.guards.remove(index) else {
            unreachable!()
        };
        self.upgrading = Some(id);
        Some(guard)
    }
}

impl<'a> Model<'a> for Subject<'a> {
    type Output = Guard<'a>;

    fn request(&mut self, id: Id, kind: usize, limits: Limits) -> Option<Waiting<'a, Guard<'a>>> {
        if let Some(guard) = self.take_upgradable(kind) {
            self.claims.insert(id, Claim::Upgrade);
            let returned = Rc::clone(&self.returned);
            let keep = move |failure: Returned<_>| {
                let error = failure.error();
                returned.replace(Some(failure.into_inner()));
                error
            };
            let upgrade = limits.outcome(Upgradable::upgrade(guard));
            let upgrade = upgrade.map(|outcome| outcome.map(Guard::Write).map_err(keep));
            return Some(upgrade.boxed_local());
        }
        let claim = CLAIMS[kind % CLAIMS.len()];
        self.claims.insert(id, claim);
        Some(match claim {
            Claim::Read => limits.on(self.lock.read(), Guard::Read),
            Claim::Write => limits.on(self.lock.write(), Guard::Write),
            _ => limits.on(self.lock.upgradable_read(), Guard::Upgradable),
        })
    }

    fn arrive(&mut self, id: Id) {
        self.turns.arrive(id, self.claims[&id]);
    }

    fn expect(&self, id: Id, _: Occasion) -> Expect {
        self.turns.expect(id)
    }

    fn succeed(&mut self, id: Id, mut guard: Guard<'a>) {
        self.turns.hold(id);
        if self.claims[&id] == Claim::Upgrade {
            self.turns.exchange(id, Claim::Write);
            self.turns.leave(self.upgrading.take().unwrap());
        }
        if let Guard::Write(guard) = &mut guard {
            **guard += 1;
            self.value += 1;
        }
        self.guards.push((id, guard));
    }

    fn cancel(&mut self, id: Id) {
        self.turns.leave(id);
        if self.claims[&id] == Claim::Upgrade {
            let read = self.upgrading.take().unwrap();
            match self.returned.take() {
                Some(guard) => self.guards.push((read, Guard::Upgradable(guard))),
                None => self.turns.leave(read),
            }
        }
    }

    fn try_now(&mut self, id: Id, kind: usize) {
        let (claim, guard) = match (self.take_upgradable(kind), CLAIMS[kind % CLAIMS.len()]) {
            (Some(guard), _) => {
                let upgraded = Upgradable::try_upgrade(guard);
                let upgraded = upgraded.map_err(|guard| self.returned.replace(Some(guard)));
                (Claim::Upgrade, upgraded.ok().map(Guard::Write))
            }
            (None, claim @ Claim::Read) => (claim, self.lock.try_read().map(Guard::Read)),
            (None, claim @ Claim::Write) => (claim, self.lock.try_write().map(Guard::Write)),
            (None, claim) => (
                claim,
                self.lock.try_upgradable_read().map(Guard::Upgradable),
            ),
        };
        self.claims.insert(id, claim);
        self.turns.tried(id, claim, guard.is_some());
        match guard {
            Some(guard) => self.succeed(id, guard),
            None => self.cancel(id),
        }
    }

    fn release(&mut self, pick: usize) {
        if let Some((id, _guard)) = take_any(&mut self.guards, pick) {
            self.turns.leave(id);
        }
    }

    fn signal(&mut self, pick: usize) {
        let Some((id, guard)) = take_any(&mut self.guards, pick) else {
            return;
        };
        let (claim, weaker) = match guard {
            Guard::Write(guard) if pick % 2 == 0 => {
                let guard = RwLockWriteGuard::downgrade_to_upgradable(guard);
                (Claim::Upgradable, Guard::Upgradable(guard))
            }
            Guard::Write(guard) => (Claim::Read, Guard::Read(RwLockWriteGuard::downgrade(guard))),
            Guard::Upgradable(guard) => (Claim::Read, Guard::Read(Upgradable::downgrade(guard))),
            Guard::Read(_) => (Claim::Read, guard),
        };
        self.turns.exchange(id, claim);
        self.guards.push((id, weaker));
    }

    fn relieve(&mut self) -> bool {
        let held = !self.guards.is_empty();
        self.release(0);
        held
    }

    fn waiters_if_free(&self) -> Option<Vec<Waiter>> {
        self.turns.is_free_for_first().then(|| self.lock.waiters())
    }

    fn compare(&self) {
        for (_, guard) in &self.guards {
            let seen = match guard {
                Guard::Read(guard) => **guard,
                Guard::Upgradable(guard) => **guard,
                Guard::Write(guard) => **guard,
            };
            assert_eq!(seen, self.value);
        }
        assert_eq!(self.lock.queue_len(), self.turns.queue_len());
    }
}
