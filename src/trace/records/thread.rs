//! A thread's identity, as a value that outlives the thread and owns no memory.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread::{self, ThreadId};

use crate::intrusive::contain_panic;

/// A longer name is cut to this many bytes.
const NAME_BYTES: usize = 63;

#[derive(Clone, Copy)]
pub(crate) struct ThreadTag {
    /// From one. Unlike the id, every thread has one.
    pub(crate) number: usize,
    /// `None` if the thread first came here after std had let go of its handle.
    pub(crate) id: Option<ThreadId>,
    name: [u8; NAME_BYTES],
    name_len: u8,
}

// It has no destructor, so it can be read in an allocator, and while the thread ends.
thread_local!(static TAG: Cell<ThreadTag> = const { Cell::new(ThreadTag::anonymous(0)) });

impl ThreadTag {
    const fn anonymous(number: usize) -> Self {
        Self {
            number,
            id: None,
            name: [0; NAME_BYTES],
            name_len: 0,
        }
    }

    /// Finds out who the calling thread is, if that is not known yet. This may allocate, so it comes
    /// before the acquisition: the allocator may want the very same lock.
    #[inline]
    pub(super) fn prepare() {
        if TAG.get().number == 0 {
            Self::introduce();
        }
    }

    #[inline]
    pub(super) fn current() -> Self {
        TAG.get()
    }

    /// Its ABI says that it never unwinds, which lets a request stay in registers across the call.
    #[cold]
    extern "C" fn introduce() {
        static THREADS: AtomicUsize = AtomicUsize::new(0);
        // Relaxed: the numbers only have to differ.
        let mut tag = Self::anonymous(THREADS.fetch_add(1, Relaxed).wrapping_add(1));
        // First, for the allocator may call back.
        TAG.set(tag);
        if let Some(thread) = contain_panic(thread::current) {
            let name = thread.name().unwrap_or_default();
            let fitting = (0..=NAME_BYTES).rev().find_map(|len| name.get(..len));
            let name = fitting.unwrap_or_default().as_bytes();
            tag.name[..name.len()].copy_from_slice(name);
            (tag.id, tag.name_len) = (Some(thread.id()), name.len() as u8);
            TAG.set(tag);
        }
        // The one call from a lower layer to a higher: a library has no start-up code of its own.
        contain_panic(crate::diagnostics::watch_if_asked);
    }

    pub(crate) fn name(&self) -> Option<&str> {
        let name = std::str::from_utf8(&self.name[..self.name_len.into()]).ok();
        name.filter(|name| !name.is_empty())
    }
}
