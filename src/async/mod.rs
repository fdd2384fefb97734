//! How a task waits: it leaves its waker, and has the clock wake it at its deadline.

use std::pin::Pin;
use std::ptr;
use std::task::Waker;

use crate::clock::{Time, Timer};
use crate::intrusive::Parking;
use crate::spin;
use crate::synchronizer::{Driver, Pause};

impl Driver for Waker {
    #[inline]
    fn parking(&self) -> Parking {
        Parking::task(self.clone())
    }

    fn waker(&self) -> &Waker {
        self
    }

    fn keeps_parking(&self) -> bool {
        false
    }

    #[inline]
    fn pause(&self, pause: Pause, round: u32) -> bool {
        spin::pause_task(pause, round)
    }

    fn poll_again_by(&self, _time: Time) -> bool {
        false
    }
}

pin_project_lite::pin_project! {
    /// A deadline for a driver that has no clock of its own. It costs nothing until it is set.
    #[derive(Default)]
    pub(crate) struct Alarm {
        #[pin]
        timer: Option<Timer>,
        // Of the waker in the timer, which only the holder of the clock's lock may look at.
        identity: [usize; 2],
    }
}

impl Alarm {
    /// Has `waker` woken at `time`, which is the same in every call.
    pub(crate) fn set(self: Pin<&mut Self>, time: Time, waker: &Waker) {
        let mut this = self.project();
        match &*this.timer {
            Some(timer) if timer.is_armed() && *this.identity == identity(waker) => return,
            Some(_) => {}
            None => this.timer.set(Some(Timer::new())),
        }
        let timer = this.timer.as_ref().as_pin_ref().expect("just set");
        let clone = waker.clone();
        *this.identity = identity(&clone);
        if !timer.arm(time, clone) {
            // An earlier waker may still be in the timer.
            *this.identity = Default::default();
            // With no helper, only being polled over and over can end the wait on time.
            waker.wake_by_ref();
        }
    }
}

/// What `Waker::will_wake` compares.
#[inline]
fn identity(waker: &Waker) -> [usize; 2] {
    [waker.data().addr(), ptr::from_ref(waker.vtable()).addr()]
}
