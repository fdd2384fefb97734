//! Counts the words in the files under a folder: plain threads read, and tokio tasks count.
//!
//! `cargo run --release --example word_count [DIR]`
//!
//! A word is a run of bytes other than space, `\t`, `\n`, `\v`, `\f` and `\r`. Nothing is decoded,
//! so a byte-order mark or a no-break space is part of a word. Each file is read whole.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap, VecDeque};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::{env, fs, thread};

use waitline::{Condition, Latch, Mutex, Semaphore, SemaphorePermit};

const READERS: usize = 4;
const COUNTERS: usize = 4;
const QUEUE_CAPACITY: usize = 4;

/// Bounds the files in memory, from before one is read until it has been counted.
static IN_FLIGHT: Semaphore = Semaphore::new(8);

/// Carries texts from the threads to the tasks.
static QUEUE: Mutex<Queue> = Mutex::new(Queue {
    texts: VecDeque::new(),
    closed: false,
});
static HAS_TEXT: Condition = Condition::new();
static HAS_ROOM: Condition = Condition::new();

/// The threads enter files here, and the tasks words.
static TALLY: Mutex<Tally> = Mutex::new(Tally {
    files: 0,
    words: BTreeMap::new(),
    errors: Vec::new(),
});

/// Opens when the last task has finished.
static DONE: Latch = Latch::new(COUNTERS);

struct Queue {
    texts: VecDeque<Text>,
    closed: bool,
}

struct Text {
    bytes: Vec<u8>,
    _permit: SemaphorePermit<'static>,
}

struct Tally {
    files: usize,
    words: BTreeMap<Vec<u8>, usize>,
    errors: Vec<String>,
}

fn main() -> io::Result<ExitCode> {
    let own_source = || Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let root = env::args_os().nth(1).map_or_else(own_source, PathBuf::from);
    let paths = Mutex::new(find_files(root));

    let runtime = tokio::runtime::Runtime::new()?;
    for _ in 0..COUNTERS {
        runtime.spawn(count_words());
    }
    thread::scope(|scope| {
        for _ in 0..READERS {
            scope.spawn(|| read_files(&paths));
        }
    });
    QUEUE.lock().block().closed = true;
    HAS_TEXT.notify_all();
    DONE.wait().block();

    let tally = TALLY.lock().block();
    if !tally.errors.is_empty() {
        eprintln!("{}", tally.errors.join("\n"));
        return Ok(ExitCode::FAILURE);
    }
    match report(&tally) {
        // A reader such as `head` may leave early.
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error),
        _ => Ok(ExitCode::SUCCESS),
    }
}

/// Runs on a thread, so each wait ends in `.block()`.
fn read_files(paths: &Mutex<Vec<PathBuf>>) {
    let next_path = || paths.lock().block().pop();
    while let Some(path) = next_path() {
        let _permit = IN_FLIGHT.acquire().block();
        match fs::read(&path) {
            Ok(bytes) => {
                TALLY.lock().block().files += 1;
                let is_full = |queue: &Queue| queue.texts.len() == QUEUE_CAPACITY;
                let mut queue = HAS_ROOM.wait_while(QUEUE.lock().block(), is_full).block();
                queue.texts.push_back(Text { bytes, _permit });
                HAS_TEXT.signal(&queue);
            }
            Err(error) => note_error(&path, error),
        }
    }
}

/// Runs as a task, so each wait on the very same locks ends in `.await`.
async fn count_words() {
    while let Some(text) = next_text().await {
        let mut counts: HashMap<&[u8], usize> = HashMap::new();
        let words = text.bytes.split(|byte| b" \t\n\x0b\x0c\r".contains(byte));
        for word in words.filter(|word| !word.is_empty()) {
            *counts.entry(word).or_default() += 1;
        }
        let mut tally = TALLY.lock().await;
        for (word, count) in counts {
            *tally.words.entry(word.to_vec()).or_default() += count;
        }
    }
    DONE.count_down();
}

async fn next_text() -> Option<Text> {
    let is_idle = |queue: &Queue| queue.texts.is_empty() && !queue.closed;
    let mut queue = HAS_TEXT.wait_while(QUEUE.lock().await, is_idle).await;
    HAS_ROOM.signal(&queue);
    queue.texts.pop_front()
}

/// The regular files under `root`. A link's own type is neither file nor folder, so it is left out.
fn find_files(root: PathBuf) -> Vec<PathBuf> {
    let (mut folders, mut files) = (vec![root], Vec::new());
    while let Some(folder) = folders.pop() {
        let mut list = || -> io::Result<()> {
            for entry in fs::read_dir(&folder)? {
                let entry = entry?;
                match entry.file_type()? {
                    kind if kind.is_dir() => folders.push(entry.path()),
                    kind if kind.is_file() => files.push(entry.path()),
                    _ => {}
                }
            }
            Ok(())
        };
        list().unwrap_or_else(|error| note_error(&folder, error));
    }
    files
}

fn note_error(path: &Path, error: io::Error) {
    let message = format!("word_count: {}: {error}", path.display());
    TALLY.lock().block().errors.push(message);
}

fn report(tally: &Tally) -> io::Result<()> {
    let mut out = io::stdout().lock();
    let mut commonest = Vec::from_iter(&tally.words);
    commonest.sort_by_key(|&(_, count)| Reverse(count));
    for (word, count) in commonest.into_iter().take(10) {
        writeln!(out, "{count:>8} {}", String::from_utf8_lossy(word))?;
    }
    let words: usize = tally.words.values().sum();
    writeln!(out, "{} files, {words} words", tally.files)
}
