//! Offline proofs. Each plan is executed in every world that the initial knowledge allows.

use alphorn_alp::Program;

use crate::support::{Output, check, example, program, run};

/// Makes a plan, and runs it in each world, where it must make a formula known.
fn plan_for_all(program: &mut Program, planning: &str, worlds: &[&str], goal: &str) -> String {
    let (plan, actions) = run(program, planning);
    assert!(actions.is_empty(), "planning has acted");
    for world in worlds {
        let execution = format!(
            "retractall(real_world(_)), assertz(real_world({world})), restart, execute_plan({plan}), ?({goal})"
        );
        assert_eq!(run(program, &execution).0, "true", "{plan} in {world}");
    }
    plan
}

const HOARDS: [&str; 3] = ["[at(gold,2)]", "[at(gold,4)]", "[at(gold,5)]"];

#[test]
fn a_program_with_sensing_gives_a_conditional_plan() {
    let plan = plan_for_all(
        &mut example("treasure.pl"),
        "plan(fetch(_), X)",
        &HOARDS,
        "rich",
    );
    assert_eq!(plan.matches("grab").count(), 3, "{plan}");
    check(
        &mut example("treasure.pl"),
        &[
            ("plan(Cell, fetch(Cell), _, X)", "[2,4,5]"),
            ("?(at(agent, X))", "1"),
        ],
    );
}

#[test]
fn a_plan_is_found_from_the_theory_alone() {
    let mut program = example("treasure.pl");
    check(&mut program, &[("plan_for(rich, 4, _)", "false")]);
    plan_for_all(&mut program, "plan_for(rich, 5, X)", &HOARDS, "rich");
}

#[test]
fn a_plan_needs_no_sensor_where_every_case_ends_well() {
    let mut program = program(
        ":- dynamic real_world/1.
         initial_state([exactly_one([bomb(a), bomb(b)]), neg(safe)]).
         action(dunk(P), [], [[bomb(P)]-[safe]]) :- member(P, [a, b]).",
    );
    assert_eq!(
        plan_for_all(
            &mut program,
            "plan_for(safe, 3, X)",
            &["[bomb(a)]", "[bomb(b)]"],
            "safe"
        ),
        "[dunk(a),dunk(b)]"
    );
}

#[test]
fn answers_may_be_disjunctive() {
    let mut program = program(
        "initial_state([[at(gold,4), at(gold,5)], [at(gold,3), other], at(agent,1)]).
         action(jump(To), [at(agent,From)], [neg(at(agent,From)), at(agent,To)]).",
    );
    check(
        &mut program,
        &[
            ("by_cases(C, ?(at(gold, C)), X)", "[4,5]"),
            (
                "by_cases(C, ( member(C, [2,3,4,5]), do(jump(C)), ?([at(agent, D), at(gold, D)]) ), X)",
                "[4,5]",
            ),
            ("by_cases(C, ?(at(agent, C)), X)", "[1]"),
            (
                "by_cases(A, ( ?(rain), A = wet ; ?(neg(rain)), A = dry ), X)",
                "[dry,wet]",
            ),
            ("by_cases(x, ?(at(gold, 4)), _)", "false"),
            ("plan(?(at(gold, _)), _)", "false"),
        ],
    );
}

#[test]
fn plans_print_as_a_tree() {
    let (mut program, output) = (program(""), Output::default());
    program.prolog().set_output(output.clone());
    run(
        &mut program,
        "print_plan([go(2), case(glitter, [true-[grab], false-[]])])",
    );
    assert_eq!(
        output.text(),
        "go(2)\nif glitter(true):\n  grab\nif glitter(false):\n  done\n"
    );
}
