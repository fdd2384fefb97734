//! Memory and clocks for the records. This is all of their `unsafe` code.
//!
//! The memory is the system's, since the program's allocator may be guarded by a lock that is being
//! recorded.

use std::alloc::{GlobalAlloc, Layout, System, handle_alloc_error};
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::ptr::{self, NonNull};
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::{iter, mem, slice};

fn allocate<T>(count: usize) -> NonNull<T> {
    let layout = Layout::array::<T>(count).expect("the records fit in memory");
    assert!(layout.size() != 0);
    // SAFETY: the layout has a size.
    let memory = unsafe { System.alloc(layout) };
    NonNull::new(memory.cast()).unwrap_or_else(|| handle_alloc_error(layout))
}

/// As much of a `Vec` as the records need.
pub(super) struct SystemVec<T> {
    start: NonNull<T>,
    len: usize,
    capacity: usize,
    _owns: PhantomData<T>,
}

// SAFETY: it owns its elements, as a `Vec` does.
unsafe impl<T: Send> Send for SystemVec<T> {}

impl<T> SystemVec<T> {
    pub(super) const fn new() -> Self {
        Self::of(NonNull::dangling(), 0)
    }

    const fn of(start: NonNull<T>, capacity: usize) -> Self {
        Self {
            start,
            len: 0,
            capacity,
            _owns: PhantomData,
        }
    }

    pub(super) fn push(&mut self, value: T) {
        if self.len == self.capacity {
            let capacity = (2 * self.capacity).max(1);
            let mut larger = Self::of(allocate(capacity), capacity);
            // SAFETY: the new memory has room for them all, and the old no longer counts them.
            unsafe { self.start.copy_to_nonoverlapping(larger.start, self.len) };
            larger.len = mem::take(&mut self.len);
            *self = larger;
        }
        // SAFETY: `len` is below the capacity.
        unsafe { self.start.add(self.len).write(value) };
        self.len += 1;
    }

    pub(super) fn pop(&mut self) -> Option<T> {
        self.len = self.len.checked_sub(1)?;
        // SAFETY: it is initialised, and no longer counts as such.
        Some(unsafe { self.start.add(self.len).read() })
    }
}

impl<T> Deref for SystemVec<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: the first `len` are initialised.
        unsafe { slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }
}

impl<T> DerefMut for SystemVec<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as in `deref`, and `self` is borrowed exclusively.
        unsafe { slice::from_raw_parts_mut(self.start.as_ptr(), self.len) }
    }
}

impl<T> Drop for SystemVec<T> {
    fn drop(&mut self) {
        while self.pop().is_some() {}
        if let (Ok(layout), 1..) = (Layout::array::<T>(self.capacity), self.capacity) {
            // SAFETY: `allocate` gave it, with this layout.
            unsafe { System.dealloc(self.start.as_ptr().cast(), layout) };
        }
    }
}

/// Values that are never freed, in a list that takes no lock.
pub(super) struct Arena<T: 'static>(AtomicPtr<Link<T>>);

struct Link<T: 'static> {
    value: T,
    next: *mut Link<T>,
}

impl<T: Send + Sync> Arena<T> {
    pub(super) const fn new() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }

    pub(super) fn add(&self, value: T) -> &'static T {
        let (link, next) = (allocate::<Link<T>>(1).as_ptr(), ptr::null_mut());
        // SAFETY: the memory is new, and has a link's layout.
        unsafe { link.write(Link { value, next }) };
        // Release: pairs with `iter`. The exchanges form one release sequence.
        _ = self.0.fetch_update(Release, Relaxed, |first| {
            // SAFETY: nobody else can reach the link until the exchange succeeds.
            unsafe { (*link).next = first };
            Some(link)
        });
        // SAFETY: it is never freed, nor written again.
        unsafe { &(*link).value }
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &'static T> {
        // SAFETY: a link in the list is never freed, nor written again.
        let follow = |link: *mut Link<T>| -> Option<&'static Link<T>> { unsafe { link.as_ref() } };
        // Acquire: pairs with `add`.
        let first = follow(self.0.load(Acquire));
        iter::successors(first, move |link| follow(link.next)).map(|link| &link.value)
    }
}

pub(crate) use clocks::{coarse_now, now};

#[cfg(any(target_os = "linux", target_os = "android"))]
mod clocks {
    use std::mem::MaybeUninit;
    use std::time::Duration;

    #[inline]
    fn read(clock: libc::clockid_t) -> Duration {
        let mut time = MaybeUninit::<libc::timespec>::zeroed();
        // SAFETY: the call writes a `timespec` or nothing, and zeroes are a valid one.
        let time = unsafe {
            libc::clock_gettime(clock, time.as_mut_ptr());
            time.assume_init()
        };
        Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
    }

    pub(crate) fn now() -> Duration {
        read(libc::CLOCK_MONOTONIC)
    }

    /// The same clock as of the kernel's last tick. A precise reading would cost more than all the
    /// rest of a hold.
    #[inline]
    pub(crate) fn coarse_now() -> Duration {
        read(libc::CLOCK_MONOTONIC_COARSE)
    }
}

#[cfg(not(any(target_os = "linux", target_os = "android")))]
mod clocks {
    use std::time::Duration;

    pub(crate) use now as coarse_now;

    use crate::clock::Time;

    pub(crate) fn now() -> Duration {
        Time::system().since(Time::START)
    }
}
