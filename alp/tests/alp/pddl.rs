//! The planner for PDDL. Small plans are also run in every initial state, by other code.

use std::collections::{BTreeSet, HashSet};

use alphorn_alp::planner::{Plan, PlanError, PlanNode, PlanningTask};
use proptest::prelude::*;

use crate::support::seeded;

fn task(domain: &str, problem: &str) -> Result<PlanningTask, String> {
    let (domain, problem) = (
        format!("(define (domain d)\n{domain})"),
        format!("(define (problem p) (:domain d)\n{problem})"),
    );
    PlanningTask::parse(("d.pddl", &domain), ("p.pddl", &problem))
        .map_err(|error| error.to_string())
}

fn plan(domain: &str, problem: &str) -> Option<Plan> {
    task(domain, problem).unwrap().solve(None).unwrap()
}

fn words(count: usize, word: impl Fn(usize) -> String) -> String {
    (0..count).map(word).collect::<Vec<_>>().join(" ")
}

#[test]
fn branches_join_again() {
    let domain = include_str!("../../examples/vault/domain.pddl");
    let problem = format!(
        "(define (problem p) (:objects {} - room {} - key) (:init (at r0) {} {}) (:goal (at r12)))",
        words(13, |room| format!("r{room}")),
        words(6, |key| format!("k{key}")),
        words(12, |room| format!("(door r{room} r{})", room + 1)),
        words(12, |room| format!(
            "(oneof {})",
            words(6, |key| format!("(fits k{key} r{})", room + 1))
        ))
    );
    let plan = PlanningTask::parse(("domain", domain), ("problem", &problem))
        .unwrap()
        .solve(None)
        .unwrap()
        .unwrap();
    assert!(
        plan.nodes.len() <= 12 * 12 + 1,
        "{} nodes for 6^12 worlds",
        plan.nodes.len()
    );
}

#[test]
fn a_conformant_plan_has_no_branches() {
    let domain = "(:predicates (in ?p) (armed) (clogged))
        (:action dunk :parameters (?p) :precondition (not (clogged)) :effect (and (clogged) (when (in ?p) (not (armed)))))
        (:action flush :effect (not (clogged)))";
    let problem = format!(
        "(:objects {}) (:init (armed) (oneof {})) (:goal (not (armed)))",
        words(30, |p| format!("p{p}")),
        words(30, |p| format!("(in p{p})"))
    );
    assert_eq!(plan(domain, &problem).unwrap().nodes.len(), 60);
}

#[test]
fn a_wrong_plan_is_refused_with_its_node() {
    let task = task("(:predicates (on)) (:action look :observe (on)) (:action press :precondition (not (on)) :effect (on))", "(:init (unknown (on))) (:goal (on))").unwrap();
    let act = |action: &str, next| PlanNode::Act {
        action: action.into(),
        next,
    };
    let look = |if_true, if_false| PlanNode::Sense {
        action: "(look)".into(),
        if_true,
        if_false,
    };
    for (nodes, complaint) in [
        (
            vec![PlanNode::Goal],
            "node 0, the goal is not known to hold",
        ),
        (
            vec![look(1, 2), act("(press)", 2), PlanNode::Goal],
            "node 1, (press) is not known to be possible",
        ),
        (
            vec![act("(kick)", 1), PlanNode::Goal],
            "(kick) is no action",
        ),
        (vec![look(1, 0), PlanNode::Goal], "cycle"),
        (vec![act("(look)", 7)], "lacks"),
    ] {
        assert!(
            matches!(task.validate(&Plan { nodes }), Err(PlanError::Invalid(text)) if text.contains(complaint)),
            "{complaint}"
        );
    }
    let plan = task.solve(None).unwrap().unwrap();
    assert_eq!(
        plan.to_string(),
        "0  (look)  if true 2, if false 1\n1  (press)\n2  goal\n"
    );
    assert!(
        plan.to_dot().contains("0 -> 1 [label=\"false\"]")
            && plan.to_svg().matches("<rect x=").count() == 3
    );
}

#[test]
fn what_cannot_be_read_is_named_with_its_line() {
    let problem = "(:objects a) (:init)\n(:goal (p a))";
    for (rest, complaint) in [
        (
            "(:action a :effect (oneof (p a) (and)))",
            "d.pddl:3: a nondeterministic effect (oneof) is not supported",
        ),
        (
            "(:functions (cost))",
            "d.pddl:3: the section :functions is not supported",
        ),
        (
            "(:action a\n:effect (increase (cost) 1))",
            "d.pddl:4: a numeric expression (increase) is not supported",
        ),
        ("(:action a :effect (q))", "d.pddl:3: unknown predicate q"),
        (
            "(:action a :effect (p ?x))",
            "d.pddl:3: unknown variable ?x",
        ),
        (
            "(:action a :parameters (?x - thing))",
            "d.pddl:3: unknown type thing",
        ),
        (
            "(:action a :effect (p))",
            "d.pddl:3: p takes 1 names as its arguments",
        ),
        (
            "(:action a (",
            "d.pddl:3: a `(` on this line is never closed",
        ),
    ] {
        assert_eq!(
            task(&format!("(:predicates (p ?x))\n{rest}"), problem).unwrap_err(),
            complaint
        );
    }
}

