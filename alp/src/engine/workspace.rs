//! What built-in predicates keep between calls.

use std::io::Write;
use std::time::Instant;

use rand::SeedableRng;
use rand::rngs::SmallRng;
use rustc_hash::{FxHashMap, FxHashSet};

use super::tables::Tables;
use crate::store::{Atom, Stored};

/// A line for the user that is no output of the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Message<'a> {
    /// Something that may make an answer wrong, with its place. Each comes once in a query.
    Warning(&'a str),
    /// A line of the debugger.
    Trace(&'a str),
}

pub(crate) struct Workspace {
    pub(crate) random: SmallRng,
    pub(crate) started: Instant,
    pub(crate) output: Box<dyn Write + Send>,
    pub(crate) messages: Box<dyn FnMut(Message) + Send>,
    /// Whether the environment wants to hear what each action and reading has taught.
    pub(crate) is_reporting: bool,
    pub(crate) warnings: FxHashSet<String>,
    pub(super) tables: Tables,
    /// How many characters the current line of output has.
    pub(crate) column: usize,
    /// The size of the states of knowledge.
    pub(crate) knowledge_bytes: usize,
    /// The texts that running calls of `with_output_to/2` have caught.
    pub(crate) captures: Vec<String>,
    /// The answers that running calls of `findall/3` have found.
    pub(crate) bags: Vec<Vec<Stored>>,
    /// The values of `nb_setval/2`.
    pub(crate) variables: FxHashMap<Atom, Stored>,
}

impl Default for Workspace {
    fn default() -> Workspace {
        Workspace {
            random: SmallRng::seed_from_u64(0),
            started: Instant::now(),
            output: Box::new(std::io::stdout()),
            messages: Box::new(|message| match message {
                Message::Warning(text) => eprintln!("warning: {text}"),
                Message::Trace(line) => eprintln!("{line}"),
            }),
            is_reporting: false,
            warnings: FxHashSet::default(),
            tables: Tables::default(),
            column: 0,
            knowledge_bytes: 0,
            captures: Vec::new(),
            bags: Vec::new(),
            variables: FxHashMap::default(),
        }
    }
}

impl Workspace {
    /// How many bags and captures are open.
    pub(crate) fn depth(&self) -> (usize, usize) {
        (self.bags.len(), self.captures.len())
    }

    /// Closes the newer bags and captures, and says how many stored bytes that has freed.
    pub(crate) fn unwind(&mut self, bags: usize, captures: usize) -> usize {
        self.captures.truncate(captures);
        self.bags
            .drain(bags.min(self.bags.len())..)
            .flatten()
            .map(|answer| answer.bytes())
            .sum()
    }

    /// The size of what is not counted among the machine's stored bytes.
    pub(crate) fn bytes(&self) -> usize {
        self.captures.iter().map(String::len).sum::<usize>()
            + self.knowledge_bytes
            + self.tables.bytes
    }
}
