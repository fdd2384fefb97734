//! Workloads in which the workers wait for what the others do, in no fixed order.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Release};

use futures::FutureExt;
use futures::future::BoxFuture;
use waitline::{Notify, WaitGroup};

use crate::room::{Count, Finally, Room};
use crate::worker::Worker;
use crate::workload::{MOST_WORKERS, Shape, Workload};

/// One notification goes round: a lost one stops everybody, and a doubled one lets two in.
///
/// It has no idle request, since that would keep the notification.
#[derive(Debug)]
struct Relay {
    notify: Notify,
    room: Room,
}

pub fn notification(_: Shape) -> Arc<dyn Workload> {
    let (notify, room) = (Notify::new(), Room::new(1));
    notify.notify_one();
    Arc::new(Relay { notify, room })
}

impl Workload for Relay {
    fn step<'a>(&'a self, worker: &'a mut Worker) -> BoxFuture<'a, ()> {
        Box::pin(async move {
            worker.done += 1;
            let call = [Notify::notify_one, Notify::notify_last][worker.dice.below(2)];
            if worker.attempt(self.notify.notified()).await.is_some() {
                let _hand_on = Finally(|| call(&self.notify));
                let _seat = self.room.take_all();
                worker.linger().await;
            }
        })
    }

    fn settle(&self) {
        let passes = || self.notify.notified().now_or_never().is_some();
        assert!(!self.notify.has_waiters(), "{self:?}");
        assert!(passes() && !passes(), "{self:?}");
    }
}

/// Each worker does a job under a token, and then waits for all the jobs that have begun.
#[derive(Debug, Default)]
struct Jobs {
    group: WaitGroup,
    begun: [AtomicUsize; MOST_WORKERS],
    ended: [Count; MOST_WORKERS],
}

pub fn wait_group(_: Shape) -> Arc<dyn Workload> {
    Arc::new(Jobs::default())
}

impl Workload for Jobs {
    fn step<'a>(&'a self, worker: &'a mut Worker) -> BoxFuture<'a, ()> {
        Box::pin(async move {
            worker.done += 1;
            {
                let (index, first) = (worker.index, self.group.token());
                // Release: whoever counts this job makes its request after the token was taken.
                self.begun[index].fetch_add(1, Release);
                let _second = first.clone();
                let _end = Finally(|| _ = self.ended[index].up());
                drop(first);
                worker.linger().await;
            }
            let begun = self.begun.each_ref().map(|jobs| jobs.load(Acquire));
            if worker.attempt(self.group.wait()).await.is_some() {
                let mut jobs = self.ended.iter().zip(begun);
                assert!(jobs.all(|(ended, begun)| ended.get() >= begun), "{self:?}");
            }
        })
    }

    fn idle_request(&self) -> Option<BoxFuture<'_, ()>> {
        Some(self.group.wait().boxed())
    }

    fn settle(&self) {
        assert_eq!((self.group.count(), self.group.queue_len()), (0, 0));
    }
}
