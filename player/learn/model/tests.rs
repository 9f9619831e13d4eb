use alphorn_gdl::{Game, Role, Rules, State, Term};
use alphorn_matches::BuiltIn;
use rand::prelude::*;

use super::canonical::{CanonicalNames, sentences};
use super::format::{FormatError, decode, encode};
use super::network::matrix::floats;
use super::*;
use crate::simulation::{Limits, Worker, walk};

const RULE: LearningRule = LearningRule {
    rate: 8.0,
    perceptron_rate: 0.002,
    lambda: 0.7,
    exploration: 0.1,
    opening: 6,
    oversight: 0.01,
};

fn game(sheet: &str) -> Game {
    Game::new(&Rules::parse(sheet).unwrap())
}

fn built_in(name: &str) -> Game {
    game(BuiltIn::find(name).unwrap().sheet)
}

fn train(game: &Game, mut model: Option<Model>, positions: u64, threads: usize) -> Model {
    let workers = &mut Worker::team(game, threads, 1);
    let mut curriculum =
        Curriculum::begin(game, &mut model, 1 << 26, &Limits::default(), workers).unwrap();
    let mut model = model.unwrap();
    curriculum.train(
        &mut model,
        game.initial(),
        RULE,
        &Limits::for_playouts(positions),
        workers,
    );
    model
}

fn trained(game: &Game, positions: u64) -> Model {
    train(game, None, positions, 1)
}

/// The move that the policy likes best.
fn favourite(model: &Model, game: &Game, state: &State) -> String {
    let (legal, mut logits) = (game.machine().inspect(state).legal, Vec::new());
    let moves = legal.iter().max_by_key(|moves| moves.len()).unwrap();
    model
        .network
        .accumulator()
        .logits(state, moves, &mut logits);
    let best = moves
        .iter()
        .zip(logits)
        .max_by(|left, right| left.1.total_cmp(&right.1));
    game.move_term(*best.unwrap().0).to_string()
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
    let (model, blank) = (train(&game, None, 200_000, 2), trained(&game, 0));
    let value = opening_value(&model, &game, Role::from_index(0));
    let sides = [&model, &blank].map(|model| model.network.accumulator());
    let (score, _) = duel(&game, sides, 200_000, &mut Worker::new(&game, 0));
    assert!(
        (value - 50.0).abs() < 6.0 && score > 0.65,
        "{value} {score}"
    );
}

#[test]
fn the_policy_learns_the_answer_to_each_question() {
    let game = game(
        "(role me) (role random) (answer q1 c) (answer q2 a) (answer q3 d) (answer q4 b) (init asking)
        (<= (legal random ?q) (true asking) (answer ?q ?a)) (<= (legal me wait) (true asking))
        (<= (legal me ?a) (true (asked ?q)) (answer ?other ?a)) (<= (legal random wait) (true (asked ?q)))
        (<= (next (asked ?q)) (true asking) (does random ?q)) (<= (next over) (true (asked ?q)))
        (<= (next right) (true (asked ?q)) (answer ?q ?a) (does me ?a)) (<= terminal (true over))
        (<= (goal me 100) (true right)) (<= (goal me 0) (not (true right))) (goal random 0)",
    );
    let (model, mut machine) = (trained(&game, 30_000), game.machine());
    let legal = machine.inspect(game.initial()).legal;
    let mut answers: Vec<String> = legal[1]
        .iter()
        .map(|&question| {
            let state = machine.step(game.initial(), &[legal[0][0], question]).state;
            format!(
                "{} {}",
                game.move_term(question),
                favourite(&model, &game, &state)
            )
        })
        .collect();
    answers.sort();
    assert_eq!(answers, ["q1 c", "q2 a", "q3 d", "q4 b"]);
}

#[test]
fn the_perceptrons_values_count_where_they_win() {
    let game = built_in("connectfour");
    let (mut model, worker) = (trained(&game, 10_000), &mut Worker::new(&game, 0));
    model.progress.positions = 1_000_000;
    try_perceptron(&game, &mut model, worker);
    assert!(!model.network.is_deep);
    // Where the tuples know nothing, it has all to learn.
    let (workers, mut model) = (&mut Worker::team(&game, 1, 1), None);
    let mut curriculum =
        Curriculum::begin(&game, &mut model, 1 << 26, &Limits::default(), workers).unwrap();
    let (mut model, rule) = (model.unwrap(), LearningRule { rate: 0.0, ..RULE });
    curriculum.train(
        &mut model,
        game.initial(),
        rule,
        &Limits::for_playouts(60_000),
        workers,
    );
    model.progress.positions = 1_000_000;
    try_perceptron(&game, &mut model, worker);
    assert!(model.network.is_deep);
}

