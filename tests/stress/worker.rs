//! One thread or task, which waits for each request in a way that it picks at random.

use std::future::poll_fn;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::time::{Duration, Instant};
use std::{hint, panic, thread};

use event_listener::Event;
use futures::FutureExt;
use futures::future::BoxFuture;
use smol::future::yield_now;
use waitline::{Request, ThreadRequest, Wait, WaitError};

use crate::tally::{Seen, Tally};

/// A linear congruential generator.
pub struct Dice(pub u64);

impl Dice {
    pub fn roll(&mut self) -> u64 {
        self.0 = self.0.wrapping_mul(0xd134_2543_de82_ef95).wrapping_add(1);
        self.0 >> 32
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.roll() as usize % bound
    }

    pub fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == 0
    }
}

/// The payload of a panic that is part of the test.
pub struct Planted;

/// Unwinds without the panic hook, so that only real failures are printed.
pub fn panic_if(doomed: bool) {
    if doomed {
        panic::resume_unwind(Box::new(Planted));
    }
}

/// Passes its wake on, and then panics in whoever woke it.
struct PanickingWaker(Waker);

impl Wake for PanickingWaker {
    fn wake(self: Arc<Self>) {
        self.0.wake_by_ref();
        panic_if(true);
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Polling {
    Promptly,
    WithPanickingWaker,
    /// Polled a few times without regard to its wakes, and then awaited.
    Neglected,
    /// The same, and then dropped.
    Dropped,
}

/// How a wait ended.
pub enum Ended<Output, Outcome> {
    Unlimited(Output),
    Limited(Outcome),
    Dropped,
}

pub struct Worker {
    pub index: usize,
    pub is_thread: bool,
    pub done: usize,
    /// Off where the workload has to learn how each wait ended.
    pub may_drop: bool,
    pub dice: Dice,
    pub tally: Tally,
    /// The workers of a round interrupt each other through this.
    alarm: Arc<Event>,
}

impl Worker {
    pub fn new(index: usize, is_thread: bool, dice: Dice, alarm: Arc<Event>) -> Self {
        Self {
            index,
            is_thread,
            done: 0,
            may_drop: true,
            dice,
            tally: Tally::default(),
            alarm,
        }
    }

    pub fn is_doomed(&mut self) -> bool {
        self.dice.one_in(24)
    }

    /// Lets others get in the way, without giving up the task's turn.
    pub fn dawdle(&mut self) {
        match self.dice.below(16) {
            0 => thread::sleep(Duration::from_micros(1)),
            1 | 2 => _ = self.alarm.notify_additional(1),
            3..8 => (0..self.dice.below(200)).for_each(|_| hint::spin_loop()),
            _ => {}
        }
    }

    pub async fn pause(&mut self) {
        self.dawdle();
        if self.dice.one_in(2) {
            yield_now().await;
        }
    }

    /// What to do while holding something: pause, and now and then panic.
    pub async fn linger(&mut self) {
        self.pause().await;
        panic_if(self.is_doomed());
    }

    /// Waits for a request that has nothing to give back.
    pub fn attempt<'a, T, W>(&'a mut self, request: Request<W>) -> BoxFuture<'a, Option<T>>
    where
        W: Wait<Output = T, Outcome = Result<T, WaitError>> + Send + 'a,
        T: Send + 'a,
    {
        let ended = self.wait(request, |outcome| outcome.as_ref().err().copied());
        let got = ended.map(|ended| match ended {
            Ended::Unlimited(output) | Ended::Limited(Ok(output)) => Some(output),
            Ended::Limited(Err(_)) | Ended::Dropped => None,
        });
        got.boxed()
    }

    /// The same, for a lock that the thread itself owns.
    pub fn attempt_as_thread<T, W>(&mut self, request: ThreadRequest<W>) -> Option<T>
    where
        W: Wait<Output = T, Outcome = Result<T, WaitError>>,
    {
        self.tally.note(Seen::Requests);
        if self.dice.one_in(2) {
            self.tally.note(Seen::Unlimited);
            return Some(request.block());
        }
        let request = request.timeout(self.timeout());
        let outcome = request.interrupt_on(self.interrupt()).block();
        outcome.map_err(|error| self.note_error(error)).ok()
    }

    pub fn wait<'a, T, U, W>(
        &'a mut self,
        request: Request<W>,
        error_of: fn(&U) -> Option<WaitError>,
    ) -> BoxFuture<'a, Ended<T, U>>
    where
        W: Wait<Output = T, Outcome = U> + Send + 'a,
        T: Send + 'a,
        U: Send + 'a,
    {
        self.tally.note(Seen::Requests);
        let blocks = self.is_thread && !self.dice.one_in(4);
        let way = self.dice.below(8);
        let polling = match self.dice.below(16) {
            _ if blocks => Polling::Promptly,
            0..2 => Polling::Neglected,
            2..6 if self.may_drop => Polling::Dropped,
            // An interrupt would hand the waker to `event_listener`, which a panic corrupts.
            6 | 7 if !matches!(way, 2 | 3) => Polling::WithPanickingWaker,
            _ => Polling::Promptly,
        };
        let request = match way {
            0 | 1 => start(request.timeout(self.timeout()), blocks, Ended::Limited),
            2 | 3 => {
                let timeout = [Duration::MAX, self.timeout()][way - 2];
                let request = request.interrupt_on(self.interrupt()).timeout(timeout);
                start(request, blocks, Ended::Limited)
            }
            _ => start(request, blocks, Ended::Unlimited),
        };
        Box::pin(async move {
            let mut request = request;
            let mut ended = Ended::Dropped;
            let mut poll = |cx: &mut Context<'_>| request.poll_unpin(cx).map(|end| ended = end);
            self.drive(&mut poll, polling).await;
            match &ended {
                Ended::Unlimited(_) if polling == Polling::Promptly => {
                    self.tally.note(Seen::Unlimited)
                }
                Ended::Unlimited(_) => {}
                Ended::Limited(outcome) => _ = error_of(outcome).map(|why| self.note_error(why)),
                Ended::Dropped => self.tally.note(Seen::Dropped),
            }
            ended
        })
    }

