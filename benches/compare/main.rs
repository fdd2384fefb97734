//! Runs waitline and its peers on the same work and prints Markdown tables.
//!
//! `cargo bench -- --help` lists the options. `adapters` gives every library one face,
//! `workloads` is the work, `harness` runs and times it, and `suites` chooses what to run and
//! reports it. `results` keeps every figure, and `summary` picks those for the manual.

mod adapters;
mod harness;
mod options;
mod random;
mod report;
mod results;
mod stats;
mod steal;
mod suites;
mod summary;
mod workloads;

use std::process::ExitCode;

use options::{Options, USAGE};

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    // `cargo test --all-targets` also runs this program, unoptimised and without `--bench`.
    if !arguments.iter().any(|argument| argument == "--bench") {
        return ExitCode::SUCCESS;
    }
    let options = match Options::parse(arguments) {
        Ok(options) => options,
        Err(message) => {
            eprintln!("error: {message}\n\n{USAGE}");
            return ExitCode::from(2);
        }
    };
    if options.help {
        println!("{USAGE}");
        return ExitCode::SUCCESS;
    }
    match suites::run(&options) {
        Ok(()) => ExitCode::SUCCESS,
        Err(message) => {
            eprintln!("error: {message}");
            ExitCode::FAILURE
        }
    }
}
