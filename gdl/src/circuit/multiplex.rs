//! Reads what a move picks from the state once, for all the rules that ask for it.
//!
//! "The piece on `?from` comes to `?to`" grounds to a term for each move and piece. But a role makes
//! one move, so the ORs for all `?to` can share one multiplexer over `?from`: each is that, and "the
//! move is one of mine". A multiplexer here is a partial map from a role's moves to conditions on the
//! state, and an OR may join any that agrees with it on its own moves.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::Wire;
use super::logic::Logic;
use super::network::{Network, Node, Wires};

/// An OR with fewer terms that pick is left as it is.
const MIN_TERMS: usize = 3;
/// How many multiplexers with one of its conditions an OR tries.
const MAX_TRIED: usize = 8;

/// In a huge network, a term with more moves than this costs too much time.
const MAX_MOVES: usize = 16;

/// The terms of an OR in which one role's move picks a condition.
struct Picking {
    node: usize,
    role: usize,
    terms: Wires,
    conditions: BTreeMap<u32, Wire>,
}

#[derive(Default)]
struct Multiplexer {
    role: usize,
    conditions: FxHashMap<u32, Wire>,
    /// For each condition, the moves that pick it.
    inputs: BTreeMap<Wire, Vec<u32>>,
    users: Vec<Picking>,
}

impl Logic {
    /// The same logic with shared multiplexers, if any pays.
    pub fn multiplexed(&self) -> Option<Logic> {
        let apart = self.with_roles_apart().and_then(|it| it.sharing());
        (apart.filter(|it| 3 * it.edges() < 2 * self.edges())).or_else(|| self.sharing())
    }

    /// Gives each role a term of its own, where one says that any role makes some move.
    fn with_roles_apart(&self) -> Option<Logic> {
        let old = &self.network;
        let is_any_role = |wire: &Wire| {
            let mut sets = old.children(wire.gate());
            wire.is_negated()
                && sets.len() > 0
                && sets.all(|set| set.is_negated() && old.is_move_set(set.gate()))
        };
        let uses = old.count_uses(self.outputs.wires());
        let used = || (0..uses.len()).filter(|&node| uses[node] > 0);
        if old.is_huge() || !used().any(|node| is_any_role(&!Wire::of(node))) {
            return None;
        }
        let mut network = old.clone();
        let mut images: Vec<Wire> = (0..uses.len()).map(Wire::of).collect();
        for node in used().filter(|&node| old.children(node).len() > 0) {
            let mut children = Wires::new();
            for child in old.children(node) {
                let parts = old.children(child.gate());
                if is_any_role(&!child) {
                    children.extend(parts);
                    continue;
                }
                let Some(any) = (parts.clone().find(is_any_role)).filter(|_| child.is_negated())
                else {
                    children.push(child.through(&images));
                    continue;
                };
                let rest = parts.filter(|&it| it != any).map(|it| it.through(&images));
                let term = |set: Wire| !network.and(rest.clone().chain([!set]));
                children.extend(old.children(any.gate()).map(term));
            }
            images[node] = network.and(children);
        }
        Some(self.with_images(network, &images))
    }

    fn sharing(&self) -> Option<Logic> {
        let mut network = self.network.clone();
        let uses = network.count_uses(self.outputs.wires());
        let mut multiplexers = gather(pickings(&mut network, &uses));
        multiplexers.retain(|it| {
            let terms: usize = it.users.iter().map(|user| user.terms.len()).sum();
            terms > 2 * it.inputs.len() + it.users.len()
        });
        let mut changes = FxHashMap::<usize, Vec<(Wires, Wire)>>::default();
        for mut multiplexer in multiplexers {
            let role = multiplexer.role;
            let picks = |(&condition, moves): (&Wire, &mut Vec<u32>)| {
                moves.sort_unstable();
                let made = network.moves(role, moves);
                network.and([made, condition])
            };
            let inputs: Vec<Wire> = multiplexer.inputs.iter_mut().map(picks).collect();
            let picked = network.or(inputs);
            for user in multiplexer.users {
                let own = network.moves(role, &Vec::from_iter(user.conditions.into_keys()));
                let change = (user.terms, network.and([own, picked]));
                changes.entry(user.node).or_default().push(change);
            }
        }
        if changes.is_empty() {
            return None;
        }
        let mut images: Vec<Wire> = (0..uses.len()).map(Wire::of).collect();
        for node in (0..uses.len()).filter(|&node| uses[node] > 0) {
            let changes = changes.get(&node).map_or(&[][..], Vec::as_slice);
            let stays = |child: &Wire| changes.iter().all(|it| it.0.binary_search(child).is_err());
            let kept = network.children(node).filter(stays);
            let children: Wires = (kept.map(|child| child.through(&images)))
                .chain(changes.iter().map(|&(_, term)| !term))
                .collect();
            if !children.iter().copied().eq(network.children(node)) {
                images[node] = network.and(children);
            }
        }
        Some(self.with_images(network, &images))
    }
}