    /// Polls until the request ends or is to be dropped.
    async fn drive(
        &mut self,
        poll: &mut (dyn FnMut(&mut Context<'_>) -> Poll<()> + Send),
        polling: Polling,
    ) {
        let hostile = |cx: &Context| Waker::from(Arc::new(PanickingWaker(cx.waker().clone())));
        match polling {
            Polling::Promptly => return poll_fn(poll).await,
            Polling::WithPanickingWaker => {
                return poll_fn(|cx| poll(&mut Context::from_waker(&hostile(cx)))).await;
            }
            Polling::Neglected | Polling::Dropped => {}
        }
        for _ in 0..=self.dice.below(3) {
            // Wakes go nowhere, as for a future that its task has set aside.
            if poll(&mut Context::from_waker(Waker::noop())).is_ready() {
                return;
            }
            self.pause().await;
        }
        if self.dice.one_in(40) {
            self.tally.note(Seen::Idle);
            // Around the time after which a woken task is passed over.
            let until = Instant::now() + Duration::from_micros(self.dice.below(5000) as u64);
            while Instant::now() < until {
                thread::sleep(Duration::from_micros(50));
                yield_now().await;
            }
        }
        if polling == Polling::Neglected {
            poll_fn(poll).await;
        }
    }

    /// From nothing to a quarter of a millisecond, and mostly a few microseconds.
    fn timeout(&mut self) -> Duration {
        let bound = 2 << self.dice.below(8);
        Duration::from_micros(self.dice.below(bound) as u64)
    }

    /// One that comes from another worker or never, or one that comes or panics within a few polls.
    fn interrupt(&mut self) -> BoxFuture<'static, ()> {
        if self.dice.one_in(2) {
            return self.alarm.listen().boxed();
        }
        let (polls, doomed) = (self.dice.below(4), self.may_drop && self.dice.one_in(4));
        Box::pin(async move {
            for _ in 0..polls {
                yield_now().await;
            }
            panic_if(doomed);
        })
    }

    fn note_error(&mut self, error: WaitError) {
        self.tally.note(match error {
            WaitError::TimedOut => Seen::TimedOut,
            _ => Seen::Interrupted,
        });
    }
}

/// A request on the heap, or one whose first poll blocks with its node on the stack.
fn start<'a, W: Wait + Send + 'a, E: 'a>(
    request: Request<W>,
    blocks: bool,
    wrap: fn(W::Output) -> E,
) -> BoxFuture<'a, E> {
    Box::pin(async move {
        wrap(if blocks {
            request.block()
        } else {
            request.await
        })
    })
}
