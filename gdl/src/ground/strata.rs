//! Sorts clauses by the dependencies between their relations.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Dfs, Reversed};

use super::clauses::FlatClause;
use super::terms::{Functor, Terms};

/// The relations, with an edge from each head to the relations in its bodies.
pub struct Dependencies(DiGraph<(), ()>);

fn node(relation: Functor) -> NodeIndex {
    NodeIndex::new(relation as usize)
}

impl Dependencies {
    pub fn new<'a>(clauses: impl IntoIterator<Item = &'a FlatClause>, terms: &Terms) -> Self {
        let mut graph = DiGraph::new();
        for _ in 0..terms.functor_count() {
            graph.add_node(());
        }
        for clause in clauses {
            for relation in clause.body_relations(terms) {
                graph.add_edge(node(terms.functor_of(&clause.head)), node(relation), ());
            }
        }
        Dependencies(graph)
    }

    /// Marks the relations that depend on these, themselves included.
    pub fn above(&self, roots: &[Functor]) -> Vec<bool> {
        let mut search = Dfs::empty(&self.0);
        search.stack.extend(roots.iter().copied().map(node));
        let mut marked = vec![false; self.0.node_count()];
        while let Some(node) = search.next(Reversed(&self.0)) {
            marked[node.index()] = true;
        }
        marked
    }

    /// Each relation's stratum. A relation depends only on its own stratum and on lower ones.
    pub fn strata(&self) -> Vec<usize> {
        let mut strata = vec![0; self.0.node_count()];
        for (stratum, relations) in kosaraju_scc(&self.0).iter().enumerate() {
            relations
                .iter()
                .for_each(|relation| strata[relation.index()] = stratum);
        }
        strata
    }
}
