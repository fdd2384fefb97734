//! A thread and a task take two locks in opposite orders, and a report says so.
//!
//! ```text
//! cargo run --example deadlock --features diagnostics
//! cargo run --example deadlock --features diagnostics -- --graphviz | dot -Tsvg >deadlock.svg
//! ```

use std::time::Duration;
use std::{env, process, thread};

use waitline::{Barrier, Mutex, RwLock, diagnostics};

struct Ledger;
struct Prices;

static LEDGER: Mutex<Ledger> = Mutex::new(Ledger);
static PRICES: RwLock<Prices> = RwLock::new(Prices);

/// Makes the unlucky order certain.
static BOTH_HOLD_ONE: Barrier = Barrier::new(2);

fn reprice() {
    let _ledger = LEDGER.lock().block();
    BOTH_HOLD_ONE.wait().block();
    let _prices = PRICES.write().block();
}

async fn sell() {
    let _prices = PRICES.read().await;
    BOTH_HOLD_ONE.wait().await;
    let _ledger = LEDGER.lock().await;
}

fn main() -> std::io::Result<()> {
    let as_graph = match env::args_os().nth(1) {
        None => false,
        Some(option) if option == "--graphviz" => true,
        Some(other) => {
            eprintln!("unknown argument {other:?}; the only option is --graphviz");
            process::exit(2);
        }
    };

    let mut runtime = tokio::runtime::Builder::new_multi_thread();
    let runtime = runtime.worker_threads(1).thread_name("worker").build()?;
    runtime.spawn(sell());
    thread::Builder::new()
        .name("pricer".into())
        .spawn(reprice)?;
    while !(LEDGER.has_waiters() && PRICES.has_waiters()) {
        thread::sleep(Duration::from_millis(1));
    }

    let report = diagnostics::report();
    match as_graph {
        true => print!("{}", report.graphviz()),
        false => print!("{report}"),
    }
    // Leave the two as they are: nothing can join them.
    process::exit(0)
}
