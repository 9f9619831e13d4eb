//! Finds what is sure at each step of a game that counts its steps and files things under them.
//!
//! A sheet for Hex may name a group of stones by the step that last joined it. Then most fluents
//! cannot hold yet, and one set of them is all that a step can add to. Three-valued logic from the
//! initial state shows this, and a few steps at a time get a circuit without the rest.

use super::logic::Logic;
use super::phases::{Known, Phases};
use super::sure::{sure_values, value};
use crate::budget::{Compiling, Meter};
use crate::{Fluent, State};

const MAX_STEPS: usize = 256;
/// So many steps share a circuit, which then stays in the cache. More would leave too little sure.
const SHARING: usize = 6;
/// Lanes that keep to a timeline cannot start afresh one by one. That pays if a step has this many
/// edges otherwise, and the timeline leaves no more than this share of them.
const MIN_EDGES: usize = 10_000;
const MAX_SHARE: f64 = 0.6;

/// The steps from the initial state until nothing more is sure than the rhythm says.
#[derive(Default)]
pub struct Timeline {
    /// What holds before each step, and after the last.
    pub steps: Vec<Known>,
    /// The steps that share each circuit.
    pub stages: Vec<Vec<usize>>,
}

impl Timeline {
    /// It is empty unless it pays.
    pub fn new(
        logic: &Logic,
        initial: &State,
        rhythm: &Phases,
        meter: &Meter,
    ) -> Compiling<Timeline> {
        let Logic { network, outputs } = logic;
        let mut timeline = Timeline::default();
        if network.is_huge() || logic.edges() < MIN_EDGES {
            return Ok(timeline);
        }
        let needed = outputs
            .legal
            .iter()
            .chain(&outputs.next)
            .chain([&outputs.terminal]);
        let uses = network.count_uses(needed.copied());
        let work = |values: &[Option<bool>]| {
            let open = (0..uses.len()).filter(|&node| uses[node] > 0 && values[node].is_none());
            let edges = open.flat_map(|node| network.children(node));
            edges.filter(|it| values[it.gate()].is_none()).count()
        };
        let period = rhythm.phases.len();
        let usual = rhythm.phases.iter().map(|it| work(&sure_values(logic, it)));
        let usual = usual.sum::<usize>() as f64 / period as f64;

        let fluents = (0..outputs.next.len()).map(Fluent::from_index);
        let mut steps: Vec<Known> = vec![fluents.map(|it| Some(initial.contains(it))).collect()];
        let mut total = 0;
        let last = loop {
            meter.check(steps.len() * outputs.next.len())?;
            let (now, values) = (steps.len() - 1, sure_values(logic, &steps[steps.len() - 1]));
            if now >= period && steps[now] == steps[now - period] {
                break now - period;
            }
            total += work(&values);
            if now == MAX_STEPS || total as f64 > MAX_SHARE * usual * steps.len() as f64 {
                return Ok(timeline);
            }
            let next = outputs.next.iter().zip(rhythm.after(now));
            steps.push(
                next.map(|(&wire, &sure)| value(&values, wire).or(sure))
                    .collect(),
            );
            if value(&values, outputs.terminal) == Some(true) {
                break now + 1;
            }
        };
        steps.truncate(last + 1);
        timeline.steps = steps;

        let staged = |stride: usize| {
            let mut all = Vec::from_iter(0..last);
            let stage = |step: &usize| (step / (SHARING * stride), step % stride);
            all.sort_by_key(stage);
            let stages = Vec::from_iter(all.chunk_by(|a, b| stage(a) == stage(b)).map(Vec::from));
            let cost =
                |it: &Vec<usize>| it.len() * work(&sure_values(logic, &timeline.sure(it, 0)));
            (stages.iter().map(cost).sum::<usize>(), stages)
        };
        match (1..=period)
            .filter(|&it| period.is_multiple_of(it))
            .map(staged)
            .min()
        {
            Some((cost, stages))
                if usual > MIN_EDGES as f64 && (cost as f64) < MAX_SHARE * usual * last as f64 =>
            {
                timeline.stages = stages;
                Ok(timeline)
            }
            _ => Ok(Timeline::default()),
        }
    }

    /// What is sure so many steps after each of these.
    pub fn sure(&self, steps: &[usize], later: usize) -> Known {
        let mut known = self.steps[steps[0] + later].clone();
        for &step in steps {
            let pairs = known.iter_mut().zip(&self.steps[step + later]);
            pairs.for_each(|(all, own)| *all = all.filter(|&it| Some(it) == *own));
        }
        known
    }
}
