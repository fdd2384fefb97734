//! Whether barging starves anybody.

use super::target::{Score, Target};
use super::{Bench, Scenario};
use crate::adapters::{PARKING_LOT, TOKIO};
use crate::harness::{Crew, Entry, Plan};
use crate::report::{Table, number, range, time};
use crate::results::{self, LONGEST_WAIT, MEDIAN_WAIT, P99_WAIT, PER_OP};
use crate::stats::Spread;
use crate::workloads::mutex;
use crate::workloads::patterns::{Busy, Hog, SHORT};

const LEAST_SHARE: f64 = 0.1;

pub fn scenarios() -> Vec<Scenario> {
    let saturated = |kind: &str, crew| {
        let name = format!("starvation/saturated/{kind}");
        Scenario::new(name, move |bench| saturation(bench, crew))
    };
    vec![
        Scenario::new("starvation/hog", hog),
        saturated("threads", Crew::threads(256)),
        saturated("tasks", Crew::tasks(64)),
        saturated("mixed", Crew::mixed(4, 64)),
    ]
}

fn hog(bench: &mut Bench<'_>) -> Result<(), String> {
    let mut contenders = mutex::contenders(Hog(Busy::nanos(20_000, 0)));
    contenders.retain(|c| c.label.is_ours() || c.label.library == PARKING_LOT.library);
    let plan = Plan::new(Crew::threads(2), bench.options.run_time * 25 / 2).timing_waits();
    let entries = bench.race(&contenders, plan, bench.options.few_rounds());
    bench.record_runs(&entries, &[MEDIAN_WAIT, P99_WAIT, LONGEST_WAIT]);

    let longest = |entry: &Entry| -> Spread { entry.spread(|run| run.waits.longest()) };
    let mut table = Table::new(&[
        "Contender",
        "Median wait",
        "p99 wait",
        "Longest wait",
        "Range",
    ]);
    for entry in &entries {
        let quantile = |fraction| time(entry.spread(|run| run.waits.quantile(fraction)).median);
        table.push([
            entry.name.clone(),
            quantile(0.5),
            quantile(0.99),
            time(longest(entry).median),
            range(longest(entry), time),
        ]);
    }
    let caption = format!(
        "One thread holds the lock for 20 µs and relocks at once, for {:?}. Another's waits:",
        plan.time
    );
    table.print(bench.name, &caption);
    let score = |entry| Score::of(entry, longest(entry).median, time(longest(entry).median));
    let scores: Vec<Score> = entries.iter().map(score).collect();
    Target::against(&[PARKING_LOT], 0.2).judge(bench, &scores);
    Ok(())
}

fn saturation(bench: &mut Bench<'_>, crew: Crew) -> Result<(), String> {
    // The target is absolute, so one well-known peer is enough for scale.
    let peer = if crew.tasks == 0 { PARKING_LOT } else { TOKIO };
    let mut contenders = mutex::contenders(SHORT);
    contenders.retain(|c| c.label.is_ours() || c.label.library == peer.library);
    let plan = Plan::new(crew, bench.options.run_time * 25 / 2);

    let mut table = Table::new(&["Contender", "Least share", "Range", "ns/op"]);
    let entries = bench.race(&contenders, plan, bench.options.few_rounds());
    bench.record_runs(&entries, &[PER_OP, results::LEAST_SHARE]);
    for entry in entries {
        let share = entry.spread(|run| run.least_share);
        if entry.contender.label.is_ours() {
            let target = format!("least share ≥ {LEAST_SHARE} in every round");
            let figures = [number(share.min), String::new(), String::new()];
            bench.judge(figures, Some((target, share.min >= LEAST_SHARE)));
        }
        let per_step = number(entry.per_step());
        table.push([
            entry.name,
            number(share.median),
            range(share, number),
            per_step,
        ]);
    }
    let caption = format!("{crew} saturate one mutex for {:?}.", plan.time);
    table.print(bench.name, &caption);
    Ok(())
}
