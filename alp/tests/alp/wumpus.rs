//! The Wumpus World example in its three models.

use crate::reference::caves;
use crate::support::{example, run};

#[test]
fn the_hunter_is_never_in_danger_and_the_ground_models_agree() {
    let mut models =
        ["ground", "connections", "quantified"].map(|model| example(&format!("wumpus/{model}.pl")));
    let mut successes = 0;
    for seed in 0..12 {
        let runs = models.each_mut().map(|model| {
            run(
                model,
                &format!("hunt(9, {seed}), ?([has(gold), at(agent, cell(1, 1))])"),
            )
        });
        assert_eq!(runs[0], runs[1]);
        for (model, (answer, actions)) in models.iter_mut().zip(&runs) {
            assert!(answer == "true" || answer == "false", "{answer}");
            let before_shot = actions
                .split(|action| action == "shoot")
                .next()
                .unwrap()
                .join(",");
            let harm = format!(
                "placed(pit(C)), member(go(C), [{}]) ; placed(at(wumpus, C)), member(go(C), [{before_shot}])",
                actions.join(",")
            );
            assert_eq!(run(model, &harm).0, "false");
            successes += usize::from(answer == "true");
        }
    }
    assert!(
        successes >= 24,
        "only {successes} of 36 hunts have succeeded"
    );
}

#[test]
#[ignore = "reads ../shared"]
fn the_original_caves_take_the_known_numbers_of_actions() {
    let caves = caves().unwrap();
    assert_eq!(caves.len(), 4);
    for model in ["ground", "connections"] {
        for (_, build, expected) in &caves {
            let (answer, actions) = run(
                &mut example(&format!("wumpus/{model}.pl")),
                &format!("{build}, hunt"),
            );
            assert_eq!(
                (answer.as_str(), actions.len()),
                ("true", *expected),
                "{model}"
            );
        }
    }
}
