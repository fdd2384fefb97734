//! Telling a future that its task has set aside from a live branch of a `join!`.
//!
//! Both hold their guard under the task's waker, and neither calls this crate. The difference is on
//! the waiter's side. An `async` body awaits one thing at a time, so if only such bodies lie between
//! the executor and the request, the task polls nothing else. A `join!`, a `select!` or a timeout
//! shows as a hand-written `poll`.
//!
//! The text of a backtrace is not promised to stay as it is. Whatever is not understood gives
//! `false`, which makes a suspect of a deadlock, and never the reverse.

use std::backtrace::Backtrace;

struct Frame<'a> {
    /// A whole path from a symbol, or a bare name from the line tables.
    name: &'a str,
    file: &'a str,
}

impl Frame<'_> {
    /// The last segment of its name, without type arguments.
    fn function(&self) -> String {
        let (mut outside, mut depth) = (String::new(), 0_usize);
        for letter in self.name.replace("->", "").chars() {
            match letter {
                '<' => depth += 1,
                '>' => depth = depth.saturating_sub(1),
                _ if depth == 0 => outside.push(letter),
                _ => {}
            }
        }
        let last = outside.rsplit("::").find(|segment| !segment.is_empty());
        last.unwrap_or_default().to_owned()
    }

    /// Whether it is no future of its own, nor yet the executor.
    fn only_passes_the_poll_on(&self) -> bool {
        let function = self.function();
        // A closure has the same kind of name as an `async` body.
        let is_body = function.starts_with('{');
        let is_pointer = self.name.starts_with("<core::pin::Pin<")
            || self.name.starts_with("<&mut ")
            || self
                .file
                .replace('\\', "/")
                .contains("core/src/future/future.rs");
        // Only a whole path shows that a function belongs to no trait's implementation.
        let has_path = !self.name.starts_with(&function);
        let is_helper = function.contains("poll") && has_path && !self.name.contains(" as ");
        is_body || is_pointer || is_helper
    }
}

pub(super) fn is_only_branch(stack: &Backtrace) -> bool {
    reads_as_only_branch(&stack.to_string())
}

fn reads_as_only_branch(stack: &str) -> bool {
    let mut frames = Vec::<Frame<'_>>::new();
    for line in stack.lines().map(str::trim) {
        match (line.strip_prefix("at "), frames.last_mut()) {
            (Some(file), Some(frame)) => frame.file = file,
            _ => {
                let numbered = line
                    .split_once(": ")
                    .filter(|it| it.0.parse::<u32>().is_ok());
                let name = numbered.map_or(line, |(_, name)| name);
                frames.push(Frame { name, file: "" });
            }
        }
    }
    let mut frames = frames.iter();
    // Without the first, a `poll` may have been inlined and left no trace. The others are a request's.
    let landmarks = ["inlinable_frame", "drive", "poll"];
    landmarks
        .iter()
        .all(|name| frames.any(|frame| frame.function() == *name))
        && (frames.find(|frame| !frame.only_passes_the_poll_on()))
            .map(Frame::function)
            .is_some_and(|executor| !executor.is_empty() && !executor.contains("poll"))
}

#[cfg(all(test, not(waitline_loom)))]
mod tests {
    use super::reads_as_only_branch;

    const REQUEST: &str = "0: waitline::trace::records::waits::inlinable_frame
        1: waitline::request::Request<W>::drive
        2: <waitline::request::Request<W> as core::future::future::Future>::poll
        3: app::work::{{closure}}\n";
    const BARE_REQUEST: &str = "0: inlinable_frame<waitline::Mutex<fn() -> u8>>
        1: drive<waitline::request::claim::Claiming<a::B>>
        2: poll<waitline::request::claim::Claiming<a::B>>
        3: {async_fn#0}\n";

    #[test]
    fn only_bodies_and_pointers_may_lie_between_the_request_and_the_executor() {
        let cases = [
            ("4: executor::run", true),
            (
                "4: <core::pin::Pin<P> as core::future::future::Future>::poll\n5: run",
                true,
            ),
            (
                "4: poll<&mut F>\nat /library/core/src/future/future.rs:1:1\n5: run<F>",
                true,
            ),
            (
                "4: <a::Join<A,B> as core::future::future::Future>::poll\n5: run",
                false,
            ),
            ("4: poll<a::B>\nat /src/join.rs:1:1\n5: run<F>", false),
            ("4: runtime::Core<T,S>::poll\n5: run", true),
            (
                "4: a::FutureExt::poll_unpin\n5: <a::Select<A> as a::Future>::poll\n6: run",
                false,
            ),
            ("4: <unknown>", false),
            ("", false),
        ];
        for (above, expected) in cases {
            for request in [REQUEST, BARE_REQUEST] {
                let stack = format!("{request}{above}");
                assert_eq!(reads_as_only_branch(&stack), expected, "{stack}");
            }
        }
    }

    #[test]
    fn a_backtrace_that_hides_inlined_frames_tells_nothing() {
        let stack = format!("{}4: run", REQUEST.replace("inlinable_frame", "begin"));
        assert!(!reads_as_only_branch(&stack));
        assert!(!reads_as_only_branch("unsupported backtrace"));
    }
}
