//! Narrows the legal moves to the decisive and anti-decisive ones (Teytaud and Teytaud, "On the huge
//! benefit of decisive moves in Monte-Carlo tree search algorithms", 2010). A legal move always remains.
//!
//! Putting each fluent's successor condition under one move in the fluent's place turns a condition
//! on the next state into one on the present. Nearly all of it folds away, since a move changes
//! little and the match is known not to have ended yet. That gives "this move wins", and done twice,
//! "after this move another role can win".

use super::Wire;
use super::logic::Logic;
use super::network::{Network, Node};
use super::phases::Known;
use super::rewiring::{Premises, Rewiring};

/// The edges that may be copied for one phase, which bounds the time to a fraction of a second.
const MAX_WORK: usize = 2_000_000;

/// The logic for the phase `now`, in which a role's moves are legal only if no others are better: to
/// win at once is best, and to lose at once worst. With a `next` phase it is as bad to let another
/// role win there. There is none if it would take too long to work out.
pub fn with_decisive_moves(logic: &Logic, now: &Known, next: Option<&Known>) -> Option<Logic> {
    let mut lookahead = Lookahead {
        logic,
        network: logic.network.clone(),
        work: 0,
    };
    let wins: Vec<Wire> = (0..logic.outputs.goals.len())
        .map(|role| lookahead.win(role))
        .collect();
    let mut outputs = logic.outputs.clone();
    for (role, moves) in lookahead.open_moves(now).iter().enumerate() {
        if moves.len() > 1 {
            let danger = lookahead.danger(role, &wins, next)?;
            let effects = lookahead.after_each(now, role, [wins[role], danger])?;
            for (&(action, _), wire) in moves.iter().zip(lookahead.narrow(moves, &effects)) {
                outputs.legal[action as usize] = wire;
            }
        }
    }
    Some(Logic {
        network: lookahead.network,
        outputs,
    })
}

/// A move that can be legal in a phase, and when it is.
type OpenMove = (u32, Wire);

struct Lookahead<'a> {
    logic: &'a Logic,
    /// The logic's own, with all that has been added.
    network: Network,
    work: usize,
}

