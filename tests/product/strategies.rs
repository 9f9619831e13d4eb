//! Strategies that look ahead, plan, guide the search and are debugged. `inputs/logic` has those on
//! which an earlier release went wrong.

use std::time::Duration;

use alphorn::{Agent, AgentOptions, Strategy};
use alphorn_gdl::{Game, Role, Rules, Term};
use alphorn_matches::{BuiltIn, Clocks, Deadline, Observation, Player, Setup};
use serde_json::{Value, json};

use crate::harness::{Folder, files, shared};

fn fault(name: &str) -> String {
    std::fs::read_to_string(format!(
        "{}/tests/product/inputs/logic/{name}.pl",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
}

/// The record of a match with a strategy in the first seat, and what it wrote and was warned of.
fn play(game: &str, strategy: &str, others: &str) -> (Value, String) {
    let folder = Folder::new();
    folder.write("mine.pl", strategy);
    let outcome = folder.run(&format!("match {game} --player mine.pl {others} --seed 3 --threads 1 --start-clock 60 --play-clock 60 --json"));
    let messages = outcome.err.clone();
    (outcome.json(), messages)
}

/// What a goal writes in the start clock, where it must succeed without a warning.
fn written(game: &str, others: &str, program: &str) -> String {
    let strategy = format!(
        "{program}\nprepare :- test, writeln(done).\nplay :- legal_moves([M|_]), do(M), play."
    );
    let messages = play(game, &strategy, others).1;
    messages
        .strip_suffix("done\n")
        .filter(|text| !text.contains("WARN"))
        .unwrap_or_else(|| panic!("{messages}"))
        .to_owned()
}

const QUICK: &str = "prepare.\nplay :- legal_moves([M|_]), do(M), play.\n";

#[test]
fn comparisons_and_the_state_can_be_asked_for() {
    let messages = play(
        "connectfour",
        &fault("strategy_comparison"),
        "--player legal",
    )
    .1;
    assert_eq!(
        messages,
        "[inside(yes),outside(yes),equals(yes),fluents([control(red)]),all([control(red)])]\n"
    );
}

#[test]
fn an_unknown_relation_gets_a_warning_with_the_nearest_one() {
    for (name, warning) in [
        (
            "strategy_typo",
            "mine.pl:1: unknown relation legl/1: the nearest known one is legal/1",
        ),
        (
            "strategy_arity",
            "mine.pl:1: unknown relation cell/2: the nearest known one is cell/3",
        ),
    ] {
        let strategy = fault(name).replace("play :- search(M), !, do(M), play.", QUICK);
        let messages = play("tictactoe", &strategy, "--player legal").1;
        assert_eq!(messages.matches(warning).count(), 1, "{messages}");
    }
    let messages = play("wumpus", &fault("strategy_typo_is_safe"), "").1;
    assert!(
        messages.contains("pitt/2: the nearest known one is pit/2")
            && messages.contains("pit/1: the nearest known one is pit/2"),
        "{messages}"
    );
}

#[test]
fn golog_and_the_planner_work_in_games() {
    let (record, messages) = play("connectfour", &fault("strategy_golog"), "--player legal");
    assert_eq!(
        (messages.as_str(), &record["moves"][0][0]),
        ("", &json!("(drop 1)"))
    );
    let messages = play(
        "connectfour",
        &fault("strategy_lookahead")
            .replace("try(trace)", "true")
            .replace("try(golog([drop(4)])), ", ""),
        "--player legal",
    )
    .1;
    for expected in [
        "next/1 is about a step",
        "yes(plan((do(drop(4)),?(cell(4,1,red))),[drop(4)]))",
        "yes(poss(drop(1)))",
        "yes(?((control(red),open)))",
    ] {
        assert!(messages.contains(expected), "{expected} in {messages}");
    }
    let fork =
        "prepare. play :- do(mark(3, 3)), do(noop), do(mark(1, 3)), do(noop), do(mark(3, 1)),
        plan_for(goal(xplayer, 100), 2, P), P = [noop, case(percepts, _)], execute_plan(P).";
    let (record, messages) = play("tictactoe", fork, "--player legal");
    assert_eq!(
        (messages.as_str(), &record["goals"]),
        ("", &json!([100, 0]))
    );
    let plan = written(
        "montyhall",
        "",
        "test :- plan_for(terminal, 3, P), print(P), golog_plan([choose(1), noop, if(closed(2), switch, stay)], Q), print(Q).",
    );
    assert_eq!(
        plan,
        "[choose(1),noop,stay][choose(1),noop,case(percepts,[[opened(2)]-[stay],[opened(3)]-[switch]])]"
    );
}

#[test]
fn a_printed_theory_can_be_planned_in() {
    let folder = Folder::new();
    folder.write("h.pl", folder.run("theory hanoi").text());
    folder.write("t.pl", fault("theory_no_planning"));
    assert!(!folder.run("run h.pl t.pl --goal t").err.contains("error"));
    folder.write(
        "u.pl",
        "u(N) :- plan_for(goal(_, 100), 40, P), length(P, N), execute_plan(P), ?(terminal).",
    );
    let result = folder.run("run h.pl u.pl --goal u(N) --json").json();
    assert_eq!(
        result["actions"].as_array().unwrap().len().to_string(),
        result["bindings"]["N"]
    );
}

#[test]
fn suppositions_nest_and_undo_themselves() {
    let negamax = include_str!("../../benches/negamax.pl")
        .replace("play :-", "unused :-")
        .replace("prepare :-", "unneeded :-");
    let test = "test :- suppose([mark(1, 1), noop], suppose([noop, mark(1, 2)], suppose([mark(2, 2), noop], negamax(oplayer, V)))), print(V),
        ?(cell(1, 1, b)), \\+ suppose([noop, noop], true), suppose([_, _], (?(control(R)), \\+ ?(cell(_, _, x)), probability(cell(2, 2, x), P))), format(' ~w ~2f', [R, P]),
        aggregate_all(count, suppose([mark(_, _), _], (?(holds(xplayer, _, _)), legal_moves([noop]))), N), format(' ~w', [N]).";
    assert_eq!(
        written("tictactoe", "--player legal", &format!("{negamax}\n{test}")),
        "-50 oplayer 0.11 9"
    );
    let hidden = "test :- suppose([choose(1), _], suppose([noop, _], [opened(3)], (?([[car(1), car(2)]]), \\+ ?(car(_)), probability(car(2), P),
        suppose([switch, _], (?(terminal), by_cases(G, ?(goal(candidate, G)), Gs)))))), format('~2f ~w', [P, Gs]).";
    assert_eq!(written("montyhall", "", hidden), "0.67 [0,100]");
}

