//! What a role knows in the built-in games.

use alphorn::beliefs::{Beliefs, Fact, Recovery, trace};
use alphorn_gdl::{Game, Role, Rules, Term};
use alphorn_matches::{BuiltIn, Observation};

fn first() -> Role {
    Role::from_index(0)
}

fn rules(name: &str) -> Rules {
    let sheet =
        BuiltIn::generate(name).unwrap_or_else(|| BuiltIn::find(name).unwrap().sheet.to_owned());
    Rules::parse(&sheet).unwrap()
}

fn term(text: &str) -> Term {
    text.parse().unwrap()
}

fn seen(own: Option<&str>, percepts: &[&str]) -> Observation {
    Observation::Percepts {
        own_move: own.map(term),
        percepts: percepts.iter().copied().map(term).collect(),
    }
}

/// Makes a move and sees some percepts, which must fit.
fn step(beliefs: &mut Beliefs, own: &str, percepts: &[&str]) {
    assert_eq!(
        beliefs.observe(&seen(Some(own), percepts), None, true),
        None,
        "{own}"
    );
}

/// A clause, in which a minus negates.
fn clause(literals: &[&str]) -> Vec<Vec<Fact>> {
    let fact = |text: &&str| Fact {
        atom: term(text.trim_start_matches('-')),
        positive: !text.starts_with('-'),
    };
    vec![literals.iter().map(fact).collect()]
}

fn laid_out(name: &str, cells: usize) -> Beliefs {
    let mut beliefs = Beliefs::new(&Game::new(&rules(name)), first(), 0);
    (0..cells).for_each(|_| step(&mut beliefs, "noop", &[]));
    beliefs
}

#[test]
fn the_other_door_has_two_thirds_on_either_engine() {
    let rules = rules("montyhall");
    for game in [Game::new(&rules), Game::interpreted(&rules)] {
        let mut beliefs = Beliefs::new(&game, first(), 0);
        step(&mut beliefs, "(choose 1)", &[]);
        step(&mut beliefs, "noop", &["(opened 3)"]);
        assert!(beliefs.knows(&clause(&["(car 1)", "(car 2)"])));
        assert!(beliefs.knows(&clause(&["(legal candidate switch)"])));
        assert!(beliefs.knows(&clause(&["(door 3)"])) && beliefs.knows(&clause(&["-terminal"])));
        assert!(!beliefs.knows(&clause(&["(car 2)"])) && !beliefs.possible(&clause(&["(car 3)"])));
        assert!((beliefs.probability(&clause(&["(car 2)"])) - 2.0 / 3.0).abs() < 1e-9);
        assert_eq!(
            beliefs.instances(&term("(car ?door)")),
            [term("(car 1)"), term("(car 2)")]
        );
        assert_eq!(beliefs.certain_state(), None);
    }
}

#[test]
fn the_implicates_carry_over_to_the_circuit() {
    let rules = rules("montyhall");
    let mut beliefs = Beliefs::new(&Game::interpreted(&rules), first(), 0);
    step(&mut beliefs, "(choose 1)", &[]);
    step(&mut beliefs, "noop", &["(opened 3)"]);
    beliefs.switch_to(&Game::new(&rules));
    let knowledge = beliefs.report();
    assert_eq!(
        knowledge.clauses,
        [["(car 1)", "(car 2)"], ["(not (car 1))", "(not (car 2))"]]
    );
    assert!(knowledge.exact);
    assert_eq!(beliefs.turn(), 2);
}

#[test]
fn a_pit_is_located_and_the_percept_that_did_it_is_named() {
    let mut observations = vec![seen(Some("noop"), &[]); 16];
    let walk: [(&str, &[&str]); 4] = [
        ("(go 2 1)", &["breeze"]),
        ("(go 1 1)", &[]),
        ("(go 1 2)", &[]),
        ("(go 1 1)", &[]),
    ];
    observations.extend(walk.map(|(own, percepts)| seen(Some(own), percepts)));
    let knowledge = trace(&Game::new(&rules("wumpus")), first(), &observations, 0);
    assert!(
        knowledge[17]
            .clauses
            .contains(&vec!["(pit 2 2)".to_owned(), "(pit 3 1)".to_owned()])
    );
    assert!(!knowledge[18].known.contains(&"(pit 3 1)".to_owned()));
    assert_eq!(knowledge[19].learnt["(pit 3 1)"], ["(not breeze)"]);
    assert_eq!(knowledge[19].learnt["(not (wumpus 1 3))"], ["(not stench)"]);
}

