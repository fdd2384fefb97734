//! Waiters who wait to be picked by somebody, not for a state: a condition's, a handoff's and
//! a `Notify`'s.

mod enrolment;

use std::sync::atomic::Ordering::Relaxed;

pub(crate) use enrolment::{Enrolment, EnrolmentIn};

use super::{Mode, Waiter};
use crate::intrusive::{BATCH, Detached, List, Parking, SlowStart, Status, Wakeups};
use crate::sys::{AtomicUsize, InternalLock, const_fn};
use crate::trace::Mark;

/// A first-in, first-out list of waiters, each of whom carries a `T`.
pub(crate) struct Roster<T> {
    entries: InternalLock<Entries<T>>,
    /// How many wait, so that picking from an empty one takes no lock.
    len: AtomicUsize,
}

struct Entries<T> {
    list: List<Entry<T>>,
    /// Those whom a broadcast is on its way to. A pick for one would be wasted on them.
    owed: List<Entry<T>>,
    /// How many broadcasts have begun. It wraps, but each takes some from the front of `owed`.
    generation: u32,
    /// Whether a prompt waiter has been here since the roster was last empty.
    had_prompt: bool,
    slow_start: SlowStart,
}

struct Entry<T> {
    /// The roster's as it joined. Once they differ, it is in `owed`.
    generation: u32,
    mark: Mark,
    cargo: T,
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
    #[inline]
    fn len(&self) -> usize {
        self.list.len() + self.owed.len()
    }

    /// Whether a broadcast is on its way to a waiter that is still linked.
    #[inline]
    fn owes(&self, entry: &Entry<T>) -> bool {
        entry.generation != self.generation
    }

    /// Gives how many are owed a pick, by this broadcast or an earlier one.
    #[inline]
    fn begin_broadcast(&mut self) -> usize {
        self.owed.append(&mut self.list);
        self.generation = self.generation.wrapping_add(1);
        self.owed.len()
    }

    #[inline]
    fn cuts_batch(&mut self, wakeups: &Wakeups) -> bool {
        !self.had_prompt && self.slow_start.cuts(wakeups)
    }
}

impl<T> Roster<T> {
    const_fn! {
        pub(crate) const fn new() -> Self {
            let (list, owed, slow_start) = (List::new(), List::new(), SlowStart::new());
            let entries = Entries { list, owed, generation: 0, had_prompt: false, slow_start };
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
        let seats = entries.owed.iter().chain(entries.list.iter());
        seats
            .map(|seat| Waiter::new(&seat.parking, Mode::Exclusive, false))
            .collect()
    }

    /// Picks the first waiter that no broadcast is on its way to.
    ///
    /// `pick` runs under the lock, so it must not panic or run foreign code. The waiter is woken
    /// unless `pick` takes its parking. `after` runs in between, with the lock let go.
    #[inline]
    pub(crate) fn pick_one(&self, pick: impl FnOnce(&mut T, &mut Parking), after: impl FnOnce()) {
        if self.queue_len() == 0 {
            return;
        }
        let mut wakeups = Wakeups::new();
        let mut entries = self.entries.lock();
        if let Some(node) = entries.list.pop_front() {
            self.publish_len(&entries);
            dismiss(node, pick, &mut wakeups);
        }
        drop(entries);
        after();
        wakeups.deliver();
    }

    /// The same for all who wait now, with `after_batch` run for each hold of the lock.
    ///
    /// A waiter may see itself as picked before `pick` has run for it, and
    /// [`pick_while`](Self::pick_while) does not see those who are still to be picked.
    #[inline]
    pub(crate) fn pick_all(
        &self,
        mut pick: impl FnMut(&mut T, &mut Parking),
        mut after_batch: impl FnMut(),
    ) {
        let mut wakeups = Wakeups::new();
        // Counted down, or later broadcasts could keep this one going for ever.
        let mut left = None;
        while left != Some(0) {
            let mut entries = self.entries.lock();
            let left = left.get_or_insert_with(|| entries.begin_broadcast());
            for _ in 0..BATCH.min(*left).min(entries.owed.len()) {
                if entries.cuts_batch(&wakeups) {
                    break;
                }
                let node = entries.owed.pop_front().expect("it has been counted");
                self.publish_len(&entries);
                dismiss(node, &mut pick, &mut wakeups);
                *left -= 1;
            }
            if entries.owed.is_empty() {
                (*left, entries.slow_start) = (0, SlowStart::new());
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
        self.len.store(entries.len(), Relaxed);
    }
}

#[inline]
fn dismiss<T>(
    mut node: Detached<'_, Entry<T>>,
    pick: impl FnOnce(&mut T, &mut Parking),
    wakeups: &mut Wakeups,
) {
    let seat = &mut *node;
    pick(&mut seat.data.cargo, &mut seat.parking);
    // One whose parking was taken is not woken: it sleeps on elsewhere.
    seat.data.mark.becomes(match seat.parking {
        Parking::Waker { waker: None, .. } => Status::Out,
        _ => Status::Dismissed,
    });
    node.dismiss(wakeups);
}