#[test]
fn the_learnt_value_is_that_of_the_supposed_state() {
    let test = "after([], V) :- state_value(V).
        after([R, Y|Columns], V) :- suppose([drop(R), noop], suppose([noop, drop(Y)], after(Columns, V))).
        test :- \\+ state_value(_), search(_, [playouts(200000)]), after([4, 1, 3, 1], Centre), after([1, 4, 1, 3], Edge),
            0 < Edge, Edge + 10 < Centre, Centre < 100.";
    assert_eq!(written("connectfour", "--player legal", test), "");
}

#[test]
fn the_built_in_strategies_are_short_and_win() {
    for (name, game) in [
        ("minimax", "tictactoe"),
        ("golog", "tictactoe"),
        ("windows", "connectfour"),
    ] {
        let text = std::fs::read_to_string(format!(
            "{}/player/strategy/programs/{name}.pl",
            env!("CARGO_MANIFEST_DIR")
        ))
        .unwrap();
        assert!(text.lines().count() < 30, "{name}");
        let bounded = text.replace("priors(liking)]", "priors(liking), playouts(2000)]");
        let (record, messages) = play(game, &bounded, "--player legal");
        assert_eq!(
            (messages.as_str(), &record["goals"]),
            ("", &json!([100, 0])),
            "{name}"
        );
    }
}

#[test]
fn rules_guide_the_search_whether_they_are_compiled_or_not() {
    for (worth, bad, is_compiled) in [
        (
            "worth(P) :- ( ?(cell(7, 1, red)) -> P = 95 ; P = 5 ).",
            "bad(drop(X)) :- ?(landing(X, 1)), X \\== 2.",
            true,
        ),
        (
            "worth(95) :- ?(cell(7, 1, red)), !. worth(5).",
            "bad(drop(X)) :- findall(Y, ?(landing(X, Y)), [1]), X \\== 2.",
            false,
        ),
    ] {
        let strategy = format!(
            "{worth}\n{bad}\nplay :- turn(0), !, search(M, [evaluation(worth), playouts(3000)]), search(N, [avoid(bad), playouts(300)]), print(M-N), nl, do(M), play.\n{QUICK}"
        );
        let messages = play("connectfour", &strategy, "--player legal").1;
        assert!(messages.ends_with("drop(7)-drop(2)\n"), "{messages}");
        assert_eq!(
            messages.contains("cannot be compiled"),
            !is_compiled,
            "{messages}"
        );
    }
}

#[test]
fn a_match_can_be_traced_and_its_knowledge_explained() {
    let strategy = ":- spy(pick/1).\nprepare.\npick(choose(1)).\nplay :- pick(M), do(M), do(noop), nodebug, percept(opened(D)), why(neg(car(D))), do(switch).";
    let messages = play("montyhall", strategy, "").1;
    for expected in [
        "Exit: (1) pick(choose(1))",
        "Action: (0) noop",
        "Saw: (0) [opened(",
        "Learnt: (0) [",
        "is known because\n  step 2: sensed [opened(",
    ] {
        assert!(messages.contains(expected), "{expected} in {messages}");
    }
}

