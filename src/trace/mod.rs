//! The hooks of the `tracing` and `diagnostics` features. Off, they have no size and no code.
//!
//! | Module | Feature | Does |
//! |---|---|---|
//! | [`events`] | `tracing` | tells a subscriber of each wait, never under an internal lock |
//! | [`records`] | `diagnostics` | keeps a record of each hold and wait, for a report to read |

mod events;
#[cfg_attr(not(feature = "diagnostics"), path = "no_records.rs")]
pub(crate) mod records;

use std::task::Waker;

pub(crate) use records::{Call, HoldNote, Keeper, Logbook, Mark, WaitNote};

use crate::WaitError;
use crate::intrusive::Status;

/// What a claim does to the others, which tells a report who waits for whom.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Lock,
    Read,
    UpgradableRead,
    Write,
    Upgrade,
    Permits,
    /// The turn to fill a cell.
    Initialize,
    /// A wait for a cell that somebody else fills.
    Value,
    /// A token or a signal. It is used up, so nobody holds it.
    Receive,
    /// This and the next two are for a policy of which only the [`Mode`](crate::Mode) is known.
    Exclusive,
    Shared,
    Watch,
}

/// What else can end a wait, from the least sure to do so to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Escape {
    None,
    /// The thread runs other work meanwhile, which may release what it holds.
    OtherWork,
    Interrupt,
    TimeLimit,
}

/// Follows one request.
pub(crate) struct Trace(events::Trace, records::Trace);

impl Trace {
    #[track_caller]
    #[inline]
    pub(crate) fn new() -> Self {
        Self(events::Trace::new(), records::Trace::new())
    }

    /// `escape` is called only if somebody wants to know.
    #[inline]
    pub(crate) fn may_escape(&mut self, escape: impl FnOnce() -> Escape) {
        self.1.may_escape(escape);
    }

    /// The request is about to be tried without having been pinned.
    #[inline]
    pub(crate) fn tried_by_thread(&mut self) {
        self.1.tried_by_thread();
    }

    /// The request has been put to use, though nobody has waited for it yet.
    #[inline]
    pub(crate) fn used(&mut self) {
        self.1.used();
    }

    /// For one poll, by the task with that waker or else by the calling thread.
    #[inline]
    pub(crate) fn tracer(&mut self, task: Option<&Waker>) -> Tracer<'_> {
        Tracer(self.0.tracer(), self.1.tracer(task))
    }
}

/// A trace as the steps of one poll share it.
#[derive(Clone, Copy)]
pub(crate) struct Tracer<'a>(events::Tracer<'a>, pub(crate) records::Tracer<'a>);

impl Tracer<'_> {
    /// For the node whose wait `note` records.
    #[inline]
    pub(crate) fn site(&self, note: &WaitNote) -> Site {
        Site(self.0.site(), note.mark())
    }

    #[inline]
    pub(crate) fn queued(&self) {
        self.0.queued();
    }

    #[inline]
    pub(crate) fn ended(&self, error: Option<WaitError>) {
        self.0.ended(error);
    }
}

/// What a node knows of its request: where that was made, and the record of its wait.
#[derive(Clone, Copy)]
pub(crate) struct Site(events::Site, records::Mark);

impl Site {
    /// The node is about to get this status. It runs no foreign code, so any lock may be held.
    #[inline]
    pub(crate) fn becomes(self, status: Status) {
        self.1.becomes(status);
    }
}

/// The waiters that were passed over in one hold of a queue's lock.
#[derive(Default)]
pub(crate) struct PassedOver(events::PassedOver);

impl PassedOver {
    #[inline]
    pub(crate) fn record(&mut self, site: Site) {
        self.0.record(site.0);
    }

    #[inline]
    pub(crate) fn report(&mut self) {
        self.0.report();
    }
}
