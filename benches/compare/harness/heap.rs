//! Measures how much the heap grows during a call.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicBool, AtomicIsize, Ordering::Relaxed};

use super::Aligned;

/// Off outside `growth`: a shared counter would slow the peers that allocate for each wait.
static COUNTING: Aligned<AtomicBool> = Aligned(AtomicBool::new(false));
static GROWTH: AtomicIsize = AtomicIsize::new(0);

#[global_allocator]
static ALLOCATOR: Counting = Counting;

struct Counting;

#[inline]
fn count(bytes: isize) {
    if COUNTING.load(Relaxed) {
        GROWTH.fetch_add(bytes, Relaxed);
    }
}

// SAFETY: every request goes to the system allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        // SAFETY: `block` came from `System`, with this layout.
        unsafe { System.dealloc(block, layout) }
    }
}

/// The bytes that all threads allocated and did not free while `work` ran.
pub fn growth(work: impl FnOnce()) -> isize {
    COUNTING.store(true, Relaxed);
    work();
    COUNTING.store(false, Relaxed);
    GROWTH.swap(0, Relaxed)
}
