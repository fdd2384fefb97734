//! The records of one synchronizer, and the shelf that all such books are on.
//!
//! A record owns its data and points at nothing that can move or be freed. A book is never freed:
//! it is emptied when its synchronizer is dropped, and goes to the next that needs one. So whatever
//! is forgotten, a key to a record is at worst out of date.
//!
//! A book's lock is the innermost of all. Neither foreign code nor the program's allocator runs
//! under it.

use std::backtrace::Backtrace;
use std::ptr;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::slab::{Key, Slab};
use super::system::{Arena, SystemVec};
use super::{Call, Keeper, ThreadTag};
use crate::clock::hold_off_forks;
use crate::trace::{Escape, Role};

/// Further holds of one synchronizer are only counted, so that leaking guards leaks no memory.
pub(super) const MOST_HOLDS: usize = 1 << 14;

// The thread is first, or its copy is merged with padding and stalls the processor.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct HoldRecord {
    pub(crate) thread: ThreadTag,
    pub(crate) call: Call,
    pub(crate) role: Role,
    pub(crate) since: Duration,
    pub(crate) mobility: Mobility,
    /// Set if no guard ends this record, but a release on behalf of this keeper.
    pub(super) keeper: Option<Keeper>,
}

/// How likely a hold is to be still with whoever acquired it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mobility {
    /// Its guard is not `Send`.
    Fixed,
    Borrowed,
    /// Its guard is `'static`, which is what one asks for in order to send it away.
    Owned,
    /// A hold of its kind was released by another thread, and it may have been this one.
    Lost,
}

#[derive(Clone)]
pub(crate) struct WaitRecord {
    /// As of the latest poll, like `thread`.
    pub(crate) call: Call,
    pub(crate) thread: ThreadTag,
    pub(crate) role: Role,
    pub(crate) type_name: &'static str,
    /// The address of the roster, for a wait on one. It is compared, and never followed.
    pub(crate) roster: Option<usize>,
    pub(crate) escape: Escape,
    pub(crate) since: Duration,
    pub(crate) polled_at: Duration,
    pub(crate) phase: Phase,
    /// Its place in the order of arrival, or zero before it has queued.
    pub(crate) ticket: u64,
    /// Counts its polls and wakes, so that a second look can tell whether it has stirred.
    pub(crate) stirs: u64,
    pub(crate) branch: Branch,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Phase {
    /// Its node is in no list.
    Out,
    Asleep,
    Woken(Duration),
    /// Woken then, with its claim acquired for it.
    Granted(Duration),
}

/// For a task that waits for what it holds: what is known of the future that waits.
#[derive(Clone)]
pub(crate) enum Branch {
    Unknown,
    /// It is the one that acquired.
    Holder,
    /// These are the futures through which it was polled.
    Stack(Arc<Backtrace>),
}

pub(super) struct Book {
    pages: Mutex<Pages>,
    /// Lets a report skip most books without taking their locks.
    has_waits: AtomicBool,
}

pub(super) struct Pages {
    pub(super) holds: Slab<HoldRecord>,
    pub(super) unlisted_holds: usize,
    pub(super) waits: Slab<WaitRecord>,
    pub(super) tickets: u64,
    /// The time up to which its allowance of backtraces has been spent.
    pub(super) traced_until: Duration,
}

static SHELF: Arena<Book> = Arena::new();

/// Empty books. Nobody waits for these locks, since any pile will do.
static SPARE: [Pile; 16] = [const { Pile(Mutex::new(SystemVec::new())) }; 16];

#[repr(align(128))]
struct Pile(Mutex<SystemVec<&'static Book>>);

fn piles() -> impl Iterator<Item = MutexGuard<'static, SystemVec<&'static Book>>> {
    let (before, from_own) = SPARE.split_at(ThreadTag::current().number % SPARE.len());
    (from_own.iter().chain(before)).filter_map(|pile| pile.0.try_lock().ok())
}

impl Book {
    #[cold]
    pub(super) fn blank() -> &'static Self {
        piles().find_map(|mut pile| pile.pop()).unwrap_or_else(|| {
            let pages = Mutex::new(Pages {
                holds: Slab::new(),
                unlisted_holds: 0,
                waits: Slab::new(),
                tickets: 0,
                traced_until: Duration::ZERO,
            });
            let has_waits = AtomicBool::new(false);
            SHELF.add(Self { pages, has_waits })
        })
    }

    /// Drops the records of whatever was forgotten, and makes the book a spare.
    pub(super) fn give_back(&'static self) {
        let mut pages = self.open();
        if pages.holds.len() != 0 {
            pages.holds.take_all();
        }
        pages.unlisted_holds = 0;
        let forgotten = (pages.waits.len() != 0).then(|| pages.waits.take_all());
        self.close(pages);
        drop(forgotten);
        if let Some(mut pile) = piles().next() {
            pile.push(self);
        }
    }

    #[inline]
    pub(super) fn open(&self) -> MutexGuard<'_, Pages> {
        self.pages.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// For after a wait has been added or removed.
    pub(super) fn close(&self, pages: MutexGuard<'_, Pages>) {
        // Relaxed: it is only a hint of whether to take the lock.
        self.has_waits.store(pages.waits.len() != 0, Relaxed);
    }

    fn copy(&'static self) -> Extract {
        let (mut holds, mut waits) = (Vec::new(), Vec::new());
        loop {
            // The program cannot know which book a report has open, so it cannot time its forks.
            let no_fork = hold_off_forks();
            let pages = self.open();
            let wanted = (pages.holds.len(), pages.waits.len());
            if wanted.0 <= holds.capacity() && wanted.1 <= waits.capacity() {
                holds.extend(pages.holds.iter().map(|(key, hold)| (key, *hold)));
                waits.extend(pages.waits.iter().map(|(key, wait)| (key, wait.clone())));
                return Extract {
                    book: ptr::from_ref(self).addr(),
                    holds,
                    unlisted_holds: pages.unlisted_holds,
                    waits,
                };
            }
            drop((pages, no_fork));
            holds.reserve(wanted.0 + wanted.0 / 8);
            waits.reserve(wanted.1 + wanted.1 / 8);
        }
    }
}

/// What one book said at one moment.
pub(crate) struct Extract {
    pub(crate) book: usize,
    pub(crate) holds: Vec<(Key, HoldRecord)>,
    pub(crate) unlisted_holds: usize,
    pub(crate) waits: Vec<(Key, WaitRecord)>,
}

/// Copies each book that has a wait in it, one after the other.
pub(crate) fn extracts() -> impl Iterator<Item = Extract> {
    // Relaxed: see `close`.
    let wanted = SHELF.iter().filter(|book| book.has_waits.load(Relaxed));
    wanted.map(Book::copy)
}
