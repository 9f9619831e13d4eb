use alphorn_gdl::{Game, Role, Rules, Term};
use alphorn_matches::BuiltIn;
use rand::prelude::*;

use super::canonical::{CanonicalNames, sentences};
use super::format::{FormatError, decode, encode};
use super::*;

const SCHEDULE: LearningRule = LearningRule {
    rate: 8.0,
    lambda: 0.7,
    exploration: 0.1,
};

fn game(sheet: &str) -> Game {
    Game::new(&Rules::parse(sheet).unwrap())
}

fn built_in(name: &str) -> Game {
    game(BuiltIn::find(name).unwrap().sheet)
}

fn trained(game: &Game, positions: u64) -> Model {
    let (worker, limits) = (&mut Worker::new(game, 1), Limits::for_playouts(positions));
    let mut model = Model::new(game, 1 << 26, &Limits::default(), worker).unwrap();
    model.train(
        game,
        game.initial(),
        (SCHEDULE, 1 << 26),
        &limits,
        &mut [(worker, &mut SelfPlay::default())],
    );
    model
}

fn opening_value(model: &Model, game: &Game, role: Role) -> f32 {
    let worker = &mut Worker::new(game, 0);
    worker.inspect(&[game.initial()]);
    100.0
        * model
            .network
            .accumulator()
            .value(game.initial(), &worker.positions, 0, role)
}

fn names(game: &Game) -> CanonicalNames {
    CanonicalNames::new(&sentences(game.rules()))
}

/// The same game under other names, with its sentences and their conditions in another order.
fn scrambled(game: &Game, seed: u64) -> Game {
    fn rename(term: &Term, seed: u64) -> String {
        let kept = "<= role init legal next goal terminal true does not or distinct random";
        let name = match (term, term.name().as_str()) {
            (Term::Variable(_), name) => return format!("?v{}", name.trim_start_matches('?')),
            (_, name)
                if kept.split(' ').any(|word| word == name) || name.parse::<u32>().is_ok() =>
            {
                name.to_owned()
            }
            (_, name) => format!(
                "w{:x}",
                name.bytes()
                    .fold(seed, |hash, byte| (hash ^ u64::from(byte))
                        .wrapping_mul(0x9E37_79B9_7F4A_7C15))
            ),
        };
        let mut args: Vec<String> = term.args().iter().map(|arg| rename(arg, seed)).collect();
        if name == "<=" {
            args[1..].reverse();
        }
        if args.is_empty() {
            name
        } else {
            format!("({name} {})", args.join(" "))
        }
    }
    let mut lines: Vec<String> = sentences(game.rules())
        .iter()
        .map(|sentence| rename(sentence, seed))
        .collect();
    lines.shuffle(&mut SmallRng::seed_from_u64(seed));
    self::game(&lines.join("\n"))
}

#[test]
fn the_symmetries_of_the_board_are_found_under_any_names() {
    for (name, count) in [("tictactoe", 8), ("connectfour", 2)] {
        for game in [built_in(name), scrambled(&built_in(name), 1)] {
            assert_eq!(trained(&game, 0).progress.symmetries, count, "{name}");
        }
    }
}

#[test]
fn self_play_finds_that_tic_tac_toe_is_drawn() {
    let game = built_in("tictactoe");
    let (model, blank) = (trained(&game, 400_000), trained(&game, 0));
    let value = opening_value(&model, &game, Role::from_index(0));
    let score = duel(
        &game,
        [&model.network, &blank.network],
        200,
        &mut Worker::new(&game, 0),
    );
    assert!(
        (value - 50.0).abs() < 6.0 && score > 0.68,
        "{value} {score}"
    );
}

