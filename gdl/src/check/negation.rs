//! Negation through recursion.
//!
//! GDL forbids it between relation names, but only a cycle between ground atoms robs a sheet of its
//! meaning. So a cycle of names is looked at again rule by rule. If it remains, and passes the same
//! arguments round, it is certain and an error. Any other is left for the interpreter to notice.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use super::relations::Relations;
use crate::read::Sheet;
use crate::{Diagnostic, Severity, Term};

/// Past this many pairs of a condition and a rule, a cycle of names is not looked into.
const MAX_PAIRS: usize = 2_000_000;

pub(super) fn check(sheet: &Sheet, relations: &Relations, report: &mut Vec<Diagnostic>) {
    let mut components: FxHashMap<usize, Vec<usize>> = FxHashMap::default();
    for relation in relations
        .all
        .iter()
        .filter(|relation| relation.unstratified)
    {
        components
            .entry(relation.component)
            .or_default()
            .extend(&relation.rules);
    }
    for rules in components.values() {
        report.extend(
            Component {
                sheet,
                relations,
                rules,
            }
            .diagnose(),
        );
    }
}

/// The rules of relations that depend on each other, at least once through `not`.
struct Component<'a> {
    sheet: &'a Sheet<'a>,
    relations: &'a Relations,
    rules: &'a [usize],
}

impl<'a> Component<'a> {
    fn diagnose(&self) -> Option<Diagnostic> {
        let certain = self.certain_cycle();
        let first = || {
            self.rules
                .iter()
                .find_map(|&rule| Some((rule, self.recursive_atoms(rule).find(|found| found.1)?.0)))
        };
        let (rule, atom) = certain.or_else(first)?;
        let head = &self.sheet.rules[rule].head;
        let (severity, note) = match certain {
            Some(_) if self.relations.of(head).used => (
                Severity::Error,
                "an atom that depends on its own negation is neither true nor false",
            ),
            _ => (
                Severity::Warning,
                "GDL forbids this, but it is played as long as no ground atom depends on its own negation",
            ),
        };
        let message = if head.name() == atom.name() {
            format!(
                "negation through recursion: `{}` depends on its own negation",
                head.name()
            )
        } else {
            format!(
                "negation through recursion: `{}` negates `{}`, which depends on it",
                head.name(),
                atom.name()
            )
        };
        let (source, body) = (
            &*self.sheet.sources[rule],
            self.sheet.sources[rule].head_and_body().1,
        );
        let span = body
            .iter()
            .find_map(|part| part.find(atom))
            .unwrap_or(source)
            .span();
        Some(Diagnostic::new(severity, span, message).with_note(note))
    }

    fn recursive_atoms(&self, rule: usize) -> impl Iterator<Item = (&'a Term, bool)> {
        let (rule, relations) = (&self.sheet.rules[rule], self.relations);
        let component = relations.of(&rule.head).component;
        rule.atoms()
            .filter(move |(atom, _)| relations.of(atom).component == component)
    }

    /// A negated atom on a cycle of rules that hand their arguments on unchanged.
    fn certain_cycle(&self) -> Option<(usize, &'a Term)> {
        let mut graph = DiGraph::<(), Option<&Term>>::new();
        let nodes: FxHashMap<usize, NodeIndex> = self
            .rules
            .iter()
            .map(|&rule| (rule, graph.add_node(())))
            .collect();
        let mut pairs = 0;
        for &rule in self.rules {
            let head = &self.sheet.rules[rule].head;
            for (atom, negated) in self
                .recursive_atoms(rule)
                .filter(|(atom, _)| hands_on(head, atom))
            {
                let callees = &self.relations.of(atom).rules;
                pairs += callees.len();
                if pairs > MAX_PAIRS {
                    return None;
                }
                for callee in callees
                    .iter()
                    .filter(|&&callee| alike(atom, &self.sheet.rules[callee].head))
                {
                    graph.add_edge(nodes[&rule], nodes[callee], negated.then_some(atom));
                }
            }
        }
        let mut cycle = vec![0; self.rules.len()];
        for (number, members) in kosaraju_scc(&graph).iter().enumerate() {
            members
                .iter()
                .for_each(|member| cycle[member.index()] = number);
        }
        let mut inner = graph
            .raw_edges()
            .iter()
            .filter(|edge| cycle[edge.source().index()] == cycle[edge.target().index()]);
        inner.find_map(|edge| Some((self.rules[edge.source().index()], edge.weight?)))
    }
}

/// Whether two terms differ at most in the names of their variables.
fn alike(left: &Term, right: &Term) -> bool {
    match (left, right) {
        (Term::Variable(_), Term::Variable(_)) => true,
        (Term::Variable(_), _) | (_, Term::Variable(_)) => false,
        _ => {
            left.name() == right.name()
                && left.args().len() == right.args().len()
                && left
                    .args()
                    .iter()
                    .zip(right.args())
                    .all(|(left, right)| alike(left, right))
        }
    }
}

fn hands_on(head: &Term, atom: &Term) -> bool {
    let kept =
        |(place, arg): (usize, &Term)| arg.is_ground() || head.args().get(place) == Some(arg);
    atom.args().iter().enumerate().all(kept)
}
