//! The operations that wait for something to happen, and those that make it happen.

use std::future::ready;
use std::sync::{Arc, OnceLock};

use asyncband::event::{AutoResetEvent, ManualResetEvent};
use waitline::{Barrier, Event, FutureTask, Latch, Notify, OnceCell, SynchronousQueue, WaitGroup};

use super::*;
use crate::adapters::{CROSSBEAM, FLUME, INTRUSIVE, Label, barrier, condition, handoff, latch};

/// Waiting for a full `OnceLock` is one load, which is all that an open gate should cost.
const ONE_LOAD: Label = STD.variant("OnceLock");

/// A count that no loop runs down.
const MANY: u32 = u32::MAX;

fn zero() -> Result<u64, ()> {
    Ok(0)
}

pub(super) fn operations() -> Vec<Operation> {
    operations! {
        "condition/wait_while" {
            Request WAITLINE, condition::Waitline::default(),
                |(m, c)| c.wait_while(m.lock().block(), |n| *n > 0);
            Block STD, condition::Std::default(),
                |(m, c)| c.wait_while(m.lock().unwrap(), |n| *n > 0);
            Block PARKING_LOT, condition::ParkingLot::default(),
                |(m, c)| c.wait_while(&mut m.lock(), |n| *n > 0);
            TimedBlock STD, condition::Std::default(),
                |(m, c)| c.wait_timeout_while(m.lock().unwrap(), LIMIT, |n| *n > 0);
            TimedBlock PARKING_LOT, condition::ParkingLot::default(),
                |(m, c)| c.wait_while_for(&mut m.lock(), |n| *n > 0, LIMIT);
            Future ASYNCBAND, condition::Asyncband::default(),
                |(m, c)| c.wait_while(m.try_lock().unwrap(), |n| *n > 0);
        }
        "condition/notify_one" {
            Call WAITLINE, waitline::Condition::new(), |c| c.notify_one();
            Call PARKING_LOT, parking_lot::Condvar::new(), |c| c.notify_one();
        }
        "condition/notify_all" {
            Call WAITLINE, waitline::Condition::new(), |c| c.notify_all();
            Call PARKING_LOT, parking_lot::Condvar::new(), |c| c.notify_all();
        }
        "condition/signal" like "condition/notify_one" {
            Call WAITLINE, condition::Waitline::default(), |pair| pair.1.signal(&guard),
                after guard = pair.0.lock().block();
        }
        "condition/signal_all" like "condition/notify_all" {
            Call WAITLINE, condition::Waitline::default(), |pair| pair.1.signal_all(&guard),
                after guard = pair.0.lock().block();
        }

        "latch/wait" {
            Request WAITLINE, Latch::new(0), |l| l.wait();
            Block ONE_LOAD, OnceLock::from(()), |c| c.wait();
            Future ASYNCBAND, latch::Asyncband::new(0), |l| l.wait();
        }
        "latch/wait_owned" {
            Request WAITLINE, Arc::new(Latch::new(0)), |l| l.wait_owned();
            Future ASYNCBAND, Arc::new(latch::Asyncband::new(0)), |l| l.clone().wait_owned();
        }
        "latch/count_down" {
            Call WAITLINE, Latch::new(MANY as usize), |l| l.count_down();
            Call ASYNCBAND, latch::Asyncband::new(MANY), |l| l.count_down();
        }

        "event/wait" {
            Request WAITLINE, Event::manual_reset(), |e| e.wait(), after () = e.set();
            Block ONE_LOAD, OnceLock::from(()), |c| c.wait();
            Future ASYNCBAND, ManualResetEvent::with_state(true), |e| e.wait();
            Await TOKIO.variant("SetOnce"), tokio::sync::SetOnce::from(()), |c| c.wait();
        }
        "event/wait_owned" {
            Request WAITLINE, Arc::new(Event::manual_reset()), |e| e.wait_owned(),
                after () = e.set();
            Future ASYNCBAND, Arc::new(ManualResetEvent::with_state(true)),
                |e| e.clone().wait_owned();
        }
        "event/set-and-reset" {
            Call WAITLINE, Event::manual_reset(), |e| (e.set(), e.reset());
            Call ASYNCBAND, ManualResetEvent::new(), |e| (e.set(), e.reset());
            Call INTRUSIVE, futures_intrusive::sync::ManualResetEvent::new(false),
                |e| (e.set(), e.reset());
        }
        "auto-reset-event/set-and-wait" {
            Request WAITLINE, Event::auto_reset(), |e| { e.set(); e.wait() };
            Future ASYNCBAND, AutoResetEvent::new(), |e| { e.set(); e.wait() };
            Await TOKIO.variant("Notify"), tokio::sync::Notify::new(),
                |n| { n.notify_one(); n.notified() };
        }

        "notify/notify_one-and-notified" {
            Request WAITLINE, Notify::new(), |n| { n.notify_one(); n.notified() };
            Future TOKIO, tokio::sync::Notify::new(), |n| { n.notify_one(); n.notified() };
        }
        "notify/notify_one-and-notified_owned" {
            Request WAITLINE, Arc::new(Notify::new()), |n| { n.notify_one(); n.notified_owned() };
            Future TOKIO, Arc::new(tokio::sync::Notify::new()),
                |n| { n.notify_one(); n.clone().notified_owned() };
        }
        "notify/notify_one" {
            Call WAITLINE, Notify::new(), |n| n.notify_one();
            Call TOKIO, tokio::sync::Notify::new(), |n| n.notify_one();
        }
        "notify/notify_last" {
            Call WAITLINE, Notify::new(), |n| n.notify_last();
            Call TOKIO, tokio::sync::Notify::new(), |n| n.notify_last();
        }
        "notify/notify_waiters" {
            Call WAITLINE, Notify::new(), |n| n.notify_waiters();
            Call TOKIO, tokio::sync::Notify::new(), |n| n.notify_waiters();
        }

        "wait-group/wait" like "latch/wait" {
            Request WAITLINE, WaitGroup::new(), |g| g.wait();
        }
        "wait-group/wait_owned" {
            Request WAITLINE, Arc::new(WaitGroup::new()), |g| g.wait_owned();
            Future ASYNCBAND, asyncband::waitgroup::WaitGroup::new().into_future(), |w| w.clone();
        }
        "wait-group/token" {
            Call WAITLINE, WaitGroup::new(), |g| g.token(), after _other = g.token();
            Call ASYNCBAND, asyncband::waitgroup::WaitGroup::new(), |g| g.clone();
        }
        "wait-group/token_owned" like "wait-group/token" {
            Call WAITLINE, Arc::new(WaitGroup::new()), |g| g.token_owned(),
                after _other = g.token();
        }

        "barrier/wait-alone" {
            Request WAITLINE, Barrier::new(1), |b| b.wait();
            Block STD, barrier::Std::new(1), |b| b.wait();
            Block ASYNC_LOCK, barrier::AsyncLock::new(1), |b| b.wait_blocking();
            Await TOKIO, barrier::Tokio::new(1), |b| b.wait();
            Future ASYNCBAND, barrier::Asyncband::new(1), |b| b.wait();
        }
        "barrier/wait_owned-alone" like "barrier/wait-alone" {
            Request WAITLINE, Arc::new(Barrier::new(1)), |b| b.wait_owned();
        }

        "once-cell/get" {
            Call WAITLINE, OnceCell::from(0_u64), |c| *c.get().unwrap();
            Call STD, OnceLock::from(0_u64), |c| *c.get().unwrap();
        }
        "once-cell/wait" {
            Request WAITLINE, OnceCell::from(0_u64), |c| c.wait();
            Block STD, OnceLock::from(0_u64), |c| c.wait();
            Future ASYNC_LOCK, async_lock::OnceCell::from(0_u64), |c| c.wait();
            Await TOKIO.variant("SetOnce"), tokio::sync::SetOnce::from(0_u64), |c| c.wait();
        }
        "once-cell/get_or_init" [Block Target::best(1.5)] {
            Request WAITLINE, OnceCell::from(0_u64), |c| c.get_or_init(|| 0);
            Block STD, OnceLock::from(0_u64), |c| c.get_or_init(|| 0);
            Future TOKIO, tokio::sync::OnceCell::from(0_u64), |c| c.get_or_init(|| ready(0));
            Await ASYNC_LOCK, async_lock::OnceCell::from(0_u64), |c| c.get_or_init(|| ready(0));
        }
        "once-cell/get_or_try_init" like "once-cell/get_or_init" [Block Target::best(1.5)] {
            Request WAITLINE, OnceCell::from(0), |c| c.get_or_try_init(zero);
        }
        "once-cell/get_or_init_async" like "once-cell/get_or_init" [Block Target::best(1.5)] {
            Request WAITLINE, OnceCell::from(0_u64), |c| c.get_or_init_async(ready(0));
        }
        "once-cell/get_or_try_init_async" like "once-cell/get_or_init" [Block Target::best(1.5)] {
            Request WAITLINE, OnceCell::from(0), |c| c.get_or_try_init_async(ready(zero()));
        }
        "once-cell/new-and-set" {
            Call WAITLINE, (), |()| black_box(&OnceCell::new()).set(0_u64);
            Call STD, (), |()| black_box(&OnceLock::new()).set(0_u64);
        }

        "future-task/get" like "once-cell/wait" {
            Request WAITLINE, FutureTask::new(|| 0_u64), |t| t.get(), after _ran = t.run();
        }
        "future-task/new-and-run" {
            Call WAITLINE, (), |()| black_box(&FutureTask::new(|| 0_u64)).run();
        }

        // A `put` waits until its value is received, so only a `take` can find all ready. An op
        // includes the wait of that `put`.
        "synchronous-queue/take" {
            Block WAITLINE, SynchronousQueue::new(),
                |q| at_once(serve(q.put(0_u64), async { q.take().block() }));
            Await WAITLINE, SynchronousQueue::new(), |q| serve(q.put(0_u64), q.take());
            TimedBlock WAITLINE, SynchronousQueue::new(),
                |q| at_once(serve(q.put(0_u64), async { q.take().timeout(LIMIT).block() }));
            TimedAwait WAITLINE, SynchronousQueue::new(),
                |q| serve(q.put(0_u64), q.take().timeout(LIMIT));
            Block FLUME, flume::bounded(0),
                |q| at_once(serve(q.0.send_async(0_u64), async { q.1.recv() }));
            TimedBlock FLUME, flume::bounded(0),
                |q| at_once(serve(q.0.send_async(0_u64), async { q.1.recv_timeout(LIMIT) }));
            Await FLUME, flume::bounded(0), |q| serve(q.0.send_async(0_u64), q.1.recv_async());
            Future INTRUSIVE, handoff::Intrusive::new(), |q| serve(q.send(0), q.receive());
        }
        "synchronous-queue/try_put-in-vain" {
            Call WAITLINE, SynchronousQueue::new(), |q| q.try_put(0_u64);
            Call CROSSBEAM, crossbeam_channel::bounded(0), |q| q.0.try_send(0_u64);
            Call FLUME, flume::bounded(0), |q| q.0.try_send(0_u64);
        }
        "synchronous-queue/try_take-in-vain" {
            Call WAITLINE, handoff::Waitline::new(), |q| q.try_take();
            Call CROSSBEAM, crossbeam_channel::bounded::<u64>(0), |q| q.1.try_recv();
            Call FLUME, flume::bounded::<u64>(0), |q| q.1.try_recv();
        }
    }
}
