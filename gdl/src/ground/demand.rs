//! Confines relations to the arguments that they are asked for, in the manner of magic sets.
//!
//! Sheets written for a prover bind a spare argument with a mere `(coordinate ?x)`, or not at all,
//! and leave it to the caller to ask for few values. Bottom-up, each such argument multiplies the
//! relation. So its rules get one more condition, a demand relation, that the callers define:
//! for all arguments together if the relation is only ever negated, and else for each on its own.
//! A relation with inputs, as [`check`](crate::check) makes them, gets one for each of those.

use rustc_hash::{FxHashMap, FxHashSet};

use super::clauses::{ClauseInputs, FlatClause};
use super::terms::{Functor, Pattern, Terms, Var};
use crate::Symbol;

/// Narrower relations are cheap whatever their arguments are.
pub const WIDE: usize = 5;

/// A relation whose name starts so stands for a wide one. No sheet can write a space into a name.
pub const FOLDED: &str = "folded ";

/// What confining did.
#[derive(Default)]
pub struct Demand {
    /// The relations that are no longer right for arguments that nothing asks for.
    pub partial: FxHashSet<Functor>,
    /// The relations that are only negated, each with its demand relation.
    pub negated: FxHashMap<Functor, Functor>,
}

/// `candidates` marks the relations that may be confined, and `dynamic` those that are not static.
pub fn confine(
    clauses: &mut Vec<FlatClause>,
    inputs: &ClauseInputs,
    candidates: &[bool],
    dynamic: &[bool],
    terms: &mut Terms,
) -> Demand {
    let is_candidate = |clause: &&FlatClause| {
        let relation = terms.functor_of(&clause.head);
        let is_folded = terms.name(relation).as_str().starts_with(FOLDED);
        candidates[relation as usize]
            && (terms.arguments(&clause.head).len() >= WIDE || is_folded)
            && !inputs.contains_key(&relation)
    };
    let confinable: Vec<&FlatClause> = clauses.iter().filter(is_candidate).collect();
    let relation = |clause: &&FlatClause| terms.functor_of(&clause.head);
    let loose: FxHashSet<Functor> = confinable
        .iter()
        .filter(|clause| !spare_places(clause, dynamic, terms).is_empty())
        .map(relation)
        .collect();
    if loose.is_empty() && inputs.is_empty() {
        return Demand::default();
    }
    let wide = confinable.iter().filter(|_| !loose.is_empty());
    let partial = wide.map(relation).chain(inputs.keys().copied()).collect();
    let mut planner = Confiner {
        terms,
        inputs,
        demand: Demand {
            partial,
            negated: FxHashMap::default(),
        },
        places: FxHashMap::default(),
    };
    planner.find_negated(clauses, &loose);
    planner.find_places(clauses);

    let asking: Vec<FlatClause> = clauses
        .iter()
        .flat_map(|clause| planner.asking(clause))
        .collect();
    for clause in clauses.iter_mut() {
        let guards = planner.guards(clause, dynamic);
        clause.positive.extend(guards);
    }
    clauses.extend(asking);
    planner.demand
}

/// The places in the head with a variable that no more than a list of values binds.
fn spare_places(clause: &FlatClause, dynamic: &[bool], terms: &Terms) -> Vec<usize> {
    let is_list =
        |atom: &Pattern| atom.vars().len() == 1 && !dynamic[terms.functor_of(atom) as usize];
    let is_spare = |var: &Var| {
        clause
            .positive
            .iter()
            .all(|atom| is_list(atom) || !atom.vars().contains(var))
    };
    let arguments = terms.arguments(&clause.head);
    (0..arguments.len())
        .filter(|&place| arguments[place].vars().iter().any(is_spare))
        .collect()
}

struct Confiner<'a> {
    terms: &'a mut Terms,
    inputs: &'a ClauseInputs,
    demand: Demand,
    /// The places for which every caller knows what it asks, each with its demand relation.
    places: FxHashMap<(Functor, usize), Functor>,
}

