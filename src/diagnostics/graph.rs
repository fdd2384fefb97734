//! Who waits for whom, and who is therefore stuck.
//!
//! A wait points at what keeps it waiting, a hold at its actor, and an actor at its waits. The waits
//! for a synchronizer share one node for each kind of hold, so the graph is linear in the records.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use super::branch::is_only_branch;
use super::look::{Actor, Look, Seen, Subject};
use crate::trace::records::{Branch, HoldRecord, Mobility, Phase, WaitRecord};
use crate::trace::{Escape, Role};

/// A way out of a cycle that the records cannot rule out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Caveat {
    GuardMoved,
    OtherBranch,
    OwnedGuardMoved,
    Refilled,
    OtherThread,
    Interrupted,
    OtherWork,
}

/// What a node stands for. The numbers are those of a subject and of one of its records.
#[derive(Clone, Copy)]
pub(super) enum Part {
    Wait(usize, usize),
    Hold(usize, usize),
    /// A wait for which a fair synchronizer has acquired, and which so counts as a hold.
    Grant(usize, usize),
    Joint,
}

/// When a node is stuck. With no successors, it never is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum StuckIf {
    AnyIs,
    AllAre,
}

pub(super) struct Node {
    pub(super) part: Part,
    pub(super) next: Vec<usize>,
    pub(super) caveat: Option<Caveat>,
    stuck_if: StuckIf,
    /// Whether healthy programs commonly take the way out, so that it makes only a suspect.
    is_doubtful: bool,
}

/// What the records say of one actor.
struct Profile {
    node: usize,
    /// Its waits, and their nodes.
    waits: Vec<(usize, usize, usize)>,
    /// When it was last seen, and on which thread.
    last_seen: (Duration, usize),
    last_polled: Duration,
}

pub(super) struct Graph<'a> {
    pub(super) nodes: Vec<Node>,
    look: &'a Look,
    actors: HashMap<Actor, Profile>,
    /// The tasks that hold a subject by more than an upgradable read, or by that.
    task_holds: HashSet<(Actor, usize, bool)>,
}

/// The holds that each keep a claim waiting. It is empty for a claim of which that is not known.
fn excluded_by(role: Role) -> &'static [Role] {
    use Role::*;
    match role {
        Lock => &[Lock],
        Read => &[Write, Upgrade],
        UpgradableRead => &[Write, Upgrade, UpgradableRead],
        Write => &[Write, Upgrade, UpgradableRead, Read],
        Upgrade => &[Read],
        Initialize | Value => &[Initialize],
        Permits | Receive | Exclusive | Shared | Watch => &[],
    }
}

/// Whether any holder's release may admit it.
fn is_counted(role: Role) -> bool {
    matches!(role, Role::Permits | Role::Exclusive | Role::Shared)
}

fn sleeps_on(wait: &Seen<WaitRecord>) -> bool {
    let WaitRecord { phase, escape, .. } = wait.record;
    !wait.has_stirred && phase == Phase::Asleep && escape != Escape::TimeLimit
}

/// Since when it has been woken and not polled.
fn ignored_since(wait: &Seen<WaitRecord>) -> Option<Duration> {
    let (Phase::Woken(at) | Phase::Granted(at)) = wait.record.phase else {
        return None;
    };
    (!wait.has_stirred && wait.record.polled_at <= at).then_some(at)
}

impl<'a> Graph<'a> {
    /// Reading backtraces is slow, and tells only deadlocks from suspects, so it can be left out.
    pub(super) fn of(look: &'a Look, reads_backtraces: bool) -> Self {
        let mut graph = Self {
            nodes: Vec::new(),
            look,
            actors: HashMap::new(),
            task_holds: HashSet::new(),
        };
        for (index, subject) in look.subjects.iter().enumerate() {
            graph.add_subject(index, subject);
        }
        let actors = std::mem::take(&mut graph.actors);
        for (&actor, profile) in &actors {
            if let Actor::Task(_) = actor {
                let thread = actors.get(&Actor::Thread(profile.last_seen.1));
                graph.link_task(actor, profile, thread, reads_backtraces);
            } else {
                let node = &mut graph.nodes[profile.node];
                node.stuck_if = StuckIf::AllAre;
                node.next.extend(profile.waits.iter().map(|wait| wait.2));
            }
        }
        graph
    }

