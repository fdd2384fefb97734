//! A report as text.

use std::collections::HashMap;
use std::fmt::{self, Display, Formatter, Write};

use super::graph::Caveat;
use super::party::{Party, Stance};
use super::{Certainty, Contention, Deadlock, Report};
use crate::trace::{Escape, Role};

/// So many of a synchronizer's holders or waiters are shown one by one.
const SHOWN: usize = 8;

/// The first few, each with a count of one, and then one of each kind with the count of that kind.
pub(super) fn abridged(parties: &[Party]) -> Vec<(&Party, usize)> {
    let (first, rest) = parties.split_at(parties.len().min(SHOWN));
    let mut shown = Vec::from_iter(first.iter().map(|party| (party, 1)));
    let mut places = HashMap::new();
    for party in rest {
        let kind = (party.site(), party.role as u8, party.stance);
        let place = *places.entry(kind).or_insert(shown.len());
        match shown.get_mut(place) {
            Some((_, count)) => *count += 1,
            None => shown.push((party, 1)),
        }
    }
    shown
}

/// Text from elsewhere, kept to one line and from steering a terminal.
pub(super) struct Plain<T>(pub(super) T);

impl<T: Display> Display for Plain<T> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.0
            .to_string()
            .chars()
            .try_for_each(|letter| match letter {
                '"' | '\'' | '\\' => f.write_char(letter),
                _ => write!(f, "{}", letter.escape_debug()),
            })
    }
}

/// A party's thread or task.
pub(super) struct Who<'a>(pub(super) &'a Party);

impl Display for Who<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.0.task() {
            Some(0) => f.write_str("a task on ")?,
            Some(task) => write!(f, "task {task:#x} on ")?,
            None => {}
        }
        match (self.0.thread_name(), self.0.thread_id()) {
            (Some(name), Some(id)) => write!(f, "thread \"{}\" ({id:?})", Plain(name)),
            (None, Some(id)) => write!(f, "thread {id:?}"),
            (_, None) => f.write_str("a thread that is ending"),
        }
    }
}

/// What a party does, and for how long.
pub(super) struct Deed<'a>(pub(super) &'a Party);

impl Display for Deed<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Party { role, duration, .. } = *self.0;
        let (held, wanted) = match role {
            Role::Lock => ("the lock", " to lock"),
            Role::Read => ("a read", " to read"),
            Role::UpgradableRead => ("an upgradable read", " for an upgradable read"),
            Role::Write => ("a write", " to write"),
            Role::Upgrade => ("a write", " to upgrade"),
            Role::Permits => ("permits", " for permits"),
            Role::Initialize => ("the turn to initialise", " to get or initialise"),
            Role::Exclusive => ("an exclusive claim", " for an exclusive claim"),
            Role::Shared => ("a shared claim", " for a shared claim"),
            Role::Value | Role::Receive | Role::Watch => ("", ""),
        };
        match self.0.stance {
            Stance::Holds => return write!(f, "has held {held} for {duration:.1?}"),
            _ => write!(f, "has waited {duration:.1?}{wanted}")?,
        }
        f.write_str(match self.0.escape {
            Escape::None => "",
            Escape::OtherWork => ", on a parker",
            Escape::Interrupt => ", with an interrupt",
            Escape::TimeLimit => ", with a time limit",
        })?;
        f.write_str(match self.0.stance {
            Stance::Holds | Stance::Sleeps => "",
            Stance::Woken => ", WOKEN AND NOT POLLED",
            Stance::Granted => ", WOKEN AND NOT POLLED, with the claim kept for it",
        })
    }
}

impl Display for Party {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {} {}", Plain(self.site()), Who(self), Deed(self))
    }
}

impl Display for Certainty {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Possible => "possible",
            Self::Likely => "likely",
            Self::Certain => "certain",
        })
    }
}

impl Display for Deadlock {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for link in self.links() {
            writeln!(f, "  {}", Plain(link.synchronizer()))?;
            writeln!(f, "    {}", link.waiter())?;
            let relation = match link.blocker().is_holder() {
                true => "but",
                false => "behind",
            };
            writeln!(f, "    {relation} {}", link.blocker())?;
            if link.needs_thread {
                writeln!(f, "    and the thread that polled this task is blocked")?;
            }
        }
        for (number, caveat) in self.caveats.iter().enumerate() {
            f.write_str(if number == 0 { "  unless " } else { ", or " })?;
            f.write_str(match caveat {
                Caveat::GuardMoved => "a guard has moved",
                Caveat::OtherBranch => "a task has another branch that can go on",
                Caveat::OwnedGuardMoved => "an owned guard or permit was sent away",
                Caveat::Refilled => "somebody else adds permits or updates the state",
                Caveat::OtherThread => "another thread can run the task",
                Caveat::Interrupted => "the interrupt comes",
                Caveat::OtherWork => "the parker runs work that releases",
            })?;
        }
        f.write_str(if self.caveats.is_empty() { "" } else { "\n" })
    }
}

impl Display for Contention {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let holders = Count(self.holders.len() + self.unlisted_holders, "holder");
        let waiters = Count(self.waiters.len(), "waiter");
        writeln!(f, "{}: {holders}, {waiters}", Plain(&self.name))?;
        for (party, count) in [abridged(&self.holders), abridged(&self.waiters)].concat() {
            match count {
                1 => writeln!(f, "  {party}")?,
                _ => writeln!(f, "  {party}, and {} more like it", count - 1)?,
            }
        }
        Ok(())
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let deadlocks = Count(self.deadlocks.len(), "deadlock");
        let synchronizers = Count(self.synchronizers.len(), "synchronizer");
        writeln!(f, "waitline: {deadlocks}, {synchronizers} with waiters")?;
        for deadlock in &self.deadlocks {
            write!(f, "\nDEADLOCK ({})\n{deadlock}", deadlock.certainty())?;
        }
        for suspect in &self.suspects {
            write!(
                f,
                "\nSuspect (a healthy program can look like this)\n{suspect}"
            )?;
        }
        for synchronizer in &self.synchronizers {
            write!(f, "\n{synchronizer}")?;
        }
        if !self.unused.is_empty() {
            writeln!(
                f,
                "\nRequests that were dropped with no `.await` or `.block()`"
            )?;
        }
        for unused in &self.unused {
            let times = Count(unused.count, "time");
            writeln!(f, "  {}: {times}", Plain(unused.site))?;
        }
        Ok(())
    }
}

struct Count(usize, &'static str);

impl Display for Count {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match *self {
            Self(1, noun) => write!(f, "1 {noun}"),
            Self(count, noun) => write!(f, "{count} {noun}s"),
        }
    }
}
