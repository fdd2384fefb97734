//! What the driver asks of a primitive and its model.

use std::task::Poll;
use std::time::Duration;

use futures::FutureExt;
use futures::channel::oneshot;
use futures::future::LocalBoxFuture;
use waitline::{Request, Wait, WaitError, Waiter};

/// Names a request, and then what it holds: the number of the step that made it.
pub type Id = usize;

pub type Waiting<'a, T> = LocalBoxFuture<'a, Result<T, WaitError>>;

/// The limits for a new request.
pub struct Limits {
    pub timeout: Duration,
    pub interrupt: oneshot::Receiver<()>,
}

impl Limits {
    pub fn outcome<'a, W: Wait + 'a>(self, request: Request<W>) -> LocalBoxFuture<'a, W::Outcome> {
        let request = request.timeout(self.timeout).interrupt_on(self.interrupt);
        request.boxed_local()
    }

    /// The limited request, with what it yields turned into the model's one type.
    pub fn on<'a, T: 'a, U, W>(
        self,
        request: Request<W>,
        wrap: impl FnOnce(T) -> U + 'a,
    ) -> Waiting<'a, U>
    where
        W: Wait<Outcome = Result<T, WaitError>> + 'a,
    {
        let outcome = self.outcome(request);
        outcome.map(|outcome| outcome.map(wrap)).boxed_local()
    }
}

/// The circumstances of one poll.
#[derive(Clone, Copy, Debug, Default)]
pub struct Occasion {
    pub first: bool,
    pub interrupted: bool,
    /// The deadline may have passed by the end of the poll.
    pub may_time_out: bool,
    /// The deadline had passed by its start.
    pub must_time_out: bool,
}

impl Occasion {
    pub fn must_give_up(self) -> bool {
        self.interrupted || self.must_time_out
    }

    pub fn explains(self, error: WaitError) -> bool {
        match error {
            WaitError::Interrupted => self.interrupted,
            _ => self.may_time_out,
        }
    }
}

/// What the model says of a poll or a `try_` call.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Expect {
    Wait,
    /// Something is free, but the clock decides whether it is kept for somebody else.
    Either,
    Succeed,
    /// It succeeds even if it is interrupted.
    Committed,
}

impl Expect {
    pub fn when(ready: bool) -> Self {
        if ready { Self::Succeed } else { Self::Wait }
    }

    /// For the modes that promise no order.
    pub fn unordered(free: bool, has_rivals: bool) -> Self {
        match free && has_rivals {
            true => Self::Either,
            false => Self::when(free),
        }
    }

    #[track_caller]
    pub fn judge_try(self, succeeded: bool) {
        let agrees = self == Self::Either || succeeded == (self != Self::Wait);
        assert!(agrees, "expected {self:?}, but success was {succeeded}");
    }
}

/// A real primitive, together with a sequential model of it.
pub trait Model<'a>: Sized {
    type Output: 'a;

    /// Makes a request of some kind, if the state allows one.
    fn request(&mut self, id: Id, kind: usize, limits: Limits)
    -> Option<Waiting<'a, Self::Output>>;

    /// The request is polled for the first time, and is not interrupted.
    fn arrive(&mut self, id: Id);

    fn expect(&self, id: Id, occasion: Occasion) -> Expect;

    fn succeed(&mut self, id: Id, output: Self::Output);

    /// The request was dropped or gave up, whether or not it had arrived.
    fn cancel(&mut self, id: Id);

    /// The request was polled and did not succeed, though it was not interrupted.
    fn miss(&mut self, _id: Id) {}

    fn polled(&mut self, id: Id, occasion: Occasion, poll: Poll<Result<Self::Output, WaitError>>) {
        judge(self, id, occasion, poll);
    }

    fn try_now(&mut self, _id: Id, _kind: usize) {}

    fn release(&mut self, _pick: usize) {}

    fn signal(&mut self, _pick: usize) {}

    /// Takes one step towards letting every waiter through. False if none is left to take.
    fn relieve(&mut self) -> bool;

    fn is_owed_a_wake(&self, id: Id) -> bool {
        self.expect(id, Occasion::default()) >= Expect::Succeed
    }

    /// The primitive's own list of its waiters, if something is free for the first of them.
    fn waiters_if_free(&self) -> Option<Vec<Waiter>> {
        None
    }

    /// Compares all that the primitive tells about itself with the model.
    fn compare(&self);
}

/// Checks a poll of a request that ends as soon as a limit is reached, and updates the model.
pub fn judge<'a, M: Model<'a>>(
    model: &mut M,
    id: Id,
    occasion: Occasion,
    poll: Poll<Result<M::Output, WaitError>>,
) {
    let arrives = occasion.first && !occasion.interrupted;
    if arrives {
        model.arrive(id);
    }
    let expect = match (arrives || !occasion.first).then(|| model.expect(id, occasion)) {
        Some(expect) if expect == Expect::Committed || !occasion.interrupted => expect,
        _ => Expect::Wait,
    };
    expect.judge_try(matches!(poll, Poll::Ready(Ok(_))));
    if let Poll::Ready(Ok(output)) = poll {
        return model.succeed(id, output);
    }
    if !occasion.interrupted {
        model.miss(id);
    }
    if let Poll::Ready(Err(error)) = poll {
        assert!(occasion.explains(error), "{error} on {occasion:?}");
        model.cancel(id);
    } else {
        assert!(!occasion.must_give_up(), "still waits on {occasion:?}");
    }
}

/// Removes the item that `pick` falls on.
pub fn take_any<T>(items: &mut Vec<T>, pick: usize) -> Option<T> {
    Some(items.remove(pick.checked_rem(items.len())?))
}

/// Removes `id`, and tells whether it was there.
pub fn strike(ids: &mut Vec<Id>, id: Id) -> bool {
    let before = ids.len();
    ids.retain(|&other| other != id);
    ids.len() < before
}
