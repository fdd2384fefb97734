//! Workloads in which each worker needs the others to get on, and so tries until it succeeds.

use std::collections::VecDeque;
use std::sync::Arc;

use futures::FutureExt;
use futures::future::BoxFuture;
use waitline::{Condition, Mutex, MutexGuard, SynchronousQueue};

use crate::room::Count;
use crate::worker::{Ended, Worker, panic_if};
use crate::workload::{MOST_WORKERS, Shape, Workload};

/// The workers take turns, each waiting with `lock_when` for its own.
#[derive(Debug)]
struct Relay {
    shape: Shape,
    turn: Mutex<usize>,
}

pub fn relay(shape: Shape) -> Arc<dyn Workload> {
    let turn = shape.make(Mutex::new, Mutex::fair, 0);
    Arc::new(Relay { shape, turn })
}

impl Workload for Relay {
    fn step<'a>(&'a self, worker: &'a mut Worker) -> BoxFuture<'a, ()> {
        let mine = worker.done * self.shape.workers + worker.index;
        let doomed = worker.is_doomed();
        let request = self.turn.lock_when(move |&turn| {
            panic_if(doomed);
            turn >= mine
        });
        Box::pin(async move {
            if let Some(mut turn) = worker.attempt(request).await {
                worker.linger().await;
                assert_eq!(*turn, mine);
                *turn += 1;
                worker.done += 1;
            }
        })
    }

    fn idle_request(&self) -> Option<BoxFuture<'_, ()>> {
        Some(self.turn.lock_when(|_| false).map(drop).boxed())
    }

    fn settle(&self) {
        let turns = self.shape.workers * self.shape.quota;
        assert_eq!(self.turn.queue_len(), 0);
        assert_eq!(self.turn.try_lock().as_deref(), Some(&turns));
    }
}

const CAPACITY: usize = 2;

/// An item is its producer, and how many that producer made before it.
type Items = VecDeque<(usize, usize)>;

/// A bounded buffer. The even workers produce, and the odd ones consume.
#[derive(Debug)]
struct Buffer {
    shape: Shape,
    items: Mutex<Items>,
    /// Where the producers wait, and where the consumers do.
    sides: [Condition; 2],
    received: [Count; MOST_WORKERS],
}

pub fn buffer(shape: Shape) -> Arc<dyn Workload> {
    Arc::new(Buffer {
        shape,
        items: shape.make(Mutex::new, Mutex::fair, Items::new()),
        sides: Default::default(),
        received: Default::default(),
    })
}

impl Buffer {
    /// The lock, once there is room for a producer or an item for a consumer.
    async fn ready<'a>(&'a self, worker: &mut Worker) -> Option<MutexGuard<'a, Items>> {
        let side = worker.index % 2;
        let blocked = move |items: &Items| items.len() == [CAPACITY, 0][side];
        let mut items = worker.attempt(self.items.lock()).await?;
        while blocked(&items) {
            let (checks, doomed) = (worker.dice.one_in(2), worker.is_doomed());
            let ended = if checks {
                let wait = self.sides[side].wait_while(items, move |items| {
                    panic_if(doomed && !blocked(items));
                    blocked(items)
                });
                worker.wait(wait, |(_, result)| result.err())
            } else {
                worker.wait(self.sides[side].wait(items), |(_, result)| result.err())
            };
            let result;
            (items, result) = match ended.await {
                Ended::Unlimited(items) => (items, Ok(())),
                Ended::Limited(outcome) => outcome,
                Ended::Dropped => return None,
            };
            assert!(!(checks && result.is_ok() && blocked(&items)));
        }
        Some(items)
    }
}

