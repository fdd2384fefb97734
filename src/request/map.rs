//! A wait whose output is passed through a function.

use std::pin::Pin;
use std::task::{Poll, ready};

use super::Wait;
use crate::WaitError;
use crate::synchronizer::Caller;

pin_project_lite::pin_project! {
    /// `W` after [`Request::map`](crate::Request::map) with the function `F`.
    pub struct Map<W, F> {
        #[pin]
        wait: W,
        map: Option<F>,
    }
}

impl<W, F> Map<W, F> {
    #[inline]
    pub(crate) fn new(wait: W, map: F) -> Self {
        let map = Some(map);
        Self { wait, map }
    }
}

impl<W, F, A, T> Wait for Map<W, F>
where
    W: Wait<Output = A, Outcome = Result<A, WaitError>>,
    F: FnOnce(A) -> T,
{
    type Output = T;
    type Outcome = Result<T, WaitError>;

    #[inline]
    fn at_once(self) -> Result<T, Self> {
        let Self { wait, map } = self;
        match wait.at_once() {
            Ok(output) => Ok(apply(map, output)),
            Err(wait) => Err(Self { wait, map }),
        }
    }

    fn assert_can_end(&self) {
        self.wait.assert_can_end();
    }

    #[inline]
    fn poll(self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<T> {
        let this = self.project();
        let output = ready!(this.wait.poll(caller));
        Poll::Ready(apply(this.map.take(), output))
    }

    #[inline]
    fn in_time(output: T) -> Self::Outcome {
        Ok(output)
    }

    fn give_up(self: Pin<&mut Self>, why: WaitError, caller: Caller<'_>) -> Poll<Self::Outcome> {
        let this = self.project();
        let outcome = this.wait.give_up(why, caller);
        outcome.map_ok(|output| apply(this.map.take(), output))
    }
}

#[inline]
fn apply<A, T>(map: Option<impl FnOnce(A) -> T>, output: A) -> T {
    map.expect("polled after completion")(output)
}
