//! Bounds on our figure over a peer's.

use super::Bench;
use crate::adapters::Label;
use crate::harness::Entry;
use crate::report::number;

/// One contender's figure, of which less is better.
pub struct Score {
    pub label: Label,
    pub name: String,
    pub figure: f64,
    /// The figure in words.
    pub shown: String,
}

impl Score {
    pub fn of(entry: &Entry, figure: f64, shown: String) -> Self {
        Self {
            label: entry.contender.label,
            name: entry.name.clone(),
            figure,
            shown,
        }
    }
}

/// A bound on our figure over the best peer's.
#[derive(Clone, Copy)]
pub struct Target {
    /// The contenders to compare with; empty means every other library.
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

    /// A comparison with no bound.
    pub const fn beside(against: &'static [Label]) -> Self {
        Self {
            against,
            ..Self::NONE
        }
    }

    pub const fn with_proviso(self, proviso: &'static str) -> Self {
        Self { proviso, ..self }
    }

    fn covers(self, label: Label) -> bool {
        match self.against {
            [] => !label.is_ours(),
            named => named.iter().any(|peer| peer.includes(label)),
        }
    }

    /// Adds a comparison to the summary if both sides ran, and names the peer. The first of our
    /// scores is the one that is judged.
    pub fn judge(self, bench: &mut Bench<'_>, scores: &[Score]) -> Option<Label> {
        let ours = scores.iter().find(|score| score.label.is_ours())?;
        let peers = scores
            .iter()
            .filter(|s| s.label != ours.label && self.covers(s.label));
        let best = peers.min_by(|a, b| a.figure.total_cmp(&b.figure))?;
        let ratio = ours.figure / best.figure;
        let target = |bound| (format!("≤ {bound} × {}", self.peers()), ratio <= bound);
        let theirs = format!("{}: {}", best.name, best.shown);
        bench.judge(
            [ours.shown.clone(), theirs, number(ratio)],
            self.at_most.map(target),
        );
        Some(best.label)
    }

    fn peers(self) -> String {
        let named: Vec<String> = self.against.iter().map(|label| label.name(false)).collect();
        let peers = match named.as_slice() {
            [] => "best peer".to_owned(),
            [peer] => peer.clone(),
            _ => format!("best of {}", named.join(", ")),
        };
        peers + self.proviso
    }
}
