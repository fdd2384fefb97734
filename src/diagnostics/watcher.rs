//! The thread that prints a report when a wait lasts too long, if the environment asks for it.

use std::collections::HashSet;
use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;
use std::{env, thread};

use super::look::{Look, RecordId};
use super::{Deadlock, Report, report};
use crate::clock::spawn_thread;

const VARIABLE: &str = "WAITLINE_REPORT_AFTER";

const UNITS: [(&str, f64); 4] = [("ms", 0.001), ("s", 1.0), ("m", 60.0), ("h", 3600.0)];

/// Reads the variable, in the first call alone. It is not a `Once`, since the allocator may call back.
pub(crate) fn watch_if_asked() {
    static ASKED: AtomicBool = AtomicBool::new(false);
    // Relaxed: it guards no data.
    if ASKED.swap(true, Relaxed) {
        return;
    }
    let Some(value) = env::var_os(VARIABLE).filter(|value| !value.is_empty()) else {
        return;
    };
    let Some(patience) = value.to_str().and_then(parse) else {
        return say(&format!(
            "waitline: cannot read {VARIABLE}={value:?}, so no stall will be reported. \
             Give a time above zero with its unit, such as 500ms, 2s, 1.5m or 1h.\n"
        ));
    };
    if let Err(error) = spawn_thread("waitline-report", move || watch(patience)) {
        say(&format!(
            "waitline: cannot start the thread for {VARIABLE}, so no stall will be reported: {error}\n"
        ));
    }
}

fn parse(text: &str) -> Option<Duration> {
    let split = |&(unit, seconds)| Some((text.trim().strip_suffix(unit)?, seconds));
    let (number, seconds) = UNITS.iter().find_map(split)?;
    let time = Duration::try_from_secs_f64(number.trim_end().parse::<f64>().ok()? * seconds);
    time.ok().filter(|time| !time.is_zero())
}

/// Unlike `eprint!`, it does not panic if nobody listens.
fn say(text: &str) {
    _ = io::stderr().write_all(text.as_bytes());
}

/// A synchronizer's stall lasts as long as any wait for it that has been reported.
fn watch(patience: Duration) {
    let interval = (patience / 4).clamp(Duration::from_millis(10), Duration::from_secs(1));
    let mut reported = HashSet::new();
    loop {
        thread::sleep(interval);
        let (look, mut lasting, mut is_news) = (Look::take(), HashSet::new(), false);
        for waits in look.subjects.iter().map(|subject| &subject.waits) {
            let known = lasting.len();
            lasting.extend(
                waits
                    .iter()
                    .map(|wait| wait.id)
                    .filter(|id| reported.contains(id)),
            );
            let mut times = waits
                .iter()
                .map(|wait| look.at.saturating_sub(wait.record.since));
            is_news |= lasting.len() == known && times.any(|time| time >= patience);
        }
        reported = lasting;
        if is_news {
            let report = report();
            let known = reported.len();
            reported.extend(stalled_waits(&report, patience));
            // The wait may have ended meanwhile.
            if reported.len() != known {
                say(&format!(
                    "\n{VARIABLE}: a wait has lasted {patience:?}\n{report}\n"
                ));
            }
        }
    }
}

/// The waits for each synchronizer that has a long one, and those of each cycle.
fn stalled_waits(report: &Report, patience: Duration) -> impl Iterator<Item = RecordId> {
    let queues = report.synchronizers.iter().map(|it| &it.waiters);
    let stalled = queues.filter(move |queue| queue.iter().any(|it| it.duration >= patience));
    let cycles = report.deadlocks.iter().chain(&report.suspects);
    let in_cycles = cycles.flat_map(Deadlock::links).map(|link| link.waiter());
    stalled.flatten().chain(in_cycles).map(|party| party.id)
}

#[cfg(all(test, not(waitline_loom)))]
mod tests {
    use super::*;

    #[test]
    fn a_time_is_a_positive_number_and_a_unit() {
        for (text, millis) in [
            ("500ms", 500),
            ("2s", 2000),
            (" 1.5 m ", 90_000),
            ("1h", 3_600_000),
        ] {
            assert_eq!(parse(text), Some(Duration::from_millis(millis)), "{text}");
        }
        for text in [
            "2", "s", "0s", "-1s", "infs", "NaNs", "1e99h", "2 secs", "2S", "1m30s",
        ] {
            assert_eq!(parse(text), None, "{text}");
        }
    }
}
