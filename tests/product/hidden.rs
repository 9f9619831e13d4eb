//! Search under hidden information, against what theory says.

use alphorn::beliefs::Beliefs;
use alphorn::hidden::HiddenSearcher;
use alphorn::search::{Limits, Resources, Verdict};
use alphorn_gdl::{Game, Role, Rules, Term, decode};
use alphorn_matches::{BuiltIn, Observation};

fn game(sheet: &str) -> Game {
    Game::new(&Rules::parse(sheet).unwrap())
}

fn player(game: &Game, role: usize) -> (Beliefs, HiddenSearcher) {
    let (role, mut resources) = (Role::from_index(role), Resources::default());
    resources.threads = 1;
    (
        Beliefs::new(game, role, 0),
        HiddenSearcher::new(game, role, &resources),
    )
}

fn think((beliefs, searcher): &mut (Beliefs, HiddenSearcher), playouts: u64) -> (String, Verdict) {
    let verdict = searcher
        .think(beliefs, &Limits::for_playouts(playouts), &|_| {})
        .unwrap();
    (beliefs.game().move_term(verdict.best).to_string(), verdict)
}

fn step(beliefs: &mut Beliefs, own: &str, percepts: &[&str]) {
    let percepts: Vec<Term> = percepts.iter().map(|text| text.parse().unwrap()).collect();
    assert_eq!(
        beliefs.observe(
            &Observation::Percepts {
                own_move: own.parse().ok(),
                percepts
            },
            None,
            true
        ),
        None
    );
}

/// Rules that let a role fill `rounds` late steps with moves that change nothing but the history.
fn padding(rounds: usize) -> String {
    let steps: String = (1..3 + rounds)
        .map(|step| format!("(succ {step} {})", step + 1))
        .collect();
    format!(
        "{steps} (init (step 1)) (<= (next (step ?n)) (true (step ?m)) (succ ?m ?n)) (<= terminal (true (step {})))
        (<= late (not (true (step 1))) (not (true (step 2)))) (digit 1) (digit 2) (digit 3) (digit 4) (digit 5)
        (<= (legal ?r (hum ?d)) (role ?r) late (digit ?d)) (<= (next (hummed ?r ?n ?d)) (does ?r (hum ?d)) (true (step ?n)))
        (<= (next (hummed ?r ?n ?d)) (true (hummed ?r ?n ?d))) (side a) (side b)",
        3 + rounds
    )
}

#[test]
fn switches_doors_for_two_thirds() {
    let mut candidate = player(&game(BuiltIn::find("montyhall").unwrap().sheet), 0);
    step(&mut candidate.0, "(choose 1)", &[]);
    step(&mut candidate.0, "noop", &["(opened 2)"]);
    let (action, verdict) = think(&mut candidate, 1000);
    assert_eq!(action, "switch");
    assert!(verdict.proven && (verdict.value - 200.0 / 3.0).abs() < 1e-6);
}

/// Averaging searches with perfect information would never pay to peek.
#[test]
fn pays_for_information_whether_it_solves_or_simulates() {
    let sheet = "(role me) (role random) (<= (legal random (toss ?s)) (true (step 1)) (side ?s))
        (<= (legal random noop) (true (step 2))) (<= (legal me peek) (true (step 1))) (<= (legal me wait) (true (step 1)))
        (<= (next (coin ?s)) (does random (toss ?s))) (<= (sees me ?s) (does me peek) (does random (toss ?s)))
        (<= (next paid) (or (does me peek) (true paid))) (<= (legal me (call ?s)) (true (step 2)) (side ?s))
        (<= (next right) (does me (call ?s)) (true (coin ?s))) (<= (next right) (true right)) (goal random 0)
        (<= (goal me 80) (true right) (true paid)) (<= (goal me 100) (true right) (not (true paid))) (<= (goal me 0) (not (true right)))";
    for (rounds, is_solved) in [(0, true), (12, false)] {
        let (action, verdict) = think(&mut player(&game(&(padding(rounds) + sheet)), 0), 8000);
        assert_eq!((action.as_str(), verdict.proven), ("peek", is_solved));
    }
}

