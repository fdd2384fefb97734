//! `Latch`, `Event`, `FutureTask` and `Barrier`, whose waiters hold nothing afterwards.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use waitline::{Barrier, Event, FutureTask, Latch, TaskError, Waiter};

use crate::model::{Expect, Id, Limits, Model, Occasion, Waiting, strike};
use crate::steps::for_all;
use crate::support::Task;

#[test]
fn a_latch_releases_all_at_zero_and_nobody_before() {
    for_all(|case| case.play(Door::new(Kind::Latch(&Arc::new(Latch::new(4)), 4))));
}

#[test]
fn a_manual_event_releases_all_who_wait_when_it_is_set() {
    for_all(|case| {
        case.play(Door::new(Kind::Event(
            &Arc::new(Event::manual_reset()),
            false,
        )))
    });
}

#[test]
fn a_future_task_gives_everybody_its_first_outcome() {
    for_all(|case| case.play(Door::new(Kind::Task(&FutureTask::new(|| 7), None))));
}

#[test]
fn an_auto_event_lets_one_pass_for_each_set() {
    for_all(|case| {
        case.play(Turnstile {
            event: &Arc::new(Event::auto_reset()),
            is_set: false,
            waiting: Vec::new(),
            passes: 0,
        });
    });
}

#[test]
fn a_barrier_counts_only_the_parties_that_stay() {
    for_all(|case| {
        let actions = Arc::new(AtomicUsize::new(0));
        let counter = Arc::clone(&actions);
        let action = move || _ = counter.fetch_add(1, SeqCst);
        case.play(Meeting {
            barrier: &Arc::new(Barrier::with_action(PARTIES, action)),
            actions: Some(&actions),
            arrived: Vec::new(),
            leaders: Vec::new(),
        });
    });
}

/// Its last party arrives and ends the round in one step.
#[test]
fn so_does_a_barrier_without_an_action() {
    for_all(|case| {
        case.play(Meeting {
            barrier: &Arc::new(Barrier::new(PARTIES)),
            actions: None,
            arrived: Vec::new(),
            leaders: Vec::new(),
        });
    });
}

/// Makes a borrowed or an owned wait on `$gate`, as `$kind` picks.
macro_rules! either_wait {
    ($limits:ident, $kind:ident, $gate:expr, $wrap:expr) => {
        match $kind % 2 {
            0 => $limits.on($gate.wait(), $wrap),
            _ => $limits.on($gate.wait_owned(), $wrap),
        }
    };
}

type Outcome = Option<Result<u8, TaskError>>;

/// A primitive that lets everybody pass or nobody, and its modelled state.
enum Kind<'a> {
    Latch(&'a Arc<Latch>, usize),
    Event(&'a Arc<Event>, bool),
    Task(&'a FutureTask<u8>, Outcome),
}

struct Door<'a> {
    kind: Kind<'a>,
    /// Those who have not seen it open.
    waiting: Vec<Id>,
}

impl<'a> Door<'a> {
    fn new(kind: Kind<'a>) -> Self {
        let waiting = Vec::new();
        Self { kind, waiting }
    }

    fn is_open(&self) -> bool {
        matches!(
            self.kind,
            Kind::Latch(_, 0) | Kind::Event(_, true) | Kind::Task(_, Some(_))
        )
    }
}

impl<'a> Model<'a> for Door<'a> {
    type Output = Outcome;

    fn request(&mut self, _: Id, kind: usize, limits: Limits) -> Option<Waiting<'a, Outcome>> {
        Some(match self.kind {
            Kind::Latch(latch, _) => either_wait!(limits, kind, latch, |()| None),
            Kind::Event(event, _) => either_wait!(limits, kind, event, |()| None),
            Kind::Task(task, _) => limits.on(task.get(), |outcome| Some(outcome.copied())),
        })
    }

    fn arrive(&mut self, id: Id) {
        if !self.is_open() {
            self.waiting.push(id);
        }
    }

    fn expect(&self, id: Id, _: Occasion) -> Expect {
        Expect::when(!self.waiting.contains(&id))
    }

    fn succeed(&mut self, _: Id, seen: Outcome) {
        if let Kind::Task(_, outcome) = self.kind {
            assert_eq!(seen, outcome);
        }
    }

    fn cancel(&mut self, id: Id) {
        strike(&mut self.waiting, id);
    }

    fn release(&mut self, _: usize) {
        if let Kind::Event(event, is_set) = &mut self.kind {
            event.reset();
            *is_set = false;
        }
    }

    fn signal(&mut self, pick: usize) {
        match &mut self.kind {
            Kind::Latch(latch, count) => {
                latch.count_down();
                *count = count.saturating_sub(1);
            }
            Kind::Event(event, is_set) => {
                event.set();
                *is_set = true;
            }
            Kind::Task(task, outcome) => {
                let (decided, result) = match pick % 2 {
                    0 => (task.run(), Ok(7)),
                    _ => (task.cancel(), Err(TaskError::Cancelled)),
                };
                assert_eq!(decided, outcome.is_none());
                outcome.get_or_insert(result);
            }
        }
        if self.is_open() {
            self.waiting.clear();
        }
    }

    fn relieve(&mut self) -> bool {
        let was_shut = !self.is_open();
        self.signal(0);
        was_shut
    }

    fn compare(&self) {
        let (is_open, queue_len) = match self.kind {
            Kind::Latch(latch, count) => {
                assert_eq!(latch.count(), count);
                (latch.is_open(), latch.queue_len())
            }
            Kind::Event(event, _) => (event.is_set(), event.queue_len()),
            Kind::Task(task, _) => (task.is_done(), task.queue_len()),
        };
        assert_eq!((is_open, queue_len), (self.is_open(), self.waiting.len()));
    }
}

