//! Control over the helper, which fires tasks' timeouts and passes over requests that are not polled.
//!
//! Most programs need nothing from here: a thread named `waitline-clock` starts when a task first
//! needs it, and leaves when idle. Each of these functions acts on the whole process.
//!
//! | To | Call |
//! |---|---|
//! | have the thread in place before a sandbox forbids new ones | [`start`] |
//! | have it gone before a library is unloaded, or a leak checker looks | [`stop`] |
//! | do without the thread, or follow a clock of your own | [`run`] |

use std::convert::Infallible;
use std::io;
use std::time::Duration;

use crate::clock::{self, Hosting};

/// Starts the helper thread now, and keeps it until [`stop`] or [`run`], even when idle.
///
/// The thread is running when this returns. It inherits the caller's cores, priority and
/// privileges, and replaces one that had started by itself. A second call does nothing.
///
/// # Errors
///
/// If no thread can be spawned, as on WebAssembly, or while a future from [`run`] exists. Nothing
/// changes then.
///
/// # Examples
///
/// ```
/// # if cfg!(miri) { return Ok(()) }
/// waitline::helper::start()?;
/// // Drop privileges here.
/// # Ok::<(), std::io::Error>(())
/// ```
pub fn start() -> io::Result<()> {
    clock::start()
}

/// Stops the helper thread, and waits until it has exited. None starts again until [`start`].
///
/// Without a helper, a task with a time limit is polled over and over, tasks are served in any order,
/// and one can starve. Tasks that are already waiting carry on in that way.
///
/// A future from [`run`] is not affected. In a waker that the helper thread runs, this returns
/// without waiting.
///
/// # Examples
///
/// ```
/// /// The host calls this before it unloads the plugin.
/// extern "C" fn plugin_shutdown() {
///     waitline::helper::stop();
/// }
/// # plugin_shutdown();
/// ```
pub fn stop() {
    clock::stop();
}

/// Does the helper's work in a future, for you to spawn, in place of a thread.
///
/// `now` gives the time since any fixed moment, and `sleep` waits for a duration on that same clock.
/// Tasks' timeouts then follow that clock, so they work with tokio's paused time, and on
/// WebAssembly. A [`deadline`](crate::Request::deadline) counts as a timeout of what is left of it
/// when the wait begins. Blocked threads keep to the system's clock.
///
/// It takes over when it is called, and never completes. Dropping it brings back the system's clock
/// and, unless [`stop`] was called, the thread that starts on demand. Waits under way carry on.
///
/// - Keep it polled. While its thread is blocked, no task times out and no unpolled request is
///   passed over, so a `.block()` on that thread can hang behind one.
/// - `now` is called on any thread that uses a synchronizer, under internal locks. It must be quick,
///   and must not use this crate. To read tokio's paused clock from other threads, enter the runtime
///   in it.
/// - That clock also times how long a waiter is overtaken, and when an unpolled one is passed over.
///
/// # Panics
///
/// If another future from this function exists. Tests that call it need a process each, or must
/// take turns with all others that wait.
///
/// # Examples
///
/// An hour's timeout, in no time:
///
/// ```
/// use std::time::Duration;
/// use tokio::time::{Instant, sleep};
///
/// # #[tokio::main(flavor = "current_thread", start_paused = true)]
/// # async fn main() {
/// let start = Instant::now();
/// tokio::spawn(waitline::helper::run(move || start.elapsed(), sleep));
///
/// let hour = Duration::from_secs(3600);
/// let empty = waitline::Semaphore::new(0);
/// assert!(empty.acquire().timeout(hour).await.is_err());
/// assert!(start.elapsed() >= hour);
/// # }
/// ```
#[track_caller]
#[must_use = "the helper's work is done only while this future is polled"]
pub fn run<N, S, F>(now: N, sleep: S) -> impl Future<Output = Infallible>
where
    N: Fn() -> Duration + Send + 'static,
    S: FnMut(Duration) -> F,
    F: Future,
{
    let hosting = Hosting::begin(Box::new(now));
    hosting
        .expect("another future from `helper::run` exists")
        .serve(sleep)
}