/// Showing the hiding place earns a tip, but loses the match. An opponent that saw through the fog
/// would win either way, and then the tip would be worth taking.
#[test]
fn keeps_a_secret_whether_it_solves_or_simulates() {
    let sheet = "(role me) (role you) (style loud) (style quiet)
        (<= (legal me (hide ?s ?how)) (true (step 1)) (side ?s) (style ?how)) (<= (legal you noop) (true (step 1)))
        (<= (legal me noop) (true (step 2))) (<= (legal you (seek ?s)) (true (step 2)) (side ?s))
        (<= (next (in ?s)) (does me (hide ?s ?how))) (<= (sees you ?s) (does me (hide ?s loud)))
        (<= (next tip) (or (does me (hide ?s loud)) (true tip))) (<= (next found) (does you (seek ?s)) (true (in ?s)))
        (<= (next found) (true found)) (<= (goal me 20) (true found) (true tip)) (<= (goal me 0) (true found) (not (true tip)))
        (<= (goal me 100) (not (true found))) (<= (goal you 100) (true found)) (<= (goal you 0) (not (true found)))";
    for rounds in [0, 12] {
        let (action, _) = think(&mut player(&game(&(padding(rounds) + sheet)), 0), 20_000);
        assert!(action.ends_with("quiet)"), "{action} with {rounds} rounds");
    }
}

#[test]
fn mixes_as_the_equilibrium_says() {
    // Matching on a pays three times as much, so both play a one time in four.
    let sheet = "(role me) (role you) (side a) (side b) (<= (legal ?r ?s) (role ?r) (side ?s)) (<= (sees ?r ?s) (does ?r ?s))
        (<= (next (both ?s)) (does me ?s) (does you ?s)) (<= (next over) (does me ?s)) (<= terminal (true over))
        (<= matched (true (both ?s))) (<= (goal me 90) (true (both a))) (<= (goal me 30) (true (both b))) (<= (goal me 0) (not matched))
        (<= (goal you 10) (true (both a))) (<= (goal you 70) (true (both b))) (<= (goal you 100) (not matched))";
    let mut me = player(&game(sheet), 0);
    let times = (0..1000)
        .filter(|_| think(&mut me, 100_000).0 == "a")
        .count();
    assert!((200..300).contains(&times), "{times}");
    let (value, gain) = me.1.equilibrium().unwrap();
    assert!((value - 22.5).abs() < 0.01 && gain < 0.01);
}

fn shared(name: &str) -> Game {
    let path = format!(
        "{}/../shared/games/gdl2/{name}.kif",
        env!("CARGO_MANIFEST_DIR")
    );
    game(&decode(&std::fs::read(path).unwrap()))
}

#[test]
#[ignore = "reads ../shared"]
fn one_player_games_are_solved_to_their_optimum() {
    let games = [
        ("montyhall", 66.67),
        ("montyhall_20door", 95.13),
        ("exploding_bomb", 90.0),
        ("guess6", 66.51),
        ("mastermind", 100.0),
        ("mastermind448", 100.0),
    ];
    for (name, optimum) in games {
        let game = shared(name);
        let (mut beliefs, mut searcher) =
            player(&game, usize::from(game.random_role().unwrap().index() == 0));
        let verdict = searcher.solve(&mut beliefs, &Limits::for_playouts(1_000_000));
        assert!(
            verdict
                .as_ref()
                .is_some_and(|verdict| (verdict.value - optimum).abs() < 0.01),
            "{name}: {verdict:?}"
        );
    }
}

#[test]
#[ignore = "reads ../shared"]
fn poker_is_solved_to_its_value() {
    for (name, expected) in [
        ("kuhn_poker", 48.611),
        ("leduc_poker", 49.743),
        ("scissor_paper_rock", 50.0),
    ] {
        let (_, mut searcher) = player(&shared(name), 0);
        searcher.prepare(&Limits::for_playouts(1_000_000));
        let (value, gain) = searcher.equilibrium().unwrap();
        assert!(
            (value - expected).abs() < 0.01 && gain < 0.01,
            "{name}: {value}, gain {gain}"
        );
    }
}
