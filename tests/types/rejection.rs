//! Compiles each file in `rejected/`, which must fail on its marked lines and on no other.
//!
//! A mark is `//~` and then phrases, parted by `|`, that the error's code, message or notes must
//! contain. Phrases outlast the changes of layout between compilers, and using the library that is
//! already built spares a second build of every dev-dependency.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use serde_json::Value;

use crate::support::hang_guard;
use crate::support::library::{builds, rustc_with};

/// The text of the errors on each line. Line 0 has those that belong to no line.
type Errors = BTreeMap<usize, String>;

fn path_of(case: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/types/rejected/{case}.rs"))
}

/// The newest build of the library that this compiler can use.
fn library() -> &'static Path {
    static LIBRARY: OnceLock<PathBuf> = OnceLock::new();
    LIBRARY.get_or_init(|| {
        let usable = builds().find(|build| compile("control", build).is_empty());
        usable.expect("rejected/control.rs compiles against no build of the library")
    })
}

fn compile(case: &str, library: &Path) -> Errors {
    let output = rustc_with(library)
        .args(["--crate-type=lib", "--emit=metadata", "--error-format=json"])
        .args(["--out-dir", env!("CARGO_TARGET_TMPDIR")])
        .arg(path_of(case))
        .output()
        .expect("rustc can be run");
    let mut errors = Errors::new();
    for line in String::from_utf8_lossy(&output.stderr).lines() {
        let diagnostic: Value = serde_json::from_str(line).expect(line);
        let text = text_of(&diagnostic);
        if diagnostic["level"] == "error" && !text.starts_with("aborting due to") {
            let primary = list(&diagnostic["spans"]).find(|span| span["is_primary"] == true);
            let line = primary.map_or(0, |span| span["line_start"].as_u64().unwrap());
            *errors.entry(line as usize).or_default() += &text;
        }
    }
    assert_eq!(output.status.success(), errors.is_empty(), "{output:?}");
    errors
}

fn list(array: &Value) -> impl Iterator<Item = &Value> {
    array.as_array().into_iter().flatten()
}

/// All that a diagnostic says, without the quoted source, where each mark would find itself.
fn text_of(diagnostic: &Value) -> String {
    let labels = list(&diagnostic["spans"]).map(|span| &span["label"]);
    let own = [&diagnostic["code"]["code"], &diagnostic["message"]]
        .into_iter()
        .chain(labels);
    let own = own
        .filter_map(Value::as_str)
        .map(|part| format!("{part}\n"));
    own.chain(list(&diagnostic["children"]).map(text_of))
        .collect()
}

fn is_rejected_as_marked(case: &str) {
    let _hang = hang_guard();
    let mut errors = compile(case, library());
    assert!(!errors.is_empty(), "{case}.rs compiles");
    let mut faults = Vec::new();
    for (line, code) in (1..).zip(fs::read_to_string(path_of(case)).unwrap().lines()) {
        let Some((_, phrases)) = code.split_once("//~") else {
            continue;
        };
        let error = errors.remove(&line).unwrap_or("no error".into());
        if !phrases
            .split('|')
            .all(|phrase| error.contains(phrase.trim()))
        {
            faults.push(format!(
                "{case}.rs:{line}: expected{phrases}, and got:\n{error}"
            ));
        }
    }
    for (line, error) in errors {
        faults.push(format!(
            "{case}.rs:{line}: expected no error, and got:\n{error}"
        ));
    }
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

macro_rules! rejected {
    ($($case:ident),*) => {$(
        #[test]
        fn $case() {
            is_rejected_as_marked(stringify!($case));
        }
    )*};
}

rejected!(
    crossing_threads,
    escaping_borrows,
    mapped_lifetimes,
    misused_guards,
    sealed_traits,
    unused_requests,
    usual_mistakes,
    variance
);