impl Confiner<'_> {
    /// No sheet can write a space into a name.
    fn demand_relation(&mut self, name: &str, arity: usize) -> Functor {
        self.terms
            .functor_for(&Symbol::new(&format!("asked {name}")), Some(arity))
    }

    fn find_negated(&mut self, clauses: &[FlatClause], loose: &FxHashSet<Functor>) {
        let mut negated = loose.clone();
        for clause in clauses {
            // A caller that is itself confined may leave its variables to its own callers.
            let has_inputs = (self.inputs).contains_key(&self.terms.functor_of(&clause.head));
            let bound = if clause.binds_head() && !has_inputs {
                clause.bound_vars()
            } else {
                Vec::new()
            };
            let open = clause
                .negative
                .iter()
                .filter(|atom| atom.vars().iter().any(|var| !bound.contains(var)));
            for atom in clause.positive.iter().chain(open) {
                negated.remove(&self.terms.functor_of(atom));
            }
        }
        for clause in clauses {
            let (relation, arity) = (
                self.terms.functor_of(&clause.head),
                self.terms.arguments(&clause.head).len(),
            );
            if negated.contains(&relation) {
                let demand = self.demand_relation(&relation.to_string(), arity);
                self.demand.negated.insert(relation, demand);
            }
        }
    }

    /// Starts from all places, and drops one as soon as a caller cannot tell what it asks there.
    fn find_places(&mut self, clauses: &[FlatClause]) {
        for clause in clauses {
            let relation = self.terms.functor_of(&clause.head);
            if self.demand.partial.contains(&relation)
                && !self.demand.negated.contains_key(&relation)
            {
                let arity = self.terms.arguments(&clause.head).len();
                for place in 0..self.inputs.get(&relation).copied().unwrap_or(arity) {
                    let demand = self.demand_relation(&format!("{relation} {place}"), 1);
                    self.places.insert((relation, place), demand);
                }
            }
        }
        loop {
            let before = self.places.len();
            for clause in clauses {
                for (place, argument) in self.calls(clause) {
                    if self.suppliers(clause, place.0, &argument).is_none() {
                        self.places.remove(&place);
                    }
                }
            }
            if self.places.len() == before {
                return;
            }
        }
    }

    /// The arguments that the body passes to places with a demand relation.
    fn calls(&self, clause: &FlatClause) -> Vec<((Functor, usize), Pattern)> {
        let arguments = |atom| {
            let relation = self.terms.functor_of(atom);
            self.terms
                .arguments(atom)
                .into_iter()
                .enumerate()
                .map(move |(place, argument)| ((relation, place), argument))
        };
        let atoms = clause.positive.iter().chain(&clause.negative);
        atoms
            .flat_map(arguments)
            .filter(|(place, _)| self.places.contains_key(place))
            .collect()
    }

    /// What is asked of the head at these places, as atoms.
    fn asked(&self, clause: &FlatClause, places: impl IntoIterator<Item = usize>) -> Vec<Pattern> {
        let (relation, arguments) = (
            self.terms.functor_of(&clause.head),
            self.terms.arguments(&clause.head),
        );
        if let Some(&demand) = self.demand.negated.get(&relation) {
            return vec![Pattern::Compound(demand, arguments)];
        }
        let asked = |place: usize| {
            Some(Pattern::Compound(
                *self.places.get(&(relation, place))?,
                vec![arguments[place].clone()],
            ))
        };
        places.into_iter().filter_map(asked).collect()
    }

    /// Atoms that bind the variables of an argument, and do not wait for an answer from the call.
    fn suppliers(
        &self,
        clause: &FlatClause,
        callee: Functor,
        argument: &Pattern,
    ) -> Option<Vec<Pattern>> {
        let mut atoms = self.asked(clause, 0..self.terms.arguments(&clause.head).len());
        atoms.extend(
            clause
                .positive
                .iter()
                .filter(|atom| !self.demand.partial.contains(&self.terms.functor_of(atom)))
                .cloned(),
        );
        if self.inputs.contains_key(&callee) {
            // The first call that mentions a variable is the one that binds it.
            let has_inputs =
                |atom: &&Pattern| self.inputs.contains_key(&self.terms.functor_of(atom));
            let (calls, others): (Vec<_>, Vec<_>) = clause.positive.iter().partition(has_inputs);
            atoms.extend(others.into_iter().chain(calls).cloned());
        }
        let first = |var: &Var| atoms.iter().find(|atom| atom.vars().contains(var)).cloned();
        let vars = argument.vars();
        let mut suppliers: Vec<Pattern> = vars.iter().map(first).collect::<Option<_>>()?;
        if !self.inputs.contains_key(&callee) {
            // A fluent seldom has all the values that a mere list allows.
            let narrows = |atom: &&Pattern| {
                self.terms.name(self.terms.functor_of(atom)).as_str() == "true"
                    && !suppliers.contains(atom)
                    && atom.vars().iter().any(|var| vars.contains(var))
            };
            suppliers.extend(atoms.iter().find(narrows).cloned());
        }
        Some(suppliers)
    }

    /// The clauses that say what this one asks for.
    fn asking(&self, clause: &FlatClause) -> Vec<FlatClause> {
        let mut asking = Vec::new();
        for (place, argument) in self.calls(clause) {
            let positive = self
                .suppliers(clause, place.0, &argument)
                .unwrap_or_default();
            asking.push(clause.with_only(
                Pattern::Compound(self.places[&place], vec![argument]),
                positive,
            ));
        }
        for atom in &clause.negative {
            if let Some(&demand) = self.demand.negated.get(&self.terms.functor_of(atom)) {
                asking.push(clause.with_only(
                    Pattern::Compound(demand, self.terms.arguments(atom)),
                    clause.positive.clone(),
                ));
            }
        }
        asking
    }

    fn guards(&self, clause: &FlatClause, dynamic: &[bool]) -> Vec<Pattern> {
        match self.inputs.get(&self.terms.functor_of(&clause.head)) {
            Some(&count) => self.asked(clause, 0..count),
            None => self.asked(clause, spare_places(clause, dynamic, self.terms)),
        }
    }
}
