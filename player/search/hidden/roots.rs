//! Where simulations start: the worlds that we think possible, and those that the others would.
//!
//! An opponent that learns from simulations of our own beliefs alone comes to act on our secrets,
//! since they are the same in all of those. So the opponents learn in decoys: histories that look
//! the same to them as one that we think possible, but in which we have moved otherwise. What
//! they have learnt there on earlier turns says which of their unseen moves were likely.

use alphorn_gdl::{Game, Machine, Move, Percept, Positions, Role, State, Transitions};
use rand::Rng;
use rand::rngs::SmallRng;
use smallvec::SmallVec;

use super::instinct::Instinct;
use super::sets::Sets;
use super::view::View;
use super::world::{Temper, World};
use crate::beliefs::Worlds;
use crate::search::Limits;

/// How many histories are drawn that fit what we have seen.
const HISTORIES: usize = 1024;
/// How many decoys each of them gets.
const DECOYS: usize = 4;
/// With fewer distinct ones, the listed or sampled worlds take over.
const FEWEST: usize = 24;
/// How often a role is taken to have moved at random: one that searches, and one that does not.
const WHIMS: (f64, f64) = (0.25, 0.05);
/// How often the opponents' temper is drawn anew after a step, so that none is ruled out for good.
const MOODINESS: f64 = 0.05;

/// Roots to draw from uniformly.
#[derive(Default)]
pub(super) struct Roots {
    pub possible: Vec<World>,
    /// Each with the opponent that cannot tell it from a possible one.
    pub decoys: Vec<(Role, World)>,
}

/// A step of a history, linked to the one before.
struct Link {
    root: World,
    joint: SmallVec<[Move; 4]>,
    before: usize,
}

pub(super) struct Dealer<'a> {
    pub game: &'a Game,
    pub machine: &'a mut Machine,
    pub rng: &'a mut SmallRng,
    pub sets: &'a Sets,
    pub instinct: &'a Instinct,
    /// Whether the opponents may be of any temper. Otherwise they search.
    pub has_tempers: bool,
    pub limits: &'a Limits,
}

