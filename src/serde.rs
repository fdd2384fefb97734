//! Stored forms, as `docs/serde.md` lists them. Every later release has to read them.

use std::fmt;

use serde::de::{self, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::ser::SerializeStruct;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Event, Latch, Mutex, ReentrantLock, ReentrantRwLock, RwLock, Semaphore};

/// Stores `$lock<T>` as its `T`, which `$access` reaches.
macro_rules! stored_as_value {
    ($(#[$blocking:meta])* $lock:ident::$access:ident) => {
        /// Stores the value alone: no holder, no waiter, and not whether the lock is fair.
        ///
        $(#[$blocking])*
        impl<T: ?Sized + Serialize> Serialize for $lock<T> {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                T::serialize(&self.$access().block(), serializer)
            }
        }

        /// Reads a `T`, and gives it to [`new`](Self::new): the lock is unlocked, and not fair.
        impl<'de, T: Deserialize<'de>> Deserialize<'de> for $lock<T> {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                T::deserialize(deserializer).map(Self::new)
            }
        }
    };
}

stored_as_value! {
    /// It blocks the thread until it has the lock. Whoever holds the guard must serialize `&*guard`
    /// instead, or wait for ever.
    Mutex::lock
}

stored_as_value! {
    /// It blocks the thread until it can read. Whoever holds a guard must serialize `&*guard`
    /// instead: even a second read can wait for ever, behind a queued writer.
    RwLock::read
}

stored_as_value! {
    /// It blocks until the calling thread has the lock, which the thread may hold already. Whoever
    /// holds it as an [`Owner`](crate::Owner) must serialize `&*guard` instead, or wait for ever.
    ReentrantLock::lock
}

stored_as_value! {
    /// It blocks until the calling thread can read, which a thread that holds the lock always can.
    /// Whoever holds it as an [`Owner`](crate::Owner) must serialize `&*guard` instead.
    ReentrantRwLock::read
}

/// Stores the [available permits](Semaphore::available_permits) as a `u64`, and never waits.
///
/// Permits that are lent out, a debt, waiters and fairness are not stored.
impl Serialize for Semaphore {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u64(self.available_permits() as u64)
    }
}

/// Reads a `u64`, and gives it to [`new`](Self::new): the semaphore is not fair.
///
/// More than [`MAX_PERMITS`](Self::MAX_PERMITS) is an error.
impl<'de> Deserialize<'de> for Semaphore {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        count_within(deserializer, Self::MAX_PERMITS, "Semaphore::MAX_PERMITS").map(Self::new)
    }
}

/// Stores the [count](Latch::count) as a `u64`, and never waits. Waiters are not stored.
impl Serialize for Latch {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u64(self.count() as u64)
    }
}

/// Reads the count as a `u64`. More than [`MAX_COUNT`](Self::MAX_COUNT) is an error.
impl<'de> Deserialize<'de> for Latch {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        count_within(deserializer, Self::MAX_COUNT, "Latch::MAX_COUNT").map(Self::new)
    }
}

/// Counts are `u64` on every target, so one from a wider target may be past the limit here.
fn count_within<'de, D: Deserializer<'de>>(
    deserializer: D,
    limit: usize,
    limit_name: &str,
) -> Result<usize, D::Error> {
    let stored = u64::deserialize(deserializer)?;
    match usize::try_from(stored) {
        Ok(count) if count <= limit => Ok(count),
        _ => Err(de::Error::custom(format_args!(
            "the stored count {stored} exceeds {limit_name}, which is {limit}"
        ))),
    }
}

/// Formats without names go by this order.
const EVENT_FIELDS: [&str; 2] = ["auto_reset", "is_set"];

/// Stores the struct `Event { auto_reset: bool, is_set: bool }`. It never waits, and leaves the
/// event as it is. Waiters are not stored.
impl Serialize for Event {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let [auto_reset, is_set] = EVENT_FIELDS;
        let mut event = serializer.serialize_struct("Event", EVENT_FIELDS.len())?;
        event.serialize_field(auto_reset, &self.is_auto_reset())?;
        event.serialize_field(is_set, &self.is_set())?;
        event.end()
    }
}

/// Reads the struct `Event { auto_reset: bool, is_set: bool }`. Both fields are required, and any
/// other is ignored.
impl<'de> Deserialize<'de> for Event {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let [auto_reset, is_set] =
            deserializer.deserialize_struct("Event", &EVENT_FIELDS, EventFields)?;
        let event = if auto_reset {
            Self::auto_reset()
        } else {
            Self::manual_reset()
        };
        if is_set {
            event.set();
        }
        Ok(event)
    }
}

/// Reads the values of `EVENT_FIELDS`.
struct EventFields;

impl<'de> Visitor<'de> for EventFields {
    type Value = [bool; 2];

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an event with the fields `auto_reset` and `is_set`")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut values: A) -> Result<[bool; 2], A::Error> {
        let mut field = |index: usize| {
            let value = values.next_element()?;
            value.ok_or_else(|| de::Error::invalid_length(index, &self))
        };
        Ok([field(0)?, field(1)?])
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<[bool; 2], A::Error> {
        let mut values = [None; 2];
        while let Some(FieldIndex(index)) = entries.next_key()? {
            let Some(index) = index else {
                entries.next_value::<IgnoredAny>()?;
                continue;
            };
            if values[index].replace(entries.next_value()?).is_some() {
                return Err(de::Error::duplicate_field(EVENT_FIELDS[index]));
            }
        }
        let field = |index: usize| {
            values[index].ok_or_else(|| de::Error::missing_field(EVENT_FIELDS[index]))
        };
        Ok([field(0)?, field(1)?])
    }
}

/// A key's place in `EVENT_FIELDS`, if it has one. Formats give keys as text, bytes or numbers.
struct FieldIndex(Option<usize>);

impl<'de> Deserialize<'de> for FieldIndex {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_identifier(FieldKey).map(Self)
    }
}

struct FieldKey;

impl Visitor<'_> for FieldKey {
    type Value = Option<usize>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the name or number of a field")
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<Option<usize>, E> {
        Ok((0..EVENT_FIELDS.len()).find(|&index| index as u64 == number))
    }

    fn visit_str<E: de::Error>(self, name: &str) -> Result<Option<usize>, E> {
        self.visit_bytes(name.as_bytes())
    }

    fn visit_bytes<E: de::Error>(self, name: &[u8]) -> Result<Option<usize>, E> {
        Ok(EVENT_FIELDS
            .iter()
            .position(|field| field.as_bytes() == name))
    }
}
