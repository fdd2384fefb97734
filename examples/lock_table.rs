//! Read and write locks by key, as a database has for its rows. A key has an entry in the table
//! only while somebody holds it or has a request for it.

#![forbid(unsafe_code)]

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Arc;
use std::time::Duration;

use waitline::{MAX_STATE, Mode, Mutex, OwnedHold, Policy, Request, Synchronizer, Yields};

#[derive(Clone, Copy)]
pub enum Access {
    Read,
    Write,
}

/// The state is the number of readers, or else `WRITING`.
struct ReadWrite;

const WRITING: usize = MAX_STATE;

impl Policy for ReadWrite {
    type Claim = Access;

    fn mode(access: Access) -> Mode {
        match access {
            Access::Read => Mode::Shared,
            Access::Write => Mode::Exclusive,
        }
    }

    fn acquire(state: usize, access: Access) -> Option<usize> {
        match access {
            Access::Read => (state + 1 < WRITING).then_some(state + 1),
            Access::Write => (state == 0).then_some(WRITING),
        }
    }

    fn release(state: usize, access: Access) -> usize {
        match access {
            Access::Read => state - 1,
            Access::Write => 0,
        }
    }
}

#[derive(Default)]
pub struct LockTable<K> {
    /// Held only for a look-up and never across a wait, so tasks too may block for it.
    entries: Mutex<HashMap<K, Entry>>,
}

#[derive(Default)]
struct Entry {
    lock: Arc<Synchronizer<ReadWrite>>,
    tickets: usize,
}

/// Keeps a key's entry in the table. The request owns it first, and then the guard.
struct Ticket<'a, K: Hash + Eq> {
    table: &'a LockTable<K>,
    key: K,
}

/// Holds a key until it is dropped.
pub struct KeyGuard<'a, K: Hash + Eq> {
    _hold: OwnedHold<ReadWrite>,
    _ticket: Ticket<'a, K>,
}

impl<K: Hash + Eq + Clone> LockTable<K> {
    #[track_caller]
    pub fn lock(&self, key: K, access: Access) -> Request<impl Yields<KeyGuard<'_, K>>> {
        let mut entries = self.entries.lock().block();
        let entry = entries.entry(key.clone()).or_default();
        entry.tickets += 1;
        // If the request is cancelled or gives up, it drops the closure, and so the ticket.
        let _ticket = Ticket { table: self, key };
        let request = entry.lock.acquire_owned(access);
        request.map(|_hold| KeyGuard { _hold, _ticket })
    }

    pub fn keys_in_use(&self) -> usize {
        self.entries.lock().block().len()
    }

    pub fn queue_len(&self, key: &K) -> usize {
        let lock = (self.entries.lock().block().get(key)).map(|entry| Arc::clone(&entry.lock));
        lock.map_or(0, |lock| lock.queue_len())
    }
}

impl<K: Hash + Eq> Drop for Ticket<'_, K> {
    fn drop(&mut self) {
        let mut entries = self.table.entries.lock().block();
        let entry = entries.get_mut(&self.key).expect("a ticket has an entry");
        entry.tickets -= 1;
        if entry.tickets == 0 {
            entries.remove(&self.key);
        }
    }
}

fn main() {
    let rows = LockTable::default();
    let alice = rows.lock("alice", Access::Write).block();
    let bob = futures::executor::block_on(rows.lock("bob", Access::Read));

    for key in ["alice", "bob", "carol"] {
        let request = rows.lock(key, Access::Read);
        match request.timeout(Duration::from_millis(10)).block() {
            Ok(_guard) => println!("{key}: read"),
            Err(error) => println!("{key}: {error}"),
        }
    }
    println!("{} keys in use", rows.keys_in_use());
    drop((alice, bob));
    println!("{} keys in use", rows.keys_in_use());
}
