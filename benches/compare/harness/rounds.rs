//! Alternating rounds, so that a slow spell of the machine falls on every contender alike.

use super::{Contender, Plan, Run};
use crate::stats::Spread;

/// One contender's runs: at least one.
pub struct Entry<'a> {
    pub contender: &'a Contender,
    pub name: String,
    pub runs: Vec<Run>,
}

impl Entry<'_> {
    pub fn spread(&self, figure: impl Fn(&Run) -> f64) -> Spread {
        Spread::of(&self.runs, figure)
    }

    pub fn least_share(&self) -> f64 {
        self.spread(|run| run.least_share).median
    }

    pub fn per_step(&self) -> f64 {
        self.spread(|run| run.per_step).median
    }
}

/// Runs each contender once a round. One that fails is left out and named in `failures`.
pub fn alternate<'a>(
    contenders: impl IntoIterator<Item = &'a Contender>,
    plan: Plan,
    rounds: usize,
    failures: &mut Vec<String>,
) -> Vec<Entry<'a>> {
    let enter = |contender: &'a Contender| {
        Some(Entry {
            contender,
            name: contender.label.name(plan.crew.threads > 0),
            runs: Vec::new(),
        })
    };
    let mut entries: Vec<Option<Entry>> = contenders.into_iter().map(enter).collect();
    let count = entries.len();
    for round in 0..rounds {
        // Each round starts one further on, so that nobody always goes first.
        for turn in round..round + count {
            let slot = &mut entries[turn % count];
            let Some(entry) = slot else { continue };
            match entry.contender.run(plan) {
                Ok(run) => entry.runs.push(run),
                Err(message) => {
                    failures.push(format!("{}: {message}", entry.name));
                    *slot = None;
                }
            }
        }
    }
    entries.into_iter().flatten().collect()
}
