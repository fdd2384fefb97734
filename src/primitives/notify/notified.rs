//! The wait for a notification.

use std::ops::Deref;
use std::pin::Pin;
use std::sync::Arc;
use std::task::Poll;

use super::{Listener, Notify, WAITING};
use crate::Request;
use crate::request::{Wait, fails_with_wait_error};
use crate::synchronizer::{Caller, EnrolmentIn, Roster};

/// The wait of [`Notify::notified`].
pub type Notified<'a> = Listening<&'a Notify>;

/// The wait of [`Notify::notified_owned`].
#[doc(alias = "OwnedNotified")]
pub type NotifiedOwned = Listening<Arc<Notify>>;

struct RosterOf<S>(S);

impl<S: Deref<Target = Notify>> Deref for RosterOf<S> {
    type Target = Roster<Listener>;

    #[inline]
    fn deref(&self) -> &Roster<Listener> {
        &self.0.roster
    }
}

pin_project_lite::pin_project! {
    pub struct Listening<S>
    where
        S: Deref<Target = Notify>,
    {
        #[pin]
        enrolment: EnrolmentIn<Listener, RosterOf<S>>,
        // The one in which the request was made.
        generation: usize,
        received: bool,
    }

    impl<S> PinnedDrop for Listening<S>
    where
        S: Deref<Target = Notify>,
    {
        fn drop(mut this: Pin<&mut Self>) {
            if this.enrolment.is_active() {
                let enrolment = this.as_mut().project().enrolment;
                if let Some(Some(end)) = enrolment.withdraw(|listener, _| listener.picked_from) {
                    this.notify().notify(end);
                }
            }
        }
    }
}

impl<S: Deref<Target = Notify>> Listening<S> {
    #[track_caller]
    #[inline]
    pub(super) fn request(notify: S) -> Request<Self> {
        Request::new(Self {
            generation: notify.generation(),
            enrolment: EnrolmentIn::new(RosterOf(notify)),
            received: false,
        })
    }

    #[inline]
    fn notify(&self) -> &Notify {
        &self.enrolment.roster().0
    }

    /// Takes a notification that has come, without joining the queue.
    #[inline]
    fn has_news(&self) -> bool {
        if self.received {
            true
        } else if self.enrolment.is_active() {
            !self.enrolment.is_waiting() || self.notify().generation() != self.generation
        } else {
            self.notify().receive(self.generation, 0)
        }
    }

    /// Joins the queue, unless a notification comes first. Tells whether it joined.
    fn join(self: Pin<&mut Self>, caller: Option<Caller<'_>>) -> bool {
        let generation = self.generation;
        let listener = Listener {
            generation,
            picked_from: None,
        };
        let has_to_wait = |notify: &RosterOf<S>| !notify.0.receive(generation, WAITING);
        (self.project().enrolment).join_if(listener, caller, has_to_wait)
    }

    /// Uses the notification up, so that dropping the request no longer passes it on.
    #[inline]
    fn finish(self: Pin<&mut Self>) {
        let this = self.project();
        *this.received = true;
        if this.enrolment.is_active() {
            this.enrolment.withdraw(|_, _| ());
        }
    }

    fn enable(mut self: Pin<&mut Self>) -> bool {
        if self.has_news() || !(self.enrolment.is_active() || self.as_mut().join(None)) {
            self.as_mut().finish();
        }
        self.received
    }

    /// Arranges a wake, or tells that the notification has come meanwhile.
    fn listen(mut self: Pin<&mut Self>, caller: Caller<'_>) -> bool {
        if !caller.may_wait() {
            return false;
        }
        caller.tracer.queued();
        let caller = caller.waiting_for::<Notify>();
        if self.enrolment.is_active() {
            self.as_mut().project().enrolment.note_caller(caller);
            // A broadcast that has begun meanwhile may have taken a thread for a task, and left it for later.
            self.enrolment.poll_picked(caller).is_ready() || self.has_news()
        } else {
            !self.as_mut().join(Some(caller)) || self.enrolment.spin_until_picked(caller)
        }
    }
}

impl<S: Deref<Target = Notify>> Wait for Listening<S> {
    type Output = ();

    #[inline]
    fn at_once(self) -> Result<(), Self> {
        if self.has_news() { Ok(()) } else { Err(self) }
    }

    #[inline]
    fn poll(mut self: Pin<&mut Self>, caller: Caller<'_>) -> Poll<()> {
        if self.has_news() || self.as_mut().listen(caller) {
            self.finish();
            Poll::Ready(())
        } else {
            Poll::Pending
        }
    }

    fails_with_wait_error!();
}

/// The requests of [`Notify::notified`] and [`Notify::notified_owned`].
impl<S: Deref<Target = Notify>> Request<Listening<S>> {
    /// Joins the queue now, and not when first awaited. Returns `true` if it has been notified, which
    /// uses that notification up: awaiting the request then completes at once.
    ///
    /// Several consumers need this. Otherwise two may find no work, two calls of `notify_one` may
    /// store just one notification, and one consumer sleeps beside a job.
    ///
    /// ```
    /// use std::pin::pin;
    /// use waitline::{Mutex, Notify};
    ///
    /// async fn next_job(jobs: &Mutex<Vec<u32>>, filled: &Notify) -> u32 {
    ///     loop {
    ///         let mut notified = pin!(filled.notified());
    ///         notified.as_mut().enable();
    ///         if let Some(job) = jobs.lock().await.pop() {
    ///             return job;
    ///         }
    ///         notified.await;
    ///     }
    /// }
    ///
    /// let (jobs, filled) = (Mutex::new(Vec::new()), Notify::new());
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| {
    ///         jobs.lock().block().push(7);
    ///         filled.notify_one();
    ///     });
    ///     assert_eq!(futures::executor::block_on(next_job(&jobs, &filled)), 7);
    /// });
    /// ```
    pub fn enable(self: Pin<&mut Self>) -> bool {
        self.pinned_wait().is_none_or(Listening::enable)
    }

    /// [Blocks](Self::block) on a request that was pinned in order to [`enable`](Self::enable) it.
    ///
    /// # Panics
    ///
    /// If the request has completed already.
    ///
    /// # Examples
    ///
    /// ```
    /// let notify = waitline::Notify::new();
    /// let mut notified = std::pin::pin!(notify.notified());
    /// notified.as_mut().enable();
    /// assert_eq!(notify.queue_len(), 1);
    /// notify.notify_one();
    /// notified.block_pinned();
    /// ```
    pub fn block_pinned(self: Pin<&mut Self>) {
        self.block_in_place();
    }
}
