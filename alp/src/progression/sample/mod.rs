//! A sample of the possible histories, each as likely as its unseen choices make it.
//!
//! The unrolled history is evaluated bit-sliced, one history to a lane. A step draws the new
//! choices and weighs the lanes by the evidence. A lane that loses out copies from another only the
//! choices that are connected to that evidence, so that independent parts keep their variety.
//! Metropolis moves then spread the copies out again. If no lane survives, SAT supplies new ones.

mod lanes;
mod mix;

use rand::distr::Distribution;
use rand::distr::weighted::WeightedIndex;
use rand::rngs::SmallRng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rustc_hash::FxHashSet;

use super::Allowance;
use super::history::{HiddenChoice, History, Prefix};
use super::logic::{FALSE, Node, constant};
use super::solver::HistorySolver;
use crate::Lit;
pub(super) use lanes::{LANES, Lanes};

/// How many histories SAT is asked for when the sample has died.
const FOUNDERS: usize = 16;

/// What the sample knows of a node that some constraint or choice depends on.
#[derive(Clone, Default)]
struct Link {
    is_used: bool,
    /// Towards the representative of the nodes that it is connected to. 0 is none.
    parent: u32,
    users: Vec<u32>,
    /// The value that a constraint demands.
    required: Option<bool>,
    /// The choice of which it is an input.
    input_of: Option<u32>,
    /// The choices in which it says whether an action is possible.
    enables: Vec<u32>,
}

pub(super) struct Sample {
    values: Vec<Lanes>,
    links: Vec<Link>,
    /// How many stages have been taken in, and where they end.
    stages: usize,
    reached: Prefix,
    rng: SmallRng,
}

impl Sample {
    pub fn new(seed: u64) -> Sample {
        Sample {
            values: vec![Lanes::NONE],
            links: Vec::new(),
            stages: 0,
            reached: Prefix::default(),
            rng: SmallRng::seed_from_u64(seed),
        }
    }

    #[inline]
    pub fn get(&self, literal: Lit) -> Lanes {
        let value = self.values[literal.var().index()];
        if literal.is_positive() { value } else { !value }
    }

    /// Whether the sample is up to date, and the literal holds in one of its histories.
    pub fn has(&mut self, history: &History, literal: Lit) -> bool {
        self.stages == history.stages.len() && {
            self.evaluate_up_to(history, history.nodes.len());
            self.get(literal) != Lanes::NONE
        }
    }

    /// Takes in the new stages. It fails if SAT finds no history in time, and may be tried again.
    pub fn catch_up(
        &mut self,
        history: &History,
        solver: &mut HistorySolver,
        allowance: Allowance,
    ) -> bool {
        self.links.resize(history.nodes.len(), Link::default());
        while let Some(&stage) = history.stages.get(self.stages) {
            let before = self.reached;
            let (weights, evidence) = self.advance(history, stage);
            let parts: FxHashSet<u32> = evidence
                .iter()
                .map(|literal| self.part(literal.var().index()))
                .collect();
            if weights
                .iter()
                .any(|&weight| weight != weights[0] || weight == 0.0)
            {
                let connected = self.choices_in(history, &parts);
                let survivors = weights.iter().filter(|&&weight| weight > 0.0).count();
                if survivors > 0 {
                    self.resample(&connected, &weights);
                } else if !self.refound(history, &connected, solver, allowance) {
                    *self = Sample::new(self.rng.random());
                    return false;
                }
                self.evaluate_from(history, &connected);
                let recent = &history.constraints[before.constraints..stage.constraints];
                self.mix(history, recent, &connected, survivors, allowance.deadline);
                // Moves keep only the nodes below constraints up to date.
                self.evaluate_from(history, &connected);
            }
            self.stages += 1;
        }
        self.evaluate_up_to(history, history.nodes.len());
        true
    }

