//! The model that the locks and the semaphore share: who holds what, and who is next.

use crate::model::{Expect, Id};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Claim {
    Read,
    Upgradable,
    /// What an upgradable read needs on top to be a write.
    Upgrade,
    Write,
    Permits(usize),
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Waiting,
    /// Fair mode: it has the claim, and has not been polled since.
    Granted,
    Held,
    /// Fair mode: its predicate was false, and it queues again after the next release.
    Deferred,
}

struct Entry {
    id: Id,
    claim: Claim,
    stage: Stage,
}

pub struct Turns {
    fair: bool,
    permits: isize,
    /// In the order of service.
    entries: Vec<Entry>,
}

impl Turns {
    pub fn new(fair: bool) -> Self {
        Self {
            fair,
            permits: 0,
            entries: Vec::new(),
        }
    }

    pub fn arrive(&mut self, id: Id, claim: Claim) {
        let place = match claim {
            Claim::Upgrade | Claim::Permits(0) => 0,
            _ => self.entries.len(),
        };
        let stage = Stage::Waiting;
        self.entries.insert(place, Entry { id, claim, stage });
        self.grant();
    }

    pub fn expect(&self, id: Id) -> Expect {
        match self.entry(id) {
            None => Expect::Wait,
            Some(entry) if self.fair => Expect::when(entry.stage == Stage::Granted),
            Some(entry) => {
                let has_rivals = self.queue_len() > 1 && entry.claim != Claim::Permits(0);
                Expect::unordered(self.admits(entry.claim), has_rivals)
            }
        }
    }

    pub fn hold(&mut self, id: Id) {
        self.entry_mut(id).stage = Stage::Held;
    }

    /// Checks the result of a `try_` call, and enters the hold if there is one.
    #[track_caller]
    pub fn tried(&mut self, id: Id, claim: Claim, succeeded: bool) {
        self.arrive(id, claim);
        self.expect(id).judge_try(succeeded);
        match succeeded {
            true => self.hold(id),
            false => self.leave(id),
        }
    }

    /// Ends a hold or a wait.
    pub fn leave(&mut self, id: Id) {
        let releases = self.taken().any(|entry| entry.id == id);
        self.entries.retain(|entry| entry.id != id);
        if releases {
            // The sort is stable, so they go to the back in the order in which they were deferred.
            self.entries
                .sort_by_key(|entry| entry.stage == Stage::Deferred);
            for entry in &mut self.entries {
                if entry.stage == Stage::Deferred {
                    entry.stage = Stage::Waiting;
                }
            }
        }
        self.grant();
    }

    /// Gives a grant back unused.
    pub fn defer(&mut self, id: Id) {
        if self.is_granted(id) {
            self.entry_mut(id).stage = Stage::Deferred;
            self.entries.sort_by_key(|entry| entry.id == id);
            self.grant();
        }
    }

    pub fn exchange(&mut self, id: Id, claim: Claim) {
        self.entry_mut(id).claim = claim;
        self.grant();
    }

    pub fn add_permits(&mut self, permits: isize) {
        self.permits += permits;
        self.grant();
    }

    /// Negative while the semaphore is in debt.
    pub fn available(&self) -> isize {
        let lent = self.taken().map(|entry| match entry.claim {
            Claim::Permits(permits) => permits as isize,
            _ => 0,
        });
        self.permits - lent.sum::<isize>()
    }

    pub fn contains(&self, id: Id) -> bool {
        self.entry(id).is_some()
    }

    pub fn is_granted(&self, id: Id) -> bool {
        (self.entry(id)).is_some_and(|entry| entry.stage == Stage::Granted)
    }

    pub fn is_locked(&self) -> bool {
        self.taken().next().is_some()
    }

    pub fn is_free_for_first(&self) -> bool {
        (self.first()).is_some_and(|first| self.admits(first.claim))
    }

    pub fn queue_len(&self) -> usize {
        let queued = |entry: &&Entry| entry.stage != Stage::Held;
        self.entries.iter().filter(queued).count()
    }

    fn admits(&self, claim: Claim) -> bool {
        let mut taken = self.taken().map(|entry| entry.claim);
        match claim {
            Claim::Read => taken.all(|other| matches!(other, Claim::Read | Claim::Upgradable)),
            Claim::Upgradable => taken.all(|other| other == Claim::Read),
            Claim::Upgrade => taken.all(|other| other == Claim::Upgradable),
            Claim::Write => taken.next().is_none(),
            Claim::Permits(permits) => permits == 0 || permits as isize <= self.available(),
        }
    }

    fn grant(&mut self) {
        while self.fair && self.is_free_for_first() {
            let id = self.first().unwrap().id;
            self.entry_mut(id).stage = Stage::Granted;
        }
    }

    fn first(&self) -> Option<&Entry> {
        (self.entries.iter()).find(|entry| entry.stage == Stage::Waiting)
    }

    fn taken(&self) -> impl Iterator<Item = &Entry> {
        (self.entries.iter()).filter(|entry| matches!(entry.stage, Stage::Granted | Stage::Held))
    }

    fn entry(&self, id: Id) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.id == id)
    }

    fn entry_mut(&mut self, id: Id) -> &mut Entry {
        (self.entries.iter_mut().find(|entry| entry.id == id)).expect("it has arrived")
    }
}

/// Makes a test of each mode from `fn(case: &Case, fair: bool)`.
macro_rules! in_both_modes {
    ($play:ident: $barging:ident, $fair:ident) => {
        #[test]
        fn $barging() {
            $crate::steps::for_all(|case| $play(case, false));
        }

        #[test]
        fn $fair() {
            $crate::steps::for_all(|case| $play(case, true));
        }
    };
}
pub(crate) use in_both_modes;
