//! Runs one row of the catalogue and compares us with the peers.

use super::Bench;
use crate::adapters::Label;
use crate::harness::{Contender, Crew, Entry, Plan};
use crate::report::{Table, number, range, time};

const HEADER: [&str; 6] = [
    "Contender",
    "ns/op",
    "Range",
    "Least share",
    "p99 wait",
    "Longest wait",
];

/// A bound on our figure over the best peer's.
#[derive(Clone, Copy)]
pub struct Target {
    /// The libraries to compare with; empty means all.
    against: &'static [Label],
    at_most: Option<f64>,
    /// Follows the peers' names in the summary.
    proviso: &'static str,
}

impl Target {
    pub const NONE: Self = Self {
        against: &[],
        at_most: None,
        proviso: "",
    };

    pub const fn best(at_most: f64) -> Self {
        Self::against(&[], at_most)
    }

    pub const fn against(against: &'static [Label], at_most: f64) -> Self {
        Self {
            against,
            at_most: Some(at_most),
            ..Self::NONE
        }
    }

    fn covers(self, label: Label) -> bool {
        let named = |peer: &Label| peer.library == label.library;
        !label.is_ours() && (self.against.is_empty() || self.against.iter().any(named))
    }

    /// Adds a comparison to the summary, if both sides ran. `show` words an entry's figure.
    pub fn judge<'e, 'c: 'e>(
        self,
        bench: &mut Bench<'_>,
        entries: impl Iterator<Item = &'e Entry<'c>> + Clone,
        figure: impl Fn(&Entry) -> f64,
        show: impl Fn(&Entry) -> String,
    ) -> Option<[&'e Entry<'c>; 2]> {
        let ours = entries.clone().find(|e| e.contender.label.is_ours())?;
        let peers = entries.filter(|entry| self.covers(entry.contender.label));
        let best = peers.min_by(|a, b| figure(a).total_cmp(&figure(b)))?;
        let ratio = figure(ours) / figure(best);
        let target = |bound| (format!("≤ {bound} × {}", self.peers()), ratio <= bound);
        let theirs = format!("{}: {}", best.name, show(best));
        bench.judge(
            [show(ours), theirs, number(ratio)],
            self.at_most.map(target),
        );
        Some([ours, best])
    }

    fn peers(self) -> String {
        let named: Vec<&str> = self.against.iter().map(|label| label.library).collect();
        let peers = match named.as_slice() {
            [] => "best peer".to_owned(),
            [peer] => (*peer).to_owned(),
            _ => format!("best of {}", named.join(", ")),
        };
        peers + self.proviso
    }
}

/// Whether some worker got next to nothing.
fn starves(entry: &Entry) -> bool {
    entry.least_share() < 0.01
}

pub fn measure(
    bench: &mut Bench<'_>,
    work: &str,
    crew: Crew,
    contenders: &[Contender],
    targets: &[Target],
) {
    let options = bench.options;
    // Hundreds of threads need longer to start, and to get a turn each.
    let stretch = if crew.threads > 100 { 4 } else { 1 };
    let plan = Plan::new(crew, options.run_time * stretch);
    let entries = bench.race(contenders, plan, options.rounds);
    // Reading the clock costs more than a lock does, so waits get a pass of their own.
    let (columns, timed) = match (crew.size(), options.time_waits) {
        (1, _) => (3, Vec::new()),
        (_, false) => (4, Vec::new()),
        (_, true) => {
            let survivors = entries.iter().map(|entry| entry.contender);
            (6, bench.race(survivors, plan.timing_waits(), 1))
        }
    };

    let mut table = Table::new(&HEADER[..columns]);
    for entry in &entries {
        let per_step = entry.spread(|run| run.per_step);
        let mut row = vec![
            entry.name.clone(),
            number(per_step.median),
            range(per_step, number),
            number(entry.least_share()),
        ];
        if let Some(timed) = timed.iter().find(|timed| timed.name == entry.name) {
            let waits = &timed.runs[0].waits;
            row.extend([waits.quantile(0.99), waits.longest()].map(time));
        }
        table.push(row);
    }
    table.print(bench.name, &format!("{crew}: {work}."));
    for &target in targets {
        judge_speed(bench, target, &entries);
    }
}

fn judge_speed(bench: &mut Bench<'_>, target: Target, entries: &[Entry]) {
    let figure = |entry: &Entry| entry.per_step();
    let show = |entry: &Entry| time(figure(entry)) + if starves(entry) { " (starves)" } else { "" };
    let compared = target.judge(bench, entries.iter(), figure, show);
    // A worker that shuts out the rest runs at the uncontended speed, which says little.
    if compared.is_some_and(|[_, best]| starves(best)) {
        let proviso = ", starvers aside";
        let even = entries.iter().filter(|entry| !starves(entry));
        Target { proviso, ..target }.judge(bench, even, figure, show);
    }
}
