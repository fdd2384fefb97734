//! Records that come and go in any order, each in constant time.

use std::mem;
use std::num::NonZeroU64;

use super::system::SystemVec;

/// An empty slab keeps up to this many slots for its next records.
const SPARE_SLOTS: usize = 16;

/// Names one record. No later record of the same slab answers to it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Key {
    index: usize,
    serial: NonZeroU64,
}

enum Slot<T> {
    Used(NonZeroU64, T),
    Free { next: usize },
}

pub(super) struct Slab<T> {
    slots: SystemVec<Slot<T>>,
    /// The first free slot, or the number of slots.
    free: usize,
    len: usize,
    serial: NonZeroU64,
}

impl<T> Slab<T> {
    pub(super) const fn new() -> Self {
        Self {
            slots: SystemVec::new(),
            free: 0,
            len: 0,
            serial: NonZeroU64::MIN,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(super) fn insert(&mut self, record: T) -> Key {
        self.serial = self.serial.saturating_add(1);
        let (index, serial) = (self.free, self.serial);
        if index == self.slots.len() {
            self.slots.push(Slot::Free { next: index + 1 });
        }
        if let Slot::Free { next } = self.slots[index] {
            self.free = next;
        }
        self.slots[index] = Slot::Used(serial, record);
        self.len += 1;
        Key { index, serial }
    }

    #[inline]
    pub(super) fn get_mut(&mut self, key: Key) -> Option<&mut T> {
        match self.slots.get_mut(key.index)? {
            Slot::Used(serial, record) if *serial == key.serial => Some(record),
            _ => None,
        }
    }

    #[inline]
    pub(super) fn remove(&mut self, key: Key) -> Option<T> {
        self.get_mut(key)?;
        let next = mem::replace(&mut self.free, key.index);
        let slot = mem::replace(&mut self.slots[key.index], Slot::Free { next });
        self.len -= 1;
        if self.len == 0 && self.slots.len() > SPARE_SLOTS {
            self.take_all();
        }
        match slot {
            Slot::Used(_, record) => Some(record),
            Slot::Free { .. } => None,
        }
    }

    /// Empties it, and gives the records to be dropped elsewhere.
    #[cold]
    pub(super) fn take_all(&mut self) -> Self {
        let serial = self.serial;
        let empty = Self::new();
        mem::replace(self, Self { serial, ..empty })
    }

    /// The records among the first `slots`.
    pub(super) fn first(&self, slots: usize) -> impl Iterator<Item = (Key, &T)> {
        let slots = self.slots.iter().take(slots).enumerate();
        slots.filter_map(|(index, slot)| match *slot {
            Slot::Used(serial, ref record) => Some((Key { index, serial }, record)),
            Slot::Free { .. } => None,
        })
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (Key, &T)> {
        self.first(usize::MAX)
    }

    pub(super) fn records_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.slots.iter_mut().filter_map(|slot| match slot {
            Slot::Used(_, record) => Some(record),
            Slot::Free { .. } => None,
        })
    }
}
