//! How well the search under hidden information plays.

use std::time::{Duration, Instant};

use alphorn::beliefs::Beliefs;
use alphorn::hidden::HiddenSearcher;
use alphorn::search::Limits;
use alphorn_gdl::{Game, Move, Outcomes, PlayoutPlan, Positions, Role, Term, Transitions};
use alphorn_matches::Course;
use rand::SeedableRng;
use rand::distr::Distribution;
use rand::distr::weighted::WeightedIndex;
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;

use crate::{Args, players};

/// Matches are cut off after so many steps, and then count as 0.
const MAX_STEPS: usize = 1000;

enum Seat {
    Random,
    Sampler,
    Search(Box<HiddenSearcher>),
}

impl Seat {
    fn search(args: &Args, game: &Game, role: Role, seed: u64) -> anyhow::Result<Seat> {
        Ok(Seat::Search(Box::new(args.prepared(game, role, seed)?)))
    }

    /// Whether it may play another match without having learnt from this one.
    fn is_reusable(&self, game: &Game) -> bool {
        let Seat::Search(searcher) = self else {
            return true;
        };
        players(game).len() == 1 || searcher.equilibrium().is_some()
    }

    fn choose(
        &mut self,
        beliefs: &mut Beliefs,
        limits: &Limits,
        rng: &mut SmallRng,
    ) -> Option<Move> {
        match self {
            Seat::Random => None,
            Seat::Sampler => average_playouts(beliefs, limits, rng),
            Seat::Search(searcher) => Some(searcher.think(beliefs, limits, &|_| {})?.best),
        }
    }
}

pub fn for_seconds(seconds: f64) -> Limits {
    Limits::for_time(Duration::from_secs_f64(seconds))
}

/// HyperPlay's method on our engine and beliefs: the move whose playouts from sampled states score best.
fn average_playouts(beliefs: &mut Beliefs, limits: &Limits, rng: &mut SmallRng) -> Option<Move> {
    let (moves, game, role) = (
        beliefs.legal_moves(),
        beliefs.game().clone(),
        beliefs.role(),
    );
    let (worlds, mut machine) = (&beliefs.worlds().states, game.machine());
    let by_chance = WeightedIndex::new(worlds.iter().map(|world| world.1)).ok()?;
    let (mut positions, mut transitions, mut outcomes) = (
        Positions::default(),
        Transitions::default(),
        Outcomes::default(),
    );
    let mut totals = vec![0; moves.len()];
    while moves.len() > 1 && !limits.reached(0) {
        let lanes = machine.lanes().min(256).next_multiple_of(moves.len());
        let states: Vec<_> = (0..lanes)
            .map(|_| &worlds[by_chance.sample(rng)].0)
            .collect();
        machine.inspect_all(&states, &mut positions);
        let mut joint = Vec::new();
        for (lane, own) in (0..lanes).zip(moves.iter().cycle()) {
            for mover in game.roles() {
                let legal = positions.legal(lane, mover);
                joint.push(*if mover == role && legal.contains(own) {
                    own
                } else {
                    legal.choose(rng)?
                });
            }
        }
        machine.step_all(&states, &joint, &mut transitions);
        machine.playouts(
            &transitions.states().iter().collect::<Vec<_>>(),
            &PlayoutPlan::default(),
            &mut outcomes,
        );
        (0..lanes).for_each(|lane| totals[lane % moves.len()] += outcomes.total(lane, role));
    }
    moves
        .into_iter()
        .zip(totals)
        .max_by_key(|pair| pair.1)
        .map(|pair| pair.0)
}

/// Each role's score in one match. Beliefs get as long as a move does, on top of it.
fn play(game: &Game, seats: &mut [Seat], seconds: f64, seed: u64) -> anyhow::Result<Vec<u8>> {
    let (mut course, rng) = (Course::new(game), &mut SmallRng::seed_from_u64(seed));
    let thinks = |(role, seat): (Role, &Seat)| {
        (!matches!(seat, Seat::Random)).then(|| Beliefs::new(game, role, seed))
    };
    let mut beliefs: Vec<Option<Beliefs>> = game.roles().zip(&*seats).map(thinks).collect();
    for _ in 0..MAX_STEPS {
        if course.position().terminal || course.position().is_stuck() {
            break;
        }
        let mut moves: Vec<Term> = Vec::new();
        for ((role, seat), beliefs) in game.roles().zip(&mut *seats).zip(&mut beliefs) {
            let legal = &course.position().legal[role.index()];
            let chosen = beliefs.as_mut().and_then(|beliefs| {
                beliefs.set_deadline(for_seconds(seconds).deadline);
                beliefs.worlds();
                seat.choose(beliefs, &for_seconds(seconds), rng)
            });
            let action = chosen
                .filter(|chosen| legal.contains(chosen))
                .or_else(|| legal.choose(rng).copied());
            moves.extend(action.map(|action| game.move_term(action)));
        }
        let step = course.advance(&moves)?;
        for beliefs in beliefs
            .iter_mut()
            .flatten()
            .filter(|_| !course.position().terminal)
        {
            beliefs.set_deadline(for_seconds(seconds).deadline);
            beliefs.observe(&step.observation(game, beliefs.role()), None, true);
        }
    }
    Ok(course
        .scores()
        .unwrap_or_else(|| vec![0; game.role_count()]))
}