#[test]
fn a_large_cave_is_known_exactly_and_sampled_fairly() {
    let mut beliefs = laid_out("wumpus-12", 144);
    step(&mut beliefs, "(go 2 1)", &["breeze"]);
    assert!(beliefs.report().exact && !beliefs.worlds().is_complete);
    assert!(beliefs.knows(&clause(&["(deadly 2 2)", "(deadly 3 1)"])));
    assert!(beliefs.possible(&clause(&["-(deadly 2 2)"])));
    // Neither cell has a wumpus, so each has a pit with 2 in 19, and one at least does.
    let pit = 2.0 / 19.0;
    assert!(
        (beliefs.probability(&clause(&["(pit 2 2)"])) - pit / (2.0 * pit - pit * pit)).abs() < 0.06
    );
    assert!((beliefs.probability(&clause(&["(pit 9 9)"])) - 0.1).abs() < 0.04);
}

/// Ten mines are laid unseen, one a step, on thirty cells in a row. One on the last cell would be seen.
#[test]
fn a_count_of_mines_is_kept_and_tells_which_moves_are_legal() {
    let facts: String = (1..30)
        .map(|n| format!("(succ {n} {}) (cell {n})", n + 1))
        .collect();
    let game = Game::new(&Rules::parse(&format!(
        "(role me) (role random) {facts} (cell 30) (init (step 1)) (<= (next (step ?n)) (true (step ?m)) (succ ?m ?n))
        (<= terminal (true (step 13))) (<= (legal random (lay ?c)) (cell ?c) (not (true (mine ?c))))
        (<= (next (mine ?c)) (or (true (mine ?c)) (does random (lay ?c)))) (legal me wait) (goal me 0)
        (<= (upto ?c) (true (mine ?c))) (<= (upto ?d) (upto ?c) (succ ?c ?d))
        (<= (legal me (sweep ?c)) (upto ?c)) (<= (sees me far) (does random (lay 30)))"
    )).unwrap());
    let mut beliefs = Beliefs::new(&game, first(), 0);
    (0..10).for_each(|_| step(&mut beliefs, "wait", &[]));
    assert!(beliefs.is_lossless() && !beliefs.report().exact);
    assert_eq!(beliefs.count_states(), Some(20_030_010.0));
    // Ten mines do not fit on the nine cells from 21 to 29.
    let moves: Vec<Term> = beliefs
        .legal_moves()
        .into_iter()
        .map(|action| game.move_term(action))
        .collect();
    assert!(moves.contains(&term("(sweep 20)")) && !moves.contains(&term("(sweep 19)")));
}

/// A die of a thousand sides is thrown unseen at each step, and only a 1 leaves a trace.
#[test]
fn states_that_the_sample_misses_are_drawn_from_the_knowledge() {
    let sides: String = (2..=1000)
        .map(|n| format!("(legal random (roll {n}))"))
        .collect();
    let steps: String = (1..20).map(|n| format!("(succ {n} {})", n + 1)).collect();
    let game = Game::new(&Rules::parse(&format!(
        "(role me) (role random) (legal random (roll 1)) {sides} {steps} (legal me wait) (goal me 0) (init (step 1))
        (<= (next (step ?n)) (true (step ?m)) (succ ?m ?n)) (<= terminal (true (step 20)))
        (<= (next (hit ?n)) (or (true (hit ?n)) (and (true (step ?n)) (does random (roll 1)))))"
    )).unwrap());
    let mut beliefs = Beliefs::new(&game, first(), 0);
    (0..17).for_each(|_| step(&mut beliefs, "wait", &[]));
    let worlds = beliefs.worlds();
    assert!(!worlds.is_complete && worlds.states.len() > 400);
    assert!(beliefs.probability(&clause(&["(hit 3)"])) < 0.08);
}

