//! `SynchronousQueue`. A value is the id of the step that offered it.

use std::collections::BTreeSet;
use std::rc::Rc;

use futures::FutureExt;
use waitline::{Returned, SynchronousQueue, Waiter};

use crate::model::{Expect, Id, Limits, Model, Occasion, Waiting, strike};
use crate::steps::for_all;

#[test]
fn values_arrive_once_and_in_order_or_go_back() {
    for_all(|case| {
        case.play(Subject {
            queue: &SynchronousQueue::new(),
            alive: Rc::new(()),
            puts: BTreeSet::new(),
            left: Vec::new(),
            offered: Vec::new(),
            takers: Vec::new(),
        });
    });
}

/// The `Rc` counts the values that exist.
type Value = (Id, Rc<()>);

struct Subject<'a> {
    queue: &'a SynchronousQueue<Value>,
    alive: Rc<()>,
    puts: BTreeSet<Id>,
    /// The values that `try_put` left. They go before those of waiting puts.
    left: Vec<Id>,
    offered: Vec<Id>,
    takers: Vec<Id>,
}

impl Subject<'_> {
    fn values(&self) -> usize {
        self.left.len() + self.offered.len()
    }

    fn receive(&mut self, (id, _): Value) {
        assert_eq!(Some(&id), self.left.iter().chain(&self.offered).next());
        strike(&mut self.left, id);
        strike(&mut self.offered, id);
    }
}

impl<'a> Model<'a> for Subject<'a> {
    type Output = Option<Value>;

    fn request(
        &mut self,
        id: Id,
        kind: usize,
        limits: Limits,
    ) -> Option<Waiting<'a, Self::Output>> {
        if kind % 2 == 0 {
            return Some(limits.on(self.queue.take(), Some));
        }
        self.puts.insert(id);
        let take_back = move |returned: Returned<Value>| {
            let error = returned.error();
            assert_eq!(returned.into_inner().0, id);
            error
        };
        let put = limits.outcome(self.queue.put((id, Rc::clone(&self.alive))));
        let put = put.map(move |outcome| outcome.map(|()| None).map_err(take_back));
        Some(put.boxed_local())
    }

    fn arrive(&mut self, id: Id) {
        match self.puts.contains(&id) {
            true => self.offered.push(id),
            false => self.takers.push(id),
        }
    }

    fn expect(&self, id: Id, occasion: Occasion) -> Expect {
        // A taker that gives up does not strand a value that may have been left for it.
        let rescues = occasion.must_give_up() && !occasion.first && !self.left.is_empty();
        match self.puts.contains(&id) {
            true if self.offered.contains(&id) => Expect::Wait,
            true => Expect::Committed,
            false if rescues => Expect::Committed,
            false => Expect::unordered(self.values() > 0, self.takers.len() > 1),
        }
    }

    fn succeed(&mut self, id: Id, value: Option<Value>) {
        if let Some(value) = value {
            strike(&mut self.takers, id);
            self.receive(value);
        }
    }

    fn cancel(&mut self, id: Id) {
        strike(&mut self.takers, id);
        strike(&mut self.offered, id);
    }

    fn try_now(&mut self, id: Id, _: usize) {
        let wanted = self.takers.len() > self.values();
        let refused = self.queue.try_put((id, Rc::clone(&self.alive))).err();
        assert_eq!(refused.map(|value| value.0), (!wanted).then_some(id));
        self.left.extend(wanted.then_some(id));
    }

    fn signal(&mut self, _: usize) {
        let value = self.queue.try_take();
        Expect::unordered(self.values() > 0, !self.takers.is_empty()).judge_try(value.is_some());
        if let Some(value) = value {
            self.receive(value);
        }
    }

    fn relieve(&mut self) -> bool {
        match (self.values(), self.takers.len()) {
            (0, 1..) => self.try_now(Id::MAX, 0),
            (1.., 0) => self.signal(0),
            _ => return false,
        }
        true
    }

    fn is_owed_a_wake(&self, id: Id) -> bool {
        match self.puts.contains(&id) {
            true => !self.offered.contains(&id),
            false => self.values() >= self.takers.len(),
        }
    }

    fn waiters_if_free(&self) -> Option<Vec<Waiter>> {
        let free = self.values() > 0 && !self.takers.is_empty();
        free.then(|| self.queue.waiters())
    }

    fn compare(&self) {
        assert_eq!(Rc::strong_count(&self.alive) - 1, self.values());
        let waiting = self.offered.len() + self.takers.len();
        assert_eq!(self.queue.queue_len(), waiting);
    }
}
