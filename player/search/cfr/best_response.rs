//! The best that one role can do against a strategy, which measures how far that is from an
//! equilibrium.

use alphorn_gdl::Role;

use super::extensive::{Extensive, TreeNode};

struct BestResponse<'a> {
    tree: &'a Extensive,
    strategy: &'a [f64],
    role: Role,
    /// For each of the role's sets, the first child of each of its nodes, and how likely that node is.
    members: Vec<Vec<(usize, f64)>>,
    best: Vec<Option<usize>>,
    values: Vec<Option<f64>>,
}

/// The role's expected score when it answers the others' strategy best.
pub(super) fn best_response(tree: &Extensive, strategy: &[f64], role: Role) -> f64 {
    let mut reach = Vec::new();
    tree.reach(strategy, |other| other != role, true, &mut reach);
    let mut members = vec![Vec::new(); tree.sets.len()];
    for (node, reach) in tree.nodes.iter().zip(reach) {
        if let TreeNode::Decision { first, set } = *node {
            members[set as usize].push((first as usize, reach));
        }
    }
    let (best, values) = (vec![None; tree.sets.len()], vec![None; tree.nodes.len()]);
    BestResponse {
        tree,
        strategy,
        role,
        members,
        best,
        values,
    }
    .value(0)
}

impl BestResponse<'_> {
    fn value(&mut self, node: usize) -> f64 {
        if let Some(value) = self.values[node] {
            return value;
        }
        let value = match self.tree.nodes[node] {
            TreeNode::End { scores } => {
                f64::from(self.tree.scores[scores as usize + self.role.index()])
            }
            TreeNode::Chance { first, count } => {
                (first..first + count)
                    .map(|child| self.value(child as usize))
                    .sum::<f64>()
                    / f64::from(count)
            }
            TreeNode::Decision { first, set } if self.tree.sets[set as usize].role == self.role => {
                let best = self.best_move(set as usize);
                self.value(first as usize + best)
            }
            TreeNode::Decision { first, set } => {
                let shares = &self.strategy[self.tree.sets[set as usize].entries()];
                (first as usize..)
                    .zip(shares)
                    .map(|(child, share)| share * self.value(child))
                    .sum()
            }
        };
        self.values[node] = Some(value);
        value
    }

    fn best_move(&mut self, set: usize) -> usize {
        if let Some(best) = self.best[set] {
            return best;
        }
        let members = std::mem::take(&mut self.members[set]);
        let count = self.tree.sets[set].moves.len();
        let mut worth = |at: usize| {
            members
                .iter()
                .map(|&(first, reach)| reach * self.value(first + at))
                .sum::<f64>()
        };
        let worths = (0..count).map(|at| (at, worth(at)));
        let best = worths
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .map_or(0, |best| best.0);
        self.best[set] = Some(best);
        best
    }
}
