//! The four ports, changes of knowledge, and why something is known.

use crate::support::{check, example, messages, program};

const ROOMS: &str = "initial_state([at(1), [gold(2), gold(3)]]). real_world([gold(3)]).
    action(go(To), [at(From)], [neg(at(From)), at(To)]).
    sensors([glitter]).
    sensor_axiom(glitter(X), [[X-true]-[at(R)]-[gold(R)], [X-false]-[at(R)]-[neg(gold(R))]]).
    room(1). room(2).
    far(R) :- room(R), R > 1.
    visit :- far(R), !, do(go(R)), ?(glitter(_)).";

fn trace(goal: &str, answer: &str) -> Vec<String> {
    let mut program = program(ROOMS);
    let lines = messages(&mut program);
    check(&mut program, &[(goal, answer)]);
    let unnamed = |line: &str| {
        line.split("_G")
            .enumerate()
            .map(|(at, part)| {
                if at == 0 {
                    part.to_owned()
                } else {
                    format!("_{}", part.trim_start_matches(char::is_numeric))
                }
            })
            .collect()
    };
    lines.text().lines().map(unnamed).collect()
}

#[test]
fn a_trace_shows_ports_actions_and_knowledge() {
    assert_eq!(
        trace("trace, visit, notrace, far(_)", "true"),
        [
            "Call: (1) visit",
            "Call: (2) far(_)",
            "Call: (3) room(_)",
            "Exit: (3) room(1)",
            "Redo: (3) room(1)",
            "Exit: (3) room(2)",
            "Exit: (2) far(2)",
            "Call: (2) do(go(2))",
            "Action: (2) go(2)",
            "Learnt: (2) [at(2),neg(at(1))]",
            "Exit: (2) do(go(2))",
            "Call: (2) ?(glitter(_))",
            "Reading: (2) glitter(false)",
            "Learnt: (2) [gold(3),neg(gold(2))]",
            "Exit: (2) ?(glitter(false))",
            "Exit: (1) visit",
        ]
    );
}

#[test]
fn a_spy_point_shows_one_predicate_and_changes_no_answer() {
    assert_eq!(
        trace("spy(far), far(1)", "false"),
        ["Call: (1) far(1)", "Fail: (1) far(1)"]
    );
    assert_eq!(trace("spy(far/1), nospy(far/1), far(X)", "2"), [""; 0]);
    assert!(trace("trace, visit, fail", "false").len() > 10);
}

#[test]
fn knowledge_is_explained_by_what_cannot_be_spared() {
    check(
        &mut program(ROOMS),
        &[
            (
                "visit, do(go(1)), ?(glitter(_)), why(gold(3), X)",
                "[initially([gold(2),gold(3)]),sensed(1,glitter(false))]",
            ),
            ("why(at(1), X)", "[did(2,go(1))]"),
            ("why(gold(2), _)", "false"),
        ],
    );
    let goal = "hunt(6, 1), why(has(gold), _R), last(_R, did(_, X))";
    check(&mut example("wumpus/ground.pl"), &[(goal, "grab")]);
}
