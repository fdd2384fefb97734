//! The call sites whose requests were dropped with nobody having waited for them.

use std::ptr;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::Source;

/// Sites beyond this many are not counted.
const SITES: usize = 1024;

/// A hash table with open addressing, from which nothing is ever removed.
static TABLE: [(OnceLock<Source>, AtomicUsize); SITES] =
    [const { (OnceLock::new(), AtomicUsize::new(0)) }; SITES];

#[cold]
pub(super) fn count(site: Source) {
    let home = (site.line() as usize).wrapping_mul(31) ^ site.column() as usize;
    let mut probes = TABLE.iter().cycle().skip(home % SITES).take(SITES);
    let is_its = |known: Source| ptr::eq(known, site) || known == site;
    if let Some((_, count)) = probes.find(|(known, _)| is_its(known.get_or_init(|| site))) {
        // Relaxed: it is only a count.
        count.fetch_add(1, Relaxed);
    }
}

pub(crate) fn unused_requests() -> impl Iterator<Item = (Source, usize)> {
    // Relaxed: as above.
    let counts = TABLE.iter();
    let counts = counts.filter_map(|(site, count)| Some((*site.get()?, count.load(Relaxed))));
    counts.filter(|&(_, count)| count != 0)
}
