//! One hold or one wait, as a report shows it.

use std::fmt;
use std::panic::Location;
use std::thread::ThreadId;
use std::time::Duration;

use super::look::{Actor, RecordId};
use crate::Mode;
use crate::trace::records::{Call, ThreadTag};
use crate::trace::{Escape, Role};

/// A holder or a waiter.
#[derive(Clone)]
pub struct Party {
    pub(super) id: RecordId,
    pub(super) call: Call,
    pub(super) thread: ThreadTag,
    pub(super) role: Role,
    pub(super) duration: Duration,
    pub(super) stance: Stance,
    pub(super) escape: Escape,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Stance {
    Holds,
    Sleeps,
    Woken,
    /// Woken, with the claim already acquired for it.
    Granted,
}

impl Party {
    /// The call that acquired, or that waits.
    pub fn site(&self) -> &'static Location<'static> {
        self.call.site
    }

    /// How its claim relates to the others.
    pub fn mode(&self) -> Mode {
        match self.role {
            Role::Lock | Role::Write | Role::Upgrade | Role::Initialize => Mode::Exclusive,
            Role::Exclusive => Mode::Exclusive,
            Role::Read | Role::UpgradableRead | Role::Permits | Role::Shared => Mode::Shared,
            Role::Value | Role::Receive | Role::Watch => Mode::Watch,
        }
    }

    /// How long it has held or waited. A hold's may be a few milliseconds too long.
    pub fn duration(&self) -> Duration {
        self.duration
    }

    /// For a task, the address in its waker, which no other live task shares. It is zero for a waker
    /// that has none, such as `Waker::noop`. A thread has `None`, and so has any `try_` call.
    pub fn task(&self) -> Option<usize> {
        self.call.task_id()
    }

    /// The first 63 bytes of the thread's name. For a task, this is the thread that polled it.
    pub fn thread_name(&self) -> Option<&str> {
        self.thread.name()
    }

    /// That thread's id, unless it was already ending when it first used this crate.
    pub fn thread_id(&self) -> Option<ThreadId> {
        self.thread.id
    }

    /// Whether it is a holder.
    pub fn is_holder(&self) -> bool {
        self.stance == Stance::Holds
    }

    /// Whether it is a waiter that was woken and has not been polled since.
    pub fn is_woken(&self) -> bool {
        matches!(self.stance, Stance::Woken | Stance::Granted)
    }

    pub(super) fn actor(&self) -> Option<Actor> {
        Actor::of(self.call, &self.thread)
    }
}

impl fmt::Debug for Party {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Party")
            .field(&format_args!("{self}"))
            .finish()
    }
}
