//! Proves that a role's percepts leave no doubt about the next state.
//!
//! A node is *told* if the role can work out its value: it is a fluent, a percept, a set of moves
//! that the role's own move or its percepts decide, or a gate over told nodes.

use rustc_hash::FxHashMap;

use super::logic::Logic;
use super::network::Node;

/// Whether all of the next state is told to the role.
pub fn reveals(logic: &Logic, observer: usize) -> bool {
    let Logic { network, outputs } = logic;
    let mut is_seen = vec![false; network.len()];
    // Moves are in one class as long as no percept tells them apart.
    let (mut classes, mut count) = (vec![0; network.move_count()], 0);
    for &(_, wire) in &outputs.sees[observer] {
        is_seen[wire.gate()] = true;
        if let Node::Moves { moves, .. } = network.node(wire.gate()) {
            let mut split = FxHashMap::default();
            for &action in moves {
                let class = &mut classes[action as usize];
                *class = *split.entry(*class).or_insert_with(|| {
                    count += 1;
                    count
                });
            }
        }
    }
    let sizes = |moves: &[u32]| {
        let mut sizes = FxHashMap::<usize, usize>::default();
        (moves.iter()).for_each(|&one| *sizes.entry(classes[one as usize]).or_default() += 1);
        sizes
    };
    let whole: Vec<_> = network.choices().iter().map(|all| sizes(all)).collect();

    // A cycle is told unless something untold reaches it.
    let mut told = vec![true; network.len()];
    loop {
        let mut changed = false;
        for node in (0..network.len()).filter(|&node| !is_seen[node]) {
            let is_told = match network.node(node) {
                Node::False | Node::Fluent(_) => true,
                Node::Feedback(variable) => told[network.feedback[variable].update.gate()],
                Node::Moves { role, moves } => {
                    let is_whole = |(class, size)| whole[role].get(&class) == Some(&size);
                    role == observer || sizes(moves).into_iter().all(is_whole)
                }
                Node::And(_) => network.children(node).all(|child| told[child.gate()]),
            };
            changed |= std::mem::replace(&mut told[node], is_told) != is_told;
        }
        if !changed {
            return outputs.next.iter().all(|wire| told[wire.gate()]);
        }
    }
}
