//! How a task waits: it leaves its waker, and has the clock wake it at its deadline.

use std::pin::Pin;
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
    }
}

impl Alarm {
    pub(crate) fn set(self: Pin<&mut Self>, time: Time, waker: &Waker) {
        let mut timer = self.project().timer;
        if timer.is_none() {
            timer.set(Some(Timer::new()));
        }
        let timer = timer.as_ref().as_pin_ref().expect("just set");
        if !timer.arm(time, waker.clone()) {
            // With no helper thread, only being polled over and over can end the wait on time.
            waker.wake_by_ref();
        }
    }
}
