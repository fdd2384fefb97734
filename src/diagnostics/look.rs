//! One look at the records, and what has stirred since the look before.

use std::any;
use std::collections::HashMap;
use std::time::Duration;

use super::party::{Party, Stance};
use crate::Synchronizer;
use crate::primitives::{latch::Countdown, mutex::Exclusion, rwlock::policy::ReadWrite};
use crate::trace::Escape;
use crate::trace::records::{self, Call, HoldRecord, Key, Phase, ThreadTag, WaitRecord};

/// Tells a record from every other hold's, or from every other wait's.
pub(super) type RecordId = (usize, Key);

/// Whoever can wait and release.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Actor {
    Thread(usize),
    Task(usize),
}

impl Actor {
    /// `None` for a task that cannot be told from others.
    pub(super) fn of(call: Call, thread: &ThreadTag) -> Option<Self> {
        match call.task_id() {
            None => Some(Self::Thread(thread.number)),
            Some(0) => None,
            Some(task) => Some(Self::Task(task)),
        }
    }
}

pub(super) struct Seen<R> {
    pub(super) id: RecordId,
    pub(super) record: R,
    /// Whether it is new or has changed since the look before.
    pub(super) has_stirred: bool,
}

impl<R> Seen<R> {
    fn all(book: usize, records: Vec<(Key, R)>) -> impl Iterator<Item = Self> {
        records.into_iter().map(move |(key, record)| Self {
            id: (book, key),
            record,
            has_stirred: false,
        })
    }
}

/// A synchronizer that has waiters.
#[derive(Default)]
pub(super) struct Subject {
    pub(super) name: String,
    pub(super) holds: Vec<Seen<HoldRecord>>,
    pub(super) unlisted_holds: usize,
    pub(super) waits: Vec<Seen<WaitRecord>>,
}

/// Each synchronizer is seen as of one moment, but not all as of the same.
pub(super) struct Look {
    /// The one with the longest wait is first.
    pub(super) subjects: Vec<Subject>,
    pub(super) at: Duration,
}

impl Look {
    pub(super) fn take() -> Self {
        // A book's address and a live roster's cannot be the same.
        let mut subjects = HashMap::<usize, Subject>::new();
        for mut extract in records::extracts() {
            extract.waits.retain(|(_, wait)| wait.phase != Phase::Out);
            let Some((_, first)) = extract.waits.first() else {
                continue;
            };
            let book = extract.book;
            let subject = subjects.entry(first.roster.unwrap_or(book)).or_default();
            subject.holds.extend(Seen::all(book, extract.holds));
            subject.waits.extend(Seen::all(book, extract.waits));
            subject.unlisted_holds += extract.unlisted_holds;
        }
        let mut subjects = Vec::from_iter(subjects.into_values());
        subjects.sort_by_cached_key(|it| it.waits.iter().map(|wait| wait.record.since).min());
        for (number, subject) in (1..).zip(&mut subjects) {
            subject.holds.sort_by_cached_key(|it| it.record.since);
            subject
                .waits
                .sort_by_cached_key(|it| match it.record.roster {
                    Some(_) => it.record.since.as_nanos() as u64,
                    None => it.record.ticket,
                });
            subject.name = format!("{} #{number}", type_name(&subject.waits));
        }
        let at = records::now();
        Self { subjects, at }
    }

    /// Takes a second look, and marks what is not as it was in this one.
    pub(super) fn again(self) -> Self {
        let (mut roles, mut stirs) = (HashMap::new(), HashMap::new());
        for subject in self.subjects {
            roles.extend(subject.holds.iter().map(|it| (it.id, it.record.role)));
            stirs.extend(subject.waits.iter().map(|it| (it.id, it.record.stirs)));
        }
        let mut second = Self::take();
        for subject in &mut second.subjects {
            for hold in &mut subject.holds {
                hold.has_stirred = roles.get(&hold.id) != Some(&hold.record.role);
            }
            for wait in &mut subject.waits {
                wait.has_stirred = stirs.get(&wait.id) != Some(&wait.record.stirs);
            }
        }
        second
    }

    pub(super) fn holder(&self, Seen { id, record, .. }: &Seen<HoldRecord>) -> Party {
        Party {
            id: *id,
            call: record.call,
            thread: record.thread,
            role: record.role,
            duration: self.at.saturating_sub(record.since),
            stance: Stance::Holds,
            escape: Escape::None,
        }
    }

    pub(super) fn waiter(&self, Seen { id, record, .. }: &Seen<WaitRecord>) -> Party {
        Party {
            id: *id,
            call: record.call,
            thread: record.thread,
            role: record.role,
            duration: self.at.saturating_sub(record.since),
            stance: match record.phase {
                Phase::Out | Phase::Asleep => Stance::Sleeps,
                Phase::Woken(_) => Stance::Woken,
                Phase::Granted(_) => Stance::Granted,
            },
            escape: record.escape,
        }
    }
}

/// The type that the waiters know their synchronizer by, without its paths.
fn type_name(waits: &[Seen<WaitRecord>]) -> String {
    let type_name = waits[0].record.type_name;
    // Some waits reach a type's synchronizer without that type.
    let parts = [
        (any::type_name::<Synchronizer<Exclusion>>(), "Mutex"),
        (any::type_name::<Synchronizer<ReadWrite>>(), "RwLock"),
        (any::type_name::<Synchronizer<Countdown>>(), "Latch"),
    ];
    if let Some(&(_, whole)) = parts.iter().find(|part| part.0 == type_name) {
        return whole.into();
    }
    let mut name = String::new();
    for piece in type_name.split_inclusive("::") {
        let is_word = |letter: char| letter.is_alphanumeric() || "_{}".contains(letter);
        name += (piece.strip_suffix("::")).map_or(piece, |path| path.trim_end_matches(is_word));
    }
    name
}
