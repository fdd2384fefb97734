use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::{env, fs, process};

use super::{example, hang_guard, lines_of, run};

/// A new folder, which is removed when this is dropped.
struct Folder(PathBuf);

impl Folder {
    fn new() -> Self {
        static MADE: AtomicUsize = AtomicUsize::new(0);
        let name = format!("waitline-{}-{}", process::id(), MADE.fetch_add(1, Relaxed));
        let path = env::temp_dir().join(name);
        fs::create_dir(&path).unwrap();
        Self(path)
    }

    fn write(&self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        let path = self.0.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    #[track_caller]
    fn count(&self) -> Vec<String> {
        lines_of(example("word_count").arg(&self.0))
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        _ = fs::remove_dir_all(&self.0);
    }
}

#[track_caller]
fn fails_naming(root: &Path, culprits: &[&Path]) {
    let done = run(example("word_count").arg(root));
    assert_eq!((done.status.code(), &*done.stdout), (Some(1), ""));
    assert_eq!(done.stderr.lines().count(), culprits.len());
    for culprit in culprits {
        let name = format!("word_count: {}: ", culprit.display());
        assert!(done.stderr.contains(&name), "{}", done.stderr);
    }
}

#[test]
fn counts_nested_folders_and_lists_the_commonest_words_first() {
    let _guard = hang_guard();
    let folder = Folder::new();
    folder.write("top", "to be or not to be\n");
    folder.write("a/.hidden", "to");
    folder.write("a/b/c/empty", "");
    let expected = ["3 to", "2 be", "1 not", "1 or", "3 files, 7 words"];
    assert_eq!(folder.count(), expected);
}

#[test]
fn counts_far_more_files_than_fit_in_flight() {
    let _guard = hang_guard();
    let folder = Folder::new();
    for number in 0..500 {
        let text = format!("{number} {}", "word ".repeat(200));
        folder.write(format!("{}/{number}", number % 7), text);
    }
    let lines = folder.count();
    assert_eq!(lines[0], "100000 word");
    assert_eq!(lines[10..], ["500 files, 100500 words"]);
}

#[test]
fn an_empty_folder_has_no_words() {
    let _guard = hang_guard();
    assert_eq!(Folder::new().count(), ["0 files, 0 words"]);
}

#[test]
fn exactly_six_bytes_part_words() {
    let _guard = hang_guard();
    let folder = Folder::new();
    folder.write("spaces", " a a\ta\na\x0ba\x0ca\ra \r\n");
    assert_eq!(folder.count(), ["7 a", "1 files, 7 words"]);

    let others = (0..=u8::MAX).filter(|byte| !matches!(byte, b' ' | 9..=13));
    folder.write(
        "others",
        Vec::from_iter(others.flat_map(|byte| [b'x', byte, b'x'])),
    );
    assert_eq!(folder.count().last().unwrap(), "2 files, 8 words");
}

#[test]
fn words_that_are_not_utf8_stay_distinct() {
    let _guard = hang_guard();
    let folder = Folder::new();
    folder.write("latin1", b"caf\xe9 caf\xe8 caf\xe9");
    let expected = ["2 caf\u{fffd}", "1 caf\u{fffd}", "1 files, 3 words"];
    assert_eq!(folder.count(), expected);
}

#[test]
fn counts_the_crates_source_by_default_wherever_it_is_run() {
    let _guard = hang_guard();
    let elsewhere = Folder::new();
    elsewhere.write("src/decoy", "decoy");
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let by_default = lines_of(example("word_count").current_dir(&elsewhere.0));
    assert_eq!(by_default.len(), 11);
    assert_eq!(by_default, lines_of(example("word_count").arg(source)));
}

#[test]
fn a_root_that_is_missing_or_no_folder_is_named() {
    let _guard = hang_guard();
    let folder = Folder::new();
    folder.write("file", "word");
    for root in ["missing", "file"].map(|name| folder.0.join(name)) {
        fails_naming(&root, &[&root]);
    }
}

#[cfg(unix)]
mod unix {
    use std::net::Shutdown;
    use std::os::fd::OwnedFd;
    use std::os::unix::fs::symlink;
    use std::os::unix::net::{UnixListener, UnixStream};

    use super::*;

    fn make(tool: &str, folder: &Path, name: &str) {
        let mut command = process::Command::new(tool);
        assert!(run(command.arg(name).current_dir(folder)).status.success());
    }

    #[test]
    fn links_are_not_followed() {
        let _guard = hang_guard();
        let (folder, outside) = (Folder::new(), Folder::new());
        folder.write("sub/real", "word");
        outside.write("other", "other");
        symlink(&outside.0, folder.0.join("out")).unwrap();
        for (link, to) in [
            ("file", "sub/real"),
            ("sub/up", ".."),
            ("me", "me"),
            ("gone", "x"),
        ] {
            symlink(to, folder.0.join(link)).unwrap();
        }
        assert_eq!(folder.count(), ["1 word", "1 files, 1 words"]);
    }

    #[test]
    fn fifos_and_sockets_are_skipped() {
        let _guard = hang_guard();
        let folder = Folder::new();
        folder.write("real", "word");
        make("mkfifo", &folder.0, "fifo");
        let _socket = UnixListener::bind(folder.0.join("socket")).unwrap();
        assert_eq!(folder.count(), ["1 word", "1 files, 1 words"]);
    }

    // Not every file system takes such names.
    #[cfg(target_os = "linux")]
    #[test]
    fn names_need_not_be_utf8() {
        use std::ffi::OsStr;
        use std::os::unix::ffi::OsStrExt;

        let _guard = hang_guard();
        let folder = Folder::new();
        folder.write(OsStr::from_bytes(b"\xff/\xfe"), "word");
        let root = folder.0.join(OsStr::from_bytes(b"\xff"));
        let lines = lines_of(example("word_count").arg(root));
        assert_eq!(lines, ["1 word", "1 files, 1 words"]);
    }

    /// Permissions do not stop root, but a path that is too long to open stops everybody.
    #[test]
    fn every_unreadable_file_and_folder_is_named() {
        let _guard = hang_guard();
        let folder = Folder::new();
        folder.write("readable", "word");
        let (mut deepest, step) = (folder.0.clone(), "d".repeat(200));
        while fs::create_dir(deepest.join(&step)).is_ok() {
            deepest.push(&step);
        }
        // There are more files than permits, so a permit lost on an error would hang it.
        let mut culprits = Vec::new();
        for (number, tool) in ["touch"; 9].into_iter().chain(["mkdir"]).enumerate() {
            let name = format!("{step}{number}");
            make(tool, &deepest, &name);
            culprits.push(deepest.join(name));
        }
        fails_naming(
            &folder.0,
            &Vec::from_iter(culprits.iter().map(PathBuf::as_path)),
        );
    }

    #[test]
    fn a_closed_stdout_ends_it_quietly() {
        let _guard = hang_guard();
        let (stdout, _reader) = UnixStream::pair().unwrap();
        stdout.shutdown(Shutdown::Write).unwrap();
        let done = run(example("word_count").stdout(OwnedFd::from(stdout)));
        assert_eq!((done.status.code(), &*done.stderr), (Some(0), ""));
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn a_stdout_that_is_full_is_an_error() {
        let _guard = hang_guard();
        let full = fs::File::options().write(true).open("/dev/full").unwrap();
        let done = run(example("word_count").stdout(full));
        assert_eq!(done.status.code(), Some(1));
        assert!(done.stderr.contains("No space left"), "{}", done.stderr);
    }
}
