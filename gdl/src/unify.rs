//! Unification of terms (Robinson, "A machine-oriented logic based on the resolution principle", 1965).

use rustc_hash::FxHashMap;

use crate::{Symbol, Term};

/// Unifying can double a term with each variable. Past this many symbols, terms do not unify.
const MAX_SIZE: usize = 1 << 16;

/// Values for variables. No variable that has one occurs in any.
#[derive(Default)]
pub(crate) struct Substitution(FxHashMap<Symbol, Term>);

impl Substitution {
    pub fn apply(&self, term: &Term) -> Term {
        term.replaced(&mut |part| match part {
            Term::Variable(name) => self.0.get(name).cloned(),
            _ => None,
        })
    }

    /// Makes two terms equal if that can be done. Of two variables, the left one gets the value.
    pub fn unify(&mut self, left: &Term, right: &Term) -> bool {
        let mut pending = vec![(left.clone(), right.clone())];
        while let Some((left, right)) = pending.pop() {
            let known = |term: Term| match &term {
                Term::Variable(name) => self.0.get(name).cloned().unwrap_or(term),
                _ => term,
            };
            match (known(left), known(right)) {
                (left, right) if left == right => {}
                (Term::Variable(name), value) | (value, Term::Variable(name)) => {
                    if !self.bind(name, &value) {
                        return false;
                    }
                }
                (Term::Compound(f, lefts), Term::Compound(g, rights))
                    if f == g && lefts.len() == rights.len() =>
                {
                    pending.extend(lefts.iter().cloned().zip(rights.iter().cloned()));
                }
                _ => return false,
            }
        }
        true
    }

    fn bind(&mut self, name: Symbol, value: &Term) -> bool {
        let value = self.apply(value);
        if value.variables().any(|other| *other == name) {
            return false;
        }
        let one = Substitution([(name, value)].into_iter().collect());
        for value in self.0.values_mut() {
            *value = one.apply(value);
            if value.subterms().nth(MAX_SIZE).is_some() {
                return false;
            }
        }
        self.0.extend(one.0);
        true
    }
}

/// Whether two terms from different rules have an instance in common.
pub(crate) fn overlap(left: &Term, right: &Term) -> bool {
    // No sheet can write a space into a name.
    let apart = right.replaced(&mut |part| {
        matches!(part, Term::Variable(_)).then(|| Term::variable(&format!(" {}", part.name())))
    });
    Substitution::default().unify(left, &apart)
}
