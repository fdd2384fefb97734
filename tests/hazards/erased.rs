//! Requests with their types erased, so that a scenario is compiled once for all primitives.

use std::future::pending;
use std::time::{Duration, Instant};

use futures::FutureExt;
use futures::executor::block_on;
use futures::future::BoxFuture;
use waitline::wait::{Interruptible, Timed};
use waitline::{Latch, Request, Returned, Wait, WaitError};

/// A guard, or anything else that lets others go on when it is dropped.
pub type Held<'a> = Box<dyn Send + 'a>;
pub type Outcome<'a> = Result<Held<'a>, WaitError>;
pub type Waiting<'a> = BoxFuture<'a, Outcome<'a>>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Way {
    Thread,
    Task,
}

pub const WAYS: [Way; 2] = [Way::Thread, Way::Task];

/// The ways for a first and a second waiter.
pub const MIXES: [[Way; 2]; 4] = [
    [Way::Thread; 2],
    [Way::Task; 2],
    WAYS,
    [Way::Task, Way::Thread],
];

#[derive(Clone, Copy)]
pub enum Limit {
    Never,
    After(Duration),
    At(Instant),
    Interrupt(&'static Latch),
}

impl Limit {
    /// Every limit gives the same type, to spare the compiler.
    fn on<W: Wait>(
        self,
        wait: Request<W>,
    ) -> Request<Interruptible<Timed<W>, BoxFuture<'static, ()>>> {
        let (timed, interrupt) = match self {
            Self::Never => unreachable!("a plain request is left plain"),
            Self::After(timeout) => (wait.timeout(timeout), pending().boxed()),
            Self::At(deadline) => (wait.deadline(deadline), pending().boxed()),
            Self::Interrupt(stop) => (wait.timeout(Duration::MAX), stop.wait().boxed()),
        };
        timed.interrupt_on(interrupt)
    }
}

/// A request that has not been told how to wait.
pub struct Ask<'a>(Box<dyn Erased<'a> + 'a>, Limit);

impl<'a> Ask<'a> {
    /// A request that yields a guard, or nothing.
    pub fn new<W>(request: Request<W>) -> Self
    where
        W: Wait<Output: Send + 'a, Outcome: Ends<W::Output>> + Send + 'a,
    {
        Self::holding(request, |output| Box::new(output))
    }

    /// A request whose output `hold` turns into what lets the next waiter in.
    pub fn holding<W>(
        request: Request<W>,
        hold: impl FnOnce(W::Output) -> Held<'a> + Send + 'a,
    ) -> Self
    where
        W: Wait<Outcome: Ends<W::Output>> + Send + 'a,
    {
        Self(Box::new(Single(request, hold)), Limit::Never)
    }

    /// Takes a lock with no limit, and then makes the request that `next` builds on the guard.
    pub fn after<W>(lock: Request<W>, next: impl FnOnce(W::Output) -> Self + Send + 'a) -> Self
    where
        W: Wait + Send + 'a,
    {
        Self(Box::new(Chained(lock, next)), Limit::Never)
    }

    pub fn limit(self, limit: Limit) -> Self {
        Self(self.0, limit)
    }

    pub fn task(self) -> Waiting<'a> {
        self.0.task(self.1)
    }

    /// Waits on this thread: by blocking, or as the only task of an executor.
    pub fn wait(self, way: Way) -> Outcome<'a> {
        match way {
            Way::Thread => self.0.block(self.1),
            Way::Task => block_on(self.task()),
        }
    }

    /// Waits, and lets go at once.
    pub fn pass(self, way: Way) -> Result<(), WaitError> {
        self.wait(way).map(drop)
    }

    pub fn try_once(self) -> Outcome<'a> {
        self.limit(Limit::After(Duration::ZERO)).wait(Way::Thread)
    }
}

trait Erased<'a> {
    fn task(self: Box<Self>, limit: Limit) -> Waiting<'a>;
    fn block(self: Box<Self>, limit: Limit) -> Outcome<'a>;
}

struct Single<W, F>(Request<W>, F);

impl<'a, W, F> Erased<'a> for Single<W, F>
where
    W: Wait<Outcome: Ends<W::Output>> + Send + 'a,
    F: FnOnce(W::Output) -> Held<'a> + Send + 'a,
{
    fn task(self: Box<Self>, limit: Limit) -> Waiting<'a> {
        let Self(request, hold) = *self;
        match limit {
            Limit::Never => FutureExt::map(request, |output| Ok(hold(output))).boxed(),
            _ => FutureExt::map(limit.on(request), |end| end.result().map(hold)).boxed(),
        }
    }

    fn block(self: Box<Self>, limit: Limit) -> Outcome<'a> {
        let Self(request, hold) = *self;
        match limit {
            Limit::Never => Ok(hold(request.block())),
            _ => limit.on(request).block().result().map(hold),
        }
    }
}

struct Chained<W, F>(Request<W>, F);

impl<'a, W, F> Erased<'a> for Chained<W, F>
where
    W: Wait + Send + 'a,
    F: FnOnce(W::Output) -> Ask<'a> + Send + 'a,
{
    fn task(self: Box<Self>, limit: Limit) -> Waiting<'a> {
        let Self(lock, next) = *self;
        lock.then(move |guard| next(guard).0.task(limit)).boxed()
    }

    fn block(self: Box<Self>, limit: Limit) -> Outcome<'a> {
        let Self(lock, next) = *self;
        next(lock.block()).0.block(limit)
    }
}

/// The shapes in which a request with a limit ends.
pub trait Ends<T> {
    fn result(self) -> Result<T, WaitError>;
}

impl<T> Ends<T> for Result<T, WaitError> {
    fn result(self) -> Self {
        self
    }
}

/// Closing is a way for a wait to end of itself, and not a limit.
impl<T> Ends<Self> for Result<T, WaitError> {
    fn result(self) -> Result<Self, WaitError> {
        match self {
            Ok(_) | Err(WaitError::Closed) => Ok(self),
            Err(limit) => Err(limit),
        }
    }
}

impl<T, V> Ends<T> for Result<T, Returned<V>> {
    fn result(self) -> Result<T, WaitError> {
        Ok(self?)
    }
}

impl<G> Ends<G> for (G, Result<(), WaitError>) {
    fn result(self) -> Result<G, WaitError> {
        self.1.map(|()| self.0)
    }
}
