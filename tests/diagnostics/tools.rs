//! Starting threads and tasks that get stuck, and reading a report by the code that it points at.

use std::path::Path;
use std::{fs, thread};

use waitline::diagnostics::{Certainty, Deadlock, Party, Report, report};

pub(crate) use crate::support::process::isolated;
use crate::support::wait_until;

pub fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> thread::JoinHandle<()> {
    let thread = thread::Builder::new().name(name.into());
    thread.spawn(work).unwrap()
}

/// Spawns `task` on a tokio runtime whose only thread is called `executor`.
pub fn spawn_task(task: impl Future<Output = ()> + Send + 'static) -> thread::JoinHandle<()> {
    spawn("executor", || {
        let mut runtime = tokio::runtime::Builder::new_current_thread();
        let runtime = runtime.enable_time().build().unwrap();
        runtime.block_on(runtime.spawn(task)).unwrap();
    })
}

/// The first report that has so many waiters.
#[track_caller]
pub fn report_of(waiters: usize) -> Report {
    let count = |it: Report| {
        it.synchronizers()
            .iter()
            .flat_map(|it| it.waiters())
            .count()
    };
    wait_until(|| count(report()) == waiters);
    report()
}

/// The code from the party's column to the end of its line.
pub fn code(party: &Party) -> String {
    let (before, from_column) = line(party);
    assert!(before.ends_with(['.', ' ']), "{party} points into a word");
    from_column
}

fn line(party: &Party) -> (String, String) {
    let site = party.site();
    let file = fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(site.file())).unwrap();
    let line = file.lines().nth(site.line() as usize - 1).unwrap();
    let (before, after) = line.split_at(site.column() as usize - 1);
    (before.into(), after.into())
}

/// The variable that the party's line binds, as in `let _first = mutex.lock()`.
#[track_caller]
pub fn variable(party: &Party) -> String {
    let (before, _) = line(party);
    let binding = before
        .split_once(" =")
        .and_then(|it| it.0.rsplit([' ', '_']).next());
    binding
        .unwrap_or_else(|| panic!("{party} binds nothing"))
        .into()
}

/// The variables of each link's waiter and blocker, starting at the one that sorts first.
pub fn cycle(deadlock: &Deadlock) -> Vec<[String; 2]> {
    let links = deadlock.links().iter();
    let mut links = Vec::from_iter(links.map(|it| [it.waiter(), it.blocker()].map(variable)));
    let first = (0..links.len()).min_by_key(|&link| &links[link]).unwrap();
    links.rotate_left(first);
    links
}

#[track_caller]
pub fn assert_one_deadlock(report: &Report, certainty: Certainty, links: &[[&str; 2]]) {
    let [deadlock] = report.deadlocks() else {
        panic!("{report}");
    };
    assert_eq!(cycle(deadlock), links, "{report}");
    assert_eq!(deadlock.certainty(), certainty, "{report}");
    for link in deadlock.links() {
        for party in [link.waiter(), link.blocker()] {
            assert!(deadlock.to_string().contains(&party.site().to_string()));
        }
    }
}

#[track_caller]
pub fn assert_no_deadlock(report: &Report, suspects: usize) {
    let found = (report.deadlocks().len(), report.suspects().len());
    assert_eq!(found, (0, suspects), "{report}");
}