impl Workload for Buffer {
    fn step<'a>(&'a self, worker: &'a mut Worker) -> BoxFuture<'a, ()> {
        Box::pin(async move {
            let Some(mut items) = self.ready(worker).await else {
                return;
            };
            worker.linger().await;
            if worker.index % 2 == 0 {
                items.push_back((worker.index, worker.done));
                assert!(items.len() <= CAPACITY);
            } else {
                let (producer, number) = items.pop_front().expect("it waited for an item");
                assert_eq!(self.received[producer].up(), number + 1);
            }
            worker.done += 1;
            let others = &self.sides[1 - worker.index % 2];
            match worker.dice.below(8) {
                0 => others.signal_all(&items),
                1..5 => others.signal(&items),
                way => {
                    drop(items);
                    [Condition::notify_one, Condition::notify_all][way / 7](others);
                }
            }
        })
    }

    fn idle_request(&self) -> Option<BoxFuture<'_, ()>> {
        Some(self.items.lock().map(drop).boxed())
    }

    fn settle(&self) {
        assert_all_received(&self.received, self.shape);
        assert_eq!(self.sides.each_ref().map(Condition::queue_len), [0, 0]);
        assert_eq!(self.items.queue_len(), 0);
        assert_eq!(self.items.try_lock().as_deref(), Some(&Items::new()));
    }
}

fn assert_all_received(received: &[Count], shape: Shape) {
    for from_producer in received[..shape.workers].iter().step_by(2) {
        assert_eq!(from_producer.get(), shape.quota);
    }
}

/// The even workers put, and the odd ones take.
#[derive(Debug)]
struct Handoff {
    shape: Shape,
    queue: SynchronousQueue<Parcel>,
    /// Each producer's parcels, leaving out those that were dropped unopened.
    sent: [Arc<Count>; MOST_WORKERS],
    received: [Count; MOST_WORKERS],
}

/// Tells its producer if it is dropped unopened, which a dropped `put` cannot.
struct Parcel {
    producer: usize,
    sent: Option<Arc<Count>>,
}

impl Drop for Parcel {
    fn drop(&mut self) {
        if let Some(sent) = &self.sent {
            sent.down();
        }
    }
}

pub fn handoff(shape: Shape) -> Arc<dyn Workload> {
    Arc::new(Handoff {
        shape,
        queue: SynchronousQueue::new(),
        sent: Default::default(),
        received: Default::default(),
    })
}

impl Handoff {
    async fn produce(&self, worker: &mut Worker) {
        let (producer, sent) = (worker.index, &self.sent[worker.index]);
        worker.done = sent.get();
        if worker.done == self.shape.quota {
            return;
        }
        sent.up();
        let parcel = Parcel {
            producer,
            sent: Some(Arc::clone(sent)),
        };
        let delivered = if worker.dice.one_in(6) {
            self.queue.try_put(parcel).is_ok()
        } else {
            let put = worker.wait(self.queue.put(parcel), |outcome| {
                outcome.as_ref().err().map(|returned| returned.error())
            });
            match put.await {
                Ended::Unlimited(()) => true,
                Ended::Limited(outcome) => outcome.is_ok(),
                Ended::Dropped => return,
            }
        };
        assert_eq!(sent.get(), worker.done + usize::from(delivered));
    }

    async fn consume(&self, worker: &mut Worker) {
        let parcel = match worker.dice.one_in(6) {
            true => self.queue.try_take(),
            false => worker.attempt(self.queue.take()).await,
        };
        if let Some(mut parcel) = parcel {
            parcel.sent = None;
            self.received[parcel.producer].up();
            worker.done += 1;
        }
    }
}

impl Workload for Handoff {
    fn step<'a>(&'a self, worker: &'a mut Worker) -> BoxFuture<'a, ()> {
        match worker.index % 2 {
            0 => self.produce(worker).boxed(),
            _ => self.consume(worker).boxed(),
        }
    }

    fn idle_request(&self) -> Option<BoxFuture<'_, ()>> {
        let take = self.queue.take();
        Some(take.map(|_| panic!("nothing is on offer yet")).boxed())
    }

    /// A take that succeeded at once would leave a consumer short.
    fn idles_from_the_start(&self) -> bool {
        true
    }

    fn settle(&self) {
        assert_all_received(&self.received, self.shape);
        assert_eq!(self.queue.queue_len(), 0);
        assert!(self.queue.try_take().is_none());
    }
}
