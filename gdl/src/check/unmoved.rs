//! Makes `does` false below `terminal` and `goal`, which are asked when nobody moves.
//!
//! A helper may serve both them and `next`. So they get their own copies of all that depends on
//! `does`, and the rules that mention them get theirs.

use rustc_hash::FxHashSet;

use super::relations::{Level, Relations};
use crate::ast::{Literal, Rule};
use crate::{Symbol, Term};

const ASKED_UNMOVED: [(&str, usize); 2] = [("terminal", 0), ("goal", 2)];

/// The rules, each with the position of the one that it was made from.
pub(super) fn separate(rules: &[Rule], relations: &Relations) -> (Vec<Rule>, Vec<usize>) {
    let moving: FxHashSet<(Symbol, usize)> = ASKED_UNMOVED
        .iter()
        .filter_map(|&(name, arity)| relations.named(name, arity))
        .flat_map(|relation| relations.below(relation))
        .filter(|relation| relation.level == Level::Move && !relation.rules.is_empty())
        .map(|relation| (relation.name.clone(), relation.arity))
        .collect();
    if moving.is_empty() {
        return (rules.to_vec(), (0..rules.len()).collect());
    }
    let is_moving = |atom: &Term| moving.contains(&(atom.name().clone(), atom.args().len()));
    let version = |rule: &Rule, is_unmoved: bool| {
        let atom = |atom: &Term| {
            let is_asked = (ASKED_UNMOVED.iter()).any(|&(name, arity)| atom.is(name, arity));
            if is_moving(atom) && is_asked != is_unmoved {
                // No sheet can write a space into a name.
                atom.renamed(&format!("other {}", atom.name()))
            } else {
                atom.clone()
            }
        };
        let body = rule.body.iter().map(|one| one.map(&atom, &Term::clone));
        Rule {
            head: atom(&rule.head),
            body: body.collect(),
        }
    };
    let unmoved = |(origin, rule): (usize, &Rule)| {
        let Rule { head, body } = is_moving(&rule.head).then(|| version(rule, true))?;
        let body = without_moves(body)?;
        Some((Rule { head, body }, origin))
    };
    (rules.iter().map(|rule| version(rule, false)).zip(0..))
        .chain(rules.iter().enumerate().filter_map(unmoved))
        .unzip()
}

/// What is left of a conjunction when nobody moves, unless it fails.
fn without_moves(body: Vec<Literal>) -> Option<Vec<Literal>> {
    let mut left = Vec::new();
    for literal in body {
        match literal {
            Literal::Holds(atom) if atom.is("does", 2) => return None,
            Literal::Not(atom) if atom.is("does", 2) => {}
            Literal::Or(branches) => {
                let branches: Vec<_> = branches.into_iter().filter_map(without_moves).collect();
                left.push((!branches.is_empty()).then_some(Literal::Or(branches))?);
            }
            other => left.push(other),
        }
    }
    Some(left)
}
