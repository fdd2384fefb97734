//! Workloads in which all the workers go through the same phases, and none may get ahead.

use std::fmt::Debug;
use std::sync::{Arc, OnceLock};

use futures::FutureExt;
use futures::future::BoxFuture;
use smol::future::yield_now;
use waitline::{
    Barrier, ClosableSemaphore, Event, FutureTask, Latch, Notify, OnceCell, TaskError, WaitError,
};

use crate::room::{Count, Room};
use crate::worker::{Ended, Worker, panic_if};
use crate::workload::{MOST_WORKERS, Shape, Workload};

/// A primitive that is good for one phase.
trait Phase: Debug + Send + Sync {
    /// What each worker does once, on reaching the phase. One of them `leads`.
    fn arrive(&self, worker: &mut Worker, leads: bool);

    /// `None` if the wait gave up.
    fn pass<'a>(&'a self, worker: &'a mut Worker, leads: bool) -> BoxFuture<'a, Option<()>>;

    fn idle_request(&self) -> BoxFuture<'_, ()>;

    fn is_over_and_empty(&self) -> bool;
}

#[derive(Debug)]
struct Phases<P> {
    workers: usize,
    phases: Vec<P>,
    /// How many phases each worker has arrived at.
    arrivals: [Count; MOST_WORKERS],
}

fn phases<P: Phase + 'static>(shape: Shape, phase: impl Fn(usize) -> P) -> Arc<dyn Workload> {
    Arc::new(Phases {
        workers: shape.workers,
        phases: (0..shape.quota).map(phase).collect(),
        arrivals: Default::default(),
    })
}

impl<P: Phase> Workload for Phases<P> {
    fn step<'a>(&'a self, worker: &'a mut Worker) -> BoxFuture<'a, ()> {
        Box::pin(async move {
            let (phase, arrivals) = (&self.phases[worker.done], &self.arrivals[worker.index]);
            let leads = worker.done % self.workers == worker.index;
            if arrivals.get() == worker.done {
                arrivals.up();
                phase.arrive(worker, leads);
            }
            if phase.pass(worker, leads).await.is_some() {
                worker.done += 1;
            }
        })
    }

    fn idle_request(&self) -> Option<BoxFuture<'_, ()>> {
        Some(self.phases[self.phases.len() / 2].idle_request())
    }

    fn settle(&self) {
        assert!(self.phases.iter().all(P::is_over_and_empty), "{self:?}");
    }
}

#[derive(Debug)]
struct Countdown {
    latch: Latch,
    workers: usize,
    arrived: Count,
}

pub fn latches(shape: Shape) -> Arc<dyn Workload> {
    phases(shape, |_| Countdown {
        latch: Latch::new(shape.workers),
        workers: shape.workers,
        arrived: Count::default(),
    })
}

impl Phase for Countdown {
    fn arrive(&self, _: &mut Worker, _: bool) {
        self.arrived.up();
        self.latch.count_down();
    }

    fn pass<'a>(&'a self, worker: &'a mut Worker, _: bool) -> BoxFuture<'a, Option<()>> {
        let check = |()| assert_eq!(self.arrived.get(), self.workers);
        worker.attempt(self.latch.wait().map(check))
    }

    fn idle_request(&self) -> BoxFuture<'_, ()> {
        self.latch.wait().boxed()
    }

    fn is_over_and_empty(&self) -> bool {
        self.latch.is_open() && !self.latch.has_waiters()
    }
}

#[derive(Debug)]
struct Flag {
    event: Event,
    sets: Count,
}

pub fn events(shape: Shape) -> Arc<dyn Workload> {
    phases(shape, |_| Flag {
        event: Event::manual_reset(),
        sets: Count::default(),
    })
}

impl Phase for Flag {
    fn arrive(&self, worker: &mut Worker, leads: bool) {
        if leads {
            self.sets.up();
            for _ in 0..worker.dice.below(3) {
                self.event.set();
                self.event.reset();
                worker.dawdle();
            }
            self.event.set();
        }
    }

    fn pass<'a>(&'a self, worker: &'a mut Worker, _: bool) -> BoxFuture<'a, Option<()>> {
        worker.attempt(self.event.wait().map(|()| assert_eq!(self.sets.get(), 1)))
    }