#[test]
fn the_lines_that_end_a_match_share_their_tables_all_over_the_board() {
    let game = scrambled(&built_in("connectfour"), 2);
    let model = trained(&game, 0);
    let tables = &model.network.tuples.tables;
    let is_line =
        |tuple: &&network::tuples::NTuple| tuple.head == Some(0) && tuple.digits.len() == 8;
    let lines: Vec<u32> = tables
        .tuples
        .iter()
        .filter(is_line)
        .map(|tuple| tuple.table)
        .collect();
    // Rows, columns, and the diagonals, which are each other's images.
    let shapes = std::collections::BTreeSet::from_iter(&lines).len();
    assert_eq!((lines.len(), shapes), (69, 3));
    assert!(lines.iter().all(|&table| (table as usize) < tables.shared));
}

#[test]
fn going_by_differences_gives_the_values_of_a_fresh_start() {
    for name in ["breakthrough", "bidding"] {
        let game = built_in(name);
        let mut model = trained(&game, 8000);
        model.network.is_deep = true;
        let (network, mut spread) = (&model.network, 0.0f32);
        let mut moving = network.accumulator();
        walk(
            &game,
            game.initial(),
            3,
            &Limits::default(),
            &mut Worker::new(&game, 0),
            |worker, _, matches| {
                for (one, &role) in matches
                    .iter()
                    .flat_map(|one| network.players().iter().map(move |role| (one, role)))
                {
                    let [kept, fresh] =
                        [&mut moving, &mut network.accumulator()].map(|accumulator| {
                            accumulator.lead(&one.state, &worker.positions, one.place, role)
                        });
                    assert!((kept - fresh).abs() < 1e-3, "{name}: {kept} {fresh}");
                    spread = spread.max(fresh.abs());
                }
            },
        );
        assert!(spread > 0.1, "{name}");
    }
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

/// Rooks and pawns on four by four cells. Whoever alone has a rook after 16 steps wins.
const SKIRMISH: &str = "(role w) (role b) (other w b) (other b w) (init (turn w)) (init (step 0))
    (line 1) (line 2) (line 3) (line 4) (home w 1 2) (home b 4 3)
    (<= (init (at ?x ?y ?p rook)) (home ?p ?y ?z) (or (n 0 ?x) (n 3 ?x)))
    (<= (init (at ?x ?y ?p pawn)) (home ?p ?y ?z) (or (n 1 ?x) (n 2 ?x)))
    (n 0 1) (n 1 2) (n 2 3) (n 3 4) (n 4 5) (n 5 6) (n 6 7) (n 7 8) (n 8 9) (n 9 10) (n 10 11) (n 11 12)
    (n 12 13) (n 13 14) (n 14 15) (n 15 16) (<= (next (step ?t)) (true (step ?s)) (n ?s ?t))
    (<= (way rook ?p ?x ?y ?x ?z) (role ?p) (line ?x) (line ?y) (line ?z) (distinct ?y ?z))
    (<= (way rook ?p ?x ?y ?u ?y) (role ?p) (line ?x) (line ?y) (line ?u) (distinct ?x ?u))
    (<= (way pawn w ?x ?y ?x ?z) (line ?x) (line ?y) (line ?z) (n ?y ?z))
    (<= (way pawn b ?x ?y ?x ?z) (line ?x) (line ?y) (line ?z) (n ?z ?y))
    (<= (held ?x ?y ?p) (true (at ?x ?y ?p ?k))) (<= (legal ?p wait) (role ?p))
    (<= (legal ?p (go ?x ?y ?u ?z)) (true (turn ?p)) (true (at ?x ?y ?p ?k)) (way ?k ?p ?x ?y ?u ?z) (not (held ?u ?z ?p)))
    (<= (next (turn ?q)) (true (turn ?p)) (other ?p ?q))
    (<= (touched ?x ?y) (or (does ?p (go ?x ?y ?u ?z)) (does ?p (go ?u ?z ?x ?y))))
    (<= (next (at ?x ?y ?p ?k)) (true (at ?x ?y ?p ?k)) (not (touched ?x ?y)))
    (<= (next (at ?u ?z ?p ?k)) (does ?p (go ?x ?y ?u ?z)) (true (at ?x ?y ?p ?k)))
    (<= (armed ?p) (true (at ?x ?y ?p rook))) (<= terminal (true (step 16)))
    (<= (won ?p) (other ?p ?q) (armed ?p) (not (armed ?q))) (<= (goal ?p 100) (won ?p))
    (<= (goal ?p 0) (other ?p ?q) (won ?q)) (<= (goal ?p 50) (other ?p ?q) (not (won ?p)) (not (won ?q)))";

#[test]
fn a_game_of_exchanges_starts_from_its_material_and_plays_captures_out() {
    let game = game(SKIRMISH);
    let bytes = encode(&trained(&game, 0), &game, &names(&game));
    let model = decode(&bytes, &game, &names(&game)).unwrap();
    assert_eq!(model.progress.search, ModelSearch::AlphaBeta);
    let (mut accumulator, worker) = (model.network.accumulator(), &mut Worker::new(&game, 0));
    let mut choice = |pieces: &str| {
        let terms = pieces.split(", ").map(|piece| format!("(at {piece})"));
        let terms = terms.chain(["(turn w)".into(), "(step 2)".into()]);
        let state = State::from_iter(terms.map(|it| game.fluent(&it.parse().unwrap()).unwrap()));
        let states = [&state; 16];
        let decisions =
            training::decide(&mut accumulator, &game, &states, &[false; 16], 99, worker);
        let made = decisions
            .iter()
            .map(|it| (game.move_term(it.joint[0]).to_string(), it.is_quiet));
        std::collections::BTreeSet::from_iter(made)
    };
    let take = ("(go 1 1 1 3)".to_owned(), false);
    assert_eq!(
        choice("1 1 w rook, 1 3 b pawn, 4 4 b rook"),
        [take.clone()].into()
    );
    // The same pawn is guarded, and the rook must stay off the other's lines.
    let quiet = choice("1 1 w rook, 1 3 b pawn, 4 3 b rook");
    assert!(
        !quiet.contains(&take) && quiet.iter().all(|(made, _)| !made.ends_with("4 1)")),
        "{quiet:?}"
    );
    // With one kind of piece there is nothing to weigh.
    assert!(
        trained(&built_in("breakthrough"), 0)
            .network
            .captures
            .is_none()
    );
}

#[test]
fn growing_keeps_every_value() {
    let game = built_in("connectfour");
    let mut model = trained(&game, 3000);
    let before = opening_value(&model, &game, Role::from_index(0));
    let ModelNetwork {
        tuples, dimensions, ..
    } = &mut model.network;
    let (mut tables, mut more) = (tuples.tables.clone(), tuples.tables.tuples[0].clone());
    (more.table, tables.entries) = (tables.entries as u32, tables.entries + 5);
    tables.tuples.push(more);
    *tuples = tuples.grown(tables, dimensions);
    assert!(
        before != 50.0 && (opening_value(&model, &game, Role::from_index(0)) - before).abs() < 1e-3
    );
}

#[test]
fn a_model_of_the_first_format_keeps_its_values_and_is_trained_further() {
    let (game, first) = (built_in("tictactoe"), Role::from_index(0));
    let path = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/released/9ead0bf/models/fc8d320b859ab714.model"
    );
    let old = decode(&std::fs::read(path).unwrap(), &game, &names(&game)).unwrap();
    let (progress, saved) = (old.progress.clone(), |model: &Model| {
        decode(&encode(model, &game, &names(&game)), &game, &names(&game)).unwrap()
    });
    // That is what its own release makes of it.
    assert!((opening_value(&old, &game, first) - 50.5807).abs() < 1e-3);
    let taken_up = saved(&train(&game, Some(saved(&old)), 0, 1));
    assert!((opening_value(&taken_up, &game, first) - 50.5807).abs() < 1e-3);
    assert!(taken_up.network.has_policy() && taken_up.progress.curve == progress.curve);
    let further = saved(&train(&game, Some(taken_up), 100_000, 1));
    assert!(further.progress.positions >= progress.positions + 100_000);
    assert!((opening_value(&further, &game, first) - 50.0).abs() < 10.0);
}

