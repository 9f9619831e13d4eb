//! Loading a text: clauses, grammar rules and directives.

use std::sync::Arc;

use super::{Event, Prolog};
use crate::Error;
use crate::engine::{Global, Origin, Pause};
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

/// Where a text stands within `:- if(Goal)` and `:- endif`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Section {
    Loaded,
    /// No branch has been loaded so far.
    Waiting,
    Skipped,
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
        let mut sections = Vec::new();
        loop {
            self.machine.reset();
            let sentence = reader.clause(&mut self.machine.heap, &self.machine.operators);
            let Some(sentence) = sentence.map_err(|error| Error::syntax(name, text, error))? else {
                return Ok(());
            };
            source.line += line_breaks(&text[offset..sentence.offset]);
            offset = sentence.offset;
            let loaded = match self.condition(sentence.term, &mut sections) {
                Ok(false) if sections.iter().all(|&section| section == Section::Loaded) => {
                    self.load_sentence(sentence.term, &source, modules)
                }
                other => other.map(drop),
            };
            loaded.map_err(|error| error.at(name, source.line))?;
        }
    }

    /// Takes in a directive of conditional compilation, and says whether the sentence was one.
    fn condition(&mut self, term: Cell, sections: &mut Vec<Section>) -> Result<bool, Error> {
        let (":-", &[directive]) = self.parts(term) else {
            return Ok(false);
        };
        let (test, before) = match self.parts(directive) {
            ("if", &[test]) if sections.iter().all(|&section| section == Section::Loaded) => {
                (Some(test), Some(Section::Waiting))
            }
            ("if", &[test]) => (Some(test), Some(Section::Skipped)),
            ("elif", &[test]) => (Some(test), sections.pop()),
            ("else", []) => (Some(Cell::TRUE), sections.pop()),
            ("endif", []) => (None, sections.pop()),
            _ => return Ok(false),
        };
        let before = before.ok_or_else(|| Error::exception("there is no `:- if` before this"))?;
        if let Some(test) = test {
            sections.push(match before {
                Section::Waiting if matches!(self.run(test)?, Event::Solution(_)) => {
                    Section::Loaded
                }
                Section::Waiting => Section::Waiting,
                _ => Section::Skipped,
            });
        }
        Ok(true)
    }

    fn load_sentence(
        &mut self,
        term: Cell,
        source: &Source,
        modules: &mut dyn Modules,
    ) -> Result<(), Error> {
        let is_rule = match self.parts(term) {
            (":-" | "?-", &[goal]) => return self.directive(goal, source, modules),
            (name, args) => matches!((name, args), ("-->" | "=>", [_, _])),
        };
        let mut clauses = vec![term];
        if is_rule || self.defines("$tabled_as", 2) || self.defines("term_expansion", 2) {
            let list = self.machine.heap.variable();
            self.machine.set_global(Global::Query, list);
            let expansion = self.machine.heap.named("$expand", &[term, list]);
            self.prove(expansion)?;
            clauses = self
                .machine
                .heap
                .items(self.machine.global(Global::Query))
                .0;
        }
        for clause in clauses {
            let added = self
                .machine
                .add_clause(clause, source.origin, &source.file, source.line);
            added.map_err(|fault| self.error(fault))?;
        }
        Ok(())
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
        let names = self.module_names(wanted);
        let libraries = self.machine.heap.named("$use_libraries", &[wanted]);
        self.prove(libraries)?;
        for module in names {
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
        let mut pause = self.machine.run(goal);
        while let Pause::Primitive(number) = pause {
            pause = self.calculus.serve(&mut self.machine, number, None);
        }
        match self.event(pause)? {
            Event::Solution(_) => Ok(()),
            Event::Failure => Err(Error::exception("the directive has failed")),
            Event::Request(_) | Event::Inquiry | Event::Halted(_) => Err(Error::exception(
                "a directive cannot act, sense or halt: put the goal in initialization/1",
            )),
        }
    }
}
