//! The armed timers, in a radix heap: constant time to arm and to disarm, and no allocation.

use super::Time;
use crate::intrusive::{Detached, List, Node, Wakeups};

const BUCKETS: usize = u64::BITS as usize + 1;

/// Timers, bucketed by the highest bit in which their time differs from `cursor`.
///
/// When the cursor enters a bucket, its timers move to lower ones, so each moves 64 times at most.
pub(super) struct Wheel {
    /// No later than any timer. Bucket 0 holds those that are due at exactly this time.
    cursor: Time,
    buckets: [Bucket; BUCKETS],
    len: usize,
}

struct Bucket {
    timers: List<Time>,
    /// The earliest time put in since the bucket was last empty.
    earliest: Time,
}

impl Wheel {
    pub(super) const fn new() -> Self {
        const EMPTY: Bucket = Bucket {
            timers: List::new(),
            earliest: Time::NEVER,
        };
        Self {
            cursor: Time::START,
            buckets: [EMPTY; BUCKETS],
            len: 0,
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// A time no later than the earliest timer's.
    pub(super) fn next_due(&self) -> Option<Time> {
        self.first_bucket()
            .map(|first| self.buckets[first].earliest)
    }

    pub(super) fn insert(&mut self, mut timer: Detached<'_, Time>) {
        timer.data = timer.data.max(self.cursor);
        let bucket = &mut self.buckets[timer.data.distance_class(self.cursor)];
        if bucket.timers.is_empty() || timer.data < bucket.earliest {
            bucket.earliest = timer.data;
        }
        bucket.timers.push_back(timer);
        self.len += 1;
    }

    /// # Safety
    ///
    /// `timer` is in this wheel.
    pub(super) unsafe fn remove<'a>(&mut self, timer: &'a Node<Time>) -> Detached<'a, Time> {
        self.len -= 1;
        // SAFETY: `&mut self` is the lock. The cursor only moves within the first bucket, which is
        // emptied as it does, so a timer's bucket can always be worked out from its time.
        unsafe {
            let bucket = timer.with_seat(|seat| seat.data.distance_class(self.cursor));
            self.buckets[bucket].timers.remove(timer)
        }
    }

    /// Takes out the earliest timer if it is due.
    pub(super) fn expire(&mut self, now: Time, wakeups: &mut Wakeups) {
        loop {
            if let Some(timer) = self.buckets[0].timers.pop_front() {
                self.len -= 1;
                return timer.dismiss(wakeups);
            }
            let due = |&first: &usize| self.buckets[first].earliest <= now;
            let Some(first) = self.first_bucket().filter(due) else {
                return;
            };
            self.cursor = self.buckets[first].earliest;
            while let Some(timer) = self.buckets[first].timers.pop_front() {
                self.len -= 1;
                self.insert(timer);
            }
        }
    }

    /// Takes out a timer whether or not it is due, and tells whether there was one.
    #[cfg(not(waitline_loom))]
    pub(super) fn expire_any(&mut self, wakeups: &mut Wakeups) -> bool {
        let mut buckets = self.buckets.iter_mut();
        let Some(timer) = buckets.find_map(|bucket| bucket.timers.pop_front()) else {
            return false;
        };
        self.len -= 1;
        timer.dismiss(wakeups);
        true
    }

    fn first_bucket(&self) -> Option<usize> {
        self.buckets
            .iter()
            .position(|bucket| !bucket.timers.is_empty())
    }
}
