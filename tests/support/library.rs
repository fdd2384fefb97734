//! Compiling a file against the library as it is already built.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

fn build_directory() -> PathBuf {
    env::current_exe().unwrap().parent().unwrap().to_owned()
}

/// The library's builds, newest first. Some may be another compiler's, but the one that this test
/// is linked with is fresh, so none before it is stale.
pub fn builds() -> impl Iterator<Item = PathBuf> {
    let is_build = |path: &PathBuf| {
        let name = path.file_name().unwrap().to_string_lossy();
        name.starts_with("libwaitline-") && name.ends_with(".rlib")
    };
    let files = fs::read_dir(build_directory()).unwrap();
    let mut builds = Vec::from_iter(files.map(|file| file.unwrap().path()).filter(is_build));
    builds.sort_by_cached_key(|path| path.metadata().and_then(|file| file.modified()).ok());
    builds.into_iter().rev()
}

pub fn rustc_with(build: &Path) -> Command {
    let mut rustc = Command::new(env::var_os("RUSTC").unwrap_or("rustc".into()));
    rustc
        .arg("--edition=2024")
        .arg(format!("-Ldependency={}", build_directory().display()))
        .arg(format!("--extern=waitline={}", build.display()));
    rustc
}