    fn idle_request(&self) -> BoxFuture<'_, ()> {
        self.event.wait().boxed()
    }

    fn is_over_and_empty(&self) -> bool {
        self.event.is_set() && !self.event.has_waiters()
    }
}

#[derive(Debug, Default)]
struct Broadcast {
    notify: Notify,
    calls: Count,
}

pub fn broadcasts(shape: Shape) -> Arc<dyn Workload> {
    phases(shape, |_| Broadcast::default())
}

impl Phase for Broadcast {
    fn arrive(&self, _: &mut Worker, leads: bool) {
        if leads {
            self.calls.up();
            self.notify.notify_waiters();
        }
    }

    fn pass<'a>(&'a self, worker: &'a mut Worker, _: bool) -> BoxFuture<'a, Option<()>> {
        let request = self.notify.notified();
        if self.calls.get() == 1 {
            return async { Some(()) }.boxed();
        }
        worker.dawdle();
        worker.attempt(request.map(|()| assert_eq!(self.calls.get(), 1)))
    }

    fn idle_request(&self) -> BoxFuture<'_, ()> {
        self.notify.notified().boxed()
    }

    fn is_over_and_empty(&self) -> bool {
        !self.notify.has_waiters() && self.notify.notified().now_or_never().is_none()
    }
}

const PERMITS: usize = 3;

/// The workers borrow permits until they find that the leader has closed the pool.
#[derive(Debug)]
struct Closing {
    pool: ClosableSemaphore,
    room: Room,
}

pub fn closings(shape: Shape) -> Arc<dyn Workload> {
    phases(shape, |_| Closing {
        pool: shape.make(ClosableSemaphore::new, ClosableSemaphore::fair, PERMITS),
        room: Room::new(PERMITS),
    })
}

impl Phase for Closing {
    fn arrive(&self, _: &mut Worker, _: bool) {}

    fn pass<'a>(&'a self, worker: &'a mut Worker, leads: bool) -> BoxFuture<'a, Option<()>> {
        Box::pin(async move {
            // Only closing ends a wait for the largest size, so the leader must not queue.
            let size = 1 + worker.dice.below(PERMITS + 1);
            let _permit = if leads {
                if worker.dice.one_in(6) {
                    self.pool.close();
                    return Some(());
                }
                self.pool.try_acquire_many(size).ok()?
            } else {
                let limit = |outcome: &Result<_, WaitError>| {
                    let error = outcome.as_ref().err().copied();
                    error.filter(|&error| error != WaitError::Closed)
                };
                match worker.wait(self.pool.acquire_many(size), limit).await {
                    Ended::Unlimited(end) | Ended::Limited(end) => match end {
                        Err(WaitError::Closed) => {
                            assert!(self.pool.is_closed());
                            return Some(());
                        }
                        other => other.ok()?,
                    },
                    Ended::Dropped => return None,
                }
            };
            let _seats = self.room.take(size);
            worker.linger().await;
            None
        })
    }

    fn idle_request(&self) -> BoxFuture<'_, ()> {
        self.pool.acquire_many(PERMITS).map(drop).boxed()
    }

    fn is_over_and_empty(&self) -> bool {
        let Self { pool, .. } = self;
        pool.is_closed() && pool.available_permits() == PERMITS && !pool.has_waiters()
    }
}

#[derive(Debug)]
struct Race {
    cell: OnceCell<Box<usize>>,
    initialisers: Room,
    winner: OnceLock<usize>,
}

pub fn cells(shape: Shape) -> Arc<dyn Workload> {
    phases(shape, |_| Race {
        cell: OnceCell::new(),
        initialisers: Room::new(1),
        winner: OnceLock::new(),
    })
}

impl Race {
    fn win(&self, index: usize) -> Box<usize> {
        self.winner.set(index).expect("one initialiser succeeds");
        Box::new(index)
    }
}

impl Phase for Race {
    fn arrive(&self, _: &mut Worker, _: bool) {}