    fn add(&mut self, part: Part, stuck_if: StuckIf, next: Vec<usize>) -> usize {
        self.nodes.push(Node {
            part,
            next,
            caveat: None,
            stuck_if,
            is_doubtful: false,
        });
        self.nodes.len() - 1
    }

    fn qualify(&mut self, node: usize, caveat: Caveat, is_doubtful: bool) -> usize {
        (self.nodes[node].caveat, self.nodes[node].is_doubtful) = (Some(caveat), is_doubtful);
        node
    }

    fn profile(&mut self, actor: Actor, seen: (Duration, usize)) -> &mut Profile {
        if !self.actors.contains_key(&actor) {
            let profile = Profile {
                node: self.add(Part::Joint, StuckIf::AnyIs, Vec::new()),
                waits: Vec::new(),
                last_seen: seen,
                last_polled: Duration::ZERO,
            };
            self.actors.insert(actor, profile);
        }
        let profile = self.actors.get_mut(&actor).expect("just made");
        profile.last_seen = profile.last_seen.max(seen);
        profile
    }

    fn add_hold(&mut self, subject: usize, index: usize, hold: &Seen<HoldRecord>) -> usize {
        let HoldRecord {
            call,
            thread,
            role,
            since,
            mobility,
            ..
        } = hold.record;
        let node = self.add(Part::Hold(subject, index), StuckIf::AnyIs, Vec::new());
        let Some(actor) = Actor::of(call, &thread) else {
            return node;
        };
        let holder = self.profile(actor, (since, thread.number)).node;
        (self.task_holds).insert((actor, subject, role == Role::UpgradableRead));
        if !hold.has_stirred && mobility != Mobility::Lost {
            self.nodes[node].next.push(holder);
        }
        match mobility {
            Mobility::Fixed | Mobility::Lost => node,
            Mobility::Borrowed => self.qualify(node, Caveat::GuardMoved, false),
            // A loop that takes a permit for each task that it spawns seems to hold them all.
            Mobility::Owned => self.qualify(node, Caveat::OwnedGuardMoved, is_counted(role)),
        }
    }

    fn add_subject(&mut self, index: usize, subject: &Subject) {
        let mut holders = Vec::new();
        for (number, hold) in subject.holds.iter().enumerate() {
            holders.push((hold.record.role, self.add_hold(index, number, hold)));
        }
        let mut waiters = Vec::new();
        for (number, wait) in subject.waits.iter().enumerate() {
            let WaitRecord {
                call,
                thread,
                role,
                phase,
                polled_at,
                ..
            } = wait.record;
            let node = self.add(Part::Wait(index, number), StuckIf::AnyIs, Vec::new());
            waiters.push(node);
            let actor = Actor::of(call, &thread).map(|actor| {
                let profile = self.profile(actor, (polled_at, thread.number));
                profile.last_polled = profile.last_polled.max(polled_at);
                profile.waits.push((index, number, node));
                profile.node
            });
            if let Phase::Granted(_) = phase {
                let next = Vec::from_iter(actor.filter(|_| !wait.has_stirred));
                let grant = self.add(Part::Grant(index, number), StuckIf::AnyIs, next);
                holders.push((role, grant));
            }
        }
        self.link_waits(subject, &waiters, &holders);
    }

