//! For a wait that can begin before it is told how to wait.

use std::pin::Pin;

use super::{Request, Wait};
use crate::blocking::{self, CurrentThread};
use crate::synchronizer::Way;

impl<W: Wait> Request<W> {
    /// `None` once it has completed.
    #[inline]
    pub(crate) fn pinned_wait(self: Pin<&mut Self>) -> Option<Pin<&mut W>> {
        let this = self.project();
        this.trace.used();
        this.wait.as_pin_mut()
    }

    /// A task may have polled it before, so `W` must renew its parking in every poll.
    pub(crate) fn block_in_place(mut self: Pin<&mut Self>) -> W::Output {
        blocking::block(CurrentThread::default(), |driver| {
            self.as_mut().drive(Way::Blocked(&driver))
        })
    }
}
