//! The `serde` feature.

use std::thread;

use serde::de::DeserializeOwned;
use serde::de::value::{Error, MapDeserializer};
use serde::{Deserialize, Serialize};
use waitline::{Event, Latch, Mutex, Owner, ReentrantLock, ReentrantRwLock, RwLock, Semaphore};

use crate::hang_guard;
use crate::support::{Task, wait_until};

fn json<T: ?Sized + Serialize>(value: &T) -> String {
    serde_json::to_string(value).unwrap()
}

fn error_of<T: DeserializeOwned>(json: &str) -> String {
    let error = serde_json::from_str::<T>(json).err();
    error.expect("it was accepted").to_string()
}

/// Checks that `value` is stored as the fixture `name`, and gives what each of its forms reads as.
#[track_caller]
fn through_fixture<T: Serialize + DeserializeOwned>(name: &str, value: &T) -> [T; 2] {
    let lines = include_str!("fixtures/stored_forms.txt").lines();
    let mut rows = lines.map(|line| Vec::from_iter(line.split_whitespace()));
    let row = rows.find(|row| row[0] == name).expect("no such fixture");
    let (text, hex) = (row[1], row[2]);
    let byte = |at: usize| u8::from_str_radix(&hex[at..at + 2], 16).unwrap();
    let bytes = Vec::from_iter((0..hex.len()).step_by(2).map(byte));

    assert_eq!(json(value), text);
    assert_eq!(bincode::serialize(value).unwrap(), bytes);
    let from_text = serde_json::from_str(text).unwrap();
    [from_text, bincode::deserialize(&bytes).unwrap()]
}

#[test]
fn a_lock_is_stored_as_its_value_and_comes_back_unlocked() {
    let _guard = hang_guard();
    let (value, other) = (|| (7_u32, "ab".to_owned()), Owner::new());
    for lock in through_fixture("lock", &Mutex::fair(value())) {
        assert_eq!(*lock.try_lock().unwrap(), value());
    }
    for lock in through_fixture("lock", &RwLock::new(value())) {
        assert_eq!(*lock.try_write().unwrap(), value());
    }
    for lock in through_fixture("lock", &ReentrantLock::new(value())) {
        assert_eq!(*lock.try_lock_as(&other).unwrap(), value());
    }
    for lock in through_fixture("lock", &ReentrantRwLock::fair(value())) {
        assert_eq!(*lock.try_write_as(&other).unwrap(), value());
    }
}

