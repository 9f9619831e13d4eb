use alphorn::beliefs::trace;
use alphorn_gdl::Role;

use crate::{Signature, game, random_match};

#[test]
fn knowledge_through_random_matches() {
    let mut signature = Signature::new();
    for name in ["kriegtictactoe", "montyhall", "minesweeper", "wumpus"] {
        let (game, role) = (game(name), Role::from_index(0));
        for seed in 0..2 {
            let steps = random_match(&game, seed, 30);
            let told = steps.iter().map(|step| step.observation(&game, role));
            for knowledge in trace(&game, role, &told.collect::<Vec<_>>(), seed) {
                signature.add((knowledge.known, knowledge.clauses, knowledge.exact));
                signature.add((knowledge.possible, knowledge.learnt));
            }
        }
    }
    signature.is(1276572001);
}
