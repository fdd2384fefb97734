//! Shared ownership of a queue, by its synchronizer and by the watchdog's timer.
//!
//! It is not an `Arc`, because a queue comes from the system's allocator: the program's own may be
//! guarded by the very lock that needs the queue.

use std::alloc::{GlobalAlloc, Layout, System, handle_alloc_error};
use std::marker::PhantomData;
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

/// Memory with a queue in it, which [`queue_in`] finds. It is aligned by hand, since an allocator is
/// slow to do that. Owners keep its start, or a leak checker would take it to be lost.
#[repr(align(4))]
pub(super) struct Block;

/// The queue begins at the first boundary after the start of its block. So it makes no difference if
/// `block` has tags in the bits that a block's alignment leaves free.
#[inline]
pub(super) fn queue_in<P: Policy>(block: *mut Block) -> *mut Queue<P> {
    let last_before = align_of::<Queue<P>>() - 1;
    block.map_addr(|it| (it | last_before) + 1).cast()
}

/// One owner's share of a queue.
pub(super) struct Handle<P: Policy>(NonNull<Block>, PhantomData<Queue<P>>);

pub(super) struct Owners {
    count: AtomicUsize,
    /// As it was allocated. A pointer made from a reference to the queue could not free it.
    block: NonNull<Block>,
    /// Shows loom that each use comes after the allocation, and before the drop.
    uses: TrackedCell<()>,
}

impl<P: Policy> Handle<P> {
    const LAYOUT: Layout = {
        let size = size_of::<Queue<P>>() + align_of::<Queue<P>>();
        match Layout::from_size_align(size, align_of::<Block>()) {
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
        let memory = NonNull::new(unsafe { System.alloc(Self::LAYOUT) }.cast());
        let block = memory.unwrap_or_else(|| handle_alloc_error(Self::LAYOUT));
        let queue = Queue {
            order,
            line: InternalLock::new(Line::new(idle_state)),
            id: LazyId::default(),
            hints: Hints::default(),
            timer: Timer::new(),
            owners: Owners {
                count: AtomicUsize::new(1),
                block,
                uses: TrackedCell::new(()),
            },
        };
        // SAFETY: the block is new, and has room for a queue after the padding.
        unsafe { queue_in::<P>(block.as_ptr()).write(queue) };
        Self(block, PhantomData)
    }

    #[inline]
    pub(super) fn into_raw(self) -> *mut Block {
        ManuallyDrop::new(self).0.as_ptr()
    }

    /// # Safety
    ///
    /// `block` is a share that [`into_raw`](Self::into_raw) gave up, and it is taken back once.
    #[inline]
    pub(super) unsafe fn from_raw(block: *mut Block) -> Self {
        // SAFETY: it came from a `NonNull`.
        Self(unsafe { NonNull::new_unchecked(block) }, PhantomData)
    }

    fn into_waker(self) -> RawWaker {
        RawWaker::new(self.into_raw().cast(), &Self::WAKER)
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
        Handle(self.owners.block, PhantomData)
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
        unsafe { &*queue_in(self.0.as_ptr()) }
    }
}

impl<P: Policy> Drop for Handle<P> {
    #[inline]
    fn drop(&mut self) {
        self.track_use();
        let count = &self.owners.count;
        // Acquire, in both: pairs with the other owners' subtractions, which release their uses.
        if count.load(Acquire) == 1 || count.fetch_sub(1, AcqRel) == 1 {
            // SAFETY: this was the last share, and `new` allocated the queue so.
            unsafe {
                queue_in::<P>(self.0.as_ptr()).drop_in_place();
                System.dealloc(self.0.as_ptr().cast(), Self::LAYOUT);
            }
        }
    }
}
