//! `ClosableSemaphore`, which may be closed at any step.

use std::collections::BTreeMap;

use futures::FutureExt;
use waitline::{ClosableSemaphore, ClosableSemaphorePermit, TryAcquireError, WaitError, Waiter};

use crate::model::{Expect, Id, Limits, Model, Occasion, Waiting, take_any};
use crate::steps::Case;
use crate::turns::{Claim, Turns, in_both_modes};

const PERMITS: usize = 3;

in_both_modes!(play: closing_ends_every_wait_and_loses_no_permit, fair_serves_in_order_until_closed);

fn play(case: &Case, fair: bool) {
    let make = match fair {
        true => ClosableSemaphore::fair,
        false => ClosableSemaphore::new,
    };
    let mut turns = Turns::new(fair);
    turns.add_permits(PERMITS as isize);
    case.play(Subject {
        semaphore: &make(PERMITS),
        turns,
        closed: false,
        requests: BTreeMap::new(),
        permits: Vec::new(),
    });
}

struct Subject<'a> {
    semaphore: &'a ClosableSemaphore,
    /// It means nothing once the semaphore is closed.
    turns: Turns,
    closed: bool,
    /// The sizes of those that have not ended.
    requests: BTreeMap<Id, usize>,
    permits: Vec<(Id, ClosableSemaphorePermit<'a>)>,
}

impl<'a> Model<'a> for Subject<'a> {
    /// `None` if it was closed.
    type Output = Option<ClosableSemaphorePermit<'a>>;

    fn request(
        &mut self,
        id: Id,
        kind: usize,
        limits: Limits,
    ) -> Option<Waiting<'a, Self::Output>> {
        let size = kind % (PERMITS + 1);
        self.requests.insert(id, size);
        let outcome = limits.outcome(self.semaphore.acquire_many(size));
        let outcome = outcome.map(|outcome| match outcome {
            Err(WaitError::Closed) => Ok(None),
            other => other.map(Some),
        });
        Some(outcome.boxed_local())
    }

    fn arrive(&mut self, id: Id) {
        self.turns.arrive(id, Claim::Permits(self.requests[&id]));
    }

    fn expect(&self, id: Id, _: Occasion) -> Expect {
        match self.closed {
            true => Expect::Succeed,
            false => self.turns.expect(id),
        }
    }

    fn succeed(&mut self, id: Id, permit: Self::Output) {
        let size = self.requests.remove(&id).filter(|_| !self.closed);
        assert_eq!(permit.as_ref().map(|permit| permit.num_permits()), size);
        self.turns.hold(id);
        self.permits.extend(permit.map(|permit| (id, permit)));
    }

    fn cancel(&mut self, id: Id) {
        self.requests.remove(&id);
        self.turns.leave(id);
    }

    fn try_now(&mut self, id: Id, kind: usize) {
        let size = kind % (PERMITS + 1);
        let tried = self.semaphore.try_acquire_many(size);
        assert_eq!(matches!(tried, Err(TryAcquireError::Closed)), self.closed);
        if !self.closed {
            self.turns.tried(id, Claim::Permits(size), tried.is_ok());
        }
        self.permits.extend(tried.map(|permit| (id, permit)));
    }

    fn release(&mut self, pick: usize) {
        if let Some((id, _permit)) = take_any(&mut self.permits, pick) {
            self.turns.leave(id);
        }
    }

    fn signal(&mut self, pick: usize) {
        if pick % 3 == 0 {
            self.semaphore.close();
            self.closed = true;
        }
    }

    fn relieve(&mut self) -> bool {
        let had_permits = !self.permits.is_empty();
        self.release(0);
        had_permits
    }

    fn waiters_if_free(&self) -> Option<Vec<Waiter>> {
        (!self.closed && self.turns.is_free_for_first()).then(|| self.semaphore.waiters())
    }

    fn compare(&self) {
        let (available, queue_len) = (
            self.semaphore.available_permits(),
            self.semaphore.queue_len(),
        );
        assert_eq!(self.semaphore.is_closed(), self.closed);
        if !self.closed {
            assert_eq!(available as isize, self.turns.available());
            assert_eq!(queue_len, self.turns.queue_len());
        } else if self.requests.is_empty() {
            let lent = self.permits.iter().map(|(_, permit)| permit.num_permits());
            assert_eq!((available + lent.sum::<usize>(), queue_len), (PERMITS, 0));
        }
    }
}