#[test]
fn counts_locate_mines() {
    let mut beliefs = laid_out("minesweeper-5", 25);
    step(&mut beliefs, "(probe 2 1)", &["(mines 1)"]);
    step(&mut beliefs, "(probe 1 2)", &["(mines 2)"]);
    step(&mut beliefs, "(probe 2 2)", &["(mines 3)"]);
    for known in ["(mine 1 3)", "(mine 2 3)", "-(mine 3 3)"] {
        assert!(beliefs.knows(&clause(&[known])), "{known}");
    }
    assert!(beliefs.knows(&clause(&["-(mine 3 1)", "-(mine 3 2)"])));
    assert!(!beliefs.knows(&clause(&["-(mine 3 1)"])));
}

#[test]
fn a_substituted_move_is_found_out() {
    let rules = rules("montyhall");
    for game in [Game::new(&rules), Game::interpreted(&rules)] {
        let mut beliefs = Beliefs::new(&game, first(), 0);
        assert_eq!(
            beliefs.observe(&seen(None, &[]), Some(&term("(choose 1)")), true),
            None
        );
        let recovery = beliefs.observe(&seen(None, &["(opened 1)"]), Some(&term("noop")), true);
        assert_eq!(recovery, Some(Recovery::SubstitutedEarlier));
        assert!(beliefs.knows(&clause(&["(chosen 2)", "(chosen 3)"])));
        assert_eq!(beliefs.legal_moves().len(), 2);
    }
}

#[test]
fn play_goes_on_after_impossible_steps() {
    let mut beliefs = Beliefs::new(&Game::new(&rules("montyhall")), first(), 0);
    assert_eq!(
        beliefs.observe(&seen(Some("(choose 1)"), &["thunder"]), None, true),
        Some(Recovery::Percepts)
    );
    assert_eq!(
        beliefs.observe(&seen(Some("(fly 7)"), &["(opened 2)"]), None, true),
        Some(Recovery::IllegalMove)
    );
    assert!((beliefs.probability(&clause(&["(car 3)"])) - 2.0 / 3.0).abs() < 1e-9);
    // By the rules the match has ended, but the manager goes on.
    assert_eq!(
        beliefs.observe(&seen(Some("stay"), &["(car 1)"]), None, true),
        Some(Recovery::IllegalMove)
    );
    assert!(beliefs.knows(&clause(&["(car 1)"])));
}

#[test]
fn with_perfect_information_every_implicate_is_a_unit() {
    let game = Game::new(&rules("montyhall"));
    let mut beliefs = Beliefs::new(&game, first(), 0);
    assert_eq!(
        beliefs.observe(
            &Observation::Moves(vec![term("(choose 1)"), term("(hide 2)")]),
            None,
            true
        ),
        None
    );
    assert!(
        game.state_terms(beliefs.certain_state().unwrap())
            .contains(&term("(car 2)"))
    );
    let knowledge = beliefs.report();
    assert!(knowledge.exact && knowledge.clauses.is_empty() && knowledge.possible.is_empty());
}

#[test]
fn a_move_that_is_legal_everywhere_is_preferred() {
    let sheet = "(role me) (role random) (init start) (side a) (side b) (legal me wait)
        (<= (legal random (toss ?s)) (side ?s)) (<= (next (up ?s)) (does random (toss ?s)))
        (<= (legal me (take ?s)) (true (up ?s))) (<= (next late) (not (true start)))
        (<= terminal (true late)) (goal me 50) (goal random 0)";
    let game = Game::new(&Rules::parse(sheet).unwrap());
    let mut beliefs = Beliefs::new(&game, first(), 0);
    step(&mut beliefs, "wait", &[]);
    assert_eq!(
        beliefs.legal_moves(),
        [game.find_move(first(), &term("wait")).unwrap()]
    );
}
