//! What a model's shape is drawn from: some states of random matches, and the variables that the
//! fluents make up in them.

use std::collections::BTreeMap;

use alphorn_gdl::{Fluent, Game, Role, State, Term};
use rand::seq::SliceRandom;
use rustc_hash::FxHashMap;

use crate::learn::places::{arguments, fluent_terms, functor, place_of};
use crate::simulation::states::{difference, intersection, union};
use crate::simulation::{Limits, RandomMatches, Worker, players};

const MATCHES: usize = 96;
const MAX_STEPS: usize = 300;
const STATES: usize = 1024;
/// How many of the states show which fluents exclude each other.
const WITNESSES: usize = 128;
const MAX_PLACE_ARITY: u32 = 5;
/// The most values of the variables that say whose turn it is, together.
const MAX_PHASES: usize = 9;

/// Fluents of which at most one holds, such as those of one cell.
pub struct StateVariable {
    /// Digit 0 is for none of them. Where one always holds, the commonest is left out to stand for that.
    pub fluents: Vec<Fluent>,
    /// The arguments that its fluents share, as bits.
    pub place: u32,
    pub has_varied: bool,
}

impl StateVariable {
    pub fn radix(&self) -> usize {
        self.fluents.len() + 1
    }

    fn digit(&self, state: &State) -> usize {
        self.fluents
            .iter()
            .position(|&fluent| state.contains(fluent))
            .map_or(0, |at| at + 1)
    }
}

pub struct Survey {
    pub terms: Vec<Term>,
    /// States in which the match goes on, and in which it has ended.
    pub states: Vec<State>,
    pub endings: Vec<State>,
    /// Whether there are two players, whose goals have always added up to 100.
    pub is_opposed: bool,
    pub variables: Vec<StateVariable>,
    /// Each fluent's variable.
    pub variable_of: Vec<usize>,
    /// The variables that say who is to move, and what kind of move.
    pub phase: Vec<usize>,
}

impl Survey {
    /// There is none if the limits end it.
    pub fn new(game: &Game, limits: &Limits, worker: &mut Worker) -> Option<Survey> {
        let (players, mut matches) = (
            players(game),
            RandomMatches::new(game, game.initial(), [(); MATCHES]),
        );
        let (mut states, mut endings, mut is_opposed) =
            (Vec::new(), Vec::new(), players.len() == 2);
        for _ in 0..MAX_STEPS {
            if matches.live.is_empty() || limits.reached(0) {
                break;
            }
            for ended in matches.inspect(worker) {
                let goals = players
                    .iter()
                    .map(|&role| u32::from(worker.final_score(ended.place, role)));
                is_opposed &= goals.sum::<u32>() == 100;
                endings.push(ended.state);
            }
            states.extend(matches.states().into_iter().cloned());
            matches.step(worker);
        }
        states.shuffle(&mut worker.rng);
        states.truncate(STATES);
        if states.is_empty() || limits.reached(0) {
            return None;
        }
        let terms = fluent_terms(game);
        let (variables, variable_of) = variables(&terms, &states, &endings);
        let phase = phase(game, &variables, &states, worker);
        Some(Survey {
            terms,
            states,
            endings,
            is_opposed,
            variables,
            variable_of,
            phase,
        })
    }

    /// The number of kinds of turns, and what a fluent adds to that of a state.
    pub fn heads(&self) -> (usize, Vec<(Fluent, usize)>) {
        let (mut heads, mut digits) = (1, Vec::new());
        for variable in self.phase.iter().map(|&at| &self.variables[at]) {
            let worths = (1..).map(|digit| digit * heads);
            digits.extend(variable.fluents.iter().copied().zip(worths));
            heads *= variable.radix();
        }
        (heads, digits)
    }

    /// The few variables that each ending comes down to, such as the cells of a line. The others can
    /// go back to their initial values, and the match still ends with the same goals.
    pub fn decisive_variables(
        &self,
        game: &Game,
        limits: &Limits,
        worker: &mut Worker,
    ) -> Vec<Vec<usize>> {
        let result = |worker: &Worker, index| {
            let goals = game.roles().map(|role| worker.positions.score(index, role));
            (worker.positions.terminal(index), goals.collect::<Vec<_>>())
        };
        let mut endings = self.endings.clone();
        worker.inspect(&endings.iter().collect::<Vec<_>>());
        let results: Vec<_> = (0..endings.len())
            .map(|index| result(worker, index))
            .collect();
        let mut needed = vec![Vec::new(); endings.len()];
        let mut fluents = vec![State::default(); self.variables.len()];
        for (index, &variable) in self.variable_of.iter().enumerate() {
            fluents[variable].insert(Fluent::from_index(index));
        }
        for (variable, own) in fluents.into_iter().enumerate() {
            if self.phase.contains(&variable) || limits.reached(0) {
                continue;
            }
            let initial = intersection(game.initial(), &own);
            let reset: Vec<State> = endings
                .iter()
                .map(|ending| union(&difference(ending, &own), &initial))
                .collect();
            worker.inspect(&reset.iter().collect::<Vec<_>>());
            for (index, state) in reset.into_iter().enumerate() {
                match result(worker, index) == results[index] {
                    true => endings[index] = state,
                    false => needed[index].push(variable),
                }
            }
        }
        // Larger sets are what is left of two endings at once.
        let count = |size: &usize| {
            needed
                .iter()
                .filter(|variables| variables.len() == *size)
                .count()
        };
        let usual = needed.iter().map(Vec::len).max_by_key(count);
        needed.retain(|variables| Some(variables.len()) == usual && variables.len() > 2);
        needed
    }

