//! Requests that wait, polled by hand: the cost of the waiting path with no executor in it.

use std::hint::black_box;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::task::{Context, Poll, Wake, Waker};
use std::time::{Duration, Instant};

use super::{Loop, at_once, measured, row};
use crate::adapters::mutex::{AsyncMutex, INITIAL, Tokio, Waitline};
use crate::adapters::{Adapter, Fair, TOKIO};
use crate::harness::PATIENCE;
use crate::suites::Scenario;
use crate::suites::target::Target;

const QUEUED: usize = 8;

pub fn scenarios() -> Vec<Scenario> {
    let polled = |name: &str, about, bound, loops: [Loop; 2]| {
        let target = Target::against(&[TOKIO], bound);
        row(
            format!("polled/{name}"),
            Some(about),
            2,
            target,
            loops.into(),
        )
    };
    let rotate = "8 requests are queued. An op releases, polls the woken one and queues it again.";
    let once = "An op makes a mutex, has one request wait for it and be served, and drops it.";
    let tokio: Loop = (TOKIO, rotation::<Tokio>);
    vec![
        polled(
            "mutex/queue-8",
            rotate,
            1.0,
            [(Waitline::LABEL, rotation::<Waitline>), tokio],
        ),
        polled(
            "fair-mutex/queue-8",
            rotate,
            1.0,
            [(Fair::<Waitline>::LABEL, rotation::<Fair<Waitline>>), tokio],
        ),
        polled(
            "mutex/first-wait",
            once,
            1.2,
            [
                (Waitline::LABEL, first_wait::<Waitline>),
                (TOKIO, first_wait::<Tokio>),
            ],
        ),
    ]
}

struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        // Pairs with the load in `take_wake`.
        self.0.store(true, Release);
    }
}

/// Stands for a task. As an executor's does, its waker counts references.
struct Task {
    woken: Arc<Woken>,
    waker: Waker,
}

impl Task {
    fn new() -> Self {
        let woken = Arc::new(Woken(AtomicBool::new(false)));
        let waker = woken.clone().into();
        Self { woken, waker }
    }

    /// A swap would cost as much as a lock does. A wake that this wipes is answered by the poll
    /// that follows.
    #[inline(always)]
    fn take_wake(&self) -> bool {
        let woken = self.woken.0.load(Acquire);
        if woken {
            self.woken.0.store(false, Relaxed);
        }
        woken
    }

    #[inline(always)]
    fn poll<F: Future>(&self, request: Pin<&mut F>) -> Poll<F::Output> {
        request.poll(&mut Context::from_waker(&self.waker))
    }

    #[inline(always)]
    fn queue<F: Future>(&self, request: Pin<&mut F>) {
        assert!(self.poll(request).is_pending(), "the lock is held");
    }
}

/// Polls the requests that are woken, starting at `first`, until one has the lock.
#[inline(always)]
fn serve<F: Future>(queue: &mut [(Task, Pin<Box<F>>); QUEUED], first: usize) -> (usize, F::Output) {
    let mut idle_since = None;
    loop {
        for index in (first..first + QUEUED).map(|index| index % QUEUED) {
            let (task, request) = &mut queue[index];
            if task.take_wake()
                && let Poll::Ready(guard) = task.poll(request.as_mut())
            {
                return (index, guard);
            }
        }
        let idle = idle_since.get_or_insert_with(Instant::now).elapsed();
        assert!(idle < PATIENCE, "no request was woken");
    }
}

fn rotation<M: AsyncMutex>(operations: u64) -> Duration {
    let mutex = M::create(1);
    let mut held = Some(at_once(mutex.locked()));
    let mut queue = std::array::from_fn(|_| (Task::new(), Box::pin(mutex.locked())));
    for (task, request) in &mut queue {
        task.queue(request.as_mut());
    }
    let elapsed = measured(&mut || {
        let mut next = 0;
        for _ in 0..operations {
            held = None;
            let (index, mut guard) = serve(&mut queue, next);
            *guard += 1;
            held = Some(guard);
            let (task, request) = &mut queue[index];
            request.set(mutex.locked());
            task.queue(request.as_mut());
            next = index + 1;
        }
    });
    assert_eq!(held.as_deref(), Some(&(INITIAL + operations)));
    elapsed
}

fn first_wait<M: AsyncMutex>(operations: u64) -> Duration {
    let task = Task::new();
    measured(&mut || {
        for _ in 0..operations {
            let mutex = M::create(1);
            let mutex = black_box(&mutex);
            let held = at_once(mutex.locked());
            let mut request = pin!(mutex.locked());
            task.queue(request.as_mut());
            drop(held);
            assert!(task.take_wake(), "the release woke nobody");
            assert!(task.poll(request).is_ready(), "the lock is free");
        }
    })
}
