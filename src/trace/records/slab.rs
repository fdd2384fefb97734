//! Records that come and go in any order, each in constant time.

use std::mem;
use std::num::{NonZeroU32, NonZeroU64};

use super::system::SystemVec;

/// An empty slab keeps up to this many slots for its next records.
const SPARE_SLOTS: usize = 16;

/// Names one record. None of the next four billion in the same slab answers to it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Key(NonZeroU64);

impl Key {
    /// One word, so that a guard is copied as it was written.
    #[inline]
    fn new(index: u32, serial: NonZeroU32) -> Self {
        Self(NonZeroU64::from(serial) | u64::from(index) << 32)
    }

    #[inline]
    fn index(self) -> u32 {
        (self.0.get() >> 32) as u32
    }

    #[inline]
    fn serial(self) -> Option<NonZeroU32> {
        NonZeroU32::new(self.0.get() as u32)
    }
}

/// A free slot keeps its last record. With an enum here, the copies stall the processor.
struct Slot<T> {
    /// `None` while it is free.
    serial: Option<NonZeroU32>,
    next_free: u32,
    record: T,
}

pub(super) struct Slab<T> {
    slots: SystemVec<Slot<T>>,
    /// The first free slot, or the number of slots.
    free: u32,
    len: usize,
    serial: NonZeroU32,
}

impl<T> Slab<T> {
    pub(super) const fn new() -> Self {
        Self {
            slots: SystemVec::new(),
            free: 0,
            len: 0,
            serial: NonZeroU32::MIN,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// The record is made where it will lie.
    #[inline]
    pub(super) fn insert(&mut self, record: impl FnOnce() -> T) -> Key {
        self.serial = self.serial.checked_add(1).unwrap_or(NonZeroU32::MIN);
        let (index, serial) = (self.free, self.serial);
        match self.slots.get_mut(index as usize) {
            Some(slot) => {
                (slot.serial, self.free) = (Some(serial), slot.next_free);
                slot.record = record();
            }
            None => self.append(record()),
        }
        self.len += 1;
        Key::new(index, serial)
    }

    #[cold]
    fn append(&mut self, record: T) {
        self.free += 1;
        self.slots.push(Slot {
            serial: Some(self.serial),
            next_free: 0,
            record,
        });
    }

    #[inline]
    fn slot(&mut self, key: Key) -> Option<&mut Slot<T>> {
        let slot = self.slots.get_mut(key.index() as usize);
        slot.filter(|slot| slot.serial == key.serial())
    }

    #[inline]
    pub(super) fn get_mut(&mut self, key: Key) -> Option<&mut T> {
        self.slot(key).map(|slot| &mut slot.record)
    }

    /// The record is dropped at some later time, so the caller first takes out what it owns.
    #[inline]
    pub(super) fn remove(&mut self, key: Key) {
        let free = self.free;
        if let Some(slot) = self.slot(key) {
            (slot.serial, slot.next_free) = (None, free);
            self.free = key.index();
            self.len -= 1;
            if self.len == 0 && self.slots.len() > SPARE_SLOTS {
                self.take_all();
            }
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
        let slots = self.slots.iter().zip(0..).take(slots);
        slots.filter_map(|(slot, index)| Some((Key::new(index, slot.serial?), &slot.record)))
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (Key, &T)> {
        self.first(usize::MAX)
    }

    pub(super) fn records_mut(&mut self) -> impl Iterator<Item = &mut T> {
        let used = self.slots.iter_mut().filter(|slot| slot.serial.is_some());
        used.map(|slot| &mut slot.record)
    }
}
