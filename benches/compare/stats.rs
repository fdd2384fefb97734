//! Medians and percentiles.

/// The median and range of some measurements.
#[derive(Clone, Copy)]
pub struct Spread {
    pub min: f64,
    pub median: f64,
    pub max: f64,
}

impl Spread {
    /// Summarises one figure of each of `items`, which must not be empty.
    pub fn of<T>(items: &[T], figure: impl Fn(&T) -> f64) -> Self {
        let mut values: Vec<f64> = items.iter().map(figure).collect();
        values.sort_by(f64::total_cmp);
        let last = values.len() - 1;
        Self {
            min: values[0],
            median: values[last / 2].midpoint(values[last.div_ceil(2)]),
            max: values[last],
        }
    }
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The standard deviation as a fraction of the mean.
pub fn relative_deviation(values: &[f64]) -> f64 {
    let centre = mean(values);
    let squares: Vec<f64> = values.iter().map(|v| (v - centre).powi(2)).collect();
    mean(&squares).sqrt() / centre
}

/// Counts of waits in nanoseconds, in buckets at most 1/16 wide, so recording never allocates.
pub struct Histogram {
    counts: Vec<u64>,
    longest: u64,
}

impl Histogram {
    /// Buckets for each power of two.
    const STEPS: u64 = 16;

    pub fn new() -> Self {
        Self {
            counts: vec![0; Self::bucket(u64::MAX) + 1],
            longest: 0,
        }
    }

    #[inline]
    fn bucket(nanos: u64) -> usize {
        let shift = (nanos / Self::STEPS).max(1).ilog2();
        (u64::from(shift) * Self::STEPS + (nanos >> shift)) as usize
    }

    /// The least value that falls in `bucket`.
    fn floor(bucket: u64) -> u64 {
        let shift = (bucket / Self::STEPS).saturating_sub(1);
        (bucket - shift * Self::STEPS) << shift
    }

    #[inline]
    pub fn record(&mut self, nanos: u64) {
        self.counts[Self::bucket(nanos)] += 1;
        self.longest = self.longest.max(nanos);
    }

    pub fn merge(&mut self, other: &Self) {
        for (count, more) in self.counts.iter_mut().zip(&other.counts) {
            *count += more;
        }
        self.longest = self.longest.max(other.longest);
    }

    pub fn longest(&self) -> f64 {
        self.longest as f64
    }

    pub fn quantile(&self, fraction: f64) -> f64 {
        let rank = (self.counts.iter().sum::<u64>() as f64 * fraction).ceil() as u64;
        let mut seen = 0;
        let before = self.counts.iter().take_while(|&count| {
            seen += count;
            seen < rank
        });
        Self::floor(before.count() as u64) as f64
    }
}
