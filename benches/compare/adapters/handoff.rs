//! Channels with no buffer.

use std::sync::{Mutex, mpsc};

use super::*;

pub trait BlockingHandoff: Adapter {
    fn give_blocking(&self, value: u64);
    fn get_blocking(&self) -> u64;
}

pub trait AsyncHandoff: BlockingHandoff {
    fn give(&self, value: u64) -> impl Future + Send;
    fn get(&self) -> impl Future<Output = u64> + Send;
}

macro_rules! handoff {
    (
        $type:ty, $label:expr, $new:expr,
        |$queue:ident, $value:ident| $block_give:expr, $block_get:expr $(, $give:expr, $get:expr)?
    ) => {
        adapter!($type, $label, |_| $new);

        impl BlockingHandoff for $type {
            #[inline(always)]
            fn give_blocking(&self, $value: u64) {
                let $queue = self;
                $block_give
            }

            #[inline(always)]
            fn get_blocking(&self) -> u64 {
                let $queue = self;
                $block_get
            }
        }

        $(impl AsyncHandoff for $type {
            #[inline(always)]
            fn give(&self, $value: u64) -> impl Future + Send {
                let $queue = self;
                $give
            }

            #[inline(always)]
            async fn get(&self) -> u64 {
                let $queue = self;
                $get
            }
        })?
    };
}

pub type Waitline = waitline::SynchronousQueue<u64>;
/// std's channel has one receiver, so consumers share it through a lock.
pub type Std = (mpsc::SyncSender<u64>, Mutex<mpsc::Receiver<u64>>);
pub type Crossbeam = (
    crossbeam_channel::Sender<u64>,
    crossbeam_channel::Receiver<u64>,
);
pub type Flume = (flume::Sender<u64>, flume::Receiver<u64>);
pub type Intrusive = futures_intrusive::channel::UnbufferedChannel<u64>;

handoff! {
    Waitline, WAITLINE, Self::new(),
    |q, v| q.put(v).block(), q.take().block(), q.put(v), q.take().await
}
handoff! {
    Std, STD.variant("locked receiver"),
    { let (sender, receiver) = mpsc::sync_channel(0); (sender, Mutex::new(receiver)) },
    |q, v| q.0.send(v).unwrap(), q.1.lock().unwrap().recv().unwrap()
}
handoff! {
    Crossbeam, CROSSBEAM, crossbeam_channel::bounded(0),
    |q, v| q.0.send(v).unwrap(), q.1.recv().unwrap()
}
handoff! {
    Flume, FLUME, flume::bounded(0),
    |q, v| q.0.send(v).unwrap(), q.1.recv().unwrap(),
    q.0.send_async(v), q.1.recv_async().await.unwrap()
}
handoff! {
    Intrusive, INTRUSIVE, Self::new(),
    |q, v| block_on(q.send(v)).unwrap(), block_on(q.receive()).unwrap(),
    q.send(v), q.receive().await.unwrap()
}