#[test]
fn the_hunter_goes_on_from_where_the_manager_has_put_it() {
    let (ample, term) = (Duration::from_secs(60), |text: &str| {
        text.parse::<Term>().unwrap()
    });
    let mut options = AgentOptions::default();
    options.strategy = Strategy::named("hunter").unwrap();
    let (mut agent, rules) = (
        Agent::new(options),
        Rules::parse(BuiltIn::find("wumpus").unwrap().sheet).unwrap(),
    );
    agent
        .start(
            &Setup::new(
                "test",
                &rules,
                Role::from_index(0),
                Clocks {
                    start: ample,
                    play: ample,
                },
            ),
            &Deadline::after(ample),
        )
        .unwrap();
    let mut next = |observation| {
        agent
            .play(&observation, &Deadline::after(ample))
            .unwrap()
            .action
    };
    let made = |action| Observation::Percepts {
        own_move: Some(action),
        percepts: Vec::new(),
    };
    let mut sent = next(Observation::Nothing);
    while sent == term("noop") {
        sent = next(made(sent));
    }
    assert_eq!(sent, term("(go 2 1)"));
    assert_eq!(next(made(term("(go 1 2)"))), term("(go 1 1)"));
    assert_eq!(next(made(term("(go 1 1)"))), term("(go 2 1)"));
}

#[test]
fn a_pddl_plan_is_printed_and_drawn() {
    let folder = Folder::new();
    folder.write(
        "d.pddl",
        include_str!("../../alp/examples/vault/domain.pddl"),
    );
    let problem = include_str!("../../alp/examples/vault/problem.pddl");
    folder.write("p.pddl", problem);
    let plan = folder
        .run("plan d.pddl p.pddl --json --svg p.svg --dot p.dot")
        .json();
    let nodes = plan["nodes"].as_array().unwrap();
    assert!(
        nodes[0]["true"].is_u64()
            && nodes[0]["false"].is_u64()
            && nodes.len() == 11
            && nodes[10] == json!({}),
        "{plan}"
    );
    assert!(
        folder.read("p.svg").starts_with("<svg") && folder.read("p.dot").starts_with("digraph")
    );
    folder.write("p.pddl", problem.replace("(door office safe)", ""));
    folder
        .run("plan d.pddl p.pddl")
        .fails(1, "no plan reaches the goal");
    folder.write("p.pddl", problem.replace("(at hall)", "(= (cost) 0)"));
    folder
        .run("plan d.pddl p.pddl")
        .fails(2, "p.pddl:4: a numeric expression");
}

#[test]
#[ignore = "reads ../shared"]
fn the_standard_planning_problems_are_solved() {
    let problems = files(&shared().join("planning"), "");
    assert_eq!(problems.len(), 8);
    for folder in problems {
        let [domain, problem] = ["domain.pddl", "problem.pddl"].map(|name| folder.join(name));
        Folder::new()
            .run(&format!(
                "plan {} {} --seconds 60 --json",
                domain.display(),
                problem.display()
            ))
            .json();
    }
}

#[test]
fn a_lesson_names_a_smallest_set_of_percepts() {
    let folder = Folder::new();
    folder.write("three.kif", include_str!("inputs/logic/three.kif"));
    folder.write(
        "record.json",
        r#"{"moves": [["noop", "noop", "noop", "(deal 1 2 3)"]]}"#,
    );
    let replay = folder
        .run("replay record.json --game three.kif --role a --json")
        .json();
    let lessons = replay["knowledge"][1]["learnt"].as_object().unwrap();
    assert!(
        lessons.len() > 4
            && lessons
                .values()
                .all(|percepts| percepts.as_array().unwrap().len() == 1),
        "{lessons:?}"
    );
}

#[test]
fn look_ahead_and_guidance_need_no_circuit() {
    let (ample, rules) = (
        Duration::from_secs(60),
        Rules::parse(BuiltIn::find("tictactoe").unwrap().sheet).unwrap(),
    );
    let text = "prepare. bad(mark(X, _)) :- ?(cell(X, 1, b)), X > 1.
        play :- suppose([mark(1, 1), noop], suppose([noop, _], (?([holds(xplayer, 1, 1), neg(terminal)]), \\+ ?(cell(2, 2, b))))),
            plan_for(cell(3, 3, x), 1, [mark(3, 3)]), search(mark(X, _), [avoid(bad), playouts(20)]), Y is X + 1, !, do(mark(3, Y)).";
    let mut options = AgentOptions::default();
    options.strategy = Strategy::parse("test.pl", text).unwrap();
    let (mut agent, clocks) = (
        Agent::new(options),
        Clocks {
            start: ample,
            play: ample,
        },
    );
    let mut setup = Setup::new("test", &rules, Role::from_index(0), clocks);
    setup.game = Some(Game::interpreted(&rules));
    agent.start(&setup, &Deadline::after(ample)).unwrap();
    let reply = agent.play(&Observation::Nothing, &Deadline::after(ample));
    assert_eq!(reply.unwrap().action.to_string(), "(mark 3 2)");
}
