//! Recording who waits.

use std::any::type_name;
use std::backtrace::Backtrace;
use std::sync::Arc;
use std::time::Duration;
use std::{mem, ptr};

use super::book::{Book, Branch, Pages, Phase, WaitRecord};
use super::slab::Key;
use super::{Call, Logbook, ThreadTag, Tracer, system};
use crate::intrusive::Status;
use crate::trace::{Escape, Role};

/// A waiter looks for a hold of its own among so many.
const HOLDS_SEARCHED: usize = 64;

/// A synchronizer takes a backtrace this often at most, after a burst: the branches of a `join!` may
/// wait for each other all the time.
const TRACE_INTERVAL: Duration = Duration::from_millis(10);
const TRACE_BURST: u32 = 32;

/// A waiter's link to its record, which ends with it.
pub(crate) struct WaitNote {
    mark: Mark,
    /// A roster cannot have a book, since it has no destructor. So each wait on one brings its own.
    owns_book: bool,
}

/// A node's link to the same record, which may have ended.
#[derive(Clone, Copy)]
pub(crate) struct Mark(Option<(&'static Book, Key)>);

impl WaitNote {
    pub(crate) const NONE: Self = Self {
        mark: Mark(None),
        owns_book: false,
    };

    #[inline]
    pub(crate) fn mark(&self) -> Mark {
        self.mark
    }

    /// Whether a wait has yet to be recorded.
    #[inline]
    pub(crate) fn is_due(&self) -> bool {
        self.mark.0.is_none()
    }

    /// Records a wait for an `L`, whose node is about to be built. A `newcomer` is one that is not
    /// about to let go of a hold on it.
    pub(crate) fn begin<'a, L: ?Sized>(
        &mut self,
        entry: impl FnOnce() -> (&'a Logbook, Role),
        newcomer: Option<Call>,
        tracer: Tracer<'_>,
    ) {
        self.end();
        if tracer.is_hidden {
            return;
        }
        let (logbook, role) = entry();
        let (book, mut wait) = (logbook.book(), tracer.record(role, type_name::<L>()));
        let by_task = newcomer.filter(|call| call.task.is_some_and(|task| task.is_known()));
        if let Some(call) = by_task.filter(|_| wait.escape < Escape::TimeLimit) {
            let branch = book.open().find_branch(&wait, call);
            wait.branch = branch.unwrap_or_else(|| Branch::Stack(Arc::new(inlinable_frame::<L>())));
        }
        self.enter(book, wait);
    }

    /// Records a wait on `roster`, which it is about to join.
    pub(crate) fn begin_on_roster<R: ?Sized>(&mut self, roster: &R, tracer: Tracer<'_>) {
        self.end();
        let mut wait = tracer.record(Role::Receive, type_name::<R>());
        wait.roster = Some(ptr::from_ref(roster).addr());
        self.enter(Book::blank(), wait);
        self.owns_book = true;
    }

    fn enter(&mut self, book: &'static Book, wait: WaitRecord) {
        let mut pages = book.open();
        self.mark = Mark(Some((book, pages.waits.insert(|| wait))));
        book.close(pages);
    }

    /// Its request is polled again, perhaps by another task or on another thread.
    pub(crate) fn polled(&self, tracer: Tracer<'_>) {
        let now = system::now();
        self.mark.edit(|wait, _| {
            (wait.call, wait.thread) = (tracer.call, ThreadTag::current());
            wait.polled_at = now;
            wait.stirs += 1;
        });
    }

    #[inline]
    pub(crate) fn end(&mut self) {
        if let Some((book, key)) = self.mark.0.take() {
            Self::remove(book, key, mem::take(&mut self.owns_book));
        }
    }

    fn remove(book: &'static Book, key: Key, owns_book: bool) {
        let mut pages = book.open();
        // Its backtrace is dropped after the lock.
        let wait = pages.waits.get_mut(key);
        let _branch = wait.map(|wait| mem::replace(&mut wait.branch, Branch::Unknown));
        pages.waits.remove(key);
        book.close(pages);
        if owns_book {
            book.give_back();
        }
    }
}

impl Drop for WaitNote {
    #[inline]
    fn drop(&mut self) {
        self.end();
    }
}

/// Takes a backtrace, in which this function shows only if inlined ones do, or none is inlined. It
/// is generic so that it is compiled with the caller's settings.
#[inline]
fn inlinable_frame<L: ?Sized>() -> Backtrace {
    let _ = type_name::<L>;
    Backtrace::force_capture()
}

impl Pages {
    /// What can be said at once of a task's wait. `None` calls for a backtrace.
    fn find_branch(&mut self, wait: &WaitRecord, call: Call) -> Option<Branch> {
        let mut holds_it = false;
        for (_, hold) in self.holds.first(HOLDS_SEARCHED) {
            let is_upgraded = (wait.role, hold.role) == (Role::Upgrade, Role::UpgradableRead);
            if hold.call.task_id() == call.task_id() && !is_upgraded {
                if call.succeeds(hold.call) {
                    return Some(Branch::Holder);
                }
                holds_it = true;
            }
        }
        let until = self.traced_until.max(wait.polled_at) + TRACE_INTERVAL;
        if holds_it && until <= wait.polled_at + TRACE_BURST * TRACE_INTERVAL {
            self.traced_until = until;
            return None;
        }
        Some(Branch::Unknown)
    }
}

impl Tracer<'_> {
    fn record(&self, role: Role, type_name: &'static str) -> WaitRecord {
        let now = system::now();
        let since = self.first_waited.get().unwrap_or(now);
        self.first_waited.set(Some(since));
        WaitRecord {
            call: self.call,
            thread: ThreadTag::current(),
            role,
            type_name: self.type_name.map_or(type_name, |name| name()),
            roster: None,
            escape: self.escape,
            since,
            polled_at: now,
            phase: Phase::Out,
            ticket: 0,
            stirs: 0,
            branch: Branch::Unknown,
        }
    }
}

impl Mark {
    pub(crate) fn becomes(self, status: Status) {
        let phase = match status {
            Status::Out => Phase::Out,
            Status::Granted => Phase::Granted(system::now()),
            _ if status.is_asleep() => Phase::Asleep,
            _ => Phase::Woken(system::now()),
        };
        self.edit(|wait, tickets| {
            if wait.ticket == 0 {
                *tickets += 1;
                wait.ticket = *tickets;
            }
            wait.phase = phase;
            wait.stirs += 1;
        });
    }

    fn edit(self, edit: impl FnOnce(&mut WaitRecord, &mut u64)) {
        if let Some((book, key)) = self.0 {
            let Pages { waits, tickets, .. } = &mut *book.open();
            if let Some(wait) = waits.get_mut(key) {
                edit(wait, tickets);
            }
        }
    }
}