impl Lookahead<'_> {
    fn best_goal(&self, role: usize) -> Wire {
        let goals = &self.logic.outputs.goals[role];
        goals.last().map_or(Wire::FALSE, |&(_, wire)| wire)
    }

    /// The match is over, and the role has its best goal. Often the goal alone says so.
    fn win(&mut self, role: usize) -> Wire {
        let (goal, terminal) = (self.best_goal(role), self.logic.outputs.terminal);
        let premises = Premises::of(&self.network, goal);
        let same = |_: &mut Network, leaf| Wire::of(leaf);
        let ended = Rewiring::new(&mut self.network, [terminal], &premises, same).image(terminal);
        self.network.and([goal, ended])
    }

    /// Another role has won at this one's cost, or can do so in the `next` phase.
    fn danger(&mut self, role: usize, wins: &[Wire], next: Option<&Known>) -> Option<Wire> {
        let mut dangers = Vec::new();
        for other in (0..wins.len()).filter(|&other| other != role) {
            let defeat = self.network.and([wins[other], !self.best_goal(role)]);
            dangers.push(defeat);
            let Some(next) = next else { continue };
            let moves = self.open_moves(next).swap_remove(other);
            if moves.len() > 1 {
                let effects = self.after_each(next, other, [defeat])?;
                for (&(_, legal), [defeats]) in moves.iter().zip(effects) {
                    dangers.push(self.network.and([legal, defeats]));
                }
            }
        }
        Some(self.network.or(dangers))
    }

    /// Some conditions on the state, as they are in a phase.
    fn in_phase(&mut self, phase: &Known, wires: &[Wire]) -> Vec<Wire> {
        let premises = Premises::default();
        let leaf = |network: &mut Network, leaf| sure_value(network, phase, leaf);
        let rewiring = Rewiring::new(&mut self.network, wires.iter().copied(), &premises, leaf);
        wires.iter().map(|&wire| rewiring.image(wire)).collect()
    }

    /// Each role's moves that can be legal in a phase.
    fn open_moves(&mut self, phase: &Known) -> Vec<Vec<OpenMove>> {
        let legal = self.in_phase(phase, &self.logic.outputs.legal);
        let open = |moves: &Vec<u32>| {
            let moves = moves.iter().map(|&action| (action, legal[action as usize]));
            moves.filter(|&(_, legal)| legal != Wire::FALSE).collect()
        };
        self.network.choices().iter().map(open).collect()
    }

    /// For each open move of a role, when the conditions will hold after it. Any other role that has
    /// a choice is taken to make no move at all.
    fn after_each<const N: usize>(
        &mut self,
        phase: &Known,
        role: usize,
        conditions: [Wire; N],
    ) -> Option<Vec<[Wire; N]>> {
        let (outputs, open) = (&self.logic.outputs, self.open_moves(phase));
        let goes_on = !self.in_phase(phase, &[outputs.terminal])[0];
        let network = &mut self.network;
        let premises = Premises::of(network, goes_on);
        let successor = |network: &Network, leaf| match network.node(leaf) {
            Node::Fluent(fluent) => outputs.next[fluent],
            _ => Wire::FALSE,
        };
        let forced = |network: &mut Network, leaf| match network.node(leaf) {
            Node::Moves { role, moves } => Wire::FALSE
                .negated_if(matches!(open[role][..], [(only, _)] if moves.contains(&only))),
            _ => sure_value(network, phase, leaf),
        };
        let mut step = Rewiring::new(network, outputs.next.iter().copied(), &premises, forced);
        let mut future = Rewiring::new(network, conditions, &premises, |network, leaf| {
            step.image(successor(network, leaf))
        });
        let mut sets = vec![Vec::new(); network.move_count()];
        for &leaf in &step.leaves {
            if let Node::Moves { moves, .. } = network.node(leaf) {
                moves
                    .iter()
                    .for_each(|&action| sets[action as usize].push((leaf, Wire::TRUE)));
            }
        }
        let fluents: Vec<(usize, Wire)> = (future.leaves.iter())
            .map(|&leaf| (leaf, successor(network, leaf)))
            .collect();
        let mut effects = Vec::new();
        for &(action, _) in &open[role] {
            step.vary(network, sets[action as usize].iter().copied());
            let after = fluents.iter().map(|&(leaf, next)| (leaf, step.image(next)));
            future.vary(network, after);
            effects.push(conditions.map(|wire| future.image(wire)));
            if self.work + step.work + future.work > MAX_WORK {
                return None;
            }
        }
        self.work += step.work + future.work;
        Some(effects)
    }

    /// For each move, when it is legal and none is better. Its effects are a win and a danger.
    fn narrow(&mut self, moves: &[OpenMove], effects: &[[Wire; 2]]) -> Vec<Wire> {
        let network = &mut self.network;
        let mut allowed: Vec<Wire> = moves.iter().map(|&(_, legal)| legal).collect();
        let merits = [
            Vec::from_iter(effects.iter().map(|&[wins, _]| wins)),
            Vec::from_iter(effects.iter().map(|&[_, danger]| !danger)),
        ];
        for merits in merits {
            let worthy: Vec<Wire> = (allowed.iter().zip(&merits))
                .map(|(&allowed, &merit)| network.and([allowed, merit]))
                .collect();
            let none_is_worthy = !network.or(worthy);
            for (allowed, merit) in allowed.iter_mut().zip(merits) {
                let stays = network.or([merit, none_is_worthy]);
                *allowed = network.and([*allowed, stays]);
            }
        }
        allowed
    }
}

/// A leaf, or its value if the phase makes that sure.
fn sure_value(network: &Network, phase: &Known, leaf: usize) -> Wire {
    match network.node(leaf) {
        Node::Fluent(fluent) => {
            phase[fluent].map_or(Wire::of(leaf), |value| Wire::FALSE.negated_if(value))
        }
        _ => Wire::of(leaf),
    }
}