    /// The numbers of the fluents of each kind of thing, wherever it stands.
    pub fn kinds(&self) -> Vec<Vec<usize>> {
        let mut kinds = BTreeMap::<_, Vec<usize>>::new();
        for (index, term) in self.terms.iter().enumerate() {
            let place = self.variables[self.variable_of[index]].place;
            let kind = (functor(term), arguments(term, !place));
            kinds.entry(kind).or_default().push(index);
        }
        kinds.into_values().filter(|kind| kind.len() > 2).collect()
    }
}

fn variables(
    terms: &[Term],
    states: &[State],
    endings: &[State],
) -> (Vec<StateVariable>, Vec<usize>) {
    let witnesses: Vec<&State> = states.iter().take(WITNESSES).chain(endings).collect();
    let (mut places, mut groups) = (FxHashMap::default(), BTreeMap::<_, Vec<Fluent>>::new());
    for (index, term) in terms.iter().enumerate() {
        let place = *places.entry(functor(term)).or_insert_with(|| {
            place_of(term, terms, &witnesses, MAX_PLACE_ARITY)
                .map_or(u32::MAX, |places| places.arguments)
        });
        groups
            .entry((functor(term), place, arguments(term, place)))
            .or_default()
            .push(Fluent::from_index(index));
    }
    let mut counts = vec![0; terms.len()];
    states
        .iter()
        .flat_map(State::fluents)
        .for_each(|fluent| counts[fluent.index()] += 1);
    let (mut variables, mut variable_of) = (Vec::new(), vec![0; terms.len()]);
    for ((_, place, _), mut fluents) in groups {
        fluents
            .iter()
            .for_each(|fluent| variable_of[fluent.index()] = variables.len());
        fluents.sort_by_key(|fluent| counts[fluent.index()]);
        let has_varied = fluents
            .iter()
            .any(|fluent| (1..states.len()).contains(&counts[fluent.index()]));
        if fluents
            .iter()
            .map(|fluent| counts[fluent.index()])
            .sum::<usize>()
            == states.len()
        {
            fluents.pop();
        }
        variables.push(StateVariable {
            fluents,
            place,
            has_varied,
        });
    }
    (variables, variable_of)
}

/// Adds the variable that best predicts the kind of turn, for as long as one does.
fn phase(
    game: &Game,
    variables: &[StateVariable],
    states: &[State],
    worker: &mut Worker,
) -> Vec<usize> {
    worker.inspect(&states.iter().collect::<Vec<_>>());
    let mut kinds = FxHashMap::default();
    let turn = |index| {
        let kind = |role: Role| {
            let legal = worker.positions.legal(index, role);
            (legal.len() > 1).then(|| game.move_term(legal[0]).name().clone())
        };
        let (kind, next) = (game.roles().map(kind).collect::<Vec<_>>(), kinds.len());
        *kinds.entry(kind).or_insert(next)
    };
    let turns: Vec<usize> = (0..states.len()).map(turn).collect();
    let predicted = |phase: &[usize]| {
        let mut counts = vec![vec![0; kinds.len()]; MAX_PHASES];
        for (state, &turn) in states.iter().zip(&turns) {
            let key = phase.iter().fold(0, |key, &at| {
                key * variables[at].radix() + variables[at].digit(state)
            });
            counts[key][turn] += 1;
        }
        counts
            .iter()
            .flat_map(|counts| counts.iter().max())
            .sum::<usize>()
    };
    let mut phase: Vec<usize> = Vec::new();
    loop {
        let size: usize = phase.iter().map(|&at| variables[at].radix()).product();
        let candidates = (0..variables.len())
            .filter(|&at| variables[at].has_varied && size * variables[at].radix() <= MAX_PHASES);
        let rated = candidates.map(|at| (predicted(&[&phase[..], &[at]].concat()), at));
        match rated.max() {
            Some((right, at)) if right > predicted(&phase) + states.len() / 12 => phase.push(at),
            _ => return phase,
        }
    }
}
