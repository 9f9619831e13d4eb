//! Ground terms as numbers, and the patterns that match and build them.

use std::cmp::Ordering;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::interner::Interner;
use crate::{Symbol, Term};

/// A ground term or atom.
pub type TermId = u32;
/// A name with an arity: a constant, a function or a relation.
pub type Functor = u32;
/// A variable, numbered within its rule.
pub type Var = usize;
pub type Tuple = SmallVec<[u32; 12]>;

/// The value of a variable that has none yet.
pub const UNBOUND: TermId = u32::MAX;

/// The cells of a row, or the bindings of variables, at some positions.
#[inline]
pub fn values(positions: &[usize], cells: &[TermId]) -> Tuple {
    let mut buffer = [0; 12];
    if positions.len() > buffer.len() {
        return positions.iter().map(|&at| cells[at]).collect();
    }
    buffer
        .iter_mut()
        .zip(positions)
        .for_each(|(value, &at)| *value = cells[at]);
    Tuple::from_buf_and_len(buffer, positions.len())
}

/// A term with variables.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Pattern {
    Ground(TermId),
    Var(Var),
    Compound(Functor, Vec<Pattern>),
}

impl Pattern {
    /// Adds the variables that `vars` lacks, in the order of their occurrence.
    pub fn collect_vars(&self, vars: &mut Vec<Var>) {
        match self {
            Pattern::Var(var) if !vars.contains(var) => vars.push(*var),
            Pattern::Compound(_, args) => args.iter().for_each(|arg| arg.collect_vars(vars)),
            _ => {}
        }
    }

    pub fn vars(&self) -> Vec<Var> {
        let mut vars = Vec::new();
        self.collect_vars(&mut vars);
        vars
    }

    pub fn renamed(&self, rename: &impl Fn(Var) -> Var) -> Pattern {
        match self {
            Pattern::Ground(term) => Pattern::Ground(*term),
            Pattern::Var(var) => Pattern::Var(rename(*var)),
            Pattern::Compound(functor, args) => Pattern::Compound(
                *functor,
                args.iter().map(|arg| arg.renamed(rename)).collect(),
            ),
        }
    }

    fn value(&self, bindings: &[TermId]) -> Option<TermId> {
        match self {
            Pattern::Ground(term) => Some(*term),
            Pattern::Var(var) => Some(bindings[*var]),
            Pattern::Compound(..) => None,
        }
    }
}

/// The hash-consed ground terms of one game.
#[derive(Default)]
pub struct Terms {
    /// A constant has no arity, which sets it apart from a compound with no arguments.
    functors: Vec<(Symbol, Option<usize>)>,
    functor_ids: FxHashMap<(Symbol, Option<usize>), Functor>,
    store: Interner,
    depths: Vec<u16>,
}

impl Terms {
    pub fn len(&self) -> usize {
        self.store.len()
    }

    pub fn bytes(&self) -> usize {
        self.store.bytes()
    }

    pub fn functor_count(&self) -> usize {
        self.functors.len()
    }

    pub fn functor_for(&mut self, name: &Symbol, arity: Option<usize>) -> Functor {
        *self
            .functor_ids
            .entry((name.clone(), arity))
            .or_insert_with(|| {
                self.functors.push((name.clone(), arity));
                self.functors.len() as Functor - 1
            })
    }

    pub fn name(&self, functor: Functor) -> &Symbol {
        &self.functors[functor as usize].0
    }

    pub fn functor(&self, term: TermId) -> Functor {
        self.store.get(term)[0]
    }

    pub fn functor_of(&self, pattern: &Pattern) -> Functor {
        match pattern {
            Pattern::Ground(term) => self.functor(*term),
            Pattern::Compound(functor, _) => *functor,
            Pattern::Var(_) => unreachable!("the reader lets no variable stand as a sentence"),
        }
    }

    pub fn args(&self, term: TermId) -> &[TermId] {
        &self.store.get(term)[1..]
    }

    /// The arguments of an atom, ground or not.
    pub fn arguments(&self, atom: &Pattern) -> Vec<Pattern> {
        match atom {
            Pattern::Ground(atom) => self
                .args(*atom)
                .iter()
                .copied()
                .map(Pattern::Ground)
                .collect(),
            Pattern::Compound(_, args) => args.clone(),
            Pattern::Var(_) => Vec::new(),
        }
    }

    pub fn depth(&self, term: TermId) -> usize {
        self.depths[term as usize].into()
    }

