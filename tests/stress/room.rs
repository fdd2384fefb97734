//! Witnesses of exclusion that do not rely on the primitive under test.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Counts the seats that are taken. It is all `Relaxed`, so that it adds no ordering of its own.
#[derive(Debug)]
pub struct Room {
    seats: usize,
    taken: AtomicUsize,
}

/// To be dropped before the guard that allowed it.
pub struct Seats<'a>(&'a Room, usize);

impl Room {
    pub fn new(seats: usize) -> Self {
        let taken = AtomicUsize::new(0);
        Self { seats, taken }
    }

    #[track_caller]
    pub fn take(&self, seats: usize) -> Seats<'_> {
        let taken = self.taken.fetch_add(seats, Relaxed);
        assert!(taken + seats <= self.seats, "let in {seats} beside {taken}");
        Seats(self, seats)
    }

    #[track_caller]
    pub fn take_all(&self) -> Seats<'_> {
        self.take(self.seats)
    }
}

impl Drop for Seats<'_> {
    fn drop(&mut self) {
        self.0.taken.fetch_sub(self.1, Relaxed);
    }
}

#[derive(Debug, Default)]
pub struct Count(AtomicUsize);

impl Count {
    pub fn get(&self) -> usize {
        self.0.load(Relaxed)
    }

    /// Returns the new count.
    pub fn up(&self) -> usize {
        self.0.fetch_add(1, Relaxed) + 1
    }

    pub fn down(&self) {
        self.0.fetch_sub(1, Relaxed);
    }
}

/// Runs a closure when dropped, so also in a panic.
pub struct Finally<F: FnMut()>(pub F);

impl<F: FnMut()> Drop for Finally<F> {
    fn drop(&mut self) {
        self.0();
    }
}
