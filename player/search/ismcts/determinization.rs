//! Determinization: where simulations start. These are the histories that we think possible, and
//! those that the others would.
//!
//! An opponent that learns from simulations of our own beliefs alone comes to act on our secrets,
//! since they are the same in all of those. So the opponents learn in decoys: histories that look
//! the same to them as one that we think possible, but in which we have moved otherwise. This is the
//! self-determinization of Cowling, Whitehouse and Powley (2015). What they have learnt there on
//! earlier turns says which of their unseen moves were likely.

use alphorn_gdl::{Game, Machine, Move, Percept, Role, State};
use rand::RngExt;
use rand::rngs::SmallRng;
use smallvec::SmallVec;

use super::history::{Determinization, OpponentType};
use super::statistics::Statistics;
use crate::beliefs::Worlds;
use crate::beliefs::particles::{self, ParticleFilter, Successor};
use crate::learn::OpponentModel;
use crate::search::information_set::InfoSetKey;
use crate::search::parameters::Parameters;
use crate::simulation::{Limits, opponents};

/// How many decoys each history gets.
const DECOYS: usize = 4;
/// With fewer distinct histories, the listed or sampled worlds take over.
const FEWEST: usize = 24;
/// How often a step is tried from each history at most.
const MOST_ROUNDS: usize = 12;

/// Roots to draw from uniformly.
#[derive(Default)]
pub(in crate::search) struct Roots {
    pub(super) possible: Vec<Determinization>,
    /// Each with the opponent that cannot tell it from a possible one.
    pub(super) decoys: Vec<(Role, Determinization)>,
}

/// A step of a history, linked to the one before.
struct Particle {
    history: Determinization,
    joint: SmallVec<[Move; 4]>,
    before: usize,
}

/// A step to try from a history: a role's move, and what that role must have observed afterwards.
struct Proposal<'a> {
    history: &'a Determinization,
    role: Role,
    action: Move,
    observed: InfoSetKey,
}

pub(in crate::search) struct Determinizer<'a> {
    pub game: &'a Game,
    pub parameters: &'a Parameters,
    pub rng: &'a mut SmallRng,
    pub statistics: &'a Statistics,
    pub model: &'a OpponentModel,
    /// Whether the opponents may be of any type. Otherwise they search.
    pub has_types: bool,
    pub limits: &'a Limits,
}

/// Proposes one likely joint move for each trial, and rejects it unless it fits.
struct Rejection<'a, 'b> {
    determinizer: &'a mut Determinizer<'b>,
    trials: &'a [Proposal<'a>],
}

impl ParticleFilter for Rejection<'_, '_> {
    type Particle = Particle;

    fn propose(&mut self, parent: usize, legal: &[&[Move]], joint: &mut Vec<Move>) {
        let trial = &self.trials[parent];
        if legal[trial.role.index()].contains(&trial.action) {
            joint.extend(
                self.determinizer
                    .game
                    .roles()
                    .zip(legal)
                    .map(|(role, legal)| match role == trial.role {
                        true => trial.action,
                        false => self.determinizer.likely_move(trial.history, role, legal),
                    }),
            );
        }
    }

    fn weigh(&mut self, successor: &Successor) -> Option<Particle> {
        let Proposal {
            history,
            role,
            action,
            observed,
        } = self.trials[successor.parent];
        (history.keys[role.index()].after(action, successor.percepts(role)) == observed).then(
            || {
                let Determinizer { game, model, .. } = *self.determinizer;
                let mut history = history.clone();
                history.advance(game, model, successor.joint, successor.transition);
                Particle {
                    history,
                    joint: successor.joint.into(),
                    before: successor.parent,
                }
            },
        )
    }
}

