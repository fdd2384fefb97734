//! The cycles among those who are stuck.

use std::cmp::Reverse;

use super::graph::{Caveat, Graph, Node, Part};
use super::look::Look;
use super::party::Party;

/// A cycle of threads and tasks, each of which waits for the next.
#[derive(Clone, Debug)]
pub struct Deadlock {
    links: Vec<Link>,
    pub(super) caveats: Vec<Caveat>,
}

/// How sure a [`Deadlock`] is. Its text says what could prove it wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Certainty {
    /// There is an ordinary way out: an owned guard may have been sent away, anybody may add
    /// permits or update a state, or another thread may run a task.
    Possible,
    /// It is one unless a borrowed guard has moved, or a task awaits something else besides.
    Likely,
    /// Blocked threads hold guards that cannot leave them.
    Certain,
}

/// One wait of a [`Deadlock`], and what it waits for.
#[derive(Clone, Debug)]
pub struct Link {
    waiter: Party,
    blocker: Party,
    synchronizer: String,
    pub(super) subject: usize,
    /// Whether the blocker is a task that needs the thread of the next link.
    pub(super) needs_thread: bool,
}

impl Deadlock {
    /// Its waits, from the longest on. Each one's blocker is held up by the next, and the last one's
    /// by the first.
    pub fn links(&self) -> &[Link] {
        &self.links
    }

    /// How sure it is.
    pub fn certainty(&self) -> Certainty {
        match self.caveats.iter().max() {
            None => Certainty::Certain,
            Some(Caveat::GuardMoved | Caveat::OtherBranch) => Certainty::Likely,
            Some(_) => Certainty::Possible,
        }
    }

    fn along(cycle: &[usize], nodes: &[Node], look: &Look) -> Self {
        let steps = || cycle.iter().map(|&node| &nodes[node]);
        let party = |part| match part {
            Part::Wait(subject, index) | Part::Grant(subject, index) => {
                Some(look.waiter(&look.subjects[subject].waits[index]))
            }
            Part::Hold(subject, index) => Some(look.holder(&look.subjects[subject].holds[index])),
            Part::Joint => None,
        };
        let mut links = Vec::new();
        for (place, node) in steps().enumerate() {
            let Part::Wait(subject, _) = node.part else {
                continue;
            };
            let onward = || (1..=cycle.len()).map(|n| &nodes[cycle[(place + n) % cycle.len()]]);
            let mut before_next_wait = onward().take_while(|it| !matches!(it.part, Part::Wait(..)));
            let blocker = onward().find_map(|node| party(node.part));
            links.extend(party(node.part).zip(blocker).map(|(waiter, blocker)| Link {
                waiter,
                blocker,
                synchronizer: look.subjects[subject].name.clone(),
                subject,
                needs_thread: before_next_wait.any(|it| it.caveat == Some(Caveat::OtherThread)),
            }));
        }
        let longest = (0..links.len()).max_by_key(|&link| links[link].waiter.duration);
        links.rotate_left(longest.unwrap_or(0));
        let mut caveats = Vec::from_iter(steps().filter_map(|node| node.caveat));
        caveats.sort_unstable();
        caveats.dedup();
        Self { links, caveats }
    }
}

impl Link {
    /// Who waits.
    pub fn waiter(&self) -> &Party {
        &self.waiter
    }

    /// The [name](super::Contention::name) of what it waits for.
    pub fn synchronizer(&self) -> &str {
        &self.synchronizer
    }

    /// Who keeps it waiting: a holder, or a waiter that is ahead of it.
    pub fn blocker(&self) -> &Party {
        &self.blocker
    }
}

pub(super) fn may_have_any(look: &Look) -> bool {
    Graph::of(look, false).stuck(true).contains(&true)
}

/// The deadlocks, and the suspects.
pub(super) fn find(look: &Look) -> (Vec<Deadlock>, Vec<Deadlock>) {
    let graph = Graph::of(look, true);
    let (surely, mut perhaps) = (graph.stuck(false), graph.stuck(true));
    (perhaps.iter_mut().zip(&surely)).for_each(|(perhaps, surely)| *perhaps &= !surely);
    let describe = |stuck| {
        let cycles = disjoint_cycles(&graph.nodes, stuck).into_iter();
        let mut found = Vec::from_iter(cycles.map(|it| Deadlock::along(&it, &graph.nodes, look)));
        let longest_wait = |it: &Deadlock| it.links.first().map(|link| link.waiter.duration);
        found.sort_by_key(|it| Reverse((it.certainty(), longest_wait(it))));
        found
    };
    (describe(surely), describe(perhaps))
}

/// A depth-first search of the `open` nodes, which takes each cycle out as it finds it.
fn disjoint_cycles(nodes: &[Node], mut open: Vec<bool>) -> Vec<Vec<usize>> {
    let mut cycles = Vec::new();
    let mut place_on_path = vec![None; nodes.len()];
    let mut edges_followed = vec![0; nodes.len()];
    let mut path = Vec::new();
    for root in 0..nodes.len() {
        path.extend(open[root].then_some(root));
        while let Some(&node) = path.last() {
            place_on_path[node] = Some(path.len() - 1);
            let next = nodes[node].next.get(edges_followed[node]);
            edges_followed[node] += 1;
            match next.map(|&next| (next, open[next], place_on_path[next])) {
                Some((_, false, _)) => {}
                Some((next, true, None)) => path.push(next),
                Some((_, true, Some(start))) => {
                    let cycle = path.split_off(start);
                    cycle.iter().for_each(|&node| open[node] = false);
                    cycles.push(cycle);
                }
                None => {
                    open[node] = false;
                    path.pop();
                }
            }
        }
    }
    cycles
}
