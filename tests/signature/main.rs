//! The bench signature, as Stockfish has one: seeded work whose every result goes into a number.
//!
//! A change that only moves code leaves the numbers alone. One that alters them says so in its
//! commit, and is judged by a match test (see `CONTRIBUTING.md`).

mod alp;
mod beliefs;
mod search;

use std::fmt::Debug;

use alphorn_gdl::{Budget, Game, Move, Rules, Simd, Term};
use alphorn_matches::{BuiltIn, Course, Step};
use rand::prelude::*;

/// FNV-1a over the text of what is added.
struct Signature(u64);

impl Signature {
    fn new() -> Signature {
        Signature(0xcbf2_9ce4_8422_2325)
    }

    fn add(&mut self, result: impl Debug) {
        for byte in format!("{result:?}").bytes() {
            self.0 = (self.0 ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        }
    }

    #[track_caller]
    fn is(&self, expected: u32) {
        assert_eq!((self.0 >> 32) as u32, expected, "the signature has changed");
    }
}

/// A built-in game on the portable lanes, whose number is the same on every processor.
fn game(name: &str) -> Game {
    let mut budget = Budget::default();
    budget.simd = Some(Simd::Portable);
    let rules = Rules::parse(BuiltIn::find(name).unwrap().sheet).unwrap();
    Game::compiled(&rules, &budget).unwrap()
}

fn random_match(game: &Game, seed: u64, most_steps: usize) -> Vec<Step> {
    let (mut course, mut rng) = (Course::new(game), SmallRng::seed_from_u64(seed));
    let mut steps = Vec::new();
    while !course.position().terminal && steps.len() < most_steps {
        let draw = |role| course.legal(role).choose(&mut rng).unwrap().clone();
        let moves: Vec<Term> = game.roles().map(draw).collect();
        steps.push(course.advance(&moves).unwrap());
    }
    steps
}

fn spell(game: &Game, action: Move) -> String {
    game.move_term(action).to_string()
}
