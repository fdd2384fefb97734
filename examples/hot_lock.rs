//! Finds the lock that a program waits for most, by adding up waitline's events by call site.
//!
//! `cargo run --example hot_lock --features tracing`

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::time::Duration;
use std::{fmt, thread};

use tracing::field::{Field, Visit};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};
use waitline::{Mutex, RwLock};

/// The program under study. Which of its three locks holds it up?
fn run_shop() {
    let prices = RwLock::new([3, 5, 8]);
    let takings = Mutex::new(0);
    let journal = Mutex::new(Vec::new());

    let sell = |item: usize| {
        let price = prices.read().block()[item % 3];
        *takings.lock().block() += price;
        let mut journal = journal.lock().block();
        journal.push(price);
        // This stands in for a write to disk.
        thread::sleep(Duration::from_millis(2));
    };
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| (0..25).for_each(sell));
        }
    });
}

/// The waits at each site. The lock is std's, so that the profiler makes no events of its own.
static WAITS: std::sync::Mutex<BTreeMap<String, Vec<Duration>>> =
    std::sync::Mutex::new(BTreeMap::new());

struct Profiler;

impl<S: Subscriber> Layer<S> for Profiler {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let about = event.metadata();
        if about.target() == "waitline" && *about.level() == Level::DEBUG {
            let mut wait = ContendedWait::default();
            event.record(&mut wait);
            let mut waits = WAITS.lock().unwrap();
            waits.entry(wait.site).or_default().push(wait.length);
        }
    }
}

#[derive(Default)]
struct ContendedWait {
    site: String,
    length: Duration,
}

impl Visit for ContendedWait {
    fn record_u64(&mut self, field: &Field, value: u64) {
        if field.name() == "waited_ns" {
            self.length = Duration::from_nanos(value);
        }
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        if field.name() == "site" {
            self.site = format!("{value:?}");
        }
    }
}

fn main() {
    let subscriber = tracing_subscriber::registry().with(Profiler);
    tracing::subscriber::set_global_default(subscriber).expect("there is no other subscriber");
    run_shop();

    let waits = WAITS.lock().unwrap();
    let mut sites: Vec<(Duration, usize, &String)> = waits
        .iter()
        .map(|(site, lengths)| (lengths.iter().sum(), lengths.len(), site))
        .collect();
    sites.sort_by_key(|&(total, ..)| Reverse(total));
    for (total, count, site) in sites {
        println!("{total:>9.1?} in {count:>3} waits at {site}");
    }
}
