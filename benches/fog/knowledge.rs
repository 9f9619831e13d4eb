//! What progression costs, and that it is never wrong.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use alphorn::beliefs::{Beliefs, Fact};
use alphorn_gdl::{Game, Role, Term};
use alphorn_matches::Course;
use anyhow::{Context, ensure};
use rand::SeedableRng;
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;

use crate::{Args, players};

/// Random matches in the corpus are cut off after so many steps.
const MAX_STEPS: usize = 60;

fn random_moves(course: &Course, rng: &mut SmallRng) -> Option<Vec<Term>> {
    course
        .game()
        .roles()
        .map(|role| course.legal(role).choose(rng).cloned())
        .collect()
}

/// Walks through every cell that becomes known to be safe, and gives the time of each step.
fn explore(game: &Game, seed: u64) -> anyhow::Result<(Vec<Duration>, Beliefs)> {
    let (hunter, rng) = (Role::from_index(0), &mut SmallRng::seed_from_u64(seed));
    let (mut course, mut beliefs) = (Course::new(game), Beliefs::new(game, hunter, seed));
    let mut trail: Vec<Term> = vec!["(go 1 1)".parse()?];
    let (mut seen, mut times) = (HashSet::from([trail[0].clone()]), Vec::new());
    loop {
        let mut moves = random_moves(&course, rng).context("the match has ended")?;
        let is_walking = moves[0] != Term::constant("noop");
        if is_walking {
            let is_worth_it = |step: &Term| {
                let atom = Term::compound("deadly", step.args().iter().cloned());
                step.name().as_str() == "go"
                    && !seen.contains(step)
                    && beliefs.knows(&[vec![Fact {
                        atom,
                        positive: false,
                    }]])
            };
            match course.legal(hunter).into_iter().find(is_worth_it) {
                Some(step) => trail.push(step),
                None => drop(trail.pop()),
            }
            let Some(step) = trail.last() else {
                return Ok((times, beliefs));
            };
            seen.insert(step.clone());
            moves[0] = step.clone();
        }
        let observation = course.advance(&moves)?.observation(game, hunter);
        let start = Instant::now();
        ensure!(
            beliefs.observe(&observation, None, true).is_none(),
            "a safe cell was deadly"
        );
        times.extend(is_walking.then(|| start.elapsed()));
    }
}

pub fn wumpus(args: &Args) -> anyhow::Result<()> {
    println!("game\tseed\tsteps\tfirst_tenth_ms\tlast_tenth_ms\tmean_ms\tworst_ms\tclauses\texact");
    let mean = |times: &[Duration]| {
        1e3 * times.iter().sum::<Duration>().as_secs_f64() / times.len() as f64
    };
    for (name, game) in args.games(&["wumpus-32"])? {
        for seed in 0..args.matches.unwrap_or(5) {
            let (times, mut beliefs) = explore(&game, seed)?;
            let (steps, tenth, knowledge) =
                (times.len(), times.len().div_ceil(10), beliefs.report());
            let worst = times.iter().max().map_or(0.0, |&worst| mean(&[worst]));
            let (first, last, all) = (
                mean(&times[..tenth]),
                mean(&times[steps - tenth..]),
                mean(&times),
            );
            println!(
                "{name}\t{seed}\t{steps}\t{first:.2}\t{last:.2}\t{all:.2}\t{worst:.2}\t{}\t{}",
                knowledge.clauses.len(),
                knowledge.exact
            );
        }
    }
    Ok(())
}

#[derive(Default)]
struct Tally {
    steps: usize,
    /// The steps at which something has been lost, and those whose prime implicates were not all listed.
    inexact: usize,
    unlisted: usize,
    sampled: usize,
    dry: usize,
    clauses: usize,
    worst: Duration,
}

fn check_match(game: &Game, role: Role, seed: u64, tally: &mut Tally) -> anyhow::Result<()> {
    let rng = &mut SmallRng::seed_from_u64(seed);
    let (mut course, mut beliefs) = (Course::new(game), Beliefs::new(game, role, seed));
    for step in 1..=MAX_STEPS {
        let Some(moves) = random_moves(&course, rng).filter(|_| !course.position().terminal) else {
            break;
        };
        let observation = course.advance(&moves)?.observation(game, role);
        let start = Instant::now();
        let recovery = beliefs.observe(&observation, None, !course.position().terminal);
        tally.worst = tally.worst.max(start.elapsed());
        ensure!(
            recovery.is_none(),
            "step {step} was taken for a contradiction"
        );
        let is_lossless = beliefs.is_lossless();
        let (knowledge, worlds) = (beliefs.report(), beliefs.worlds());
        let state: HashSet<String> = course.state().iter().map(Term::to_string).collect();
        let holds = |literal: &String| match literal.strip_prefix("(not ") {
            Some(rest) => !state.contains(&rest[..rest.len() - 1]),
            None => state.contains(literal),
        };
        let is_allowed =
            |fluent| knowledge.known.contains(fluent) || knowledge.possible.contains_key(fluent);
        ensure!(
            knowledge.known.iter().all(holds) && state.iter().all(is_allowed),
            "step {step}: a known literal is false"
        );
        ensure!(
            knowledge
                .clauses
                .iter()
                .all(|clause| clause.iter().any(holds)),
            "step {step}: a clause is false"
        );
        tally.steps += 1;
        tally.inexact += usize::from(!is_lossless);
        tally.unlisted += usize::from(!knowledge.exact);
        tally.sampled += usize::from(!worlds.is_complete);
        tally.dry += usize::from(worlds.is_guess);
        tally.clauses = tally.clauses.max(knowledge.clauses.len());
    }
    Ok(())
}

pub fn truth(args: &Args) -> anyhow::Result<()> {
    println!(
        "game\tengine\tmatches\tsteps\tnot_exact\tnot_listed\tsampled\tdry\tmost_clauses\tworst_step_ms\tseconds"
    );
    let (mut all, mut dry) = (0, 0);
    for (name, game) in args.games(&["all"])? {
        let (mut tally, start, mut matches) = (Tally::default(), Instant::now(), 0);
        for (seed, &role) in (0..args.matches.unwrap_or(50)).zip(players(&game).iter().cycle()) {
            check_match(&game, role, seed, &mut tally)
                .with_context(|| format!("{name}, seed {seed}"))?;
            matches += 1;
            if start.elapsed().as_secs_f64() > args.each {
                break;
            }
        }
        let Tally {
            steps,
            inexact,
            unlisted,
            sampled,
            clauses,
            ..
        } = tally;
        let (worst, seconds) = (tally.worst.as_millis(), start.elapsed().as_secs_f64());
        println!(
            "{name}\t{}\t{matches}\t{steps}\t{inexact}\t{unlisted}\t{sampled}\t{}\t{clauses}\t{worst}\t{seconds:.1}",
            game.engine(),
            tally.dry
        );
        (all, dry) = (all + matches, dry + tally.dry);
    }
    println!("{all} matches with no false clause; the sample ran dry at {dry} steps");
    Ok(())
}
