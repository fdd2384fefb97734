//! Waiters who wait to be picked by somebody, not for a state: a condition's, a handoff's and
//! a `Notify`'s.

mod enrolment;

use std::mem;
use std::sync::atomic::Ordering::Relaxed;

pub(crate) use enrolment::{Enrolment, EnrolmentIn};

use super::{Mode, Waiter};
use crate::intrusive::{BATCH, List, Parking, SlowStart, Status, Wakeups};
use crate::sys::{AtomicUsize, InternalLock, const_fn};
use crate::trace::Mark;

/// A first-in, first-out list of waiters, each of whom carries a `T`.
pub(crate) struct Roster<T> {
    entries: InternalLock<Entries<T>>,
    /// The list's length, so that picking from an empty one takes no lock.
    len: AtomicUsize,
}

struct Entries<T> {
    list: List<Entry<T>>,
    /// How many broadcasts have begun. It wraps.
    generation: u32,
    /// Whether a prompt waiter has been here since the list was last empty.
    had_prompt: bool,
    slow_start: SlowStart,
}

struct Entry<T> {
    /// The roster's as it joined. Once they differ, a broadcast is on its way to this waiter.
    generation: u32,
    mark: Mark,
    cargo: T,
}

/// Whom a pick is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Audience {
    One,
    All,
}

/// Where on a roster the picking starts.
#[derive(Clone, Copy)]
pub(crate) enum End {
    Front,
    Back,
}

/// What to do with the waiter that [`Roster::pick_while`] shows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Choice {
    PickAndGoOn,
    PickAndStop,
    Stop,
}

impl<T> Entries<T> {
    /// `All` if a broadcast is on its way to a waiter that is still in the list.
    #[inline]
    fn owed_to(&self, entry: &Entry<T>) -> Option<Audience> {
        (entry.generation != self.generation).then_some(Audience::All)
    }

    /// On whose account the first waiter is picked, if a pick for `audience` is to go on.
    #[inline]
    fn next_pick(&self, audience: Audience) -> Option<Audience> {
        let own = (audience == Audience::One).then_some(audience);
        self.owed_to(&self.list.front()?.data).or(own)
    }

    #[inline]
    fn cuts_batch(&mut self, wakeups: &Wakeups) -> bool {
        !self.had_prompt && self.slow_start.cuts(wakeups)
    }
}

impl<T> Roster<T> {
    const_fn! {
        pub(crate) const fn new() -> Self {
            let (list, slow_start) = (List::new(), SlowStart::new());
            let entries = Entries { list, generation: 0, had_prompt: false, slow_start };
            let entries = InternalLock::new(entries);
            Self { entries, len: AtomicUsize::new(0) }
        }
    }

    #[inline]
    pub(crate) fn queue_len(&self) -> usize {
        // Relaxed: a picker that must see an enrolment is ordered after it by the user's lock, or
        // by the takers' state.
        self.len.load(Relaxed)
    }

    pub(crate) fn waiters(&self) -> Vec<Waiter> {
        let entries = self.entries.lock();
        let seats = entries.list.iter();
        seats
            .map(|seat| Waiter::new(&seat.parking, Mode::Exclusive, false))
            .collect()
    }

    /// Picks the first waiter, or all who wait now. A pick for one first finishes any broadcast that is
    /// under way, or it would be wasted on somebody who is about to be picked anyway.
    ///
    /// `pick` runs under the lock, so it must not panic or run foreign code. Each waiter is woken
    /// unless `pick` takes its parking. The lock is let go between batches, and `after_batch` runs.
    #[inline]
    pub(crate) fn pick(
        &self,
        audience: Audience,
        mut pick: impl FnMut(&mut T, &mut Parking, Audience),
        mut after_batch: impl FnMut(),
    ) {
        let (mut more, mut begins) = (self.queue_len() != 0, audience == Audience::All);
        let mut wakeups = Wakeups::new();
        while more {
            let mut entries = self.entries.lock();
            if mem::take(&mut begins) {
                entries.generation = entries.generation.wrapping_add(1);
            }
            let mut next = entries.next_pick(audience);
            for _ in 0..BATCH {
                let Some(account) = next.filter(|_| !entries.cuts_batch(&wakeups)) else {
                    break;
                };
                let mut node = entries.list.pop_front().expect("it has a front");
                self.publish_len(&entries);
                let seat = &mut *node;
                pick(&mut seat.data.cargo, &mut seat.parking, account);
                // One whose parking was taken is not woken: it sleeps on elsewhere.
                seat.data.mark.becomes(match seat.parking {
                    Parking::Waker { waker: None, .. } => Status::Out,
                    _ => Status::Dismissed,
                });
                node.dismiss(&mut wakeups);
                next = match account {
                    Audience::One => None,
                    Audience::All => entries.next_pick(audience),
                };
            }
            more = next.is_some();
            if !more {
                entries.slow_start = SlowStart::new();
            }
            drop(entries);
            after_batch();
            wakeups.deliver();
        }
    }

    /// Shows `choose` the waiter at `end`, or `None` once there is none, and wakes those it picks.
    ///
    /// `choose` runs under the lock, so it must not panic or run foreign code. The lock is let go
    /// between batches.
    #[inline]
    pub(crate) fn pick_while(&self, end: End, mut choose: impl FnMut(Option<&mut T>) -> Choice) {
        let mut choice = Choice::PickAndGoOn;
        let mut wakeups = Wakeups::new();
        while choice == Choice::PickAndGoOn {
            let mut entries = self.entries.lock();
            for _ in 0..BATCH {
                let mut node = match end {
                    End::Front => entries.list.pop_front(),
                    End::Back => entries.list.pop_back(),
                };
                choice = choose(node.as_mut().map(|node| &mut node.data.cargo));
                match (node, choice, end) {
                    (None, ..) => choice = Choice::Stop,
                    (Some(node), Choice::Stop, End::Front) => entries.list.push_front(node),
                    (Some(node), Choice::Stop, End::Back) => entries.list.push_back(node),
                    (Some(node), ..) => {
                        self.publish_len(&entries);
                        node.data.mark.becomes(Status::Dismissed);
                        node.dismiss(&mut wakeups);
                    }
                }
                if choice != Choice::PickAndGoOn {
                    entries.slow_start = SlowStart::new();
                    break;
                }
                if entries.cuts_batch(&wakeups) {
                    break;
                }
            }
            drop(entries);
            wakeups.deliver();
        }
    }

    fn publish_len(&self, entries: &Entries<T>) {
        // Relaxed: see `queue_len`.
        self.len.store(entries.list.len(), Relaxed);
    }
}
