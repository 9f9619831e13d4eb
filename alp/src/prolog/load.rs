//! Loading a text: clauses, grammar rules and directives.

use std::sync::Arc;

use super::{Event, Prolog};
use crate::Error;
use crate::engine::{Global, Origin};
use crate::error::line_breaks;
use crate::store::Cell;
use crate::syntax::{Reader, Style};

/// Finds the texts that `use_module/1` names. The engine itself never opens a file.
pub trait Modules {
    /// The name and text of a module that the text `importer` asks for, or `None` if that has
    /// been loaded. The error is a message for the user.
    fn find(&mut self, importer: &str, module: &str) -> Result<Option<(String, String)>, String>;
}

pub(crate) struct NoModules;

impl Modules for NoModules {
    fn find(&mut self, _: &str, module: &str) -> Result<Option<(String, String)>, String> {
        Err(format!(
            "cannot load {module}: this program has no access to files"
        ))
    }
}

/// Where the sentence that is being loaded stands.
struct Source {
    file: Arc<str>,
    line: usize,
    origin: Origin,
}

impl Prolog {
    pub(crate) fn load(
        &mut self,
        name: &str,
        text: &str,
        origin: Origin,
        modules: &mut dyn Modules,
    ) -> Result<(), Error> {
        let (mut reader, mut offset) = (Reader::new(text), 0);
        let mut source = Source {
            file: name.into(),
            line: 1,
            origin,
        };
        loop {
            self.machine.reset();
            let sentence = reader.clause(&mut self.machine.heap, &self.machine.operators);
            let Some(sentence) = sentence.map_err(|error| Error::syntax(name, text, error))? else {
                return Ok(());
            };
            source.line += line_breaks(&text[offset..sentence.offset]);
            offset = sentence.offset;
            self.load_sentence(sentence.term, &source, modules)
                .map_err(|error| error.at(name, source.line))?;
        }
    }

    fn load_sentence(
        &mut self,
        mut term: Cell,
        source: &Source,
        modules: &mut dyn Modules,
    ) -> Result<(), Error> {
        match self.parts(term) {
            (":-" | "?-", &[goal]) => return self.directive(goal, source, modules),
            ("-->", [_, _]) => {
                let clause = self.machine.heap.variable();
                self.machine.set_global(Global::Query, clause);
                let translation = self.machine.heap.named("$grammar_rule", &[term, clause]);
                self.prove(translation)?;
                term = self.machine.global(Global::Query);
            }
            _ => {}
        }
        let added = self
            .machine
            .add_clause(term, source.origin, &source.file, source.line);
        added.map_err(|fault| self.error(fault))
    }

    fn parts(&self, term: Cell) -> (&str, &[Cell]) {
        let heap = &self.machine.heap;
        (
            heap.callable(term)
                .map_or("", |functor| heap.atoms.name(functor.name())),
            heap.args(heap.resolve(term)),
        )
    }

    fn directive(
        &mut self,
        goal: Cell,
        source: &Source,
        modules: &mut dyn Modules,
    ) -> Result<(), Error> {
        let wanted = match self.parts(goal) {
            ("use_module" | "ensure_loaded" | "consult" | "include", &[module] | &[module, _]) => {
                module
            }
            ("[|]", [_, _]) => goal,
            (":", &[_, goal]) if self.parts(goal).0 == "use_module" => {
                return self.directive(goal, source, modules);
            }
            ("initialization", &[goal] | &[goal, _]) => {
                let fact = self.machine.heap.named("$initialization", &[goal]);
                return self
                    .machine
                    .assert(fact, false)
                    .map_err(|fault| self.error(fault));
            }
            _ => return self.prove(goal),
        };
        for module in self.module_names(wanted) {
            if let Some((name, text)) = modules
                .find(&source.file, &module)
                .map_err(Error::exception)?
            {
                self.load(&name, &text, source.origin, modules)?;
            }
        }
        Ok(())
    }

    /// The modules that are not built in. The libraries are, and so is ALPprolog itself.
    fn module_names(&self, wanted: Cell) -> Vec<String> {
        let modules = match self.machine.heap.items(wanted) {
            (modules, Cell::NIL) => modules,
            _ => vec![wanted],
        };
        let files = modules
            .into_iter()
            .filter(|&module| !matches!(self.parts(module), ("library", [_])));
        let names = files.map(|module| self.machine.show(module, Style::Plain));
        names
            .filter(|name| name.split('.').next() != Some("alpprolog"))
            .collect()
    }

    fn prove(&mut self, goal: Cell) -> Result<(), Error> {
        match self.run(goal)? {
            Event::Solution(_) => Ok(()),
            Event::Failure => Err(Error::exception("the directive has failed")),
            Event::Request(_) | Event::Inquiry | Event::Halted(_) => Err(Error::exception(
                "a directive cannot act, sense or halt: put the goal in initialization/1",
            )),
        }
    }
}
