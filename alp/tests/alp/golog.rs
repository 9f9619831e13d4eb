//! Golog, online and with look-ahead.

use crate::support::{check, example, program, run};

#[test]
fn the_elevator_serves_every_call_and_parks() {
    let served = [
        "down(2)",
        "turn_off(2)",
        "open",
        "close",
        "up(6)",
        "turn_off(6)",
        "open",
        "close",
        "down(0)",
        "open",
    ];
    for goal in ["golog(control)", "golog(search(control))"] {
        assert_eq!(
            run(&mut example("elevator.pl"), goal),
            ("true".to_owned(), served.map(String::from).to_vec())
        );
    }
}

#[test]
fn only_look_ahead_avoids_a_dead_end() {
    let theory = "initial_state([count(0)]).
                  action(add(K), [count(N), M is N + K], [neg(count(N)), count(M)]).";
    let choice = "[ndet(add(1), add(2)), ?(count(2))]";
    assert_eq!(
        run(&mut program(theory), &format!("golog({choice})")),
        ("false".into(), vec!["add(1)".into()])
    );
    assert_eq!(
        run(&mut program(theory), &format!("golog(search({choice}))")),
        ("true".into(), vec!["add(2)".into()])
    );
    check(
        &mut program(theory),
        &[
            (
                "golog_plan(star(ndet(add(-1), add(3))) : ?(count(5)), X)",
                "[add(-1),add(3),add(3)]",
            ),
            ("golog_plan([star(?(true)), ?(count(1))], _)", "false"),
            (
                "golog([while(and(count(N), N < 3), add(1)), if(or(count(9), not(count(3))), add(9))]), ?(count(X))",
                "3",
            ),
        ],
    );
}

#[test]
fn look_ahead_branches_on_sensors() {
    let sweep = "[go(2), ?(glitter(G)), if(G == true, grab, [go(3), go(4), ?(glitter(_)), if(at(gold, 4), grab, [go(5), grab])])]";
    let (answer, actions) = run(
        &mut example("treasure.pl"),
        &format!("golog(search({sweep})), ?(rich)"),
    );
    assert_eq!(
        (answer.as_str(), actions.join(" ").as_str()),
        ("true", "go(2) go(3) go(4) go(5) grab")
    );
}
