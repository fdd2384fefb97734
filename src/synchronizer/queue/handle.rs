//! Shared ownership of a queue, by its synchronizer and by the watchdog's timer.
//!
//! It is not an `Arc`, because a queue comes from the system's allocator: the program's own may be
//! guarded by the very lock that needs the queue.

use std::alloc::{GlobalAlloc, Layout, System, handle_alloc_error};
use std::mem::ManuallyDrop;
use std::ops::Deref;
use std::pin::Pin;
use std::process;
use std::ptr::NonNull;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::task::{RawWaker, RawWakerVTable, Waker};

use super::id::LazyId;
use super::{Hints, Line, Order, Queue};
use crate::clock::{Time, Timer};
use crate::synchronizer::Policy;
use crate::sys::{AtomicUsize, InternalLock, TrackedCell};

/// One owner's share of a queue.
pub(super) struct Handle<P: Policy>(NonNull<Queue<P>>);

pub(super) struct Owners<P: Policy> {
    count: AtomicUsize,
    /// The queue, as it was allocated. A pointer made from a reference could not free it.
    queue: NonNull<Queue<P>>,
    /// Where its memory begins.
    allocation: NonNull<u8>,
    /// Shows loom that each use comes after the allocation, and before the drop.
    uses: TrackedCell<()>,
}

impl<P: Policy> Handle<P> {
    /// With room to align the queue by hand. An allocator is several times slower to do that itself.
    const LAYOUT: Layout = {
        let size = size_of::<Queue<P>>() + align_of::<Queue<P>>();
        match Layout::from_size_align(size, 1) {
            Ok(layout) => layout,
            Err(_) => panic!("a claim is too large"),
        }
    };

    /// A waker that owns a share. Its wake is a tick of the watchdog.
    const WAKER: RawWakerVTable = RawWakerVTable::new(
        |data| {
            // SAFETY: in each of the four, `data` is the share that `into_waker` gave up.
            let this = ManuallyDrop::new(unsafe { Self::of_waker(data) });
            this.share().into_waker()
        },
        // SAFETY: as above.
        |data| unsafe { Self::of_waker(data) }.sweep(true),
        // SAFETY: as above.
        |data| unsafe { ManuallyDrop::new(Self::of_waker(data)) }.sweep(true),
        // SAFETY: as above.
        |data| drop(unsafe { Self::of_waker(data) }),
    );

    #[inline]
    pub(super) fn new(order: Order, idle_state: Option<usize>) -> Self {
        // SAFETY: a queue has a size.
        let memory = NonNull::new(unsafe { System.alloc(Self::LAYOUT) });
        let allocation = memory.unwrap_or_else(|| handle_alloc_error(Self::LAYOUT));
        let padding = allocation.addr().get().wrapping_neg() % align_of::<Queue<P>>();
        // SAFETY: the layout has room for the padding.
        let place = unsafe { allocation.add(padding) }.cast();
        let queue = Queue {
            order,
            line: InternalLock::new(Line::new(idle_state)),
            id: LazyId::default(),
            hints: Hints::default(),
            timer: Timer::new(),
            owners: Owners {
                count: AtomicUsize::new(1),
                queue: place,
                allocation,
                uses: TrackedCell::new(()),
            },
        };
        // SAFETY: the memory is new, and `place` is aligned and has room for a queue.
        unsafe { place.write(queue) };
        Self(place)
    }

    #[inline]
    pub(super) fn into_raw(self) -> NonNull<Queue<P>> {
        ManuallyDrop::new(self).0
    }

    /// # Safety
    ///
    /// `queue` is a share that [`into_raw`](Self::into_raw) gave up, and it is taken back once.
    #[inline]
    pub(super) unsafe fn from_raw(queue: *mut Queue<P>) -> Self {
        // SAFETY: it came from a `NonNull`.
        Self(unsafe { NonNull::new_unchecked(queue) })
    }

    fn into_waker(self) -> RawWaker {
        RawWaker::new(self.into_raw().as_ptr().cast(), &Self::WAKER)
    }

    /// # Safety
    ///
    /// As for [`from_raw`](Self::from_raw).
    unsafe fn of_waker(data: *const ()) -> Self {
        // SAFETY: the caller's promise.
        unsafe { Self::from_raw(data.cast_mut().cast()) }
    }
}

impl<P: Policy> Queue<P> {
    #[inline]
    fn share(&self) -> Handle<P> {
        // Relaxed: the borrow shows that there is an owner already.
        if self.owners.count.fetch_add(1, Relaxed) > usize::MAX / 2 {
            // Only forgotten shares get this far, and going on would free a queue that is in use.
            process::abort();
        }
        Handle(self.owners.queue)
    }

    #[inline]
    pub(super) fn track_use(&self) -> &Self {
        _ = self.owners.uses.read();
        self
    }

    /// Has the watchdog sweep at `time`. Returns false if there is no helper to do it.
    pub(super) fn arm_timer(&self, time: Time) -> bool {
        // SAFETY: a queue never moves, and the table's functions keep a waker's contract. Any thread
        // may use or drop a queue, since claims are `Send` and the rest is atomic or behind a lock.
        let (timer, waker) = unsafe {
            let waker = Waker::from_raw(self.share().into_waker());
            (Pin::new_unchecked(&self.timer), waker)
        };
        timer.arm(time, waker)
    }
}

impl<P: Policy> Deref for Handle<P> {
    type Target = Queue<P>;

    #[inline]
    fn deref(&self) -> &Queue<P> {
        // SAFETY: this share keeps it alive.
        unsafe { self.0.as_ref() }
    }
}

impl<P: Policy> Drop for Handle<P> {
    #[inline]
    fn drop(&mut self) {
        self.track_use();
        let count = &self.owners.count;
        // Acquire, in both: pairs with the other owners' subtractions, which release their uses.
        if count.load(Acquire) == 1 || count.fetch_sub(1, AcqRel) == 1 {
            let allocation = self.owners.allocation;
            // SAFETY: this was the last share, and `new` allocated the queue so.
            unsafe {
                self.0.drop_in_place();
                System.dealloc(allocation.as_ptr(), Self::LAYOUT);
            }
        }
    }
}
