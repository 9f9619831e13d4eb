//! How near the online player comes to an equilibrium.

use std::time::{Duration, Instant};

use alphorn::beliefs::Beliefs;
use alphorn_gdl::{Game, Role, Rules, Term};
use alphorn_matches::Course;
use anyhow::Context;
use rand::SeedableRng;
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;

use crate::padded::{CORES, Core, PADDINGS, padded};
use crate::play::for_seconds;
use crate::{Args, players};

pub fn guarantees(args: &Args) -> anyhow::Result<()> {
    println!("game\trole\tseed\tagainst_best_response\tsets\tseconds");
    for (name, game) in args.games(&["phantom_ttt", "dark_hex", "leduc"])? {
        let roles = players(&game).into_iter();
        for role in roles.filter(|role| args.seat.is_none_or(|seat| seat == role.index() + 1)) {
            for seed in 0..args.matches.unwrap_or(1) {
                let (start, time) = (Instant::now(), Duration::from_secs_f64(args.seconds));
                let found = args
                    .prepared(&game, role, seed)?
                    .guarantee(time, args.reach);
                let (score, sets) = found.unwrap_or((f64::NAN, 0));
                let (role, seconds) = (game.role_term(role), start.elapsed().as_secs_f64());
                println!("{name}\t{role}\t{seed}\t{score:.2}\t{sets}\t{seconds:.1}");
            }
        }
    }
    Ok(())
}

/// Plays through `early` steps of padding and the core's opening, and gives the chance of its move.
fn chance(
    args: &Args,
    game: &Game,
    (core, early): (&Core, usize),
    seed: u64,
) -> anyhow::Result<f64> {
    let (role, rng) = (
        Role::from_index(core.choice.0),
        &mut SmallRng::seed_from_u64(seed),
    );
    let (mut course, mut beliefs) = (Course::new(game), Beliefs::new(game, role, seed));
    let mut searcher = args.prepared(game, role, seed)?;
    for step in 0..early + core.opening.len() {
        let mut moves: Vec<Term> = Vec::new();
        for mover in game.roles() {
            moves.push(match step.checked_sub(early) {
                Some(round) => core.opening[round][mover.index()].parse()?,
                None if mover != role => {
                    course.legal(mover).choose(rng).context("no move")?.clone()
                }
                None => {
                    let verdict = searcher.think(&mut beliefs, &for_seconds(args.seconds), &|_| {});
                    game.move_term(verdict.context("no verdict")?.best)
                }
            });
        }
        beliefs.observe(&course.advance(&moves)?.observation(game, role), None, true);
    }
    let mix = searcher.strategy(&mut beliefs, &for_seconds(args.seconds));
    let action = game.find_move(role, &core.choice.1.parse()?);
    Ok(mix
        .iter()
        .filter(|entry| Some(entry.0) == action)
        .fold(0.0, |sum, entry| sum + entry.1))
}

pub fn mixing(args: &Args) -> anyhow::Result<()> {
    println!("core\tpadding\tplace\tequilibrium\tmean_chance\tworst_error");
    for padding in PADDINGS {
        for (core, is_early) in [false, true]
            .into_iter()
            .flat_map(|early| CORES.iter().map(move |core| (core, early)))
        {
            let (place, right) = (if is_early { "before" } else { "after" }, core.choice.2);
            if args
                .games
                .names
                .iter()
                .any(|name| ![core.name, padding.0, place].contains(&name.as_str()))
            {
                continue;
            }
            let game = Game::new(&Rules::parse(&padded(core, padding, is_early))?);
            let early = if is_early { padding.1 } else { 0 };
            let chances =
                (0..args.matches.unwrap_or(3)).map(|seed| chance(args, &game, (core, early), seed));
            let chances: Vec<f64> = chances.collect::<anyhow::Result<_>>()?;
            let mean = chances.iter().sum::<f64>() / chances.len() as f64;
            let worst = chances
                .iter()
                .map(|chance| (chance - right).abs())
                .fold(0.0, f64::max);
            println!(
                "{}\t{}\t{place}\t{right:.3}\t{mean:.3}\t{worst:.3}",
                core.name, padding.0
            );
        }
    }
    Ok(())
}
