//! The hooks of the `diagnostics` feature: a record of each hold and of each wait.
//!
//! This file follows a request, and tells the records who makes it and from where.

mod book;
mod holds;
mod slab;
mod system;
mod thread;
mod unused;
mod waits;

use std::any::type_name;
use std::cell::Cell;
use std::hint::black_box;
use std::panic::Location;
use std::ptr;
use std::task::Waker;
use std::time::Duration;

pub(crate) use book::{Branch, HoldRecord, Mobility, Phase, WaitRecord, extracts};
pub(crate) use holds::{HoldNote, Keeper, Logbook};
pub(crate) use slab::Key;
pub(crate) use system::now;
pub(crate) use thread::ThreadTag;
pub(crate) use unused::unused_requests;
pub(crate) use waits::{Mark, WaitNote};

use super::Escape;

/// A place in the user's code.
pub(crate) type Source = &'static Location<'static>;

/// One attempt to acquire.
#[derive(Clone, Copy)]
pub(crate) struct Call {
    pub(crate) site: Source,
    /// `None` if the thread itself makes it.
    task: Option<TaskPoll>,
}

/// Addresses, which are compared and never followed.
#[derive(Clone, Copy)]
struct TaskPoll {
    /// The waker's data. Its table is left out, since the compiler may make several copies of one.
    task: usize,
    /// How far down the stack the request is polled, from where the executor keeps the waker.
    depth: u32,
    /// The memory of the acquisition, if it is known.
    start: usize,
    len: u32,
}

impl TaskPoll {
    /// A waker with no data, such as `Waker::noop`, tells nothing of its task.
    fn is_known(self) -> bool {
        self.task != 0
    }
}

thread_local! {
    /// For an acquisition that is made with no caller at hand. Nothing runs between the two.
    static ANNOUNCED: Cell<Option<Call>> = const { Cell::new(None) };
}

impl Call {
    /// A `try_` form, which cannot tell whether a task calls it.
    #[track_caller]
    #[inline]
    pub(crate) fn here() -> Self {
        Self::by_thread(Location::caller())
    }

    #[inline]
    fn by_thread(site: Source) -> Self {
        ThreadTag::prepare();
        Self { site, task: None }
    }

    #[inline]
    pub(crate) fn announced() -> Self {
        ANNOUNCED.get().unwrap_or_else(|| Self::here())
    }

    /// Zero for a task that cannot be told from others, and `None` for a thread.
    pub(crate) fn task_id(self) -> Option<usize> {
        self.task.map(|poll| poll.task)
    }

    /// Whether this is a later step of the very future that made `earlier`: it is polled from the
    /// same depth, and has taken over its memory. Two branches of a `join!` never share memory.
    fn succeeds(self, earlier: Self) -> bool {
        self.task.zip(earlier.task).is_some_and(|(this, earlier)| {
            let shorter = this.len.min(earlier.len) as usize;
            this.depth == earlier.depth && this.start.abs_diff(earlier.start) < shorter
        })
    }
}

#[inline(never)]
fn stack_pointer() -> usize {
    let local = 0_u8;
    black_box(ptr::from_ref(&local)).addr()
}

pub(crate) struct Trace {
    site: Source,
    first_waited: Option<Duration>,
    escape: Escape,
    is_used: bool,
}

impl Trace {
    #[track_caller]
    #[inline]
    pub(super) fn new() -> Self {
        Self {
            site: Location::caller(),
            first_waited: None,
            escape: Escape::None,
            is_used: false,
        }
    }

    #[inline]
    pub(super) fn may_escape(&mut self, escape: impl FnOnce() -> Escape) {
        self.escape = self.escape.max(escape());
    }

    #[inline]
    pub(super) fn used(&mut self) {
        self.is_used = true;
    }

    #[inline]
    pub(super) fn tried_by_thread(&mut self) {
        self.used();
        ANNOUNCED.set(Some(Call::by_thread(self.site)));
    }

    #[inline]
    pub(super) fn tracer(&mut self, task: Option<&Waker>) -> Tracer<'_> {
        self.used();
        let mut call = Call::by_thread(self.site);
        if let Some(waker) = task {
            call.task = Some(TaskPoll {
                task: waker.data().addr(),
                depth: ptr::from_ref(waker).addr().wrapping_sub(stack_pointer()) as u32,
                start: 0,
                len: 0,
            });
        }
        Tracer {
            call,
            first_waited: Cell::from_mut(&mut self.first_waited),
            type_name: None,
            escape: self.escape,
            is_hidden: false,
        }
    }
}

impl Drop for Trace {
    #[inline]
    fn drop(&mut self) {
        if !self.is_used {
            unused::count(self.site);
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Tracer<'a> {
    call: Call,
    first_waited: &'a Cell<Option<Duration>>,
    type_name: Option<fn() -> &'static str>,
    escape: Escape,
    is_hidden: bool,
}

impl Tracer<'_> {
    #[inline]
    pub(crate) fn call<A>(&self, acquisition: &A) -> Call {
        let mut call = self.call;
        if let Some(poll) = &mut call.task {
            (poll.start, poll.len) = (ptr::from_ref(acquisition).addr(), size_of::<A>() as u32);
        }
        call
    }

    /// Makes this poll the [announced](Call::announced) call.
    #[inline]
    pub(crate) fn announce(&self) {
        ANNOUNCED.set(Some(self.call));
    }

    /// What it waits for is a part of an `L`, by which name its user knows it.
    #[inline]
    pub(crate) fn name<L: ?Sized>(&mut self) {
        self.type_name = Some(type_name::<L>);
    }

    /// This wait only serves another of the same request, and is left out of reports.
    #[inline]
    pub(crate) fn hide(&mut self) {
        self.is_hidden = true;
    }

    /// This step goes on whatever the request's limits say.
    #[inline]
    pub(crate) fn lift_limits(&mut self) {
        if self.escape > Escape::OtherWork {
            self.escape = Escape::None;
        }
    }
}