    /// `key` is a functor and its arguments.
    fn intern(&mut self, key: &[u32]) -> TermId {
        let (term, new) = self.store.intern(key);
        if new {
            let deepest = key[1..].iter().map(|&arg| self.depths[arg as usize]).max();
            self.depths
                .push(deepest.map_or(0, |depth| depth.saturating_add(1)));
        }
        term
    }

    /// The pattern of a term. `names` numbers the variables of its rule.
    pub fn pattern(&mut self, term: &Term, names: &mut Vec<Symbol>) -> Pattern {
        match term {
            Term::Variable(name) => Pattern::Var(
                names
                    .iter()
                    .position(|known| known == name)
                    .unwrap_or_else(|| {
                        names.push(name.clone());
                        names.len() - 1
                    }),
            ),
            Term::Constant(name) => {
                let functor = self.functor_for(name, None);
                Pattern::Ground(self.intern(&[functor]))
            }
            Term::Compound(name, args) => {
                let functor = self.functor_for(name, Some(args.len()));
                let args: Vec<Pattern> = args.iter().map(|arg| self.pattern(arg, names)).collect();
                let ground = args.iter().all(|arg| matches!(arg, Pattern::Ground(_)));
                let pattern = Pattern::Compound(functor, args);
                if ground {
                    Pattern::Ground(self.build(&pattern, &[]))
                } else {
                    pattern
                }
            }
        }
    }

    /// The instance of a pattern whose variables are all bound.
    pub fn build(&mut self, pattern: &Pattern, bindings: &[TermId]) -> TermId {
        match pattern {
            Pattern::Ground(term) => *term,
            Pattern::Var(var) => bindings[*var],
            Pattern::Compound(functor, args) => {
                let mut key = Tuple::from_slice(&[*functor]);
                for arg in args {
                    key.push(
                        arg.value(bindings)
                            .unwrap_or_else(|| self.build(arg, bindings)),
                    );
                }
                self.intern(&key)
            }
        }
    }

    /// The instance, if it has been built before.
    pub fn find(&self, pattern: &Pattern, bindings: &[TermId]) -> Option<TermId> {
        let Pattern::Compound(functor, args) = pattern else {
            return pattern.value(bindings);
        };
        let mut key = Tuple::from_slice(&[*functor]);
        for arg in args {
            key.push(arg.value(bindings).or_else(|| self.find(arg, bindings))?);
        }
        self.store.find(&key)
    }

    /// Matches a term, binding the variables that are [`UNBOUND`].
    pub fn matches(&self, pattern: &Pattern, term: TermId, bindings: &mut [TermId]) -> bool {
        match pattern {
            Pattern::Ground(own) => *own == term,
            Pattern::Var(var) => {
                if bindings[*var] == UNBOUND {
                    bindings[*var] = term;
                }
                bindings[*var] == term
            }
            Pattern::Compound(functor, args) => {
                let key = self.store.get(term);
                key[0] == *functor
                    && args
                        .iter()
                        .zip(&key[1..])
                        .all(|(arg, &term)| self.matches(arg, term, bindings))
            }
        }
    }

    /// Whether two patterns have the same instance, which need not have been built.
    pub fn same(&self, a: &Pattern, b: &Pattern, bindings: &[TermId]) -> bool {
        match (a, b) {
            (Pattern::Compound(f, xs), Pattern::Compound(g, ys)) => {
                f == g && xs.iter().zip(ys).all(|(x, y)| self.same(x, y, bindings))
            }
            _ => self.find(a, bindings) == self.find(b, bindings),
        }
    }

    /// Orders terms by structure, and names as the sheet first mentions them, which keeps
    /// neighbouring cells and moves together.
    pub fn compare(&self, a: TermId, b: TermId) -> Ordering {
        let (a, b) = (self.store.get(a), self.store.get(b));
        let differing = a[1..].iter().zip(&b[1..]).find(|(x, y)| x != y);
        a[0].cmp(&b[0])
            .then_with(|| differing.map_or(Ordering::Equal, |(&x, &y)| self.compare(x, y)))
    }

    pub fn to_term(&self, term: TermId) -> Term {
        let (name, arity) = self.functors[self.functor(term) as usize].clone();
        match arity {
            None => Term::Constant(name),
            Some(_) => Term::Compound(
                name,
                self.args(term)
                    .iter()
                    .map(|&arg| self.to_term(arg))
                    .collect(),
            ),
        }
    }
}