    /// Draws a stage's choices. Gives each lane's likelihood, and the literals that it rests on.
    fn advance(&mut self, history: &History, stage: Prefix) -> (Vec<f64>, Vec<Lit>) {
        let (mut weights, mut evidence) = (vec![1.0; LANES], Vec::new());
        for index in self.reached.choices..stage.choices {
            let choice = &history.choices[index];
            self.evaluate_up_to(history, choice.start);
            self.draw(choice, &mut weights);
            evidence.push(self.link_choice(history, index));
        }
        for &constraint in &history.constraints[self.reached.constraints..stage.constraints] {
            self.evaluate_up_to(history, constraint.var().index() + 1);
            (!self.get(constraint))
                .iter()
                .for_each(|lane| weights[lane] = 0.0);
            self.link(history, constraint);
            self.links[constraint.var().index()].required = Some(constraint.is_positive());
            evidence.push(constraint);
        }
        self.reached = stage;
        (weights, evidence)
    }

    fn evaluate_up_to(&mut self, history: &History, end: usize) {
        for node in history
            .nodes
            .get(self.values.len()..end)
            .unwrap_or_default()
        {
            self.values.push(match *node {
                Node::Input => Lanes::NONE,
                Node::And(a, b) => self.get(a) & self.get(b),
            });
        }
    }

    fn evaluate_from(&mut self, history: &History, changed: &[&HiddenChoice]) {
        let first = changed
            .first()
            .map_or(self.values.len(), |choice| choice.start);
        for index in first..self.values.len() {
            if let Node::And(a, b) = history.nodes[index] {
                self.values[index] = self.get(a) & self.get(b);
            }
        }
    }

    /// Each lane draws among the possible actions that the evidence leaves, and pays for the rest.
    fn draw(&mut self, choice: &HiddenChoice, weights: &mut [f64]) {
        let mut counts = [(0_u32, 0_u32); LANES];
        for alternative in &choice.alternatives {
            for lane in self.get(alternative.possible).iter() {
                counts[lane].0 += u32::from(alternative.done != FALSE);
                counts[lane].1 += 1;
            }
        }
        let mut skip = counts.map(|(left, _)| self.rng.random_range(0..left.max(1)));
        for alternative in choice
            .alternatives
            .iter()
            .filter(|one| constant(one.done).is_none())
        {
            let mut done = Lanes::NONE;
            for lane in self.get(alternative.possible).iter() {
                if skip[lane] == 0 {
                    done.flip(lane);
                }
                skip[lane] = skip[lane].wrapping_sub(1);
            }
            self.values.push(done);
        }
        for (weight, (left, possible)) in weights.iter_mut().zip(counts) {
            *weight *= f64::from(left) / f64::from(possible.max(1));
        }
    }

    /// Connects a choice's inputs and conditions, and gives one of them.
    fn link_choice(&mut self, history: &History, index: usize) -> Lit {
        let mut some = FALSE;
        for alternative in &history.choices[index].alternatives {
            for literal in [alternative.done, alternative.possible]
                .into_iter()
                .filter(|&one| constant(one).is_none())
            {
                self.link(history, literal);
                self.join(literal, some);
                some = literal;
                let link = &mut self.links[literal.var().index()];
                if literal == alternative.done {
                    link.input_of = Some(index as u32);
                } else {
                    link.enables.push(index as u32);
                }
            }
        }
        some
    }

    fn link(&mut self, history: &History, root: Lit) {
        let mut pending = vec![root];
        while let Some(literal) = pending.pop() {
            let index = literal.var().index();
            if !std::mem::replace(&mut self.links[index].is_used, true)
                && let Node::And(a, b) = history.nodes[index]
            {
                for input in [a, b] {
                    self.links[input.var().index()].users.push(index as u32);
                    self.join(literal, input);
                    pending.push(input);
                }
            }
        }
    }

    fn join(&mut self, a: Lit, b: Lit) {
        let (a, b) = (self.part(a.var().index()), self.part(b.var().index()));
        if a != b && a.min(b) != 0 {
            self.links[a.max(b) as usize].parent = a.min(b);
        }
    }

