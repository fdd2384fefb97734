//! The examples, run as programs.

mod results;
mod word_count;

use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::LazyLock;
use std::time::{Duration, Instant};
use std::{env, thread};

use crate::support::{HANG, HangGuard, hang_guard_for};

/// A longer guard than usual, since a test may have to build the examples first.
fn hang_guard() -> HangGuard {
    hang_guard_for(10 * HANG)
}

/// Where the examples are. A plain `cargo test` has built them, and then this builds nothing; but
/// `cargo test --test ecosystem` would leave them missing or stale.
static EXAMPLES: LazyLock<PathBuf> = LazyLock::new(|| {
    // This program is `TARGET_DIR/[TRIPLE/]PROFILE/deps/NAME`. With a triple, build scripts are in
    // `TARGET_DIR/PROFILE`.
    let this = env::current_exe().unwrap();
    let above = |levels: usize| this.ancestors().nth(levels).unwrap();
    let name = |levels: usize| above(levels).file_name().unwrap().to_str().unwrap();
    let has_triple = name(3).split('-').count() > 2 && above(4).join(name(2)).is_dir();

    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(env!("CARGO_MANIFEST_DIR"));
    cargo.args(["build", "--examples", "--offline", "--target-dir"]);
    if has_triple {
        cargo.arg(above(4)).args(["--target", name(3)]);
    } else {
        cargo.arg(above(3));
    }
    if name(2) != "debug" {
        cargo.args(["--profile", name(2)]);
    }
    cargo.args(cfg!(feature = "diagnostics").then_some("--features=diagnostics"));
    cargo.args(cfg!(feature = "serde").then_some("--features=serde"));
    cargo.args(cfg!(feature = "tracing").then_some("--features=tracing"));
    let built = cargo.output().unwrap();
    let complaints = String::from_utf8_lossy(&built.stderr);
    assert!(built.status.success(), "{complaints}");
    above(2).join("examples")
});

fn example(name: &str) -> Command {
    let program = Path::new(name).with_extension(env::consts::EXE_EXTENSION);
    let mut command = Command::new(EXAMPLES.join(program));
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

struct Finished {
    status: ExitStatus,
    stdout: String,
    stderr: String,
}

/// Runs a program whose output fits in a pipe. One that hangs is killed, and fails the test.
#[track_caller]
fn run(command: &mut Command) -> Finished {
    let (mut child, start) = (command.spawn().unwrap(), Instant::now());
    while child.try_wait().unwrap().is_none() {
        if start.elapsed() > HANG {
            child.kill().unwrap();
            child.wait().unwrap();
            panic!("{command:?} hangs");
        }
        thread::sleep(Duration::from_millis(2));
    }
    let output = child.wait_with_output().unwrap();
    Finished {
        status: output.status,
        stdout: String::from_utf8(output.stdout).unwrap(),
        stderr: String::from_utf8(output.stderr).unwrap(),
    }
}

/// The lines that a program prints, trimmed. It must succeed, and complain of nothing.
#[track_caller]
fn lines_of(command: &mut Command) -> Vec<String> {
    let done = run(command);
    assert_eq!((done.status.code(), &*done.stderr), (Some(0), ""));
    done.stdout.lines().map(|line| line.trim().into()).collect()
}
