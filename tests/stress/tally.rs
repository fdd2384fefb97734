//! Counts of what the workers did, to show that a run was as rough as it was meant to be.

use std::fmt;

#[derive(Clone, Copy, Debug)]
pub enum Seen {
    /// A request was made.
    Requests,
    /// It was waited for with no limit, and with nothing else to rouse the waiter.
    Unlimited,
    TimedOut,
    Interrupted,
    /// It was dropped while it waited.
    Dropped,
    /// It was left unpolled for a while, or for the rest of a round.
    Idle,
    Panics,
}

impl Seen {
    pub const ALL: [Self; 7] = [
        Self::Requests,
        Self::Unlimited,
        Self::TimedOut,
        Self::Interrupted,
        Self::Dropped,
        Self::Idle,
        Self::Panics,
    ];
}

#[derive(Default)]
pub struct Tally([u64; Seen::ALL.len()]);

impl Tally {
    pub fn note(&mut self, seen: Seen) {
        self.0[seen as usize] += 1;
    }

    pub fn of(&self, seen: Seen) -> u64 {
        self.0[seen as usize]
    }

    pub fn add(&mut self, other: &Self) {
        for (count, more) in self.0.iter_mut().zip(other.0) {
            *count += more;
        }
    }

    pub fn heading() -> String {
        let column = |seen| format!("{:>12}", format!("{seen:?}"));
        Seen::ALL.map(column).concat()
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|count| write!(f, "{count:12}"))
    }
}
