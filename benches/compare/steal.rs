//! How much processor time the host of a virtual machine kept from it.

use std::fs;

/// Linux's counts since boot, in ticks over all cores.
#[derive(Clone, Copy)]
pub struct Steal {
    stolen: u64,
    total: u64,
}

impl Steal {
    /// `None` where the system does not say.
    pub fn so_far() -> Option<Self> {
        let stat = fs::read_to_string("/proc/stat").ok()?;
        // The eighth count is the stolen time. Those after it repeat parts of the first two.
        let counts = stat.lines().next()?.split_whitespace().skip(1).take(8);
        let counts: Vec<u64> = counts.map_while(|count| count.parse().ok()).collect();
        Some(Self {
            stolen: *counts.get(7)?,
            total: counts.iter().sum(),
        })
    }

    /// The percentage of all time since `self` that was stolen.
    pub fn percent_since(self) -> Option<u64> {
        let now = Self::so_far()?;
        (100 * now.stolen.checked_sub(self.stolen)?).checked_div(now.total.checked_sub(self.total)?)
    }
}