    fn pass<'a>(&'a self, worker: &'a mut Worker, leads: bool) -> BoxFuture<'a, Option<()>> {
        let (index, fate) = (worker.index, worker.dice.below(4));
        Box::pin(async move {
            let value = match worker.dice.below(4) {
                // The leader never only waits, so that somebody goes on trying.
                0 if !leads => worker.attempt(self.cell.wait()).await?,
                1 => {
                    let init = || {
                        let _seat = self.initialisers.take_all();
                        panic_if(fate < 2);
                        self.win(index)
                    };
                    worker.attempt(self.cell.get_or_init(init)).await?
                }
                _ => {
                    let init = async {
                        let _seat = self.initialisers.take_all();
                        yield_now().await;
                        panic_if(fate == 0);
                        (fate == 1).then(|| self.win(index)).ok_or(())
                    };
                    let request = self.cell.get_or_try_init_async(init.boxed());
                    worker.attempt(request).await?.ok()?
                }
            };
            assert_eq!(Some(&**value), self.winner.get());
            Some(())
        })
    }

    fn idle_request(&self) -> BoxFuture<'_, ()> {
        self.cell.get_or_try_init(|| Err(())).map(drop).boxed()
    }

    fn is_over_and_empty(&self) -> bool {
        self.cell.get().is_some() && !self.cell.has_waiters()
    }
}

#[derive(Debug)]
struct Job {
    task: FutureTask<usize>,
    /// What it comes to unless it is cancelled.
    result: Result<usize, TaskError>,
    runs: Count,
    cancels: Count,
    first_seen: OnceLock<Result<usize, TaskError>>,
}

pub fn tasks(shape: Shape) -> Arc<dyn Workload> {
    phases(shape, |number| {
        let doomed = number % 3 == 2;
        Job {
            task: FutureTask::new(move || {
                panic_if(doomed);
                number
            }),
            result: (!doomed).then_some(number).ok_or(TaskError::Panicked),
            runs: Count::default(),
            cancels: Count::default(),
            first_seen: OnceLock::new(),
        }
    })
}

impl Phase for Job {
    fn arrive(&self, worker: &mut Worker, leads: bool) {
        if worker.dice.one_in(12) && self.task.cancel() {
            self.cancels.up();
        }
        if (leads || worker.dice.one_in(8)) && self.task.run() {
            self.runs.up();
        }
    }

    fn pass<'a>(&'a self, worker: &'a mut Worker, _: bool) -> BoxFuture<'a, Option<()>> {
        worker.attempt(self.task.get().map(|outcome| {
            let outcome = outcome.copied();
            assert_eq!(outcome, *self.first_seen.get_or_init(|| outcome));
        }))
    }

    fn idle_request(&self) -> BoxFuture<'_, ()> {
        self.task.get().map(drop).boxed()
    }

    fn is_over_and_empty(&self) -> bool {
        let expected = match (self.runs.get(), self.cancels.get()) {
            (1, 0) => self.result,
            (0 | 1, 1) => Err(TaskError::Cancelled),
            _ => return false,
        };
        self.first_seen.get() == Some(&expected) && !self.task.has_waiters()
    }
}

#[derive(Debug)]
struct Meetings {
    shape: Shape,
    barrier: Barrier,
    /// Counted by the barrier's action, since a party whose wait is dropped cannot tell.
    rounds: Arc<Count>,
    leaders: Count,
}

/// The action panics in every round whose number this divides, and its leader does not return.
const DOOMED_ROUNDS: usize = 5;

pub fn barrier(shape: Shape) -> Arc<dyn Workload> {
    let rounds = Arc::new(Count::default());
    let counter = Arc::clone(&rounds);
    let action = move || panic_if(counter.up() % DOOMED_ROUNDS == 0);
    Arc::new(Meetings {
        shape,
        barrier: Barrier::with_action(shape.workers, action),
        rounds,
        leaders: Count::default(),
    })
}

impl Workload for Meetings {
    fn step<'a>(&'a self, worker: &'a mut Worker) -> BoxFuture<'a, ()> {
        Box::pin(async move {
            worker.done = self.rounds.get();
            if worker.done == self.shape.quota {
                return;
            }
            // The count may be one behind. Whoever dropped out of a full last round, and came
            // again before the action had counted it, would wait alone.
            worker.may_drop = worker.done + 2 < self.shape.quota;
            if let Some(passed) = worker.attempt(self.barrier.wait()).await {
                assert!(self.rounds.get() > worker.done, "passed before the action");
                if passed.is_leader() {
                    self.leaders.up();
                }
            }
        })
    }

    fn settle(&self) {
        let rounds = self.shape.quota;
        assert_eq!(self.rounds.get(), rounds);
        assert_eq!(self.leaders.get(), rounds - rounds / DOOMED_ROUNDS);
        assert_eq!(self.barrier.queue_len(), 0);
    }
}
