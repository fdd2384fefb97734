//! Who holds a reentrant lock how often.
//!
//! An owner has one claim on the lock underneath, however many guards it has: a write if any of
//! them writes, and otherwise a read.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};

use super::owner::OwnerId;
use crate::primitives::rwlock::policy::Access;

/// Far more than a stack can nest, and few enough that a leak is soon found.
pub(super) const MAX_HOLDS: usize = 1 << 20;

type Map<K> = HashMap<K, Tenure, BuildHasherDefault<SerialHasher>>;

pub(super) struct Ledger {
    /// One holder, kept out of the map so that most uses neither hash nor allocate.
    sole: Option<(OwnerId, Tenure)>,
    others: Map<OwnerId>,
    /// The tenures that have let go of the lock to wait on a condition, by serial.
    suspended: Map<u64>,
    last_serial: u64,
}

/// An owner's unbroken run of holds.
#[derive(Clone, Copy, Default)]
pub(super) struct Tenure {
    /// Tells its guards from those of an earlier tenure, which lapsed with a dropped wait.
    serial: u64,
    pub(super) reads: usize,
    pub(super) writes: usize,
}

/// What one guard has entered in the ledger.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    owner: OwnerId,
    serial: u64,
    access: Access,
}

/// The result of trying to hold a lock once more.
pub(super) enum Reentry {
    Entered(Entry),
    NotHeld,
    /// The owner only reads, and asks to write.
    WouldDeadlock,
}

/// What a guard's end means for the lock underneath.
pub(super) enum Exit {
    Keep,
    Downgrade,
    Release(Access),
}

impl Tenure {
    #[inline]
    fn count(&mut self, access: Access) -> &mut usize {
        match access {
            Access::Write => &mut self.writes,
            _ => &mut self.reads,
        }
    }
}

impl Ledger {
    pub(super) const fn new() -> Self {
        Self {
            sole: None,
            others: HashMap::with_hasher(BuildHasherDefault::new()),
            suspended: HashMap::with_hasher(BuildHasherDefault::new()),
            last_serial: 0,
        }
    }

    pub(super) fn tenure(&mut self, owner: OwnerId) -> Tenure {
        self.holder(owner).copied().unwrap_or_default()
    }

    /// Returns `None`, with nothing changed, if the owner is at the limit of holds.
    #[inline]
    pub(super) fn reenter(&mut self, owner: OwnerId, access: Access) -> Option<Reentry> {
        let Some(tenure) = self.holder(owner) else {
            return Some(Reentry::NotHeld);
        };
        if access == Access::Write && tenure.writes == 0 {
            return Some(Reentry::WouldDeadlock);
        }
        let serial = tenure.serial;
        let count = Some(tenure.count(access)).filter(|count| **count < MAX_HOLDS)?;
        *count += 1;
        Some(Reentry::Entered(Entry {
            owner,
            serial,
            access,
        }))
    }

    /// Begins a tenure for an owner that has none, and has acquired `access` underneath.
    #[inline]
    pub(super) fn begin(&mut self, owner: OwnerId, access: Access) -> Entry {
        self.last_serial += 1;
        let serial = self.last_serial;
        let mut tenure = Tenure {
            serial,
            ..Tenure::default()
        };
        *tenure.count(access) = 1;
        self.insert(owner, tenure);
        Entry {
            owner,
            serial,
            access,
        }
    }

    #[inline]
    pub(super) fn exit(&mut self, entry: Entry) -> Exit {
        let Some(tenure) = self.current(entry) else {
            if let Some(suspended) = self.suspended.get_mut(&entry.serial) {
                *suspended.count(entry.access) -= 1;
            }
            return Exit::Keep;
        };
        *tenure.count(entry.access) -= 1;
        match (tenure.reads, tenure.writes, entry.access) {
            (0, 0, access) => {
                self.remove(entry.owner);
                Exit::Release(access)
            }
            (_, 0, Access::Write) => Exit::Downgrade,
            _ => Exit::Keep,
        }
    }

    /// Sets aside the tenure of `entry`. Returns false if that does not hold the lock.
    pub(super) fn suspend(&mut self, entry: Entry) -> bool {
        let Some(&mut tenure) = self.current(entry) else {
            return false;
        };
        self.remove(entry.owner);
        self.suspended.insert(entry.serial, tenure);
        true
    }

    /// Restores a suspended tenure, whose owner has acquired the write underneath.
    pub(super) fn resume(&mut self, entry: Entry) {
        if let Some(tenure) = self.suspended.remove(&entry.serial) {
            self.insert(entry.owner, tenure);
        }
    }

    /// Forgets a suspended tenure, so that its other guards hold nothing.
    pub(super) fn lapse(&mut self, entry: Entry) {
        self.suspended.remove(&entry.serial);
    }

    pub(super) fn holds(&mut self, entry: Entry) -> bool {
        self.current(entry).is_some()
    }

    #[inline]
    fn current(&mut self, entry: Entry) -> Option<&mut Tenure> {
        let tenure = self.holder(entry.owner);
        tenure.filter(|tenure| tenure.serial == entry.serial)
    }

    #[inline]
    fn holder(&mut self, owner: OwnerId) -> Option<&mut Tenure> {
        match &mut self.sole {
            Some((sole, tenure)) if *sole == owner => Some(tenure),
            _ => self.others.get_mut(&owner),
        }
    }

    #[inline]
    fn insert(&mut self, owner: OwnerId, tenure: Tenure) {
        match self.sole {
            None => self.sole = Some((owner, tenure)),
            Some(_) => _ = self.others.insert(owner, tenure),
        }
    }

    #[inline]
    fn remove(&mut self, owner: OwnerId) {
        if self.sole.take_if(|(sole, _)| *sole == owner).is_none() {
            self.others.remove(&owner);
        }
    }
}

/// The keys are serial numbers of our own, so one multiplication spreads them well enough.
#[derive(Default)]
struct SerialHasher(u64);

impl Hasher for SerialHasher {
    fn write(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            self.write_u64(self.0 ^ u64::from(byte));
        }
    }

    fn write_u64(&mut self, serial: u64) {
        self.0 = serial.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    }

    fn finish(&self) -> u64 {
        self.0
    }
}
