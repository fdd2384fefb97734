use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use waitline::WaitError;

use super::examples::lock_table::Access::{Read, Write};
use super::examples::lock_table::LockTable;
use super::{Worker, add_slowly, run_all};
use crate::hang_guard;
use crate::support::{Task, scaled};
use crate::waiting::WAYS;

#[test]
fn readers_share_a_key_and_a_writer_has_it_alone() {
    let _guard = hang_guard();
    let table = LockTable::default();
    let at_once = |key, access| Task::new(table.lock(key, access)).ready();
    let readers = [at_once("a", Read), at_once("a", Read)];
    let mut writer = Task::queued(table.lock("a", Write));
    drop(at_once("b", Write));
    assert_eq!((table.queue_len(&"a"), table.keys_in_use()), (1, 1));

    drop(readers);
    let writing = writer.finish();
    let mut reader = Task::queued(table.lock("a", Read));
    drop(writing);
    drop(reader.finish());
    assert_eq!(table.keys_in_use(), 0);
}

#[test]
fn an_entry_goes_away_after_requests_time_out_or_are_interrupted() {
    let _guard = hang_guard();
    let table = LockTable::default();
    for way in WAYS {
        let held = way.wait(table.lock(1, Write));
        way.times_out(table.lock(1, Read));
        way.is_interrupted(table.lock(1, Write));
        assert_eq!(table.keys_in_use(), 1);
        drop(held);
        assert_eq!(table.keys_in_use(), 0);
    }
}

#[test]
fn a_request_that_gave_up_keeps_no_entry_even_before_it_is_dropped() {
    let _guard = hang_guard();
    let table = LockTable::default();
    let mut request = Task::new(table.lock(1, Write).interrupt_on(async {}));
    assert_eq!(request.ready().err(), Some(WaitError::Interrupted));
    assert_eq!(table.keys_in_use(), 0);
}

#[test]
fn an_entry_goes_away_with_a_request_that_is_dropped_new_or_woken() {
    let _guard = hang_guard();
    let table = LockTable::default();
    drop(table.lock(1, Write));
    assert_eq!(table.keys_in_use(), 0);

    let held = table.lock(1, Write).block();
    let waiter = Task::queued(table.lock(1, Write));
    drop(held);
    assert!(waiter.is_woken());
    assert_eq!(table.keys_in_use(), 1);
    drop(waiter);
    assert_eq!(table.keys_in_use(), 0);
}

#[test]
fn no_update_is_lost_while_entries_come_and_go() {
    let _guard = hang_guard();
    const ROUNDS: usize = scaled(1000, 6);
    const BRIEF: Duration = Duration::from_micros(20);

    #[derive(Default)]
    struct Rows {
        table: LockTable<usize>,
        values: [AtomicUsize; 2],
        updates: AtomicUsize,
    }

    impl Rows {
        fn update(&self, key: usize) {
            add_slowly(&self.values[key]);
            self.updates.fetch_add(1, Relaxed);
        }
    }

    let rows = Arc::new(Rows::default());
    let mut workers = Vec::new();
    for limit in [Duration::MAX, BRIEF] {
        let (thread, task) = (rows.clone(), rows.clone());
        workers.push(Worker::Thread(Box::new(move || {
            for key in (0..2).cycle().take(ROUNDS) {
                if let Ok(_held) = thread.table.lock(key, Write).timeout(limit).block() {
                    thread.update(key);
                }
            }
        })));
        workers.push(Worker::Task(Box::pin(async move {
            for key in (0..2).cycle().take(ROUNDS) {
                if let Ok(_held) = task.table.lock(key, Write).timeout(limit).await {
                    task.update(key);
                }
            }
        })));
    }
    run_all(workers);

    let total: usize = rows.values.iter().map(|value| value.load(Relaxed)).sum();
    assert!(total >= 2 * ROUNDS);
    assert_eq!(total, rows.updates.load(Relaxed));
    assert_eq!(rows.table.keys_in_use(), 0);
}
