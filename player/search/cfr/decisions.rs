//! The information sets that a role comes to by its own strategy, whatever the others do.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use alphorn_gdl::{Move, Role, State};
use rustc_hash::FxHashSet;

use super::perception::{MoveList, OwnStep, Perception, Recall, SetKey};
use super::{Mix, uniform};
use crate::simulation::Worker;
use crate::simulation::joint::{count_joint_moves, push_joint_moves};

/// The most transitions that are made for one move in one set, and the most steps that are followed.
const MAX_TRANSITIONS: usize = 1 << 20;
const MAX_STEPS: usize = 1000;

/// An information set in which the role has a choice.
pub(in crate::search) struct DecisionPoint<'a> {
    pub key: SetKey,
    pub view: &'a [OwnStep],
    /// The states that it may be in, without their idle fluents.
    pub states: &'a [State],
    pub options: &'a [Move],
    /// The chance that the role makes its own moves on the way here.
    pub reach: f64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::search) enum Traversal {
    BreadthFirst,
    DepthFirst,
}

/// The states that a role cannot tell apart after a step.
struct Unvisited<T> {
    view: Vec<OwnStep>,
    recall: Recall,
    states: Vec<State>,
    reach: f64,
    inherited: T,
}

/// Has `decide` choose in each set. What it gives beside the mix is handed to the sets that follow,
/// in place of what it got. The answer is no if it, or the size of a set, ended the visit early.
pub(in crate::search) fn visit_decisions<T: Clone>(
    perception: &Perception,
    role: Role,
    (order, start): (Traversal, T),
    mut decide: impl FnMut(&DecisionPoint, &T) -> Option<(Mix, T)>,
) -> bool {
    let (game, mut met) = (&perception.game, FxHashSet::default());
    let worker = &mut Worker::new(game, 0);
    let mut pending = VecDeque::from([Unvisited {
        view: Vec::new(),
        recall: Recall::default(),
        states: vec![perception.essence(game.initial())],
        reach: 1.0,
        inherited: start,
    }]);
    while let Some(set) = match order {
        Traversal::BreadthFirst => pending.pop_front(),
        Traversal::DepthFirst => pending.pop_back(),
    } {
        let step = set.view.len();
        if step >= MAX_STEPS || perception.is_open && !met.insert((step, set.states[0].clone())) {
            continue;
        }
        for (options, members) in by_options(perception, role, &set.states, worker) {
            let states: Vec<State> = members.iter().map(|member| member.0.clone()).collect();
            let point = DecisionPoint {
                key: perception.set(role, set.recall, (step, &states[0]), &options),
                view: &set.view,
                states: &states,
                options: &options,
                reach: set.reach,
            };
            let decision = match options.len() {
                1 => Some((uniform(1), set.inherited.clone())),
                _ => decide(&point, &set.inherited),
            };
            let Some((mix, inherited)) = decision else {
                return false;
            };
            for (&own, share) in options.iter().zip(mix).filter(|&(_, share)| share > 0.0) {
                if make_moves(&members, (role, own), worker).is_none() {
                    return false;
                }
                // Where the state is shown, each one is a set of its own.
                let mut after = BTreeMap::new();
                for (index, state) in worker.transitions.states().iter().enumerate() {
                    let (percepts, state) = (
                        worker.transitions.percepts(index, role),
                        perception.essence(state),
                    );
                    let more = perception.recall(role, step, own, percepts);
                    let seen = (more.events, perception.is_open.then(|| state.clone()));
                    let entry = after
                        .entry(seen)
                        .or_insert_with(|| (more, percepts, BTreeSet::new()));
                    entry.2.insert(state);
                }
                pending.extend(after.into_values().map(|(mut recall, percepts, states)| {
                    recall += set.recall;
                    Unvisited {
                        view: [&set.view[..], &[(own, percepts.to_vec())]].concat(),
                        recall,
                        states: states.into_iter().collect(),
                        reach: set.reach * share,
                        inherited: inherited.clone(),
                    }
                }));
            }
        }
    }
    true
}

/// A state in which the match goes on, with each role's options.
type OpenState<'a> = (&'a State, Vec<MoveList>);

/// The states that have not ended, by the role's options in them.
fn by_options<'a>(
    perception: &Perception,
    role: Role,
    states: &'a [State],
    worker: &mut Worker,
) -> BTreeMap<MoveList, Vec<OpenState<'a>>> {
    worker.inspect(&states.iter().collect::<Vec<_>>());
    let mut groups: BTreeMap<MoveList, Vec<OpenState>> = BTreeMap::new();
    for (index, state) in states
        .iter()
        .enumerate()
        .filter(|&(index, _)| !worker.has_ended(index))
    {
        let options = |role| perception.options(role, worker.positions.legal(index, role));
        let options: Vec<MoveList> = perception.game.roles().map(options).collect();
        groups
            .entry(options[role.index()].clone())
            .or_default()
            .push((state, options));
    }
    groups
}

/// Makes a role's move in each state, with all that the others can do, unless that is too much.
fn make_moves(states: &[OpenState], (role, own): (Role, Move), worker: &mut Worker) -> Option<()> {
    let (mut parents, mut joint) = (Vec::new(), Vec::new());
    for (state, options) in states {
        let mut options: Vec<&[Move]> = options.iter().map(|moves| &moves[..]).collect();
        options[role.index()] = std::slice::from_ref(&own);
        (MAX_TRANSITIONS - parents.len()).checked_sub(count_joint_moves(&options))?;
        parents.extend(std::iter::repeat_n(
            *state,
            push_joint_moves(&options, &mut joint),
        ));
    }
    worker.step(&parents, &joint);
    Some(())
}
