//! The hooks of the `tracing` feature.
//!
//! Those that emit events call a subscriber, so they never run under an internal lock.

pub(super) use hooks::{PassedOver, Site, Trace, Tracer};

#[cfg(feature = "tracing")]
mod hooks {
    use std::cell::Cell;
    use std::panic::Location;

    use crate::WaitError;
    use crate::clock::Time;
    use crate::intrusive::contain_panic;

    /// Where in the user's code a request was made.
    #[derive(Clone, Copy)]
    pub(crate) struct Site(&'static Location<'static>);

    /// Follows one request, and reports it if it had to queue.
    pub(crate) struct Trace {
        site: Site,
        queued_at: Option<Time>,
    }

    /// A trace as the steps of one poll share it.
    #[derive(Clone, Copy)]
    pub(crate) struct Tracer<'a> {
        site: Site,
        queued_at: &'a Cell<Option<Time>>,
    }

    impl Trace {
        #[track_caller]
        #[inline]
        pub(crate) fn new() -> Self {
            Self {
                site: Site(Location::caller()),
                queued_at: None,
            }
        }

        #[inline]
        pub(crate) fn tracer(&mut self) -> Tracer<'_> {
            Tracer {
                site: self.site,
                queued_at: Cell::from_mut(&mut self.queued_at),
            }
        }
    }

    impl Tracer<'_> {
        pub(crate) fn site(&self) -> Site {
            self.site
        }

        pub(crate) fn queued(&self) {
            if self.queued_at.get().is_none() {
                self.queued_at.set(Some(Time::now()));
            }
        }

        #[inline]
        pub(crate) fn ended(&self, error: Option<WaitError>) {
            self.report(match error {
                None => "completed",
                Some(WaitError::TimedOut) => "timed_out",
                Some(WaitError::Interrupted) => "interrupted",
                Some(WaitError::Closed) => "closed",
            });
        }

        #[inline]
        fn report(&self, outcome: &'static str) {
            if let Some(queued_at) = self.queued_at.take() {
                report_wait(self.site, queued_at, outcome);
            }
        }
    }

    impl Drop for Trace {
        #[inline]
        fn drop(&mut self) {
            self.tracer().report("cancelled");
        }
    }

    #[cold]
    fn report_wait(Site(site): Site, queued_at: Time, outcome: &'static str) {
        let waited_ns = u64::try_from(Time::now().since(queued_at).as_nanos()).unwrap_or(u64::MAX);
        contain_panic(|| {
            tracing::debug!(target: "waitline", %site, waited_ns, outcome, "contended wait");
        });
    }

    /// The waiters that were passed over in one hold of a queue's lock.
    #[derive(Default)]
    pub(crate) struct PassedOver {
        first: Option<Site>,
        count: usize,
    }

    impl PassedOver {
        pub(crate) fn record(&mut self, site: Site) {
            self.first.get_or_insert(site);
            self.count += 1;
        }

        pub(crate) fn report(&mut self) {
            if let Some(Site(site)) = self.first.take() {
                let count = std::mem::take(&mut self.count);
                contain_panic(|| {
                    tracing::warn!(
                        target: "waitline",
                        %site,
                        count,
                        "passed over a request that was woken and not polled",
                    );
                });
            }
        }
    }
}

#[cfg(not(feature = "tracing"))]
mod hooks {
    use std::marker::PhantomData;

    use crate::WaitError;

    #[derive(Clone, Copy)]
    pub(crate) struct Site;

    pub(crate) struct Trace;

    impl Trace {
        #[inline]
        pub(crate) fn new() -> Self {
            Self
        }

        #[inline]
        pub(crate) fn tracer(&mut self) -> Tracer<'_> {
            Tracer(PhantomData)
        }
    }

    #[derive(Clone, Copy)]
    pub(crate) struct Tracer<'a>(PhantomData<&'a ()>);

    impl Tracer<'_> {
        #[inline]
        pub(crate) fn site(&self) -> Site {
            Site
        }

        #[inline]
        pub(crate) fn queued(&self) {}

        #[inline]
        pub(crate) fn ended(&self, _error: Option<WaitError>) {}
    }

    #[derive(Default)]
    pub(crate) struct PassedOver {}

    impl PassedOver {
        #[inline]
        pub(crate) fn record(&mut self, _site: Site) {}

        #[inline]
        pub(crate) fn report(&mut self) {}
    }
}
