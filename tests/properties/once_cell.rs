//! `OnceCell`, with initialisers that take their time, fail or are cancelled.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::mem;

use futures::channel::oneshot;
use waitline::{OnceCell, Waiter};

use crate::model::{Expect, Id, Limits, Model, Occasion, Waiting, strike};
use crate::steps::for_all;

#[test]
fn one_initialiser_runs_at_a_time_until_one_succeeds() {
    for_all(|case| {
        case.play(Subject {
            running: &Cell::new(None),
            cell: &OnceCell::new(),
            value: None,
            initialisers: BTreeMap::new(),
            watchers: Vec::new(),
        });
    });
}

/// How an initialiser ends: with its own id as the value, or with an error.
type Made = Result<Id, ()>;

enum Initialiser {
    Undecided(oneshot::Sender<Made>),
    Decided(Made),
}

/// Marks an initialiser as running, for as long as it lives.
struct Running<'a>(&'a Cell<Option<Id>>);

impl Drop for Running<'_> {
    fn drop(&mut self) {
        self.0.set(None);
    }
}

struct Subject<'a> {
    cell: &'a OnceCell<Id>,
    running: &'a Cell<Option<Id>>,
    value: Option<Id>,
    initialisers: BTreeMap<Id, Initialiser>,
    /// Those who only wait for the value, while there is none.
    watchers: Vec<Id>,
}

impl Subject<'_> {
    fn decide(&mut self, id: Id, succeeds: bool) -> bool {
        let made = if succeeds { Ok(id) } else { Err(()) };
        let Some(initialiser @ Initialiser::Undecided(_)) = self.initialisers.get_mut(&id) else {
            return false;
        };
        if let Initialiser::Undecided(sender) =
            mem::replace(initialiser, Initialiser::Decided(made))
        {
            sender.send(made).unwrap();
        }
        true
    }

    fn fill(&mut self, value: Id) {
        self.value = Some(value);
        self.watchers.clear();
    }

    fn is_vacant(&self) -> bool {
        self.value.is_none() && self.running.get().is_none()
    }
}

impl<'a> Model<'a> for Subject<'a> {
    type Output = Made;

    fn request(&mut self, id: Id, kind: usize, limits: Limits) -> Option<Waiting<'a, Made>> {
        let (cell, running) = (self.cell, self.running);
        if kind % 4 == 0 {
            return Some(limits.on(cell.wait(), |&value| Ok(value)));
        }
        let (sender, decision) = oneshot::channel();
        self.initialisers.insert(id, Initialiser::Undecided(sender));
        if kind % 4 == 1 {
            self.decide(id, kind == 1);
        }
        let init = async move {
            assert_eq!((running.replace(Some(id)), cell.get()), (None, None));
            let _running = Running(running);
            decision.await.unwrap()
        };
        Some(limits.on(cell.get_or_try_init_async(init), |made| made.copied()))
    }

    fn arrive(&mut self, id: Id) {
        if self.value.is_none() && !self.initialisers.contains_key(&id) {
            self.watchers.push(id);
        }
    }

    fn expect(&self, id: Id, _: Occasion) -> Expect {
        match (self.value, self.initialisers.get(&id), self.running.get()) {
            (Some(_), ..) => Expect::Succeed,
            (_, Some(Initialiser::Decided(_)), Some(running)) => Expect::when(running == id),
            (_, Some(Initialiser::Decided(_)), None) => {
                Expect::unordered(true, self.initialisers.len() > 1)
            }
            _ => Expect::Wait,
        }
    }

    fn succeed(&mut self, id: Id, seen: Made) {
        match (self.value, self.initialisers.remove(&id)) {
            (Some(value), _) => assert_eq!(seen, Ok(value)),
            (None, Some(Initialiser::Decided(made))) => {
                assert_eq!(seen, made);
                if let Ok(value) = made {
                    self.fill(value);
                }
            }
            _ => unreachable!("it was expected to wait"),
        }
    }

    fn cancel(&mut self, id: Id) {
        assert_ne!(self.running.get(), Some(id), "its initialiser lives on");
        self.initialisers.remove(&id);
        strike(&mut self.watchers, id);
    }

    // Success is rare here and in `signal`, since little can happen after it.
    fn try_now(&mut self, id: Id, kind: usize) {
        if kind % 6 == 0 || !self.is_vacant() {
            let result = self.cell.set(id);
            assert_eq!(result, if self.is_vacant() { Ok(()) } else { Err(id) });
            if result.is_ok() {
                self.fill(id);
            }
        }
    }

    fn signal(&mut self, pick: usize) {
        if let Some(id) = self.running.get() {
            self.decide(id, pick % 4 == 0);
        }
    }

    /// Has every initialiser fail in turn, and only then sets the value.
    fn relieve(&mut self) -> bool {
        if self.is_vacant() && self.initialisers.is_empty() {
            self.try_now(Id::MAX, 0);
            return true;
        }
        (self.running.get()).is_some_and(|id| self.decide(id, false))
    }

    fn waiters_if_free(&self) -> Option<Vec<Waiter>> {
        let free = self.is_vacant() && !self.initialisers.is_empty();
        free.then(|| self.cell.waiters())
    }

    fn compare(&self) {
        assert_eq!(self.cell.get(), self.value.as_ref());
        let queued = self.initialisers.len() - usize::from(self.running.get().is_some());
        assert_eq!(self.cell.queue_len(), queued + self.watchers.len());
    }
}