/// The mean, and the half width of its 95% confidence interval.
fn interval(scores: &[f64]) -> String {
    let count = scores.len() as f64;
    let mean = scores.iter().sum::<f64>() / count;
    let variance = scores
        .iter()
        .map(|score| (score - mean).powi(2))
        .sum::<f64>()
        / (count - 1.0).max(1.0);
    format!(
        "{}\t{mean:.1} ± {:.1}",
        scores.len(),
        1.96 * (variance / count).sqrt()
    )
}

/// The scores of matches with one role in this seat, and the other players in seats of one kind.
fn series(
    game: &Game,
    (role, own): (Role, impl Fn(u64) -> anyhow::Result<Seat>),
    other: fn() -> Seat,
    seconds: f64,
    matches: u64,
) -> anyhow::Result<Vec<Vec<u8>>> {
    let mut seats: Vec<Seat> = game
        .roles()
        .map(|role| {
            if Some(role) == game.random_role() {
                Seat::Random
            } else {
                other()
            }
        })
        .collect();
    let one = |seed| {
        if seed == 0 || !seats[role.index()].is_reusable(game) {
            seats[role.index()] = own(seed)?;
        }
        play(game, &mut seats, seconds, seed)
    };
    (0..matches).map(one).collect()
}

fn scores_of(role: Role, matches: &[Vec<u8>]) -> Vec<f64> {
    matches
        .iter()
        .map(|scores| f64::from(scores[role.index()]))
        .collect()
}

pub fn solo(args: &Args) -> anyhow::Result<()> {
    println!("game\tsolved_value\tsolved_in_ms\tmatches\tmean_score");
    for (name, game) in args.games(&["montyhall"])? {
        let (role, start) = (players(&game)[0], Instant::now());
        let mut searcher = args.prepared(&game, role, 0)?;
        let verdict = searcher.solve(&mut Beliefs::new(&game, role, 0), &for_seconds(10.0));
        let (value, time) = (
            verdict.map_or(f64::NAN, |verdict| verdict.value),
            start.elapsed().as_millis(),
        );
        let seat = (role, |seed| Seat::search(args, &game, role, seed));
        let matches = series(
            &game,
            seat,
            || Seat::Random,
            args.seconds.max(1.0),
            args.matches.unwrap_or(200),
        )?;
        println!(
            "{name}\t{value:.2}\t{time}\t{}",
            interval(&scores_of(role, &matches))
        );
    }
    Ok(())
}

pub fn poker(args: &Args) -> anyhow::Result<()> {
    println!("game\tvalue\tbest_response_gain\tseconds");
    for (name, game) in args.games(&["kuhn"])? {
        let start = Instant::now();
        let searcher = args.prepared(&game, players(&game)[0], 0)?;
        let (value, gain) = searcher.equilibrium().unwrap_or((f64::NAN, f64::NAN));
        println!(
            "{name}\t{value:.3}\t{gain:.4}\t{:.2}",
            start.elapsed().as_secs_f64()
        );
    }
    Ok(())
}

pub fn against_sampler(args: &Args) -> anyhow::Result<()> {
    println!("game\tmatches\tshare_of_points");
    let mut all = Vec::new();
    for (name, game) in args.games(&["kriegtictactoe"])? {
        let mut shares = Vec::new();
        for role in players(&game) {
            let seat = (role, |seed| Seat::search(args, &game, role, seed));
            for scores in series(
                &game,
                seat,
                || Seat::Sampler,
                args.seconds,
                args.matches.unwrap_or(8),
            )? {
                let total: f64 = players(&game)
                    .iter()
                    .map(|role| f64::from(scores[role.index()]))
                    .sum();
                shares.push(if total > 0.0 {
                    100.0 * f64::from(scores[role.index()]) / total
                } else {
                    50.0
                });
            }
        }
        println!("{name}\t{}", interval(&shares));
        all.extend(shares);
    }
    println!("all\t{}", interval(&all));
    Ok(())
}

pub fn against_random(args: &Args) -> anyhow::Result<()> {
    println!("game\trole\tmatches\tmean_score\trandom_matches\trandom_in_that_seat");
    for (name, game) in args.games(&["kriegtictactoe", "kuhn", "montyhall"])? {
        for role in players(&game) {
            let (seat, matches) = (
                (role, |seed| Seat::search(args, &game, role, seed)),
                args.matches.unwrap_or(20),
            );
            let ours = series(&game, seat, || Seat::Random, args.seconds, matches)?;
            let random = series(
                &game,
                (role, |_| Ok(Seat::Random)),
                || Seat::Random,
                args.seconds,
                10 * matches,
            )?;
            println!(
                "{name}\t{}\t{}\t{}",
                game.role_term(role),
                interval(&scores_of(role, &ours)),
                interval(&scores_of(role, &random))
            );
        }
    }
    Ok(())
}
