//! One waker to be woken at one time.

use std::mem;
use std::pin::Pin;
use std::task::Waker;

use super::{Time, helper};
use crate::intrusive::{Node, Parking, Status, contain_panic};

pin_project_lite::pin_project! {
    /// A timer that lives in its user, and disarms itself when dropped.
    pub(crate) struct Timer {
        // Guarded by the clock's lock while armed.
        #[pin]
        node: Node<Time>,
    }

    impl PinnedDrop for Timer {
        fn drop(this: Pin<&mut Self>) {
            if this.is_armed() {
                this.disarm();
            }
        }
    }
}

impl Timer {
    #[inline]
    pub(crate) fn new() -> Self {
        Self {
            node: Node::new(Parking::NOBODY, Time::NEVER),
        }
    }

    /// Has `waker` woken at `time`, or at the time already set if that is earlier.
    ///
    /// Returns false, and arms nothing, if there is no helper to be had.
    #[must_use]
    pub(crate) fn arm(self: Pin<&Self>, mut time: Time, waker: Waker) -> bool {
        let node = self.project_ref().node;
        let mut parking = Parking::task(waker);
        let mut clock = helper::lock();
        let armed = clock.attend(time);
        if armed {
            let mut timer = if node.status().is_linked() {
                // SAFETY: a timer is only ever linked in this wheel.
                let timer = unsafe { clock.wheel.remove(node.get_ref()) };
                time = time.min(timer.data);
                timer
            } else {
                // SAFETY: the lock keeps other armers out, and `drop` disarms.
                unsafe { node.detached() }
            };
            timer.data = time;
            mem::swap(&mut timer.parking, &mut parking);
            timer.mark(Status::Waiting);
            clock.wheel.insert(timer);
        }
        helper::unlock(clock, time);
        contain_panic(|| drop(parking));
        armed
    }

    /// Whether it has yet to fire.
    #[inline]
    pub(crate) fn is_armed(&self) -> bool {
        self.node.status().is_linked()
    }

    fn disarm(&self) {
        let mut clock = helper::lock();
        if self.is_armed() {
            // SAFETY: a timer is only ever linked in this wheel.
            unsafe { clock.wheel.remove(&self.node) }.mark(Status::Out);
        }
        helper::unlock(clock, Time::NEVER);
    }
}
