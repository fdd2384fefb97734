//! Throughput as threads are added.

use waitline_charts::{self as charts, Axis, Panel};

use super::{SATURATED, both_modes, save, sprint};
use crate::adapters::mutex::{ParkingLot, ParkingLotFair, Tokio, Waitline};
use crate::harness::{Contender, cores};
use crate::report::{Table, number};
use crate::suites::Bench;
use crate::workloads::mutex::on_threads;
use crate::workloads::patterns::Draw;

const THREADS: Axis = Axis::log("threads", 2);

pub fn barging_and_fair(bench: &mut Bench<'_>) -> Result<(), String> {
    let always = Draw::shared(1.0);
    let mut contenders = both_modes(always);
    contenders.push(on_threads::<ParkingLot, _>(always));
    contenders.push(on_threads::<ParkingLotFair, _>(always));
    contenders.push(on_threads::<Tokio, _>(always));

    let mut table = Table::new(&["Threads", "Lock", "ns/op", "Least share"]);
    let mut panel = Panel::new("The paper's workload, always shared");
    for threads in (0..=SATURATED.ilog2()).map(|power| 1 << power) {
        for entry in sprint(bench, &contenders, threads) {
            let step = entry.per_step();
            let share = entry.least_share();
            panel.add(&entry.name, threads as f64, step);
            table.push([threads.to_string(), entry.name, number(step), number(share)]);
        }
    }
    let title = "Barging against fair";
    table.print(bench.name, &format!("{title}, on the paper's workload."));
    let y = Axis::log("nanoseconds an operation (log scale)", 10);
    save(bench, &table, |path| {
        charts::lines(path, title, THREADS, y, &[panel])
    })
}

fn barging(probability: f64) -> [Contender; 2] {
    let pattern = Draw::shared(probability);
    [
        on_threads::<Waitline, _>(pattern),
        on_threads::<ParkingLot, _>(pattern),
    ]
}

/// The time for a step of one of `threads` threads, over all of them, if locks cost nothing:
/// by Amdahl's law, the shared steps run one at a time and the rest on every core.
fn ideal(base: f64, probability: f64, threads: usize) -> f64 {
    base * (probability + (1.0 - probability) / threads.min(cores()) as f64)
}

pub fn slowdown(bench: &mut Bench<'_>) -> Result<(), String> {
    let never = barging(0.0);
    let bases = sprint(bench, &never, 1);
    let base = bases
        .iter()
        .map(|base| base.per_step())
        .fold(f64::MAX, f64::min);
    let mut panels: Vec<Panel> = bases.iter().map(|base| Panel::new(&base.name)).collect();
    let half_powers = (0..=20).map(|half| (f64::from(half) / 2.0).exp2().round() as usize);
    let mut counts: Vec<usize> = half_powers.collect();
    counts.dedup();

    let header = [
        "lock",
        "probability",
        "threads",
        "ns_per_op",
        "log2_slowdown",
    ];
    let mut data = Table::new(&header);
    for one_in in (0..8).map(|power| 1 << power) {
        let probability = 1.0 / f64::from(one_in);
        let series = match one_in {
            1 => "always shared".to_owned(),
            _ => format!("shared 1 in {one_in}"),
        };
        eprintln!("  {series}");
        let contenders = barging(probability);
        for &threads in &counts {
            for entry in sprint(bench, &contenders, threads) {
                let step = entry.per_step();
                let slowdown = (step / ideal(base, probability, threads)).log2();
                if let Some(panel) = panels.iter_mut().find(|panel| panel.title == entry.name) {
                    panel.add(&series, threads as f64, slowdown);
                }
                let [probability, threads] = [probability, threads as f64].map(|n| n.to_string());
                data.push([
                    entry.name,
                    probability,
                    threads,
                    number(step),
                    number(slowdown),
                ]);
            }
        }
    }
    let title = format!("Slowdown against the ideal time on {} cores", cores());
    let y = Axis::linear("log2 of the slowdown (0 is ideal)");
    save(bench, &data, |path| {
        charts::lines(path, &title, THREADS, y, &panels)
    })
}
