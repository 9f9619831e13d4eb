//! The proof search against minimax, on random graphs of positions.

use alphorn_gdl::{Game, Role, Rules};
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

use super::ProofSearch;
use crate::search::{Limits, Verdict};
use crate::simulation::Worker;

const PLACES: usize = 60;

/// A sheet in which each place is an ending or leads to some later ones, the first role's value of
/// each place, and the places that the first leads to.
fn random_game(rng: &mut SmallRng) -> (String, Vec<u8>, Vec<usize>) {
    let mut sheet = "(role a) (role b) (init (at 0))
        (<= (legal ?r (go ?q)) (true (at ?p)) (owns ?r ?p) (way ?p ?q)) (<= (legal ?r wait) (role ?r) (true (at ?p)) (not (owns ?r ?p)))
        (<= (next (at ?q)) (does ?r (go ?q))) (<= terminal (true (at ?p)) (pays ?p ?a ?b))
        (<= (goal a ?a) (true (at ?p)) (pays ?p ?a ?b)) (<= (goal b ?b) (true (at ?p)) (pays ?p ?a ?b))".to_owned();
    let (mut values, mut ways) = (vec![0; PLACES], Vec::new());
    for place in (0..PLACES).rev() {
        if place + 8 >= PLACES || place > 10 && rng.random_bool(0.1) {
            values[place] = 25 * rng.random_range(0..5);
            sheet += &format!("(pays {place} {} {})", values[place], 100 - values[place]);
            continue;
        }
        let is_ours = place == 0 || rng.random();
        ways = (0..3).map(|_| place + rng.random_range(1..9)).collect();
        let reached = ways.iter().map(|&next| values[next]);
        values[place] = if is_ours {
            reached.max()
        } else {
            reached.min()
        }
        .unwrap();
        sheet += &format!("(owns {} {place})", if is_ours { "a" } else { "b" });
        sheet.extend(ways.iter().map(|next| format!("(way {place} {next})")));
    }
    (sheet, values, ways)
}

#[test]
fn values_and_moves_are_those_of_minimax() {
    let mut seen = std::collections::BTreeSet::new();
    for seed in 0..60 {
        let rng = &mut SmallRng::seed_from_u64(seed);
        let (sheet, values, ways) = random_game(rng);
        let game = Game::new(&Rules::parse(&sheet).unwrap());
        let (own, limits) = (Role::from_index(0), Limits::default());
        let Some(mut proof_search) = ProofSearch::new(&game, own, 0) else {
            continue;
        };
        let go = |place: usize| game.find_move(own, &format!("(go {place})").parse().unwrap());
        let worker = &mut Worker::new(&game, seed);
        let mut bisection = proof_search.open(game.initial(), None, true, worker);
        bisection.pursue(100_000, rng.random_range(0.0..100.0), &limits, worker);
        let worst = ways.iter().min_by_key(|&&next| values[next]).unwrap();
        let sampled = Verdict::new(go(*worst).unwrap(), 50.0);
        let verdict = bisection.conclude(Some(sampled), &limits, worker).unwrap();
        assert_eq!(
            (verdict.proven, verdict.value),
            (true, f64::from(values[0])),
            "seed {seed}"
        );
        assert!(
            ways.iter()
                .any(|&next| go(next) == Some(verdict.best) && values[next] == values[0]),
            "seed {seed}"
        );
        seen.insert(values[0]);
    }
    assert_eq!(seen.len(), 5);
}

#[test]
fn a_failed_claim_proves_nothing_where_goals_are_not_opposed() {
    let sheet = "(role a) (role b) (legal a wait) (legal b kind) (legal b cruel) (<= (next (did ?m)) (does b ?m)) (<= terminal (true (did ?m)))
        (<= (goal ?r 100) (role ?r) (true (did kind))) (<= (goal ?r 0) (role ?r) (true (did cruel)))";
    let game = Game::new(&Rules::parse(sheet).unwrap());
    let mut proof_search = ProofSearch::new(&game, Role::from_index(0), 0).unwrap();
    let worker = &mut Worker::new(&game, 0);
    let mut bisection = proof_search.open(game.initial(), None, true, worker);
    bisection.pursue(1000, 50.0, &Limits::default(), worker);
    assert!(!bisection.is_settled());
}
