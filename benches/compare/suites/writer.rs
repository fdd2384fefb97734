//! How long a writer waits behind readers whose holds overlap.

use std::thread;
use std::time::{Duration, Instant};

use super::target::Target;
use super::{Bench, Scenario};
use crate::adapters::rwlock::{BlockingRwLock, ParkingLot, Std, Waitline};
use crate::adapters::{Fair, Label, PARKING_LOT, STD};
use crate::results::WAIT;

/// The readers stop coming after this many, so that a starved writer still gets a figure.
const READERS: u32 = 20;

type Trial = (Label, fn(Duration) -> f64);

pub fn scenario() -> Scenario {
    Scenario::new("rwlock/threads/writer-wait", |bench| {
        measure(bench);
        Ok(())
    })
}

fn trial<L: BlockingRwLock>() -> Trial {
    (L::LABEL, writers_wait::<L>)
}

fn measure(bench: &mut Bench<'_>) {
    let trials = [
        trial::<Waitline>(),
        trial::<Fair<Waitline>>(),
        trial::<Std>(),
        trial::<ParkingLot>(),
    ];
    let (hold, rounds) = (bench.options.run_time * 5 / 4, bench.options.few_rounds());
    let labels = trials.map(|(label, _)| label);
    let samples = bench.sample(WAIT, &labels, rounds, &mut |index| {
        Ok(trials[index].1(hold))
    });
    let (period, delay) = timetable(hold);
    let caption = format!(
        "Readers that hold for {hold:?} arrive every {period:?}. The wait of a writer that \
         arrives at {delay:?}:"
    );
    let scores = bench.print_samples(samples, Some(&caption));
    Target::against(&[STD, PARKING_LOT], 1.05).judge(bench, &scores);
}

/// The time between readers, and from the first of them to the writer.
fn timetable(hold: Duration) -> (Duration, Duration) {
    (hold * 9 / 10, hold / 20)
}

fn writers_wait<L: BlockingRwLock>(hold: Duration) -> f64 {
    let (period, delay) = timetable(hold);
    let lock = L::create(0);
    let read = || {
        let _guard = lock.shared_blocking();
        thread::sleep(hold);
    };
    thread::scope(|scope| {
        scope.spawn(read);
        let writer = scope.spawn(|| {
            thread::sleep(delay);
            let arrived = Instant::now();
            let _guard = lock.exclusive_blocking();
            arrived.elapsed().as_nanos() as f64
        });
        for _ in 1..READERS {
            thread::sleep(period);
            if writer.is_finished() {
                break;
            }
            scope.spawn(read);
        }
        writer.join().expect("the writer panicked")
    })
}