fn pickings(network: &mut Network, uses: &[u32]) -> Vec<Picking> {
    let mut is_of_state = vec![false; uses.len()];
    let mut pickings = Vec::new();
    for node in (0..uses.len()).filter(|&node| uses[node] > 0) {
        let children: Wires = network.children(node).collect();
        is_of_state[node] = !matches!(network.node(node), Node::Moves { .. } | Node::Feedback(_))
            && children.iter().all(|child| is_of_state[child.gate()]);
        if is_of_state[node] || children.len() < MIN_TERMS {
            continue;
        }
        let first = pickings.len();
        for &term in children.iter().filter(|child| child.is_negated()) {
            let (state, rest): (Wires, Wires) =
                (network.children(term.gate())).partition(|part| is_of_state[part.gate()]);
            let [set] = rest[..] else { continue };
            let (Node::Moves { role, moves }, false) = (network.node(set.gate()), set.is_negated())
            else {
                continue;
            };
            if network.is_huge() && moves.len() > MAX_MOVES {
                continue;
            }
            let moves = moves.to_vec();
            let own = pickings[first..]
                .iter()
                .position(|it: &Picking| it.role == role);
            pickings.extend(own.is_none().then(|| Picking {
                node,
                role,
                terms: Wires::new(),
                conditions: BTreeMap::new(),
            }));
            let at = own.map_or(pickings.len() - 1, |own| first + own);
            let picking = &mut pickings[at];
            if moves.iter().all(|it| !picking.conditions.contains_key(it)) {
                let condition = network.and(state);
                picking.terms.push(term);
                (picking.conditions).extend(moves.into_iter().map(|action| (action, condition)));
            }
        }
    }
    pickings.retain(|picking| picking.terms.len() >= MIN_TERMS);
    pickings
}

/// Gives each OR to the multiplexer that has most of its conditions and agrees with it.
fn gather(pickings: Vec<Picking>) -> Vec<Multiplexer> {
    let mut multiplexers: Vec<Multiplexer> = Vec::new();
    let mut having = FxHashMap::<Wire, Vec<usize>>::default();
    for picking in pickings {
        let mut shared = BTreeMap::<usize, usize>::new();
        for condition in picking.conditions.values() {
            let others = having.get(condition).into_iter().flatten();
            (others.rev().take(MAX_TRIED)).for_each(|&at| *shared.entry(at).or_default() += 1);
        }
        let mut candidates = Vec::from_iter(shared);
        candidates.sort_by_key(|&(_, shared)| std::cmp::Reverse(shared));
        let agrees = |&at: &usize| {
            let Multiplexer {
                role, conditions, ..
            } = &multiplexers[at];
            let is_free = |(action, own)| conditions.get(action).is_none_or(|other| other == own);
            *role == picking.role && picking.conditions.iter().all(is_free)
        };
        let found = candidates
            .iter()
            .take(MAX_TRIED)
            .map(|it| it.0)
            .find(agrees);
        let at = found.unwrap_or(multiplexers.len());
        multiplexers.resize_with(multiplexers.len().max(at + 1), Multiplexer::default);
        let multiplexer = &mut multiplexers[at];
        multiplexer.role = picking.role;
        for (&action, &condition) in &picking.conditions {
            if multiplexer.conditions.insert(action, condition).is_none() {
                let moves = multiplexer.inputs.entry(condition).or_insert_with(|| {
                    having.entry(condition).or_default().push(at);
                    Vec::new()
                });
                moves.push(action);
            }
        }
        multiplexer.users.push(picking);
    }
    multiplexers
}
