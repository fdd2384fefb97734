//! Nodes that live inside their waiters, the lists that link them, and how their waiters are woken.
//!
//! Every pointer between nodes is followed here. The rest of the crate sees references that borrow
//! a list, and [`Detached`] tokens for nodes on their way between lists.

mod chain;
mod list;
mod node;
mod parking;
mod slots;
mod split_list;
mod wakeups;

pub(crate) use list::List;
pub(crate) use node::{Detached, Node, Seat, Status};
pub(crate) use parking::Parking;
pub(crate) use split_list::{Part, SplitList};
pub(crate) use wakeups::{BATCH, SlowStart, Wakeups, contain_panic};
