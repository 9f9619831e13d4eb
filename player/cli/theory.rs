//! `alphorn theory`.

use std::io::{self, BufWriter, Write};

use alphorn_gdl::{Budget, Game};

use super::Exit;
use super::input::{Refusal, find_role, load_rules};

/// Prints a game's Fluent Calculus theory, which `run` loads
#[derive(clap::Args)]
#[command(after_help = "Example:\n  alphorn theory montyhall > monty.pl\n  \
    alphorn run monty.pl --goal 'do(choose(1), []), do(noop, [opened(3)]), state(S)'")]
pub struct Args {
    /// A rule sheet, or the name of a built-in game
    game: String,
    /// The role whose percepts are the sensors [default: the first that is not random]
    #[arg(long)]
    role: Option<String>,
}

pub fn run(args: Args) -> anyhow::Result<Exit> {
    let rules = load_rules(&args.game)?;
    let role = args.role.map(|name| find_role(&rules, &name)).transpose()?;
    let refusal =
        |why: String| Refusal(format!("{} has no propositional theory: {why}", args.game));
    let game =
        Game::compiled(&rules, &Budget::default()).map_err(|error| refusal(error.to_string()))?;
    let circuit = game
        .circuit()
        .ok_or_else(|| refusal("its recursion is too large to unroll".into()))?;
    let first = game
        .roles()
        .min_by_key(|&role| Some(role) == game.random_role());
    let role = role
        .or(first)
        .ok_or_else(|| refusal("it has no role".into()))?;
    let mut out = BufWriter::new(io::stdout().lock());
    crate::beliefs::theory::print(&game, circuit, role, &mut out)?;
    out.flush()?;
    Ok(Exit::Yes)
}
