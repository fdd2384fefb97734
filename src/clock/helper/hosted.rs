//! The helper as a future on the host's executor.

use std::convert::Infallible;
use std::future::{pending, poll_fn};
use std::mem;
use std::pin::pin;
use std::task::Poll;
use std::time::Duration;

use super::host_clock::{Reader, TIMELINE};
use super::{Next, Term, Threading, Worker, fire_abandoned, lock, unlock_and_wake, work};

/// The longest sleep that is asked for. A browser's timer overflows after 24 days.
const LONGEST_SLEEP: Duration = Duration::from_secs(24 * 3600);

/// The host's term as the worker, which lasts until this is dropped.
pub(crate) struct Hosting(Term);

impl Hosting {
    /// Takes over from the thread, if there is one. `None` if a host is the worker already.
    pub(crate) fn begin(read_clock: Reader) -> Option<Self> {
        let origin = read_clock();
        let mut clock = lock();
        if clock.worker == Worker::Host {
            return None;
        }
        if clock.threading == Threading::Always {
            clock.threading = Threading::OnDemand;
        }
        TIMELINE.lock().follow_host(read_clock, origin);
        let sleeper = clock.replace_worker(Worker::Host);
        let hosting = Self(clock.term);
        unlock_and_wake(clock, sleeper);
        Some(hosting)
    }

    pub(crate) async fn serve<S: Future>(self, mut sleep: impl FnMut(Duration) -> S) -> Infallible {
        loop {
            let next = poll_fn(|cx| Poll::Ready(work(self.0, cx.waker()))).await;
            let nap = match next {
                Next::Work => None,
                Next::Sleep(nap) => nap.map(|nap| sleep(nap.min(LONGEST_SLEEP))),
                // Only in the child of a fork.
                Next::Leave => return pending().await,
            };
            // Whatever causes the next poll, the wheel is looked at again.
            let (mut nap, mut polled) = (pin!(nap), false);
            poll_fn(|cx| {
                if mem::replace(&mut polled, true) {
                    return Poll::Ready(());
                }
                let nap = nap.as_mut().as_pin_mut();
                if matches!(next, Next::Work) || nap.is_some_and(|nap| nap.poll(cx).is_ready()) {
                    cx.waker().wake_by_ref();
                }
                Poll::Pending
            })
            .await;
        }
    }
}

impl Drop for Hosting {
    fn drop(&mut self) {
        let mut clock = lock();
        if clock.term == self.0 {
            let _host_clock = TIMELINE.lock().leave_host();
            let _own_waker = clock.replace_worker(Worker::Nobody);
            drop(clock);
            fire_abandoned();
        }
    }
}
