//! Sleeping on a parker of the user's.

use std::task::Waker;
use std::time::Duration;

use super::Sleep;
use crate::intrusive::Parking;

/// A way of sleeping, for [`Request::block_with`](crate::Request::block_with): a fiber's yield, or
/// a job pool's loop.
///
/// # Examples
///
/// ```
/// use std::sync::Arc;
/// use std::task::{Wake, Waker};
/// use std::thread::{self, Thread};
/// use std::time::Duration;
/// use waitline::{Latch, Parker};
///
/// struct Unpark(Thread);
///
/// impl Wake for Unpark {
///     fn wake(self: Arc<Self>) {
///         self.0.unpark();
///     }
/// }
///
/// struct Napper(Waker);
///
/// impl Parker for Napper {
///     fn waker(&self) -> Waker {
///         self.0.clone()
///     }
///
///     fn park(&self, timeout: Option<Duration>) {
///         timeout.map_or_else(thread::park, thread::park_timeout);
///     }
///
///     fn runs_other_work(&self) -> bool {
///         false
///     }
/// }
///
/// let napper = Napper(Arc::new(Unpark(thread::current())).into());
/// let ready = Latch::new(1);
/// thread::scope(|scope| {
///     scope.spawn(|| ready.count_down());
///     ready.wait().block_with(&napper);
/// });
/// ```
#[doc(alias = "LockSupport")]
pub trait Parker {
    /// A waker that ends the current [`park`](Self::park), or the next one if none is under way.
    fn waker(&self) -> Waker;

    /// Sleeps until the waker is woken or `timeout` has passed. Returning early is harmless.
    fn park(&self, timeout: Option<Duration>);

    /// Whether `park` may be slow to return after a wake, because it runs other jobs or fibers.
    ///
    /// If so, the waiter counts as a task: the others go past it while it does not answer. If not,
    /// it counts as a thread, and they rely on it. When in doubt, say `true`.
    fn runs_other_work(&self) -> bool;
}

pub(crate) struct UserParker<'a, P: ?Sized> {
    parker: &'a P,
    waker: Waker,
}

impl<'a, P: Parker + ?Sized> UserParker<'a, P> {
    pub(crate) fn new(parker: &'a P) -> Self {
        let waker = parker.waker();
        Self { parker, waker }
    }
}

impl<P: Parker + ?Sized> Sleep for UserParker<'_, P> {
    fn parking(&self) -> Parking {
        Parking::Waker {
            prompt: !self.parker.runs_other_work(),
            waker: Some(self.waker.clone()),
        }
    }

    fn waker(&self) -> &Waker {
        &self.waker
    }

    fn keeps_parking(&self) -> bool {
        false
    }

    fn sleep(&self, timeout: Option<Duration>) {
        self.parker.park(timeout);
    }
}
