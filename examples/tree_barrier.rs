//! A barrier for many parties, in which at most four arrive at any one counter.
//!
//! A party arrives at its leaf of a tree, and waits there. The last to arrive at a node goes on to
//! arrive at its parent, and the last at the root ends the round.

#![forbid(unsafe_code)]

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use waitline::{Mode, Policy, Request, Synchronizer, Yields};

const FAN_IN: usize = 4;

/// A node's state is its count of arrivals, plus this bit in every other round. One bit will do,
/// since a round cannot end while a party still waits for the one before.
const ODD: usize = 1 << 8;

/// The claim is the `ODD` bit of a round, and is admitted once that round is over.
struct RoundOver;

impl Policy for RoundOver {
    type Claim = usize;

    fn mode(_: usize) -> Mode {
        Mode::Watch
    }

    fn acquire(state: usize, round: usize) -> Option<usize> {
        (state & ODD != round).then_some(state)
    }

    fn release(state: usize, _: usize) -> usize {
        state
    }
}

/// It has a cache line to itself, or neighbours would contend all the same.
#[repr(align(128))]
struct Node {
    state: Synchronizer<RoundOver>,
    children: usize,
}

/// The levels of the tree, from the leaves to the root.
struct Tree(Vec<Vec<Node>>);

impl Tree {
    fn new(parties: usize) -> Self {
        let (mut levels, mut below) = (Vec::new(), parties);
        while levels.is_empty() || below > 1 {
            let nodes = (0..below).step_by(FAN_IN).map(|first| Node {
                state: Synchronizer::new(0),
                children: FAN_IN.min(below - first),
            });
            levels.push(nodes.collect());
            below = below.div_ceil(FAN_IN);
        }
        Self(levels)
    }

    fn arrive(&self, mut index: usize) {
        for level in &self.0 {
            index /= FAN_IN;
            let node = &level[index];
            let before = node.state.update(|state| state + 1);
            if (before & !ODD) + 1 < node.children {
                return;
            }
        }
        // From the root down, so that a party who passes and comes back finds its path reset.
        for node in self.0.iter().rev().flatten() {
            node.state.update(|state| (state & ODD) ^ ODD);
        }
    }
}

/// One party's place at a barrier.
pub struct Party {
    tree: Arc<Tree>,
    index: usize,
    round: usize,
    arrived: bool,
}

/// A barrier, as the places of its parties.
pub fn tree_barrier(parties: usize) -> Vec<Party> {
    let tree = Arc::new(Tree::new(parties));
    let party = |index: usize| Party {
        tree: Arc::clone(&tree),
        index,
        round: 0,
        arrived: false,
    };
    (0..parties).map(party).collect()
}

impl Party {
    /// Arrives at once, and gives a request for the end of the round.
    ///
    /// An arrival may have gone up the tree, so it stands even if the request is cancelled or times
    /// out. The next call then waits for the same round.
    #[track_caller]
    pub fn wait(&mut self) -> Request<impl Yields<()>> {
        if !self.arrived {
            self.arrived = true;
            self.tree.arrive(self.index);
        }
        let leaf = &self.tree.0[0][self.index / FAN_IN];
        leaf.state.acquire(self.round).map(|_| {
            self.arrived = false;
            self.round ^= ODD;
        })
    }
}

fn main() {
    const PARTIES: usize = 10;
    let steps = &AtomicUsize::new(0);

    thread::scope(|scope| {
        for (index, mut party) in tree_barrier(PARTIES).into_iter().enumerate() {
            scope.spawn(move || {
                for round in 1..=3 {
                    steps.fetch_add(1, Relaxed);
                    party.wait().block();
                    if index == 0 {
                        println!("round {round}: {} steps", steps.load(Relaxed));
                    }
                    // Nobody steps on until the count has been read.
                    party.wait().block();
                }
            });
        }
    });
}
