//! Workers wait on a condition for a counter to reach their turn, and add one to it.

use super::{Lockstep, expect_equal, total};
use crate::adapters::condition::*;
use crate::harness::{Aligned, Contender, Probe, TaskWork, ThreadWork, Worker, Workload};

#[derive(Clone, Copy)]
pub enum Order {
    /// Two workers alternate, and each signals the other.
    PingPong,
    /// Everybody goes once a round, and the last wakes all for the next.
    Broadcast,
}

pub fn contenders(order: Order) -> Vec<Contender> {
    vec![
        Contender::both::<Turns<Waitline>>(order),
        Contender::threads::<Turns<Std>>(order),
        Contender::threads::<Turns<ParkingLot>>(order),
        Contender::both::<Turns<Asyncband>>(order),
    ]
}

struct Turns<M> {
    monitor: Aligned<M>,
    order: Order,
    workers: u64,
    lockstep: Lockstep,
}

impl<M> Turns<M> {
    #[inline(always)]
    fn turn(&self, worker: &Worker) -> u64 {
        let round = worker.steps * self.workers;
        match self.order {
            Order::PingPong => round + worker.id as u64,
            Order::Broadcast => round,
        }
    }

    #[inline(always)]
    fn play(&self, counter: &mut u64, turn: u64, probe: &mut impl Probe) -> Wake {
        probe.served();
        assert!(*counter >= turn, "a wait ended before its turn");
        *counter += 1;
        match self.order {
            Order::PingPong => Wake::One,
            Order::Broadcast if *counter == turn + self.workers => Wake::All,
            Order::Broadcast => Wake::Nobody,
        }
    }
}

impl<M: BlockingMonitor> Workload for Turns<M> {
    type Adapter = M;
    type Settings = Order;

    fn new(order: Order, workers: usize) -> Self {
        Self {
            monitor: Aligned(M::create(workers)),
            order,
            workers: workers as u64,
            lockstep: Lockstep::default(),
        }
    }

    #[inline(always)]
    fn owes_step(&self, worker: &mut Worker) -> bool {
        self.lockstep.owes_step(worker)
    }

    fn check(&self, workers: &[Worker]) -> Result<(), String> {
        let mut found = 0;
        self.monitor.at_turn_blocking(0, |counter| {
            found = *counter;
            Wake::Nobody
        });
        expect_equal("the counter", found, total(workers, |worker| worker.steps))
    }
}

impl<M: BlockingMonitor> ThreadWork for Turns<M> {
    #[inline(always)]
    fn step_blocking(&self, worker: &mut Worker, probe: &mut impl Probe) {
        let turn = self.turn(worker);
        self.monitor
            .at_turn_blocking(turn, |n| self.play(n, turn, probe));
    }
}

impl<M: AsyncMonitor> TaskWork for Turns<M> {
    #[inline(always)]
    async fn step(&self, worker: &mut Worker, probe: &mut impl Probe) {
        let turn = self.turn(worker);
        self.monitor
            .at_turn(turn, |n| self.play(n, turn, probe))
            .await;
    }
}