struct Turnstile<'a> {
    event: &'a Arc<Event>,
    is_set: bool,
    waiting: Vec<Id>,
    /// How many of the waiters may pass.
    passes: usize,
}

impl<'a> Model<'a> for Turnstile<'a> {
    type Output = ();

    fn request(&mut self, _: Id, kind: usize, limits: Limits) -> Option<Waiting<'a, ()>> {
        Some(either_wait!(limits, kind, self.event, |()| ()))
    }

    fn arrive(&mut self, id: Id) {
        self.waiting.push(id);
        self.passes += usize::from(self.is_set);
        self.is_set = false;
    }

    fn expect(&self, _: Id, _: Occasion) -> Expect {
        Expect::unordered(self.passes > 0, self.passes < self.waiting.len())
    }

    fn succeed(&mut self, id: Id, (): ()) {
        strike(&mut self.waiting, id);
        self.passes -= 1;
    }

    fn cancel(&mut self, id: Id) {
        strike(&mut self.waiting, id);
        if self.passes > self.waiting.len() {
            self.passes -= 1;
            self.is_set = true;
        }
    }

    fn release(&mut self, pick: usize) {
        if pick % 2 == 0 {
            self.signal(pick);
        } else {
            self.event.reset();
            self.is_set = false;
        }
    }

    fn signal(&mut self, _: usize) {
        self.event.set();
        match self.passes < self.waiting.len() {
            true => self.passes += 1,
            false => self.is_set = true,
        }
    }

    fn relieve(&mut self) -> bool {
        let was_unset = !self.is_set;
        self.signal(0);
        was_unset
    }

    fn waiters_if_free(&self) -> Option<Vec<Waiter>> {
        let free = self.passes > 0;
        free.then(|| self.event.waiters())
    }

    fn compare(&self) {
        assert_eq!(self.event.is_set(), self.is_set);
        assert_eq!(self.event.queue_len(), self.waiting.len());
    }
}

const PARTIES: usize = 3;

struct Meeting<'a> {
    barrier: &'a Arc<Barrier>,
    actions: Option<&'a AtomicUsize>,
    /// The parties of the open round.
    arrived: Vec<Id>,
    /// One for each completed round.
    leaders: Vec<Id>,
}

impl<'a> Model<'a> for Meeting<'a> {
    type Output = bool;

    fn request(&mut self, _: Id, kind: usize, limits: Limits) -> Option<Waiting<'a, bool>> {
        Some(either_wait!(limits, kind, self.barrier, |passed| passed.is_leader()))
    }

    fn arrive(&mut self, id: Id) {
        self.arrived.push(id);
        if self.arrived.len() == PARTIES {
            self.arrived.clear();
            self.leaders.push(id);
        }
    }

    fn expect(&self, id: Id, _: Occasion) -> Expect {
        match self.arrived.contains(&id) {
            true => Expect::Wait,
            false => Expect::Committed,
        }
    }

    fn succeed(&mut self, id: Id, is_leader: bool) {
        assert_eq!(is_leader, self.leaders.contains(&id));
    }

    fn cancel(&mut self, id: Id) {
        strike(&mut self.arrived, id);
    }

    /// Brings all the missing parties at once.
    fn relieve(&mut self) -> bool {
        if self.arrived.is_empty() {
            return false;
        }
        let missing = self.arrived.len()..PARTIES;
        let mut parties: Vec<_> = missing.map(|_| Task::new(self.barrier.wait())).collect();
        let passed = parties.iter_mut().map(|party| party.poll().is_ready());
        assert_eq!(passed.filter(|&passed| passed).count(), 1);
        self.arrived.clear();
        self.leaders.push(Id::MAX);
        true
    }

    fn compare(&self) {
        assert_eq!(self.barrier.queue_len(), self.arrived.len());
        if let Some(actions) = self.actions {
            assert_eq!(actions.load(SeqCst), self.leaders.len());
        }
    }
}
