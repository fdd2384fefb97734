//! Recording who holds a synchronizer.

use std::mem;
use std::sync::OnceLock;

use super::book::{Book, HoldRecord, MOST_HOLDS, Mobility, Pages};
use super::slab::Key;
use super::{Call, ThreadTag, system};
use crate::trace::Role;

/// A synchronizer's book, which it gets when it is first held or waited for.
pub(crate) struct Logbook(OnceLock<&'static Book>);

impl Logbook {
    pub(crate) const fn new() -> Self {
        Self(OnceLock::new())
    }

    #[inline]
    pub(super) fn book(&self) -> &'static Book {
        self.0.get_or_init(Book::blank)
    }

    #[inline(never)]
    fn record(&self, role: Role, call: &Call, mobility: Mobility) -> HoldNote {
        let (book, since) = (self.book(), system::coarse_now());
        let key = book.open().add_hold(|| HoldRecord {
            call: *call,
            thread: ThreadTag::current(),
            role,
            since,
            mobility,
            keeper: None,
        });
        HoldNote(Some(book), key)
    }

    /// Ends the record of a hold that was [left to](HoldNote::leave_to) `keeper`.
    pub(crate) fn end_kept(&self, role: impl FnOnce() -> Role, keeper: Keeper) {
        let (role, mut pages) = (role(), self.book().open());
        let find = |pages: &Pages, is_keeper: &dyn Fn(Keeper) -> bool| {
            let is_it = |hold: &HoldRecord| hold.role == role && hold.keeper.is_some_and(is_keeper);
            (pages.holds.iter()).find_map(|(key, hold)| is_it(hold).then_some(key))
        };
        let own = find(&pages, &|other| other == keeper);
        if own.is_some() || pages.unlisted_holds != 0 {
            pages.remove_hold(own);
        } else if let Some(key) = find(&pages, &|_| true) {
            // A guard has changed threads, and nothing tells which.
            pages.remove_hold(Some(key));
            let alike = pages.holds.records_mut().filter(|hold| hold.role == role);
            alike.for_each(|hold| hold.mobility = Mobility::Lost);
        }
    }

    /// Changes the role of a hold that was left to a keeper. Only one hold can have the old role.
    pub(crate) fn change_kept(&self, roles: impl FnOnce() -> [Role; 2]) {
        let ([from, to], mut pages) = (roles(), self.book().open());
        let mut holds = pages.holds.records_mut();
        if let Some(hold) = holds.find(|hold| hold.keeper.is_some() && hold.role == from) {
            hold.role = to;
        }
    }
}

impl Drop for Logbook {
    #[inline]
    fn drop(&mut self) {
        if let Some(book) = self.0.get() {
            book.give_back();
        }
    }
}

impl Pages {
    #[inline]
    fn add_hold(&mut self, hold: impl FnOnce() -> HoldRecord) -> Option<Key> {
        let is_listed = self.holds.len() < MOST_HOLDS;
        self.unlisted_holds += usize::from(!is_listed);
        is_listed.then(|| self.holds.insert(hold))
    }

    #[inline]
    fn remove_hold(&mut self, key: Option<Key>) {
        match key {
            Some(key) => self.holds.remove(key),
            None => self.unlisted_holds = self.unlisted_holds.saturating_sub(1),
        }
    }
}

/// Who answers for a hold that has no guard of ours.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Keeper {
    id: u64,
    is_fixed: bool,
}

impl Keeper {
    /// The owner of a reentrant lock.
    #[inline]
    pub(crate) fn owner(id: impl FnOnce() -> u64, is_thread: bool) -> Self {
        let (id, is_fixed) = (id(), is_thread);
        Self { id, is_fixed }
    }

    /// The calling thread, with a guard that it may send away.
    #[cfg(all(feature = "lock_api", not(waitline_loom)))]
    #[inline]
    pub(crate) fn this_thread() -> Self {
        let (id, is_fixed) = (ThreadTag::current().number as u64, false);
        Self { id, is_fixed }
    }
}

/// A hold's link to its record. With no key, the hold is only counted.
pub(crate) struct HoldNote(Option<&'static Book>, Option<Key>);

impl HoldNote {
    pub(crate) const NONE: Self = Self(None, None);

    /// Records what `call` has just acquired, through a reference or an `Arc` of type `S`.
    #[inline]
    pub(crate) fn new<'a, S>(entry: impl FnOnce() -> (&'a Logbook, Role), call: Call) -> Self {
        let mobility = match mem::needs_drop::<S>() {
            true => Mobility::Owned,
            false => Mobility::Borrowed,
        };
        match entry() {
            (_, Role::Value | Role::Receive | Role::Watch) => Self::NONE,
            (logbook, role) => logbook.record(role, &call, mobility),
        }
    }

    #[inline]
    pub(crate) fn take(&mut self) -> Self {
        Self(self.0.take(), self.1)
    }

    #[inline(always)]
    pub(crate) fn end(&mut self) {
        #[inline(never)]
        fn remove(book: &Book, key: Option<Key>) {
            book.open().remove_hold(key);
        }

        if let Some(book) = self.0.take() {
            remove(book, self.1);
        }
    }

    /// For a hold that is split off this one.
    pub(crate) fn duplicate(&self) -> Self {
        let key = self.0.and_then(|book| {
            let mut pages = book.open();
            let hold = self.1.and_then(|key| pages.holds.get_mut(key).copied());
            pages.unlisted_holds += usize::from(hold.is_none());
            hold.and_then(|hold| pages.add_hold(|| hold))
        });
        Self(self.0, key)
    }

    pub(crate) fn change(&self, role: impl FnOnce() -> Role) {
        let role = role();
        if let Self(Some(book), Some(key)) = *self {
            if let Some(hold) = book.open().holds.get_mut(key) {
                hold.role = role;
            }
        }
    }

    /// Keeps the record until [`Logbook::end_kept`].
    pub(crate) fn leave_to(mut self, keeper: Keeper) {
        let (Some(book), Some(key)) = (self.0.take(), self.1) else {
            return;
        };
        let mut pages = book.open();
        let Some(hold) = pages.holds.get_mut(key) else {
            return;
        };
        hold.keeper = Some(keeper);
        if keeper.is_fixed {
            hold.mobility = Mobility::Fixed;
        }
        // An upgrade and the read that it came from are released as one write.
        if hold.role == Role::Upgrade {
            hold.role = Role::Write;
            let is_read = |hold: &HoldRecord| hold.role == Role::UpgradableRead;
            let read = pages.holds.iter().find(|(_, hold)| is_read(hold));
            let read = read.map(|(key, _)| key);
            pages.remove_hold(read);
        }
    }
}

impl Drop for HoldNote {
    #[inline(always)]
    fn drop(&mut self) {
        self.end();
    }
}
