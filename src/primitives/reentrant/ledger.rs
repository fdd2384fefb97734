//! The table of a reentrant lock's holders, for whatever its owner word cannot say.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};

use super::owner::OwnerId;
use crate::primitives::rwlock::policy::Access;

/// Far more than a stack can nest, and few enough that a leak is soon found.
pub(super) const MAX_HOLDS: usize = 1 << 20;

type Map<K, V> = HashMap<K, V, BuildHasherDefault<SerialHasher>>;

#[derive(Default)]
pub(super) struct Ledger {
    /// One holder, kept out of the map so that most uses do not hash.
    sole: Option<(OwnerId, Tenure)>,
    others: Map<OwnerId, Tenure>,
    /// The tenures that let go of the lock to wait on a condition. Each stays until it is resumed
    /// or its last guard is gone.
    suspended: Map<Serial, Tally>,
    last_serial: u64,
}

/// An owner's unbroken run of holds.
#[derive(Clone, Copy)]
struct Tenure {
    serial: Serial,
    tally: Tally,
}

/// Tells a tenure's guards from those of a suspended tenure of the same owner.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Serial(u64);

impl Serial {
    /// Of a tenure that began in the owner word. None begins there until the ledger is empty, so
    /// the ledger never has two.
    pub(super) const WORD: Self = Self(0);
}

/// How many guards a tenure has.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub(super) reads: usize,
    pub(super) writes: usize,
}

/// Where one guard counts: a serial, and below it a bit for a write. As two fields it would have
/// padding, which the compiler copies through memory with every guard.
#[derive(Clone, Copy)]
pub(super) struct Entry(u64);

impl Entry {
    #[inline]
    pub(super) fn new(serial: Serial, access: Access) -> Self {
        Self(serial.0 << 1 | u64::from(access == Access::Write))
    }

    #[inline]
    fn serial(self) -> Serial {
        Serial(self.0 >> 1)
    }

    #[inline]
    pub(super) fn access(self) -> Access {
        match self.0 & 1 {
            0 => Access::Read,
            _ => Access::Write,
        }
    }
}

/// The result of trying to hold a lock once more.
pub(super) enum Reentry {
    Entered(Serial),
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

/// What became of a tenure when one of its guards began to wait on a condition.
pub(super) enum Suspension {
    /// It had no other guard, so there is nothing to restore.
    Ended,
    SetAside,
}

impl Tally {
    fn count(&mut self, access: Access) -> &mut usize {
        match access {
            Access::Write => &mut self.writes,
            _ => &mut self.reads,
        }
    }

    fn total(self) -> usize {
        self.reads + self.writes
    }
}

impl Exit {
    #[inline]
    pub(super) fn on_downgrade(self, downgrade: impl FnOnce()) -> Self {
        if let Self::Downgrade = self {
            downgrade();
        }
        self
    }
}

impl Ledger {
    pub(super) fn is_empty(&self) -> bool {
        self.sole.is_none() && self.others.is_empty() && self.suspended.is_empty()
    }

    pub(super) fn tally(&mut self, owner: OwnerId) -> Tally {
        let tenure = self.holder(owner);
        tenure.map_or_else(Tally::default, |tenure| tenure.tally)
    }

    pub(super) fn holds(&mut self, owner: OwnerId, entry: Entry) -> bool {
        self.current(owner, entry).is_some()
    }

    /// Returns `None`, with nothing changed, if the owner is at the limit of holds.
    #[inline]
    pub(super) fn reenter(&mut self, owner: OwnerId, access: Access) -> Option<Reentry> {
        let Some(Tenure { serial, tally }) = self.holder(owner) else {
            return Some(Reentry::NotHeld);
        };
        if access == Access::Write && tally.writes == 0 {
            return Some(Reentry::WouldDeadlock);
        }
        let count = Some(tally.count(access)).filter(|count| **count < MAX_HOLDS)?;
        *count += 1;
        Some(Reentry::Entered(*serial))
    }

    /// Begins a tenure for an owner that has none.
    #[inline]
    pub(super) fn begin(&mut self, owner: OwnerId, access: Access) -> Serial {
        self.last_serial += 1;
        let (serial, mut tally) = (Serial(self.last_serial), Tally::default());
        *tally.count(access) = 1;
        self.insert(owner, serial, tally);
        serial
    }

    /// Carries on with the tenure that the owner word had.
    pub(super) fn take_over(&mut self, owner: OwnerId, tally: Tally) {
        debug_assert!(self.is_empty());
        self.insert(owner, Serial::WORD, tally);
    }

    #[inline]
    pub(super) fn exit(&mut self, owner: OwnerId, entry: Entry) -> Exit {
        let Some(tally) = self.current(owner, entry) else {
            self.exit_suspended(entry);
            return Exit::Keep;
        };
        *tally.count(entry.access()) -= 1;
        match (tally.reads, tally.writes, entry.access()) {
            (0, 0, access) => {
                self.remove(owner);
                Exit::Release(access)
            }
            (_, 0, Access::Write) => Exit::Downgrade,
            _ => Exit::Keep,
        }
    }

    fn exit_suspended(&mut self, entry: Entry) {
        let tally = self.suspended.get_mut(&entry.serial()).expect(COUNTED);
        *tally.count(entry.access()) -= 1;
        if tally.total() == 0 {
            self.suspended.remove(&entry.serial());
        }
    }

    /// Takes the tenure of `entry` off the lock. Returns `None` if it does not hold that.
    pub(super) fn suspend(&mut self, owner: OwnerId, entry: Entry) -> Option<Suspension> {
        let tally = *self.current(owner, entry)?;
        self.remove(owner);
        if tally.total() == 1 {
            return Some(Suspension::Ended);
        }
        self.suspended.insert(entry.serial(), tally);
        Some(Suspension::SetAside)
    }

    /// Restores the tenure of `entry`, which was set aside.
    pub(super) fn resume(&mut self, owner: OwnerId, entry: Entry) {
        let tally = self.suspended.remove(&entry.serial()).expect(COUNTED);
        self.insert(owner, entry.serial(), tally);
    }

    #[inline]
    fn current(&mut self, owner: OwnerId, entry: Entry) -> Option<&mut Tally> {
        let Tenure { serial, tally } = self.holder(owner)?;
        (*serial == entry.serial()).then_some(tally)
    }

    #[inline]
    fn holder(&mut self, owner: OwnerId) -> Option<&mut Tenure> {
        match &mut self.sole {
            Some((sole, tenure)) if *sole == owner => Some(tenure),
            _ => self.others.get_mut(&owner),
        }
    }

    #[inline]
    fn insert(&mut self, owner: OwnerId, serial: Serial, tally: Tally) {
        let tenure = Tenure { serial, tally };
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

const COUNTED: &str = "a guard that does not hold the lock belongs to a suspended tenure";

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
