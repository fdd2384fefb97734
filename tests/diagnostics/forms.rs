//! The text and the graph.

use std::io::Write;
use std::process::{Command, Stdio};

use waitline::diagnostics::report;
use waitline::{Latch, Mutex};

use crate::support::Task;
use crate::tools::*;

/// Each name, and how a label shows it.
const HOSTILE: &[(&str, &str)] = &[
    (
        r#""]; evil -> x; y [label=""#,
        r#""]; evil -> x; y [label=""#,
    ),
    (r"ends in \", r"ends in \"),
    (r"\N \G \l \n", r"\N \G \l \n"),
    ("<b>&amp;&#65;</b> {a|b}", "<b>&amp;&#65;</b> {a|b}"),
    (
        "two\nlines\r\u{1b}[2J\u{202e}",
        r"two\nlines\r\u{1b}[2J\u{202e}",
    ),
    ("// /* # größe", "// /* # größe"),
];

/// Takes the quoted strings out of DOT, and gives the rest and what Graphviz shows for each.
fn split(dot: &str) -> (String, Vec<String>) {
    let (mut syntax, mut labels, mut letters) = (String::new(), Vec::new(), dot.chars());
    while let Some(letter) = letters.next() {
        if letter != '"' {
            syntax.push(letter);
            continue;
        }
        let mut label = String::new();
        loop {
            match letters.next().expect("the string ends") {
                '"' => break,
                '\\' => match letters.next().unwrap() {
                    'n' => label.push('\n'),
                    escaped @ ('"' | '\\') => label.push(escaped),
                    other => panic!("Graphviz gives `\\{other}` a meaning"),
                },
                other => label.push(other),
            }
        }
        assert_eq!(label.matches('&').count(), label.matches("&amp;").count());
        labels.push(label.replace("&amp;", "&"));
    }
    (syntax, labels)
}

/// What Graphviz itself makes of it, where that is installed.
fn drawn(dot: &str) -> Option<serde_json::Value> {
    let mut command = Command::new("dot");
    command.arg("-Tjson").stdin(Stdio::piped());
    let mut child = command.stdout(Stdio::piped()).spawn().ok()?;
    child.stdin.take()?.write_all(dot.as_bytes()).unwrap();
    Some(serde_json::from_slice(&child.wait_with_output().unwrap().stdout).unwrap())
}

isolated! {
    fn names_stay_text() {
        static NEVER: Latch = Latch::new(1);
        for (name, _) in HOSTILE {
            spawn(name, || NEVER.wait().block());
        }
        let report = report_of(HOSTILE.len());
        let (text, dot) = (report.to_string(), report.graphviz().to_string());
        assert_eq!(text.lines().count(), 3 + HOSTILE.len(), "{text}");
        let (syntax, labels) = split(&dot);
        assert_eq!(syntax.matches("->").count(), HOSTILE.len(), "{dot}");
        assert!(syntax.is_ascii() && !syntax.contains(['<', '/', '#', '\\']), "{dot}");
        let mut forms = vec![Vec::from_iter(text.lines().map(String::from)), labels];
        if let Some(graph) = drawn(&dot) {
            let nodes = graph["objects"].as_array().unwrap();
            assert_eq!(nodes.len(), 1 + HOSTILE.len());
            let steps = nodes.iter().flat_map(|node| node["_ldraw_"].as_array().unwrap());
            forms.push(steps.filter_map(|step| Some(step["text"].as_str()?.into())).collect());
        }
        for (_, shown) in HOSTILE {
            let shown = format!("thread \"{shown}\" (");
            for form in &forms {
                assert!(form.iter().any(|line| line.contains(&shown)), "{shown} in {form:#?}");
            }
        }
    }

    fn a_long_name_is_cut_between_characters() {
        static NEVER: Latch = Latch::new(1);
        spawn(&"é".repeat(10_000), || NEVER.wait().block());
        let report = report_of(1);
        assert_eq!(report.synchronizers()[0].waiters()[0].thread_name(), Some(&*"é".repeat(31)));
    }

    fn a_crowd_is_all_in_the_report_and_summed_up_in_its_forms() {
        const CROWD: usize = 100_000;
        static MUTEX: Mutex<()> = Mutex::new(());
        let held = MUTEX.lock().block();
        let crowd = Vec::from_iter((0..CROWD).map(|_| Task::queued(MUTEX.lock())));
        let report = report();
        let waiters = report.synchronizers()[0].waiters();
        assert_eq!(waiters.len(), CROWD);
        assert!(waiters.is_sorted_by(|one, next| one.duration() >= next.duration()));
        let (text, dot) = (report.to_string(), report.graphviz().to_string());
        assert!(text.contains("1 holder, 100000 waiters") && text.contains("and 99991 more like it"));
        assert!(dot.contains("99992 more"));
        assert!(text.len() + dot.len() < 10_000);
        drop((crowd, held));
    }

    fn a_deadlock_comes_first_and_in_red() {
        static MUTEX: Mutex<()> = Mutex::new(());
        spawn("twice", || drop((MUTEX.lock().block(), MUTEX.lock().block())));
        report_of(1);
        spawn("bystander", || drop(MUTEX.lock().block()));
        let report = report_of(2);
        let start = "waitline: 1 deadlock, 1 synchronizer with waiters\n\nDEADLOCK (likely)\n";
        assert!(report.to_string().starts_with(start), "{report}");
        let (syntax, _) = split(&report.graphviz().to_string());
        assert_eq!((syntax.matches("->").count(), syntax.matches("=red").count()), (3, 2));
    }
}
