//! What the grounder computes: a function, or a static relation with inputs, is a table of the values
//! that are asked for, and a count is a sequential counter (Sinz, "Towards an optimal CNF encoding of Boolean
//! cardinality constraints", 2005).

use super::clauses::{ClauseKind, FlatClause};
use super::database::Atoms;
use super::join::Sink;
use super::table::ALWAYS;
use super::terms::{Functor, Pattern, TermId};
use super::{GroundAtom, GroundLiteral, Instances};
use crate::budget::{Compiling, Meter};
use crate::{CompileError, Term};

/// With more computed numbers than this, they are taken to grow without end.
const MAX_NUMBERS: usize = 1000;

/// Adds the atoms of a clause whose outputs are computed.
pub struct Computing<'a> {
    pub clause: &'a FlatClause,
    pub meter: &'a Meter<'a>,
}

impl Sink for Computing<'_> {
    fn take(
        &mut self,
        atoms: &mut Atoms,
        bindings: &[TermId],
        _: &[GroundLiteral],
    ) -> Compiling<()> {
        let FlatClause { head, positive, .. } = self.clause;
        // After the counted atom, the body has one atom for each input, which says that it is asked for.
        let count = positive.len() - usize::from(self.clause.kind == ClauseKind::Count);
        let mut key = vec![atoms.terms.functor_of(head)];
        let inputs = atoms.terms.arguments(head).into_iter().take(count);
        key.extend(inputs.map(|input| atoms.terms.build(&input, bindings)));
        let value = match self.clause.kind {
            ClauseKind::Apply(function) => {
                let name = |&input: &TermId| atoms.terms.name(atoms.terms.functor(input)).as_str();
                function.apply(key[1..].iter().map(name))
            }
            ClauseKind::Ask { relation, holds } => {
                self.meter.check(0)?;
                let inputs = key[1..].iter().map(|&input| atoms.terms.to_term(input));
                let answers = atoms.oracle.ask(relation, inputs.collect());
                return match answers.is_empty() {
                    true if !holds => self.add(atoms, &key, &[]),
                    _ => (answers.iter().filter(|_| holds))
                        .try_for_each(|answer| self.add(atoms, &key, &answer.args()[count..])),
                };
            }
            ClauseKind::Count => {
                let counted = atoms.counted.entry(key.clone()).or_default();
                counted.insert(atoms.terms.build(&positive[0], bindings));
                Some(counted.len().to_string())
            }
            ClauseKind::Zero | ClauseKind::Plain => Some("0".to_owned()),
        };
        value.map_or(Ok(()), |it| self.add(atoms, &key, &[Term::constant(&it)]))
    }
}

impl Computing<'_> {
    /// `key` is a relation and its inputs.
    fn add(&self, atoms: &mut Atoms, key: &[u32], outputs: &[Term]) -> Compiling<()> {
        let mut args = Vec::from_iter(key[1..].iter().copied().map(Pattern::Ground));
        args.extend(
            outputs
                .iter()
                .map(|it| atoms.terms.pattern(it, &mut Vec::new())),
        );
        if atoms.new_symbols() > MAX_NUMBERS {
            return Err(CompileError::Ungroundable(format!(
                "its arithmetic may give over {MAX_NUMBERS} different numbers"
            )));
        }
        atoms.add(&Pattern::Compound(key[0], args), &[], self.meter)
    }
}

/// Writes out the rules for the atoms of a count.
pub fn instantiate_count(
    relation: Functor,
    atoms: &Atoms,
    out: &mut Instances,
    meter: &Meter,
) -> Compiling<()> {
    let mut counters = rustc_hash::FxHashMap::<&[TermId], Vec<GroundAtom>>::default();
    for &atom in atoms.of(relation) {
        let Some((&count, inputs)) = atoms.terms.args(atom).split_last() else {
            continue;
        };
        let at_least = counters.entry(inputs).or_insert_with(|| {
            let counted = atoms.counted.get(&[&[relation], inputs].concat());
            let conditions = counted.into_iter().flatten();
            counter(conditions.map(|&one| atoms.condition(one)), out, meter)
        });
        meter.check(0)?;
        let count = atoms.terms.name(atoms.terms.functor(count)).as_str();
        let count: usize = count.parse().expect("a count is a number");
        let more = at_least.get(count + 1).copied().map(GroundLiteral::fails);
        out.push(
            atom,
            &[GroundLiteral::holds(at_least[count])],
            more.as_slice(),
            meter,
        );
    }
    Ok(())
}

/// For each number from 0 on, an atom which says that at least so many of these hold.
fn counter(
    atoms: impl Iterator<Item = GroundAtom>,
    out: &mut Instances,
    meter: &Meter,
) -> Vec<GroundAtom> {
    let always = out.new_atom();
    out.push(always, &[], &[], meter);
    atoms.fold(vec![always], |before, atom| {
        let this = GroundLiteral::holds(if atom == ALWAYS { always } else { atom });
        let mut after = vec![always];
        for (fewer, &reached) in before.iter().enumerate() {
            let more = out.new_atom();
            out.push(more, &[GroundLiteral::holds(reached), this], &[], meter);
            if let Some(&already) = before.get(fewer + 1) {
                out.push(more, &[GroundLiteral::holds(already)], &[], meter);
            }
            after.push(more);
        }
        after
    })
}