impl Dealer<'_> {
    /// Roots for a role that has made these moves and seen these percepts.
    pub fn deal(
        &mut self,
        role: Role,
        seen: Option<&[(Move, Vec<Percept>)]>,
        worlds: &Worlds,
    ) -> Roots {
        let opponents = super::opponents(self.game, role);
        let is_hidden = !opponents.is_empty() && self.machine.lanes() > 1;
        let histories = seen
            .filter(|_| is_hidden)
            .and_then(|seen| self.histories(role, seen));
        match histories {
            Some(steps) if is_varied(&steps[steps.len() - 1], worlds) => {
                let decoys = self.decoys(&steps, &opponents).unwrap_or_default();
                let last = steps.into_iter().next_back().unwrap_or_default();
                Roots {
                    possible: last.into_iter().map(|link| link.root).collect(),
                    decoys,
                }
            }
            _ => self.drawn_from(worlds),
        }
    }

    /// Roots without histories, spaced evenly over the worlds' probabilities.
    fn drawn_from(&mut self, worlds: &Worlds) -> Roots {
        const COUNT: f64 = 8192.0;
        let (mut possible, mut due) = (Vec::new(), self.rng.random::<f64>());
        for (state, chance) in &worlds.states {
            due += chance * COUNT;
            let root = World::new(self.game, state);
            possible.extend(std::iter::repeat_n(root, due as usize));
            due = due.fract();
        }
        Roots {
            possible,
            decoys: Vec::new(),
        }
    }

    fn likely_move(&mut self, world: &World, role: Role, legal: &[Move]) -> Move {
        let whim = match world.temper {
            Temper::Searching => WHIMS.0,
            _ => WHIMS.1,
        };
        let is_blind =
            legal.len() == 1 || Some(role) == self.game.random_role() || self.rng.random_bool(whim);
        let at = match (is_blind, world.temper) {
            (true, _) => None,
            (_, Temper::Searching) => {
                let offset = self.sets.find(world.views[role.index()].choosing(legal));
                offset.map(|offset| self.sets.imitate(offset, legal.len(), self.rng))
            }
            (_, temper) => Some(world.impulse(self.instinct, (role, temper), legal, self.rng)),
        };
        legal[at.unwrap_or_else(|| self.rng.random_range(0..legal.len()))]
    }

    /// Makes a likely joint move from each root, in which one role's move is given. There is no
    /// outcome where that move is illegal, or the match is over before or after.
    fn try_steps(&mut self, tries: &[(&World, Role, Move)]) -> Vec<Option<Link>> {
        let mut positions = Positions::default();
        self.machine.inspect_all(
            &tries.iter().map(|one| &one.0.state).collect::<Vec<_>>(),
            &mut positions,
        );
        let is_possible = |&index: &usize| {
            !positions.terminal(index)
                && !positions.is_stuck(index)
                && positions
                    .legal(index, tries[index].1)
                    .contains(&tries[index].2)
        };
        let possible: Vec<usize> = (0..tries.len()).filter(is_possible).collect();
        let mut joint = Vec::new();
        for &index in &possible {
            let (root, given, action) = tries[index];
            for role in self.game.roles() {
                let legal = positions.legal(index, role);
                joint.push(if role == given {
                    action
                } else {
                    self.likely_move(root, role, legal)
                });
            }
        }
        let mut transitions = Transitions::default();
        self.machine.step_all(
            &possible
                .iter()
                .map(|&index| &tries[index].0.state)
                .collect::<Vec<_>>(),
            &joint,
            &mut transitions,
        );
        self.machine.inspect_all(
            &transitions.states().iter().collect::<Vec<_>>(),
            &mut positions,
        );
        let mut links: Vec<Option<Link>> = tries.iter().map(|_| None).collect();
        for (at, (&index, joint)) in possible
            .iter()
            .zip(joint.chunks(self.game.role_count()))
            .enumerate()
        {
            let mut root = tries[index].0.clone();
            root.advance(self.game, self.instinct, joint, (&transitions, at));
            links[index] = (!positions.terminal(at)).then(|| Link {
                root,
                joint: joint.into(),
                before: 0,
            });
        }
        links
    }

    fn openings(&mut self) -> Vec<Link> {
        let mut opening = || match self.has_tempers {
            true => World::opening(self.game, Temper::draw(self.rng)),
            false => World::new(self.game, self.game.initial()),
        };
        let link = |_| Link {
            root: opening(),
            joint: SmallVec::new(),
            before: 0,
        };
        (0..HISTORIES).map(link).collect()
    }

    /// Histories that fit what the role has seen, step by step, by sampling and rejection.
    fn histories(&mut self, role: Role, seen: &[(Move, Vec<Percept>)]) -> Option<Vec<Vec<Link>>> {
        const MOST_ROUNDS: usize = 12;
        let mut view = View::of_role(role.index());
        let mut steps = vec![self.openings()];
        for (action, percepts) in seen {
            view = view.after(*action, percepts);
            let (last, mut fitting) = (&steps[steps.len() - 1], Vec::new());
            let tries: Vec<_> = last
                .iter()
                .cycle()
                .take(HISTORIES / last.len() * last.len())
                .map(|link| (&link.root, role, *action))
                .collect();
            for _ in 0..MOST_ROUNDS {
                let links = self.try_steps(&tries).into_iter().enumerate();
                let links = links.filter_map(|(at, link)| {
                    Some(Link {
                        before: at % last.len(),
                        ..link?
                    })
                });
                fitting.extend(links.filter(|link| link.root.views[role.index()] == view));
                if fitting.len() > HISTORIES / 2 || self.limits.reached(0) {
                    break;
                }
            }
            if fitting.is_empty() || self.limits.reached(0) {
                return None;
            }
            fitting.truncate(HISTORIES);
            for link in &mut fitting {
                if self.has_tempers && self.rng.random_bool(MOODINESS) {
                    link.root.temper = Temper::draw(self.rng);
                }
            }
            steps.push(fitting);
        }
        Some(steps)
    }

    /// For each history with searching opponents, others in which one of them does and sees the same.
    ///
    /// A decoy that stops fitting goes on from a sibling, or else from the history itself.
    fn decoys(&mut self, steps: &[Vec<Link>], opponents: &[Role]) -> Option<Vec<(Role, World)>> {
        let mut lines: Vec<(Role, Vec<&Link>)> = Vec::new();
        let searching = steps[steps.len() - 1]
            .iter()
            .filter(|link| link.root.temper == Temper::Searching);
        for (link, &opponent) in searching.zip(opponents.iter().cycle()) {
            let mut line = vec![link];
            steps
                .iter()
                .rev()
                .skip(1)
                .for_each(|step| line.push(&step[line[line.len() - 1].before]));
            line.reverse();
            lines.push((opponent, line));
        }
        let mut opening = steps[0][0].root.clone();
        opening.temper = Temper::Searching;
        let mut decoys = vec![opening; lines.len() * DECOYS];
        for step in 1..steps.len() {
            if self.limits.reached(0) {
                return None;
            }
            let attempt = |(at, root)| {
                let (opponent, line): &(Role, Vec<&Link>) = &lines[at / DECOYS];
                (root, *opponent, line[step].joint[opponent.index()])
            };
            let links = self.try_steps(&decoys.iter().enumerate().map(attempt).collect::<Vec<_>>());
            decoys.clear();
            for (siblings, (opponent, line)) in links.chunks(DECOYS).zip(&lines) {
                let real = &line[step].root;
                let roots = siblings.iter().flatten().map(|link| &link.root);
                let fitting: SmallVec<[&World; DECOYS]> = roots
                    .filter(|root| root.views[opponent.index()] == real.views[opponent.index()])
                    .collect();
                let stand_ins = fitting
                    .iter()
                    .copied()
                    .cycle()
                    .chain(std::iter::repeat(real));
                decoys.extend(stand_ins.take(DECOYS).cloned());
            }
        }
        Some(
            decoys
                .into_iter()
                .enumerate()
                .map(|(at, mut root)| {
                    root.temper = Temper::Searching;
                    (lines[at / DECOYS].0, root)
                })
                .collect(),
        )
    }
}

/// Whether the histories end in enough different states to stand for the worlds.
fn is_varied(last: &[Link], worlds: &Worlds) -> bool {
    let distinct: rustc_hash::FxHashSet<&State> =
        last.iter().map(|link| &link.root.state).collect();
    distinct.len() >= FEWEST.min(worlds.states.len().div_ceil(2))
}