#[test]
fn a_scrambled_and_reordered_sheet_finds_its_model() {
    let games = ["connectfour", "tictactoe", "bidding", "hanoi"].map(|name| (name, built_in(name)));
    for (name, game) in games
        .into_iter()
        .chain([("skirmish", self::game(SKIRMISH))])
    {
        let (mut model, other) = (trained(&game, 3000), scrambled(&game, 5));
        model.network.is_deep = true;
        let moved = decode(
            &encode(&model, &game, &names(&game)),
            &other,
            &names(&other),
        )
        .unwrap();
        let digits = |model: &Model| {
            model
                .network
                .tuples
                .tables
                .tuples
                .iter()
                .map(|tuple| tuple.digits.len())
                .sum::<usize>()
        };
        let captures = |model: &Model| {
            let captures = model.network.captures.as_ref()?;
            let victims = |&target: &u32| captures.victims[target as usize].len();
            Some(captures.targets.iter().map(victims).sum::<usize>())
        };
        assert_eq!(captures(&moved), captures(&model), "{name}");
        let value = |model: &Model, game| opening_value(model, game, model.network.players()[0]);
        let policy = |model: &Model| {
            let weights = floats(&model.network.perceptron.as_ref().unwrap().policy.blocks);
            weights
                .map(|weight| u64::from(weight.to_bits()))
                .sum::<u64>()
        };
        assert!(
            policy(&model) > 0 && policy(&moved) == policy(&model),
            "{name}"
        );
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
        refusal(b"alphorn model 3\n", &game),
        FormatError::Version("3".into())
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