impl Determinizer<'_> {
    /// Roots for a role that has made these moves and seen these percepts.
    pub fn roots(
        &mut self,
        machine: &mut Machine,
        role: Role,
        seen: Option<&[(Move, Vec<Percept>)]>,
        worlds: &Worlds,
    ) -> Roots {
        let opponents = opponents(self.game, role);
        let is_hidden = !opponents.is_empty() && machine.lanes() > 1;
        let histories = seen
            .filter(|_| is_hidden)
            .and_then(|seen| self.histories(machine, role, seen));
        match histories {
            Some(steps) if is_varied(&steps[steps.len() - 1], worlds) => {
                let decoys = self.decoys(machine, &steps, &opponents).unwrap_or_default();
                let last = steps.into_iter().next_back().unwrap_or_default();
                Roots {
                    possible: last.into_iter().map(|particle| particle.history).collect(),
                    decoys,
                }
            }
            _ => self.drawn_from(worlds),
        }
    }

    /// Roots without a past, spaced evenly over the worlds' probabilities.
    fn drawn_from(&mut self, worlds: &Worlds) -> Roots {
        const COUNT: f64 = 8192.0;
        let (mut possible, mut due) = (Vec::new(), self.rng.random::<f64>());
        for (state, chance) in &worlds.states {
            due += chance * COUNT;
            possible.extend(std::iter::repeat_n(
                Determinization::new(self.game, state),
                due as usize,
            ));
            due = due.fract();
        }
        Roots {
            possible,
            decoys: Vec::new(),
        }
    }

    fn likely_move(&mut self, history: &Determinization, role: Role, legal: &[Move]) -> Move {
        let noise = match history.opponent_type {
            OpponentType::Searching => self.parameters.opponent_noise,
            _ => self.parameters.opponent_noise / 5.0,
        };
        let is_blind = legal.len() == 1
            || Some(role) == self.game.random_role()
            || self.rng.random_bool(noise);
        let at = match (is_blind, history.opponent_type) {
            (true, _) => None,
            (_, OpponentType::Searching) => {
                let offset = self
                    .statistics
                    .find(history.keys[role.index()].choosing(legal));
                offset.map(|offset| self.statistics.imitate(offset, legal.len(), self.rng))
            }
            (_, modelled) => Some(history.modelled_move(
                self.model,
                (role, modelled.tolerance(self.parameters)),
                legal,
                self.rng,
            )),
        };
        legal[at.unwrap_or_else(|| self.rng.random_range(0..legal.len()))]
    }

    /// The steps that fit and after which the match goes on, in the order of their trials.
    fn try_steps(&mut self, machine: &mut Machine, trials: &[Proposal]) -> Vec<Particle> {
        let parents: Vec<&State> = trials.iter().map(|trial| &trial.history.state).collect();
        let mut fitting = Vec::new();
        particles::update(
            &mut Rejection {
                determinizer: self,
                trials,
            },
            machine,
            &parents,
            &mut fitting,
        );
        particles::drop_terminal(machine, &mut fitting, |particle| &particle.history.state);
        fitting
    }

    fn opening(&mut self) -> Particle {
        let history = match self.has_types {
            true => {
                Determinization::opening(self.game, OpponentType::draw(self.parameters, self.rng))
            }
            false => Determinization::new(self.game, self.game.initial()),
        };
        Particle {
            history,
            joint: SmallVec::new(),
            before: 0,
        }
    }

    /// Histories that fit what the role has seen, step by step.
    fn histories(
        &mut self,
        machine: &mut Machine,
        role: Role,
        seen: &[(Move, Vec<Percept>)],
    ) -> Option<Vec<Vec<Particle>>> {
        let count = self.parameters.histories as usize;
        let mut observed = InfoSetKey::of_role(role.index());
        let mut steps: Vec<Vec<Particle>> = vec![(0..count).map(|_| self.opening()).collect()];
        for &(action, ref percepts) in seen {
            observed = observed.after(action, percepts);
            let (last, mut fitting) = (&steps[steps.len() - 1], Vec::new());
            let parents = last.iter().cycle().take(count / last.len() * last.len());
            let trials: Vec<_> = parents
                .map(|Particle { history, .. }| Proposal {
                    history,
                    role,
                    action,
                    observed,
                })
                .collect();
            for _ in 0..MOST_ROUNDS {
                fitting.extend(self.try_steps(machine, &trials));
                if fitting.len() > count / 2 || self.limits.reached(0) {
                    break;
                }
            }
            if fitting.is_empty() || self.limits.reached(0) {
                return None;
            }
            fitting.truncate(count);
            for particle in &mut fitting {
                debug_assert_eq!(particle.history.keys[role.index()], observed);
                particle.before %= last.len();
                if self.has_types && self.rng.random_bool(self.parameters.type_drift) {
                    particle.history.opponent_type = OpponentType::draw(self.parameters, self.rng);
                }
            }
            steps.push(fitting);
        }
        Some(steps)
    }

    /// For each history with searching opponents, others in which one of them does and sees the same.
    ///
    /// A decoy that stops fitting goes on from a sibling, or else from the history itself.
    fn decoys(
        &mut self,
        machine: &mut Machine,
        steps: &[Vec<Particle>],
        opponents: &[Role],
    ) -> Option<Vec<(Role, Determinization)>> {
        let mut lines: Vec<(Role, Vec<&Particle>)> = Vec::new();
        let searching = steps[steps.len() - 1]
            .iter()
            .filter(|particle| particle.history.opponent_type == OpponentType::Searching);
        for (particle, &opponent) in searching.zip(opponents.iter().cycle()) {
            let mut line = vec![particle];
            for step in steps.iter().rev().skip(1) {
                line.push(&step[line[line.len() - 1].before]);
            }
            line.reverse();
            lines.push((opponent, line));
        }
        let mut opening = steps[0][0].history.clone();
        opening.opponent_type = OpponentType::Searching;
        let mut decoys = vec![opening; lines.len() * DECOYS];
        for step in 1..steps.len() {
            if self.limits.reached(0) {
                return None;
            }
            let trial = |(at, history)| {
                let (role, line): &(Role, Vec<&Particle>) = &lines[at / DECOYS];
                let (role, real) = (*role, line[step]);
                Proposal {
                    history,
                    role,
                    action: real.joint[role.index()],
                    observed: real.history.keys[role.index()],
                }
            };
            let fitting = self.try_steps(
                machine,
                &decoys.iter().enumerate().map(trial).collect::<Vec<_>>(),
            );
            let mut rest = &fitting[..];
            decoys.clear();
            for (number, (_, line)) in lines.iter().enumerate() {
                let siblings;
                (siblings, rest) = rest
                    .split_at(rest.partition_point(|particle| particle.before / DECOYS == number));
                let stand_ins = siblings.iter().cycle().chain(std::iter::repeat(line[step]));
                decoys.extend(
                    stand_ins
                        .take(DECOYS)
                        .map(|particle| particle.history.clone()),
                );
            }
        }
        let searching = |(at, mut history): (usize, Determinization)| {
            history.opponent_type = OpponentType::Searching;
            (lines[at / DECOYS].0, history)
        };
        Some(decoys.into_iter().enumerate().map(searching).collect())
    }
}

/// Whether the histories end in enough different states to stand for the worlds.
fn is_varied(last: &[Particle], worlds: &Worlds) -> bool {
    let distinct: rustc_hash::FxHashSet<&State> = last
        .iter()
        .map(|particle| &particle.history.state)
        .collect();
    distinct.len() >= FEWEST.min(worlds.states.len().div_ceil(2))
}