type Cube = Vec<(usize, bool)>;
/// A precondition, conditional effects, and the fluent that it observes.
type Action = (Cube, Vec<(Cube, (usize, bool))>, Option<usize>);

fn text(cube: &[(usize, bool)]) -> String {
    words(cube.len(), |at| {
        if cube[at].1 {
            format!("(p{})", cube[at].0)
        } else {
            format!("(not (p{}))", cube[at].0)
        }
    })
}

fn holds(cube: &[(usize, bool)], world: usize) -> bool {
    cube.iter()
        .all(|&(fluent, value)| (world >> fluent & 1 == 1) == value)
}

fn apply(action: &Action, world: usize) -> usize {
    let bits = |wanted| {
        action
            .1
            .iter()
            .filter(|effect| effect.1.1 == wanted && holds(&effect.0, world))
            .fold(0, |bits, effect| bits | 1 << effect.1.0)
    };
    world & !bits(false) | bits(true)
}

/// Whether there is a plan, by trying everything.
fn is_solvable(
    worlds: &BTreeSet<usize>,
    actions: &[Action],
    goal: &Cube,
    seen: &mut HashSet<BTreeSet<usize>>,
) -> bool {
    worlds.iter().all(|&world| holds(goal, world))
        || seen.insert(worlds.clone())
            && actions
                .iter()
                .filter(|action| worlds.iter().all(|&world| holds(&action.0, world)))
                .any(|action| {
                    let after = worlds.iter().map(|&world| apply(action, world));
                    let (yes, no): (BTreeSet<_>, BTreeSet<_>) = after
                        .partition(|world| action.2.is_some_and(|fluent| world >> fluent & 1 == 1));
                    match yes.is_empty() || no.is_empty() {
                        true => is_solvable(&(&yes | &no), actions, goal, seen),
                        false => [yes, no]
                            .iter()
                            .all(|part| is_solvable(part, actions, goal, &mut HashSet::new())),
                    }
                })
}

fn cube(sizes: std::ops::Range<usize>) -> impl Strategy<Value = Cube> {
    proptest::collection::btree_map(0..4usize, any::<bool>(), sizes).prop_map(Vec::from_iter)
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn a_plan_is_found_whenever_there_is_one(
        actions in proptest::collection::vec((cube(0..3), proptest::collection::vec((cube(0..2), (0..4usize, any::<bool>())), 0..3), proptest::option::weighted(0.4, 0..4usize)), 2..8),
        known in cube(1..3),
        goal in cube(1..3),
    ) {
        let domain = words(actions.len(), |at| {
            let (precondition, effects, observed) = &actions[at];
            let effects = words(effects.len(), |at| format!("(when (and {}) {})", text(&effects[at].0), text(&[effects[at].1])));
            let observed = observed.map(|fluent| format!(":observe (p{fluent})")).unwrap_or_default();
            format!("(:action a{at} :precondition (and {}) :effect (and {effects}) {observed})", text(precondition))
        });
        let problem = format!("(:init {} {}) (:goal (and {}))", text(&known), words(4, |fluent| format!("(unknown (p{fluent}))")), text(&goal));
        let found = plan(&format!("(:predicates (p0) (p1) (p2) (p3)) {domain}"), &problem);
        let worlds: BTreeSet<usize> = (0..16).filter(|&world| holds(&known, world)).collect();
        prop_assert_eq!(found.is_some(), is_solvable(&worlds, &actions, &goal, &mut HashSet::new()));
        for (plan, mut world) in found.iter().flat_map(|plan| worlds.iter().map(move |&world| (plan, world))) {
            let mut node = &plan.nodes[0];
            while let Some(name) = node.action() {
                let action = &actions[name[2..name.len() - 1].parse::<usize>().unwrap()];
                prop_assert!(holds(&action.0, world));
                world = apply(action, world);
                node = &plan.nodes[node.edges()[action.2.map_or(0, |fluent| 1 - (world >> fluent & 1))].1];
            }
            prop_assert!(holds(&goal, world));
        }
    }
}
