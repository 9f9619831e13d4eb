//! Rids a sheet of the static relations that are too large to list.
//!
//! A prover only ever tests such a relation, as in "these nine marks all differ" or "this cell is
//! not on the list of those visited". A rule's tests become a decision [`diagram`] where they can.
//! Otherwise they are left out, if it can be proved that this changes nothing: see [`relax`].

mod diagram;
mod relax;

pub use relax::RelaxedRelations;

use crate::ast::{Literal, Rule};
use crate::budget::Meter;
use crate::check::{Level, Relations};
use crate::{Rules, Term};

/// A relation with about this many rows is vast.
const VAST: f64 = 1e7;

/// Rules without vast relations, if these have any, with what must be proved for the two to agree.
pub fn tame(rules: &Rules, meter: &Meter) -> Option<(Rules, RelaxedRelations)> {
    let vast = Vast::of(rules);
    if !vast.marked.contains(&true) {
        return None;
    }
    let mut tamed = Vec::new();
    for (number, rule) in rules.rules().iter().enumerate() {
        if rules.relations().of(&rule.head).used && !vast.has(&rule.head) {
            let is_caller = rule.atoms().any(|(atom, _)| vast.has(atom));
            let chained = is_caller.then(|| diagram::chained(rule, number, &vast, meter));
            tamed.extend(chained.flatten().unwrap_or_else(|| vec![rule.clone()]));
        }
    }
    let relaxation = relax::relax(&mut tamed, &vast)?;
    Some((rules.with_rules(tamed), relaxation))
}

/// The vast relations of a sheet, and the static ones that are made from them.
struct Vast<'a> {
    rules: &'a Rules,
    marked: Vec<bool>,
}

impl<'a> Vast<'a> {
    fn of(rules: &'a Rules) -> Self {
        let relations = rules.relations();
        let mut order: Vec<usize> = (0..relations.all.len()).collect();
        order.retain(|&at| {
            let relation = &relations.all[at];
            relation.used && relation.level == Level::Static && relation.inputs == 0
        });
        order.sort_by_key(|&at| relations.all[at].component);
        let mut sizes = vec![0.0; relations.all.len()];
        for component in
            order.chunk_by(|&a, &b| relations.all[a].component == relations.all[b].component)
        {
            for &at in component {
                let own = relations.all[at].rules.iter();
                sizes[at] = own.map(|&it| size(&rules.rules()[it], rules, &sizes)).sum();
            }
            let largest = component.iter().map(|&at| sizes[at]).fold(0.0, f64::max);
            component.iter().for_each(|&at| sizes[at] = largest);
        }
        let is_vast = |(size, relation): (&f64, &crate::check::Relation)| {
            *size >= VAST && !relation.is_queried()
        };
        let marked = sizes.iter().zip(&relations.all).map(is_vast).collect();
        Vast { rules, marked }
    }

    fn relations(&self) -> &'a Relations {
        self.rules.relations()
    }

    fn has(&self, atom: &Term) -> bool {
        (self.relations().find(atom)).is_some_and(|relation| self.marked[relation])
    }

    /// Whether a literal that is no `or` tests a vast relation.
    fn is_test(&self, literal: &Literal) -> bool {
        matches!(literal, Literal::Holds(atom) | Literal::Not(atom) if self.has(atom))
    }
}

/// Roughly the rows that it takes to list what a static rule gives: the product of the atoms that
/// share no variable, or else the largest relation that it reads.
fn size(rule: &Rule, rules: &Rules, sizes: &[f64]) -> f64 {
    let relations = rules.relations();
    let whole = |atom: &Term| relations.find(atom).map_or(0.0, |relation| sizes[relation]);
    let matching = |atom: &Term| {
        let own = relations.of(atom).rules.iter();
        let fits = |&&at: &&usize| {
            let mut pairs = rules.rules()[at].head.args().iter().zip(atom.args());
            pairs.all(|(a, b)| a == b || !a.is_ground() || !b.is_ground())
        };
        whole(atom) * own.clone().filter(fits).count() as f64 / own.len().max(1) as f64
    };
    let positive = Vec::from_iter(rule.body.iter().filter_map(|literal| match literal {
        Literal::Holds(atom) => Some(atom),
        _ => None,
    }));
    let is_factor = |atom: &&&Term| {
        let is_own = |name| {
            let mentions = |other: &&&Term| other.variables().any(|it| it == name);
            positive.iter().filter(mentions).count() == 1
                && rule.head.variables().any(|it| it == name)
        };
        !atom.is_ground() && atom.variables().all(is_own)
    };
    let product = (positive.iter().filter(is_factor)).map(|atom| matching(atom));
    (rule.atoms().map(|(atom, _)| whole(atom))).fold(product.product(), f64::max)
}
