//! The platform's atomics, cells, mutex and threads, or loom's when the code is model-checked.

use std::ptr::NonNull;
use std::sync::PoisonError;
use std::time::Duration;

#[cfg(waitline_loom)]
pub(crate) use crate::models::platform::{sync as backend, thread};
#[cfg(not(waitline_loom))]
pub(crate) use std::{sync as backend, thread};

pub(crate) use backend::MutexGuard as InternalGuard;
pub(crate) use backend::atomic::{AtomicBool, AtomicU8, AtomicUsize};

// A pointer with a tag on which only timing depends, so that loom need not explore all its races.
#[cfg(not(waitline_loom))]
pub(crate) use backend::atomic::AtomicPtr as HintedPtr;
#[cfg(waitline_loom)]
pub(crate) use backend::atomic::HintedPtr;

/// Declares a `const fn`, except under loom, whose types cannot be built in constants.
macro_rules! const_fn {
    ($(#[$meta:meta])* $vis:vis const fn $($rest:tt)*) => {
        #[cfg(not(waitline_loom))]
        $(#[$meta])* $vis const fn $($rest)*
        #[cfg(waitline_loom)]
        $(#[$meta])* $vis fn $($rest)*
    };
}
pub(crate) use const_fn;

/// What it may take to wake a parked thread.
pub(crate) const WAKE_UP: Duration = Duration::from_micros(60);

/// How many cores the process is known to run on. It opens no file and allocates nothing.
///
/// These are the cores on which its callers have been seen. Asking the kernel takes a system call
/// that a sandbox may forbid, and tells of one thread alone: a thread that is pinned to a core
/// still does well to spin for a holder on another.
#[cfg(all(
    any(target_os = "linux", target_os = "android"),
    not(any(miri, waitline_loom))
))]
#[inline]
pub(crate) fn cores() -> usize {
    use backend::atomic::Ordering::Relaxed;

    static SEEN: AtomicUsize = AtomicUsize::new(0);
    // SAFETY: it takes no arguments. A failure gives -1, which counts as some core.
    let core = 1_usize.rotate_left(unsafe { libc::sched_getcpu() } as u32);
    // Relaxed: it is only a hint.
    let seen = SEEN.load(Relaxed);
    if seen & core == 0 {
        SEEN.fetch_or(core, Relaxed);
    }
    (seen | core).count_ones() as usize
}

/// How many cores the process may run on.
#[cfg(all(
    any(not(any(target_os = "linux", target_os = "android")), miri),
    not(waitline_loom)
))]
pub(crate) fn cores() -> usize {
    use backend::atomic::Ordering::Relaxed;

    // Two while it is being found out, since that may allocate, and so wait, and so ask again.
    static CORES: AtomicUsize = AtomicUsize::new(0);
    // Relaxed: it is only a hint.
    if CORES.load(Relaxed) == 0 && CORES.compare_exchange(0, 2, Relaxed, Relaxed).is_ok() {
        let cores = thread::available_parallelism().map_or(1, usize::from);
        CORES.store(cores, Relaxed);
    }
    CORES.load(Relaxed)
}

/// A mutex for the library's own short critical sections. No waker runs under one.
pub(crate) struct InternalLock<T>(backend::Mutex<T>);

impl<T> InternalLock<T> {
    const_fn! {
        pub(crate) const fn new(value: T) -> Self {
            Self(backend::Mutex::new(value))
        }
    }

    #[inline]
    pub(crate) fn lock(&self) -> InternalGuard<'_, T> {
        // The only panics under these locks are limit checks, made before any change.
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    #[cfg(all(target_os = "linux", not(any(miri, waitline_loom))))]
    pub(crate) fn try_lock(&self) -> Option<InternalGuard<'_, T>> {
        self.0.try_lock().ok()
    }
}

/// An `UnsafeCell` whose accesses loom checks for races and for use after its drop.
pub(crate) struct TrackedCell<T: ?Sized> {
    tracker: tracking::Tracker,
    value: std::cell::UnsafeCell<T>,
}

pub(crate) use tracking::{Reading, Writing};

impl<T> TrackedCell<T> {
    const_fn! {
        pub(crate) const fn new(value: T) -> Self {
            Self { tracker: tracking::Tracker::new(), value: std::cell::UnsafeCell::new(value) }
        }
    }

    pub(crate) fn into_inner(self) -> T {
        self.value.into_inner()
    }
}

impl<T: ?Sized> TrackedCell<T> {
    /// A pointer for reading. Loom counts the read as going on until the token is dropped.
    #[inline]
    pub(crate) fn read(&self) -> (NonNull<T>, Reading) {
        (self.pointer(), self.tracker.read())
    }

    /// A pointer for writing. Loom counts the write as going on until the token is dropped.
    #[inline]
    pub(crate) fn write(&self) -> (NonNull<T>, Writing) {
        (self.pointer(), self.tracker.write())
    }

    pub(crate) fn get_mut(&mut self) -> &mut T {
        self.value.get_mut()
    }

    #[inline]
    fn pointer(&self) -> NonNull<T> {
        NonNull::new(self.value.get()).expect("a reference is not null")
    }
}

#[cfg(not(waitline_loom))]
mod tracking {
    pub(crate) struct Tracker;
    pub(crate) struct Reading;
    pub(crate) struct Writing;

    impl Tracker {
        pub(super) const fn new() -> Self {
            Self
        }

        #[inline]
        pub(super) fn read(&self) -> Reading {
            Reading
        }

        #[inline]
        pub(super) fn write(&self) -> Writing {
            Writing
        }
    }
}

#[cfg(waitline_loom)]
mod tracking {
    use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

    pub(crate) type Reading = loom::cell::ConstPtr<()>;
    pub(crate) type Writing = loom::cell::MutPtr<()>;

    /// A value that freed or reused memory is unlikely to hold.
    const ALIVE: u64 = 0x5afe_ce11_5afe_ce11;

    pub(crate) struct Tracker {
        accesses: loom::cell::UnsafeCell<()>,
        /// Atomic so that the store in `drop` is not optimised away.
        alive: AtomicU64,
    }

    impl Tracker {
        pub(super) fn new() -> Self {
            Self {
                accesses: loom::cell::UnsafeCell::new(()),
                alive: AtomicU64::new(ALIVE),
            }
        }

        pub(super) fn read(&self) -> Reading {
            assert_eq!(self.alive.load(Relaxed), ALIVE, "read after drop");
            self.accesses.get()
        }

        pub(super) fn write(&self) -> Writing {
            assert_eq!(self.alive.load(Relaxed), ALIVE, "write after drop");
            self.accesses.get_mut()
        }
    }

    impl Drop for Tracker {
        fn drop(&mut self) {
            if !std::thread::panicking() {
                drop(self.write());
            }
            self.alive.store(0, Relaxed);
        }
    }
}