    fn part(&mut self, node: usize) -> u32 {
        let mut root = node;
        while self.links[root].parent != 0 {
            root = self.links[root].parent as usize;
        }
        let mut on_the_way = node;
        while on_the_way != root {
            on_the_way =
                std::mem::replace(&mut self.links[on_the_way].parent, root as u32) as usize;
        }
        root as u32
    }

    /// The open choices in some connected parts, in their order.
    fn choices_in<'h>(
        &mut self,
        history: &'h History,
        parts: &FxHashSet<u32>,
    ) -> Vec<&'h HiddenChoice> {
        let choices = history.choices[..self.reached.choices].iter();
        choices
            .filter(|choice| {
                inputs(choice)
                    .next()
                    .is_some_and(|input| parts.contains(&self.part(input)))
            })
            .collect()
    }

    /// A lane stays with a chance in proportion to its weight, and else copies one drawn by weight.
    fn resample(&mut self, choices: &[&HiddenChoice], weights: &[f64]) {
        let most = weights.iter().copied().fold(0.0, f64::max);
        let by_weight = WeightedIndex::new(weights).expect("some lane has survived");
        let sources: Vec<usize> = (0..LANES)
            .map(|lane| {
                if self.rng.random_bool(weights[lane] / most) {
                    lane
                } else {
                    by_weight.sample(&mut self.rng)
                }
            })
            .collect();
        for choice in choices {
            let mut picked = [choice.start; LANES];
            for input in inputs(choice) {
                std::mem::replace(&mut self.values[input], Lanes::NONE)
                    .iter()
                    .for_each(|lane| picked[lane] = input);
            }
            for (lane, &source) in sources.iter().enumerate() {
                self.values[picked[source]].flip(lane);
            }
        }
    }

    /// Fills the lanes with histories from SAT, which random wishes steer apart.
    fn refound(
        &mut self,
        history: &History,
        choices: &[&HiddenChoice],
        solver: &mut HistorySolver,
        allowance: Allowance,
    ) -> bool {
        let mut founders: Vec<Vec<usize>> = Vec::new();
        let mut wishes: Vec<Lit> = Vec::new();
        while founders.len() < FOUNDERS {
            match solver.allows(history, &wishes, allowance) {
                Some(true) => {
                    let done = |choice: &&HiddenChoice| {
                        choice
                            .alternatives
                            .iter()
                            .map(|one| one.done)
                            .find(|&done| solver.holds(done))
                    };
                    founders.push(
                        choices
                            .iter()
                            .filter_map(done)
                            .map(|done| done.var().index())
                            .collect(),
                    );
                    if allowance
                        .deadline
                        .is_some_and(|deadline| std::time::Instant::now() >= deadline)
                    {
                        break;
                    }
                    wishes = self.wishes(choices);
                }
                Some(false) if wishes.iter().any(|&wish| solver.blames(wish)) => {
                    wishes.retain(|&wish| !solver.blames(wish))
                }
                _ => break,
            }
        }
        if founders.is_empty() {
            return false;
        }
        choices
            .iter()
            .flat_map(|choice| inputs(choice))
            .for_each(|input| self.values[input] = Lanes::NONE);
        for (lane, founder) in founders.iter().cycle().take(LANES).enumerate() {
            founder
                .iter()
                .for_each(|&input| self.values[input].flip(lane));
        }
        true
    }

    fn wishes(&mut self, choices: &[&HiddenChoice]) -> Vec<Lit> {
        const MOST: usize = 24;
        let wish = |choice: &&HiddenChoice| {
            choice
                .alternatives
                .choose(&mut self.rng)
                .map(|one| one.done)
        };
        let mut wishes: Vec<Lit> = choices
            .iter()
            .filter_map(wish)
            .filter(|&done| done != FALSE)
            .collect();
        wishes.shuffle(&mut self.rng);
        wishes.truncate(MOST);
        wishes
    }
}

/// The nodes that say which action of a choice was done.
fn inputs(choice: &HiddenChoice) -> impl Iterator<Item = usize> {
    let open = choice
        .alternatives
        .iter()
        .filter(|one| constant(one.done).is_none());
    open.map(|one| one.done.var().index())
}
