//! A report as a graph in the DOT language.
//!
//! An arrow leads from a waiter to its synchronizer, and from there to each holder. Nodes are named
//! by number, so text from elsewhere is only ever in a label.

use std::collections::{HashMap, HashSet};
use std::fmt::{self, Display, Formatter, Write};

use super::look::Actor;
use super::text::{Deed, Plain, Who, abridged};
use super::{Deadlock, Party, Report};

/// A longer line of a label is cut, since `dot` refuses very long strings.
const LONGEST_LINE: usize = 200;

pub(super) struct Dot<'a>(pub(super) &'a Report);

/// Lines that Graphviz shows as they are.
struct Label<'a>(&'a [&'a dyn Display]);

impl Display for Label<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str("label=\"")?;
        for (number, line) in self.0.iter().enumerate() {
            f.write_str(if number == 0 { "" } else { "\\n" })?;
            for letter in Plain(line).to_string().chars().take(LONGEST_LINE) {
                match letter {
                    '"' | '\\' => write!(f, "\\{letter}")?,
                    '&' => f.write_str("&amp;")?,
                    _ => f.write_char(letter)?,
                }
            }
        }
        f.write_char('"')
    }
}

/// The nodes of the threads and tasks.
#[derive(Default)]
struct Actors {
    numbers: HashMap<Actor, usize>,
    count: usize,
}

impl Actors {
    /// The node for `party`, or for a crowd of `size` like it. It is declared if it is new.
    fn node(
        &mut self,
        party: &Party,
        size: usize,
        f: &mut Formatter<'_>,
    ) -> Result<usize, fmt::Error> {
        let number = match party.actor().filter(|_| size == 1) {
            Some(actor) => *self.numbers.entry(actor).or_insert(self.count),
            None => self.count,
        };
        if number == self.count {
            self.count += 1;
            let who = match size {
                1 => Who(party).to_string(),
                _ => format!("{size} more"),
            };
            writeln!(f, "  a{number} [style=rounded, {}];", Label(&[&who]))?;
        }
        Ok(number)
    }
}

impl Display for Dot<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let links = || self.0.deadlocks.iter().flat_map(Deadlock::links);
        let identity = |party: &Party| (party.id, party.is_holder());
        let in_cycles = links().flat_map(|link| [link.waiter(), link.blocker()]);
        let in_cycles = HashSet::<_>::from_iter(in_cycles.map(identity));
        let is_red = |party: &Party| in_cycles.contains(&identity(party));

        writeln!(f, "digraph waitline {{")?;
        writeln!(f, "  node [shape=box, fontname=Helvetica, fontsize=11];")?;
        writeln!(f, "  edge [fontname=Helvetica, fontsize=10];")?;
        let mut actors = Actors::default();
        for (index, it) in self.0.synchronizers.iter().enumerate() {
            writeln!(f, "  s{index} [style=filled, {}];", Label(&[&it.name]))?;
            for parties in [&it.holders, &it.waiters] {
                // Those in a deadlock never vanish in a crowd.
                let (red, rest): (Vec<_>, Vec<_>) = parties.iter().cloned().partition(is_red);
                for (party, size) in red.iter().map(|party| (party, 1)).chain(abridged(&rest)) {
                    let actor = actors.node(party, size, f)?;
                    match party.is_holder() {
                        true => write!(f, "  s{index} -> a{actor} [")?,
                        false => write!(f, "  a{actor} -> s{index} [style=dashed, ")?,
                    }
                    let colour = if is_red(party) { "color=red, " } else { "" };
                    writeln!(f, "{colour}{}];", Label(&[&Deed(party), party.site()]))?;
                }
            }
        }
        for links in self.0.deadlocks.iter().map(Deadlock::links) {
            let with_next = links.iter().zip(links.iter().cycle().skip(1));
            for (link, next) in with_next.filter(|(link, _)| link.needs_thread) {
                let task = actors.node(link.blocker(), 1, f)?;
                let thread = actors.node(next.waiter(), 1, f)?;
                writeln!(
                    f,
                    "  a{task} -> a{thread} [style=dashed, color=red, label=needs];"
                )?;
            }
        }
        writeln!(f, "}}")
    }
}
