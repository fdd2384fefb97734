//! The helper thread belongs to the whole process, so each of these tests runs in one of its own.

/// The kinds of some groups of subjects.
macro_rules! kinds {
    ($($order:ident $groups:tt)+) => {{
        let mut kinds = Vec::new();
        $(members!($groups => push_kind [kinds $order]);)+
        kinds
    }};
}

macro_rules! push_kind {
    ([$kinds:ident $order:ident] $subject:ident) => {
        $kinds.extend([(concat!(stringify!($order), " ", stringify!($subject)), kind!($order $subject))])
    };
}

mod helper_thread;
mod no_helper;

use crate::erased::Waiting;
use crate::subject::Subject;
use crate::support::Task;

/// Queues tasks, large and small in turn if the subject is `sized`, where none of them can go in.
fn crowd(subject: &'static dyn Subject, sized: bool) -> Vec<Task<Waiting<'static>>> {
    let ask = |index| match sized && index % 2 == 1 {
        true => subject.ask_small(),
        false => subject.ask(),
    };
    Vec::from_iter((0..CROWD).map(|index| Task::queued(ask(index).task())))
}

const CROWD: usize = 100;
