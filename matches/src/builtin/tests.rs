use std::time::Duration;

use alphorn_gdl::{Budget, Game, Machine, Rules, State, Term, lint};

use super::BuiltIn;

fn compiled(name: &str) -> Game {
    let rules = Rules::parse(BuiltIn::find(name).unwrap().sheet).unwrap();
    Game::compiled(&rules, &Budget::default()).unwrap()
}

/// How many lines of play have so many steps. One role at most has a choice in each.
fn perft(machine: &mut Machine, state: &State, depth: usize) -> usize {
    let position = machine.inspect(state);
    let count =
        position.legal.iter().map(Vec::len).product::<usize>() * usize::from(!position.terminal);
    if depth == 1 {
        return count;
    }
    let below = |index: usize| {
        let joint = Vec::from_iter(
            position
                .legal
                .iter()
                .map(|legal| legal[index % legal.len()]),
        );
        let next = machine.step(state, &joint).state;
        perft(machine, &next, depth - 1)
    };
    (0..count).map(below).sum()
}

/// The goals after the roles have made these moves in turn, if the match then ends.
fn outcome(game: &Game, moves: impl IntoIterator<Item = String>) -> Option<Vec<u8>> {
    let (mut machine, mut state) = (game.machine(), game.initial().clone());
    for (turn, action) in moves.into_iter().enumerate() {
        let position = machine.inspect(&state);
        let mut joint = Vec::from_iter(position.legal.iter().map(|legal| legal[0]));
        let wanted: Term = action.parse().unwrap();
        joint[turn % 2] = *position.legal[turn % 2]
            .iter()
            .find(|it| game.move_term(**it) == wanted)
            .unwrap();
        assert!(!position.terminal);
        state = machine.step(&state, &joint).state;
    }
    let position = machine.inspect(&state);
    position.terminal.then(|| position.goals.concat())
}

fn places(cells: &str) -> Vec<String> {
    Vec::from_iter(
        cells
            .split(' ')
            .map(|it| format!("(place {} {})", &it[..1], &it[1..])),
    )
}

#[test]
fn the_games_have_their_known_numbers_of_lines() {
    let known: [(&str, &[usize]); 4] = [
        ("reversi", &[4, 12, 56, 244, 1396, 8200, 55092]),
        ("breakthrough", &[22, 484, 11132, 256036]),
        ("hex", &[81, 6480, 511920]),
        ("kuhn", &[6, 12, 24, 12, 0]),
    ];
    for (name, counts) in known {
        let game = compiled(name);
        let found =
            (1..=counts.len()).map(|depth| perft(&mut game.machine(), game.initial(), depth));
        assert_eq!(Vec::from_iter(found), counts, "{name}");
    }
}

#[test]
fn the_games_end_as_they_should() {
    let shortest = places("e6 f4 e3 f6 g5 d6 e7 f5 c5");
    assert_eq!(outcome(&compiled("reversi"), shortest), Some(vec![100, 0]));

    let hex = compiled("hex");
    let chain = places("i1 a1 h2 a2 g3 a3 f4 a4 e5 a5 d6 a6 c7 a7 b8 a8 a9");
    assert_eq!(outcome(&hex, chain), Some(vec![100, 0]));
    let other_diagonal = places("a1 a9 b2 b9 c3 c9 d4 d9 e5 e9 f6 f9 g7 g9 h8 h9 i9 i8");
    assert_eq!(outcome(&hex, other_diagonal[..17].to_vec()), None);
    assert_eq!(outcome(&hex, other_diagonal), Some(vec![0, 100]));

    let race = [
        "a 2 a 3", "h 7 h 6", "a 3 a 4", "h 6 h 5", "a 4 a 5", "h 5 h 4", "a 5 a 6", "h 4 h 3",
        "a 6 b 7", "h 3 g 2", "b 7 c 8",
    ];
    assert_eq!(
        outcome(
            &compiled("breakthrough"),
            race.map(|it| format!("(move {it})"))
        ),
        Some(vec![100, 0])
    );
}

#[test]
fn no_sheet_draws_a_remark() {
    for game in BuiltIn::ALL {
        let remarks = lint(game.sheet, Duration::from_millis(100));
        assert!(remarks.is_empty(), "{}: {remarks:?}", game.name);
    }
}
