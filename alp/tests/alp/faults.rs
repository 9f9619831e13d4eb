//! The programs in `tests/faults`, on which an earlier release went wrong. Each says how.

use alphorn_alp::Program;

use crate::support::{actions, check, messages, program};

fn fault(name: &str) -> Program {
    let path = format!("{}/tests/faults/{name}.pl", env!("CARGO_MANIFEST_DIR"));
    program(&std::fs::read_to_string(path).unwrap())
}

#[test]
fn every_case_of_an_action_applies() {
    for action in ["carry", "carry_all"] {
        let goal = format!("do({action}), state(X)");
        check(
            &mut fault("cases_independent_effects"),
            &[(&goal, "[in(a),in(b),at(a,office),at(b,office)]")],
        );
    }
    for goal in ["blind(X), ?([happy, rain])", "looking(X), ?(happy)"] {
        check(
            &mut fault("cases_world_depends_on_knowledge"),
            &[(goal, "true")],
        );
    }
}

#[test]
fn constraints_are_kept() {
    check(
        &mut fault("clpfd_silent"),
        &[("a ; b ; c", "false"), ("d(X)", "2")],
    );
}

#[test]
fn do_is_written_as_a_term() {
    check(
        &mut fault("do_is_infix"),
        &[
            ("s(X)", "do(b,do(a,s0))"),
            ("X = [in(a,b), table-1, mode]", "[in(a,b),table-1,mode]"),
        ],
    );
}

#[test]
fn golog_has_the_usual_conditions() {
    let mut program = fault("golog_conditions");
    let warnings = messages(&mut program);
    for condition in [
        "neg(some(n,on(n)))",
        "all(n,neg(on(n)))",
        "-on(3)",
        "(a, b)",
        "and(a, b)",
    ] {
        assert_eq!(
            actions(
                &mut program,
                &format!("?({condition}), golog(if({condition}, yes, no))")
            ),
            "yes"
        );
    }
    assert_eq!(actions(&mut program, "golog(conc(yes, no))"), "yes no");
    assert_eq!(warnings.text(), "");
    assert_eq!(actions(&mut program, "golog(if(fl(1), yes, no))"), "no");
    assert!(
        warnings
            .text()
            .contains("fl/1 is a predicate and no fluent")
    );
}

#[test]
fn queries_stay_complete_when_the_implicates_are_too_many() {
    let mut program = fault("inexact_silent");
    let warnings = messages(&mut program);
    program.consult("more.pl", "action(set(L), [], [L]). sensors([eye]). real_world([p]). sensor_axiom(eye(X), [[X-no]-[]-[neg(a(3))]]).").unwrap();
    check(
        &mut program,
        &[
            (
                "?([[a(460), b(460)]]), \\+ ?([[a(1), a(2)]]), \\+ exact, \\+ possible([neg(a(1)), neg(b(2))])",
                "true",
            ),
            (
                "do(set(neg(p))), do(set(neg(q))), ?([neg(p), [a(7), b(9)]]), \\+ ?(a(_))",
                "true",
            ),
            (
                "?(eye(no)), ?(b(400)), aggregate_all(count, ?(b(_)), X)",
                "460",
            ),
        ],
    );
    assert_eq!(warnings.text(), "");
    check(&mut program, &[("restart, state(_)", "true")]);
    assert!(warnings.text().contains("too many to list"));
    check(
        &mut fault("slow_pigeons"),
        &[(
            "catch(init, error(contradiction(_), _), X = refuted)",
            "refuted",
        )],
    );
}

#[test]
fn errors_flags_and_directives_are_isos() {
    check(
        &mut fault("iso_silent"),
        &[
            ("catch(a, error(X, _), true)", "type_error(list,120)"),
            (
                "catch(b, error(X, _), true)",
                "type_error(callable,(fail,1))",
            ),
            ("c", "false"),
            ("d, e, f", "true"),
        ],
    );
    check(&mut fault("mode_directive"), &[("p", "true")]);
}

#[test]
fn planning_searches_no_state_twice() {
    check(
        &mut fault("plan_bomb"),
        &[(
            "assertz(n(6)), plan_for(neg(armed), 99, _P), length(_P, X)",
            "11",
        )],
    );
    let goal = "assertz(n(8)), plan_for(ill(0), 2, _P), assertz(real_world([ill(5)])), restart, execute_plan(_P), ?(ill(0))";
    assert_eq!(
        actions(&mut fault("plan_medical"), goal),
        "stain medicate(5)"
    );
}

#[test]
fn a_sensor_takes_arguments() {
    check(
        &mut fault("sensor_with_argument"),
        &[
            (
                "plan(?(door(1, _)), X)",
                "[case(door(1),[false-[],true-[]])]",
            ),
            ("?(door(2, X)), ?(open(2))", "true"),
            ("?(door(3, X)), ?(neg(open(3)))", "false"),
            (
                "catch(?(door(_, _)), error(X, _), true)",
                "instantiation_error",
            ),
        ],
    );
}

#[test]
fn a_program_may_use_the_names_that_the_library_has_taken() {
    let mut program =
        program(":- op(700, xfx, =>). :- dynamic in/2. rain => wet. sum(own, _, _). label(mine).");
    check(
        &mut program,
        &[
            ("rain => X", "wet"),
            ("retract(mode(_)) ; in(_, _)", "false"),
            (
                "assertz(table(oak)), table(X), sum(own, 1, 2), label(mine)",
                "oak",
            ),
        ],
    );
}
