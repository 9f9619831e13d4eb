//! Rates each first move of a game by random matches, with batched steps and playouts.
//!
//! `cargo run --release -p alphorn-gdl --example openings -- SHEET`

use std::error::Error;

use alphorn_gdl::{Game, Move, Outcomes, PlayoutPlan, Rules, State, Transitions, decode};

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1).ok_or("name a rule sheet")?;
    let game = Game::new(&Rules::parse(&decode(&std::fs::read(path)?))?);
    let mut machine = game.machine();

    // The role with the most moves opens, and the others make their first.
    let position = machine.inspect(game.initial());
    let opener = game
        .roles()
        .max_by_key(|role| position.legal[role.index()].len());
    let opener = opener
        .filter(|_| !position.terminal && !position.is_stuck())
        .ok_or("the game has no first move")?;
    let (legal, openings) = (&position.legal, &position.legal[opener.index()]);
    let joint = |opening: Move| {
        game.roles().map(move |role| {
            if role == opener {
                opening
            } else {
                legal[role.index()][0]
            }
        })
    };
    let moves: Vec<Move> = openings.iter().copied().flat_map(joint).collect();
    let mut children = Transitions::default();
    machine.step_all(&vec![game.initial(); openings.len()], &moves, &mut children);

    // A pass costs the same however many lanes are in use, so each child gets several.
    let copies = (machine.lanes() / openings.len()).max(1);
    let starts: Vec<&State> = children
        .states()
        .iter()
        .flat_map(|child| vec![child; copies])
        .collect();
    let (mut plan, mut outcomes) = (PlayoutPlan::default(), Outcomes::default());
    plan.repeats = 1000;
    machine.playouts(&starts, &plan, &mut outcomes);

    for (child, &opening) in openings.iter().enumerate() {
        let total: u64 = (child * copies..)
            .take(copies)
            .map(|start| outcomes.total(start, opener))
            .sum();
        let mean = total as f64 / (copies as f64 * f64::from(plan.repeats));
        println!("{mean:5.1}  {}", game.move_term(opening));
    }
    Ok(())
}