    fn link_waits(&mut self, subject: &Subject, waiters: &[usize], holders: &[(Role, usize)]) {
        let mut groups = Vec::<(Role, usize)>::new();
        for &(role, holder) in holders {
            match groups.iter().find(|group| group.0 == role) {
                Some(&(_, group)) => self.nodes[group].next.push(holder),
                None => groups.push((role, self.add(Part::Joint, StuckIf::AnyIs, vec![holder]))),
            }
        }
        let known = holders.iter().filter(|_| subject.unlisted_holds == 0);
        let all = self.add(Part::Joint, StuckIf::AllAre, known.map(|it| it.1).collect());
        self.qualify(all, Caveat::Refilled, false);

        let waits = || {
            subject
                .waits
                .iter()
                .zip(waiters)
                .filter(|it| sleeps_on(it.0))
        };
        // An upgrade goes first, whenever it came.
        let mut writer_ahead = waits()
            .find(|it| it.0.record.role == Role::Upgrade)
            .map(|it| *it.1);
        for (wait, &node) in waits() {
            let (role, next) = (wait.record.role, &mut self.nodes[node].next);
            let excluding = groups.iter().filter(|it| excluded_by(role).contains(&it.0));
            next.extend(excluding.map(|group| group.1));
            match role {
                Role::Read | Role::UpgradableRead => next.extend(writer_ahead),
                Role::Write => _ = writer_ahead.get_or_insert(node),
                _ => next.extend(is_counted(role).then_some(all)),
            }
            match wait.record.escape {
                Escape::OtherWork => _ = self.qualify(node, Caveat::OtherWork, true),
                Escape::Interrupt => _ = self.qualify(node, Caveat::Interrupted, true),
                Escape::None | Escape::TimeLimit => {}
            }
        }
    }

    /// A task is stuck if its waits are, or if the thread that has to poll it is.
    fn link_task(&mut self, task: Actor, own: &Profile, thread: Option<&Profile>, reads: bool) {
        let (mut live, mut only, mut is_unclear, mut is_due) = (Vec::new(), None, false, false);
        for &(subject, number, node) in &own.waits {
            let wait = &self.look.subjects[subject].waits[number];
            match ignored_since(wait) {
                // The task has run since without polling it, so its future has been set aside.
                Some(woken_at) if woken_at < own.last_polled => continue,
                Some(_) => is_due = true,
                None => {}
            }
            live.push(node);
            let holds = |upgradable| self.task_holds.contains(&(task, subject, upgradable));
            if sleeps_on(wait) && (holds(false) || holds(true) && wait.record.role != Role::Upgrade)
            {
                match &wait.record.branch {
                    Branch::Holder => {}
                    Branch::Stack(stack) if reads && is_only_branch(stack) => only = Some(node),
                    // This is also how two live branches of a `join!` look.
                    Branch::Stack(_) | Branch::Unknown => is_unclear = true,
                }
            }
        }
        let mut next = Vec::new();
        if !live.is_empty() {
            let needed = only.map_or_else(|| live.clone(), |only| vec![only]);
            let all = self.add(Part::Joint, StuckIf::AllAre, needed);
            let any = self.add(Part::Joint, StuckIf::AnyIs, live);
            next.push(self.qualify(all, Caveat::OtherBranch, is_unclear && only.is_none()));
            next.push(self.qualify(any, Caveat::OtherBranch, true));
        }
        if let Some(thread) = thread {
            // Only a wake that no other thread has answered shows that the task needs this one.
            let executor = self.add(Part::Joint, StuckIf::AnyIs, vec![thread.node]);
            next.push(self.qualify(executor, Caveat::OtherThread, !is_due));
        }
        self.nodes[own.node].next = next;
    }

    /// Which nodes are stuck. It starts from those that can go on, and frees whoever they free.
    pub(super) fn stuck(&self, counts_doubtful: bool) -> Vec<bool> {
        let mut before = vec![Vec::new(); self.nodes.len()];
        // How many more of its successors must be able to go on before it can.
        let mut lacking = Vec::with_capacity(self.nodes.len());
        for (index, node) in self.nodes.iter().enumerate() {
            node.next.iter().for_each(|&next| before[next].push(index));
            lacking.push(match node.stuck_if {
                _ if node.is_doubtful && !counts_doubtful => 0,
                StuckIf::AnyIs => node.next.len(),
                StuckIf::AllAre => node.next.len().min(1),
            });
        }
        let mut freed = Vec::from_iter((0..lacking.len()).filter(|&node| lacking[node] == 0));
        while let Some(node) = freed.pop() {
            for &waiting in &before[node] {
                if lacking[waiting] == 1 {
                    freed.push(waiting);
                }
                lacking[waiting] = lacking[waiting].saturating_sub(1);
            }
        }
        lacking.into_iter().map(|lacking| lacking != 0).collect()
    }
}