#[test]
fn values_are_learnt_for_any_roles_goals_and_chance() {
    let pennies = "(role a) (role b) (side x) (side y) (<= (legal ?r ?s) (role ?r) (side ?s))
        (<= (next (made ?l ?r)) (does a ?l) (does b ?r)) (<= terminal (true (made ?l ?r)))
        (pays x x 80 20) (pays x y 0 100) (pays y x 0 100) (pays y y 27 73)
        (<= (goal a ?g) (true (made ?l ?r)) (pays ?l ?r ?g ?h)) (<= (goal b ?h) (true (made ?l ?r)) (pays ?l ?r ?g ?h))";
    let dice = "(role me) (role random) (init rolling) (pay 1 0) (pay 2 20) (pay 3 40) (pay 4 60) (pay 5 80) (pay 6 100)
        (<= (legal random (roll ?f)) (pay ?f ?v)) (<= (legal me wait) (true rolling)) (<= (legal me keep) (not (true rolling))) (<= (legal me again) (not (true rolling)))
        (<= (next (die ?f)) (does random (roll ?f)) (not (does me keep))) (<= (next (die ?f)) (true (die ?f)) (does me keep))
        (<= (next over) (not (true rolling))) (<= terminal (true over)) (<= (goal me ?v) (true over) (true (die ?f)) (pay ?f ?v)) (goal random 0)";
    let three = "(role a) (role b) (role c) (init (turn a)) (<= (legal ?r wait) (role ?r) (not (true (turn ?r))))
        (<= (legal a (ask b)) (true (turn a))) (<= (legal a (ask c)) (true (turn a))) (<= (next (turn ?r)) (does a (ask ?r)))
        (deal b 1 90 10 0) (deal b 2 10 20 0) (deal c 1 60 30 50) (deal c 2 0 100 40)
        (<= (legal ?r (pick ?n)) (true (turn ?r)) (deal ?r ?n ?a ?b ?c)) (<= (next (paid ?a ?b ?c)) (does ?r (pick ?n)) (deal ?r ?n ?a ?b ?c))
        (<= terminal (true (paid ?a ?b ?c))) (<= (goal a ?a) (true (paid ?a ?b ?c))) (<= (goal b ?b) (true (paid ?a ?b ?c))) (<= (goal c ?c) (true (paid ?a ?b ?c)))";
    for (sheet, values) in [
        (pennies, &[20.2, 79.8][..]),
        (dice, &[65.0]),
        (three, &[60.0, 30.0, 50.0]),
    ] {
        let game = game(sheet);
        let model = trained(&game, 20_000);
        for (role, expected) in game.roles().zip(values) {
            let value = opening_value(&model, &game, role);
            assert!((value - expected).abs() < 3.0, "{value} for {expected}");
        }
    }
}

#[test]
fn growing_keeps_every_value() {
    let game = built_in("connectfour");
    let (mut model, worker, limits) = (
        trained(&game, 3000),
        &mut Worker::new(&game, 0),
        Limits::default(),
    );
    let (before, tuples) = (
        opening_value(&model, &game, Role::from_index(0)),
        model.network.shape.tuples.len(),
    );
    model
        .grow(
            &game,
            &Survey::new(&game, &limits, worker).unwrap(),
            1 << 26,
            &limits,
            worker,
        )
        .unwrap();
    assert!(before != 50.0 && model.network.shape.tuples.len() > tuples);
    assert!((opening_value(&model, &game, Role::from_index(0)) - before).abs() < 1e-3);
}

#[test]
fn a_scrambled_and_reordered_sheet_finds_its_model() {
    for name in ["connectfour", "tictactoe", "bidding", "hanoi"] {
        let game = built_in(name);
        let (model, other) = (trained(&game, 3000), scrambled(&game, 5));
        let moved = decode(
            &encode(&model, &game, &names(&game)),
            &other,
            &names(&other),
        )
        .unwrap();
        let digits = |model: &Model| {
            model
                .network
                .shape
                .tuples
                .iter()
                .map(|tuple| tuple.digits.len())
                .sum::<usize>()
        };
        let value = |model: &Model, game| opening_value(model, game, model.network.players()[0]);
        assert_eq!(
            (digits(&moved), &moved.progress.positions),
            (digits(&model), &model.progress.positions),
            "{name}"
        );
        assert!(
            (value(&moved, &other) - value(&model, &game)).abs() < 1e-3,
            "{name}"
        );
    }
}

#[test]
fn what_is_not_this_games_model_is_refused_with_the_cause() {
    let (game, sheet) = (
        built_in("tictactoe"),
        BuiltIn::find("tictactoe").unwrap().sheet,
    );
    let bytes = encode(&trained(&game, 100), &game, &names(&game));
    let refusal = |bytes: &[u8], game: &Game| decode(bytes, game, &names(game)).err().unwrap();
    let misere = self::game(&sheet.replace(" 100)", " 1)"));
    assert_eq!(refusal(&bytes, &misere), FormatError::OtherGame);
    assert_eq!(refusal(b"", &game), FormatError::Foreign);
    assert_eq!(
        refusal(b"alphorn model 2\n", &game),
        FormatError::Version("2".into())
    );
    for at in (16..bytes.len()).step_by(bytes.len() / 40) {
        let mut flipped = bytes.clone();
        flipped[at] ^= 4;
        for broken in [&flipped[..], &bytes[..at]] {
            assert!(
                matches!(refusal(broken, &game), FormatError::Damaged(_)),
                "{at}"
            );
        }
    }
}
