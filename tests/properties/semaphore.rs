//! `Semaphore`, whose pool grows, shrinks and goes into debt meanwhile.

use std::collections::BTreeMap;

use waitline::{Semaphore, SemaphorePermit, Waiter};

use crate::model::{Expect, Id, Limits, Model, Occasion, Waiting, take_any};
use crate::steps::Case;
use crate::turns::{Claim, Turns, in_both_modes};

const PERMITS: usize = 4;
const SIZES: [usize; 6] = [1, 1, 2, 3, PERMITS, 0];

in_both_modes!(play: conserves_permits_and_loses_no_wake, fair_serves_in_order);

fn play(case: &Case, fair: bool) {
    let make = if fair {
        Semaphore::fair
    } else {
        Semaphore::new
    };
    let mut turns = Turns::new(fair);
    turns.add_permits(PERMITS as isize);
    case.play(Subject {
        semaphore: &make(PERMITS),
        turns,
        sizes: BTreeMap::new(),
        permits: Vec::new(),
    });
}

struct Subject<'a> {
    semaphore: &'a Semaphore,
    turns: Turns,
    sizes: BTreeMap<Id, usize>,
    permits: Vec<(Id, SemaphorePermit<'a>)>,
}

impl Subject<'_> {
    fn add(&mut self, permits: usize) {
        self.semaphore.add_permits(permits);
        self.turns.add_permits(permits as isize);
    }

    fn return_one_of_a_permit(&mut self) {
        let Some((id, permit)) = self.permits.first_mut() else {
            return;
        };
        let had = permit.num_permits();
        assert_eq!(permit.split(1).is_some(), had > 0);
        let left = had.saturating_sub(1);
        self.turns.exchange(*id, Claim::Permits(left));
    }
}

impl<'a> Model<'a> for Subject<'a> {
    type Output = SemaphorePermit<'a>;

    fn request(
        &mut self,
        id: Id,
        kind: usize,
        limits: Limits,
    ) -> Option<Waiting<'a, Self::Output>> {
        let size = SIZES[kind % SIZES.len()];
        self.sizes.insert(id, size);
        Some(limits.on(self.semaphore.acquire_many(size), |permit| permit))
    }

    fn arrive(&mut self, id: Id) {
        self.turns.arrive(id, Claim::Permits(self.sizes[&id]));
    }

    fn expect(&self, id: Id, _: Occasion) -> Expect {
        self.turns.expect(id)
    }

    fn succeed(&mut self, id: Id, permit: Self::Output) {
        assert_eq!(permit.num_permits(), self.sizes[&id]);
        self.turns.hold(id);
        self.permits.push((id, permit));
    }

    fn cancel(&mut self, id: Id) {
        self.turns.leave(id);
    }

    fn try_now(&mut self, id: Id, kind: usize) {
        let size = SIZES[kind % SIZES.len()];
        let permit = self.semaphore.try_acquire_many(size);
        self.turns.tried(id, Claim::Permits(size), permit.is_some());
        self.permits.extend(permit.map(|permit| (id, permit)));
    }

    fn release(&mut self, pick: usize) {
        if let Some((id, _permit)) = take_any(&mut self.permits, pick) {
            self.turns.leave(id);
        }
    }

    fn signal(&mut self, pick: usize) {
        match pick % 6 {
            0 => self.add(1),
            1 => self.add(3),
            2 => self.return_one_of_a_permit(),
            3 => {
                self.semaphore.reduce_permits(2);
                self.turns.add_permits(-2);
            }
            4 => {
                let available = self.turns.available().max(0);
                assert_eq!(self.semaphore.drain_permits(), available as usize);
                self.turns.add_permits(-available);
            }
            _ => {
                if let Some((id, permit)) = self.permits.pop() {
                    self.turns.add_permits(-(permit.num_permits() as isize));
                    self.turns.leave(id);
                    permit.forget();
                }
            }
        }
    }

    fn relieve(&mut self) -> bool {
        if !self.permits.is_empty() {
            self.release(0);
        } else if self.turns.available() < PERMITS as isize {
            self.add(1);
        } else {
            return false;
        }
        true
    }

    fn waiters_if_free(&self) -> Option<Vec<Waiter>> {
        self.turns
            .is_free_for_first()
            .then(|| self.semaphore.waiters())
    }

    fn compare(&self) {
        let available = self.turns.available().max(0) as usize;
        assert_eq!(self.semaphore.available_permits(), available);
        assert_eq!(self.semaphore.queue_len(), self.turns.queue_len());
    }
}
