//! Plays a sequence of steps, and checks the model and the wake-ups after each.

use std::thread;
use std::time::{Duration, Instant};

use futures::channel::oneshot;

use crate::model::{Id, Limits, Model, Occasion, Waiting, take_any};
use crate::steps::{Case, Limit, Step};
use crate::support::Task;

/// More rounds than any queue here takes to drain, unless its waiters wake each other for ever.
const LIVELOCK: usize = 10_000;

struct Waiter<'a, T> {
    id: Id,
    task: Task<Waiting<'a, T>>,
    /// `None` once it has been used.
    interrupt: Option<oneshot::Sender<()>>,
    limit: Limit,
    /// When its first poll began and ended. The timeout counts from somewhere in between.
    first_poll: Option<(Instant, Instant)>,
}

impl<T> Waiter<'_, T> {
    fn interrupt(&mut self) {
        let sender = self.interrupt.take().expect("it is interrupted once");
        sender.send(()).expect("the request keeps its interrupt");
    }
}

struct Driver<'a, M: Model<'a>> {
    waiters: Vec<Waiter<'a, M::Output>>,
    model: M,
    patience: Duration,
}

impl Case {
    pub fn play<'a>(&self, model: impl Model<'a>) {
        let mut driver = Driver {
            waiters: Vec::new(),
            model,
            patience: self.patience,
        };
        for (id, &step) in self.steps.iter().enumerate() {
            driver.step(id, step);
            driver.check();
        }
        driver.drain();
    }
}

impl<'a, M: Model<'a>> Driver<'a, M> {
    /// Does nothing, and returns `None`, if the step has nothing to apply to.
    fn step(&mut self, id: Id, step: Step) -> Option<()> {
        match step {
            Step::Request(kind, limit) => {
                let index = self.request(id, kind, limit)?;
                self.poll(index);
            }
            Step::Discard(kind) => {
                let index = self.request(id, kind, Limit::None)?;
                self.drop_request(index);
            }
            Step::Poll(pick) => self.poll(self.find(pick, |_| true)?),
            Step::PollWoken(pick) => self.poll(self.find(pick, |waiter| waiter.task.is_woken())?),
            Step::NewWaker(pick) => {
                let index = self.find(pick, |_| true)?;
                self.waiters[index].task.change_waker();
                self.poll(index);
            }
            Step::Drop(pick) => self.drop_request(self.find(pick, |_| true)?),
            Step::TimeOut(pick) => {
                let index = self.find(pick, |waiter| waiter.limit == Limit::Brief)?;
                let (_, started_by) = self.waiters[index].first_poll?;
                thread::sleep(Limit::Brief.timeout().saturating_sub(started_by.elapsed()));
                self.poll(index);
            }
            Step::Interrupt(pick) => {
                let index = self.find(pick, |waiter| waiter.interrupt.is_some())?;
                let waiter = &mut self.waiters[index];
                waiter.interrupt();
                assert!(waiter.task.is_woken(), "the interrupt woke nobody");
            }
            Step::Try(kind) => self.model.try_now(id, kind),
            Step::Release(pick) => self.model.release(pick),
            Step::Signal(pick) => self.model.signal(pick),
        }
        Some(())
    }

    fn find(&self, pick: usize, fits: fn(&Waiter<'a, M::Output>) -> bool) -> Option<usize> {
        let fitting = (0..self.waiters.len()).filter(|&index| fits(&self.waiters[index]));
        take_any(&mut fitting.collect(), pick)
    }

    fn request(&mut self, id: Id, kind: usize, limit: Limit) -> Option<usize> {
        let (sender, interrupt) = oneshot::channel();
        let timeout = limit.timeout();
        let limits = Limits { timeout, interrupt };
        let mut waiter = Waiter {
            id,
            task: Task::new(self.model.request(id, kind, limits)?),
            interrupt: Some(sender),
            limit,
            first_poll: None,
        };
        if limit == Limit::Interrupted {
            waiter.interrupt();
        }
        self.waiters.push(waiter);
        Some(self.waiters.len() - 1)
    }

    fn drop_request(&mut self, index: usize) {
        let id = self.waiters.remove(index).id;
        self.model.cancel(id);
    }

    fn poll(&mut self, index: usize) {
        let waiter = &mut self.waiters[index];
        let (before, poll, after) = (Instant::now(), waiter.task.poll(), Instant::now());
        let first = waiter.first_poll.is_none();
        let (earliest, latest) = *waiter.first_poll.get_or_insert((before, after));
        let timeout = waiter.limit.timeout();
        let occasion = Occasion {
            first,
            interrupted: waiter.interrupt.is_none(),
            may_time_out: after.duration_since(earliest) >= timeout,
            must_time_out: before.saturating_duration_since(latest) >= timeout,
        };
        let id = waiter.id;
        if poll.is_ready() {
            self.waiters.remove(index);
        }
        self.model.polled(id, occasion, poll);
    }

    fn check(&self) {
        self.model.compare();
        if let Some(queue) = self.model.waiters_if_free() {
            // At once, or the helper thread's next tick would make up for a lost wake-up.
            let chosen = queue.iter().any(waitline::Waiter::is_woken);
            assert!(chosen || self.any_woken(), "nobody was chosen to wake");
            self.expect_a_wake();
        }
        for Waiter { id, task, .. } in &self.waiters {
            if self.model.is_owed_a_wake(*id) {
                assert!(self.comes(|| task.is_woken()), "request {id} is not woken");
            }
        }
    }

    /// Frees everything bit by bit, and polls only those who are woken, until nobody waits.
    fn drain(&mut self) {
        for _ in 0..LIVELOCK {
            if let Some(index) = self.find(0, |waiter| waiter.task.is_woken()) {
                self.poll(index);
            } else if !self.model.relieve() {
                if self.waiters.is_empty() {
                    return;
                }
                self.expect_a_wake();
            }
            self.check();
        }
        panic!("the queue does not drain");
    }

    fn expect_a_wake(&self) {
        let woken = self.comes(|| self.any_woken());
        assert!(woken, "all sleep beside something free");
    }

    fn any_woken(&self) -> bool {
        self.waiters.iter().any(|waiter| waiter.task.is_woken())
    }

    fn comes(&self, state: impl Fn() -> bool) -> bool {
        let start = Instant::now();
        while !state() && start.elapsed() < self.patience {
            thread::sleep(Duration::from_micros(100));
        }
        state()
    }
}
