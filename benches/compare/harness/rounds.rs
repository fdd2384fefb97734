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

/// Runs each of the named once a round, and gives each one's results. One that fails is left with
/// none, and is named in `failures`.
pub fn in_turn<R>(
    names: &[String],
    rounds: usize,
    failures: &mut Vec<String>,
    mut run: impl FnMut(usize) -> Result<R, String>,
) -> Vec<Vec<R>> {
    let mut results: Vec<Vec<R>> = names.iter().map(|_| Vec::new()).collect();
    for round in 0..rounds {
        // Each round starts one further on, so that nobody always goes first.
        for index in (round..round + names.len()).map(|turn| turn % names.len()) {
            if results[index].len() < round {
                continue;
            }
            match run(index) {
                Ok(result) => results[index].push(result),
                Err(message) => {
                    failures.push(format!("{}: {message}", names[index]));
                    results[index].clear();
                }
            }
        }
    }
    results
}

/// Runs the contenders [`in_turn`], and leaves out those that fail.
pub fn alternate<'a>(
    contenders: &[&'a Contender],
    plan: Plan,
    rounds: usize,
    failures: &mut Vec<String>,
) -> Vec<Entry<'a>> {
    let name = |contender: &&Contender| contender.label.name(plan.crew.threads > 0);
    let names: Vec<String> = contenders.iter().map(name).collect();
    let runs = in_turn(&names, rounds, failures, |index| {
        contenders[index].run(plan)
    });
    let entries = contenders.iter().zip(names).zip(runs);
    entries
        .map(|((&contender, name), runs)| Entry {
            contender,
            name,
            runs,
        })
        .filter(|entry| !entry.runs.is_empty())
        .collect()
}