#[test]
fn a_value_may_be_unsized_or_borrowed_from_the_input() {
    let _guard = hang_guard();
    let slice: &Mutex<[u8]> = &Mutex::new([1, 2]);
    assert_eq!(json(slice), "[1,2]");
    let borrowed: RwLock<&str> = serde_json::from_str(r#""text""#).unwrap();
    assert_eq!(borrowed.into_inner(), "text");
}

#[test]
fn a_semaphore_is_stored_as_its_available_permits() {
    let _guard = hang_guard();
    let semaphore = Semaphore::new(305);
    let _lent = semaphore.acquire_many(5).block();
    let _waiter = Task::queued(semaphore.acquire_many(301));
    for back in through_fixture("semaphore", &semaphore) {
        assert_eq!((back.available_permits(), back.queue_len()), (300, 0));
    }
}

#[test]
fn a_semaphores_debt_is_not_stored() {
    let _guard = hang_guard();
    let semaphore = Semaphore::new(1);
    semaphore.reduce_permits(3);
    for back in through_fixture("semaphore_empty", &semaphore) {
        back.add_permits(1);
        assert_eq!(back.available_permits(), 1);
    }
}

#[test]
fn fairness_is_not_stored() {
    let _guard = hang_guard();
    let fair = Semaphore::fair(300);
    let [back, _] = through_fixture("semaphore", &fair);
    for (semaphore, left) in [(fair, 0), (back, 301)] {
        // Only a fair one acquires on a waiter's behalf.
        let _waiter = Task::queued(semaphore.acquire_many(301));
        semaphore.add_permits(1);
        assert_eq!(semaphore.available_permits(), left);
    }
}

#[test]
fn a_latch_is_stored_as_its_count() {
    let _guard = hang_guard();
    let latch = Latch::new(70_001);
    latch.count_down();
    let _waiter = Task::queued(latch.wait());
    for back in through_fixture("latch", &latch) {
        assert_eq!((back.count(), back.queue_len()), (70_000, 0));
    }
    let open = through_fixture("latch_open", &Latch::new(0));
    assert!(open.iter().all(Latch::is_open));
}

#[test]
fn an_event_is_stored_as_its_kind_and_state() {
    let _guard = hang_guard();
    for (kind, event) in [
        ("manual", Event::manual_reset()),
        ("auto", Event::auto_reset()),
    ] {
        let waiter = Task::queued(event.wait());
        let unset = through_fixture(&format!("{kind}_unset"), &event);
        assert!(
            unset
                .iter()
                .all(|back| !back.is_set() && !back.has_waiters())
        );
        drop(waiter);

        event.set();
        for back in through_fixture(&format!("{kind}_set"), &event) {
            Task::new(back.wait()).ready();
            assert_eq!(back.is_set(), kind == "manual");
        }
        assert!(event.is_set());
    }
}

#[test]
fn an_events_fields_may_come_in_any_order_and_under_any_kind_of_key() {
    let _guard = hang_guard();
    let reordered = r#"{"is_set": true, "note": [1, {}], "auto_reset": false}"#;
    let numbered = [(1_u8, true), (2, true), (0, false)];
    let as_bytes = [(&b"is_set"[..], true), (b"auto_reset", false)];
    for event in [
        serde_json::from_str(reordered).unwrap(),
        Event::deserialize(MapDeserializer::<_, Error>::new(numbered.into_iter())).unwrap(),
        Event::deserialize(MapDeserializer::<_, Error>::new(as_bytes.into_iter())).unwrap(),
    ] {
        assert_eq!(json(&event), r#"{"auto_reset":false,"is_set":true}"#);
    }
}

#[test]
fn a_malformed_form_is_an_error_that_says_why() {
    let _guard = hang_guard();
    for (error, why) in [
        (
            error_of::<Event>(r#"{"is_set":true}"#),
            "missing field `auto_reset`",
        ),
        (
            error_of::<Event>(r#"{"is_set":true,"is_set":true}"#),
            "duplicate field `is_set`",
        ),
        (error_of::<Event>("[true]"), "invalid length 1"),
        (error_of::<Event>("true"), "expected an event"),
        (error_of::<Semaphore>("-1"), "expected u64"),
        (error_of::<Latch>("1.5"), "expected u64"),
        (error_of::<Mutex<u8>>("256"), "expected u8"),
    ] {
        assert!(error.contains(why), "{error}");
    }
}

#[test]
fn a_count_may_reach_its_limit_and_past_it_is_an_error_that_names_the_limit() {
    let _guard = hang_guard();
    fn check<T: Serialize + DeserializeOwned>(limit: usize, name: &str) {
        let at_limit: T = serde_json::from_str(&json(&limit)).unwrap();
        assert_eq!(json(&at_limit), json(&limit));
        for past in [limit as u64 + 1, u64::MAX] {
            let expected = format!("the stored count {past} exceeds {name}, which is {limit}");
            assert!(error_of::<T>(&json(&past)).starts_with(&expected));
            let from_bytes = bincode::deserialize::<T>(&past.to_le_bytes());
            assert_eq!(from_bytes.err().unwrap().to_string(), expected);
        }
    }
    check::<Semaphore>(Semaphore::MAX_PERMITS, "Semaphore::MAX_PERMITS");
    check::<Latch>(Latch::MAX_COUNT, "Latch::MAX_COUNT");
}

#[test]
fn storing_a_held_lock_waits_and_sees_the_holders_change() {
    let _guard = hang_guard();
    fn check<L: Serialize + Sync>(lock: &L, has_waiters: fn(&L) -> bool, finish: impl FnOnce()) {
        thread::scope(|scope| {
            let stored = scope.spawn(|| json(lock));
            wait_until(|| has_waiters(lock));
            finish();
            assert_eq!(stored.join().unwrap(), "2");
        });
    }
    let lock = Mutex::new(1);
    let mut held = lock.lock().block();
    check(&lock, Mutex::has_waiters, move || *held = 2);

    let lock = RwLock::new(1);
    let mut held = lock.write().block();
    check(&lock, RwLock::has_waiters, move || *held = 2);

    let lock = ReentrantLock::new(Mutex::new(1));
    let held = lock.lock().block();
    check(&lock, ReentrantLock::has_waiters, move || {
        *held.lock().block() = 2
    });

    let lock = ReentrantRwLock::new(Mutex::new(1));
    let held = lock.write().block();
    check(&lock, ReentrantRwLock::has_waiters, move || {
        *held.lock().block() = 2
    });
}

#[test]
fn storing_waits_neither_for_readers_nor_for_a_reentrant_holder_itself() {
    let _guard = hang_guard();
    let (plain, other) = (RwLock::new(1), Owner::new());
    let (shared, written) = (ReentrantRwLock::new(2), ReentrantRwLock::new(3));
    let reentrant = ReentrantLock::new(4);
    let _readers = (plain.read().block(), shared.read_as(&other).block());
    let _own = (written.write().block(), reentrant.lock().block());
    assert_eq!(json(&(&plain, &shared, &written, &reentrant)), "[1,2,3,4]");
    assert_eq!((written.read_hold_count(), reentrant.hold_count()), (0, 1));
}

#[test]
fn a_value_that_fails_to_be_stored_leaves_its_lock_free() {
    let _guard = hang_guard();
    // JSON has no such keys.
    let lock = Mutex::new(std::collections::BTreeMap::from([((1, 2), 3)]));
    assert!(serde_json::to_string(&lock).is_err());
    assert!(!lock.is_locked());
}
