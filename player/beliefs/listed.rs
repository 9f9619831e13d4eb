//! Knowledge as a list of states, for looking ahead where nothing is hidden or there is no theory.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use alphorn_alp::{KnowledgeError, KnowledgeState, Lexicon, Literal, Proposition};
use alphorn_gdl::{Fluent, Game, Move, Positions, Role, State, Term, Transitions};

use super::Fact;
use super::knowledge::{Answer, atom, entry, formula, hash, propositions, relations};
use super::log::Entry;
use super::query::{goals, is_instance, truths};
use super::theory::state_atoms;
use super::worlds::{Stepper, Worlds};
use crate::simulation::joint::{count_joint_moves, push_joint_moves};

/// The most transitions whose observations are listed.
const MAX_TRANSITIONS: usize = 1 << 18;

/// What all states of one look-ahead share.
struct Setting {
    game: Game,
    role: Role,
    is_told_moves: bool,
    /// That of the beliefs, since states mean nothing in another game.
    generation: usize,
    origin: Worlds,
    stepper: Mutex<Stepper>,
}

/// Possible states, mostly one, with their legal moves and goals.
#[derive(Clone)]
pub(crate) struct ListedStates {
    setting: Arc<Setting>,
    now: Arc<(Worlds, Positions)>,
}

impl ListedStates {
    pub(super) fn new(
        mut stepper: Stepper,
        is_told_moves: bool,
        generation: usize,
        origin: Worlds,
        worlds: Worlds,
    ) -> ListedStates {
        let positions = stepper.inspect(&worlds.states);
        let setting = Setting {
            game: stepper.game.clone(),
            role: stepper.role,
            is_told_moves,
            generation,
            origin,
            stepper: Mutex::new(stepper),
        };
        ListedStates {
            setting: Arc::new(setting),
            now: Arc::new((worlds, positions)),
        }
    }

    /// A game's initial state, known in full.
    pub(crate) fn initial(game: &Game, role: Role) -> ListedStates {
        let worlds = Worlds::certain(game.initial().clone());
        ListedStates::new(Stepper::new(game, role, 0), true, 0, worlds.clone(), worlds)
    }

    pub(crate) fn worlds(&self) -> &Worlds {
        &self.now.0
    }

    /// Goes over to one state that is known in full.
    pub(crate) fn set_state(&mut self, state: State) {
        self.set(Worlds {
            states: vec![(state, 1.0)],
            is_complete: true,
            is_guess: false,
        });
    }

    fn set(&mut self, worlds: Worlds) {
        let positions = self.stepper().inspect(&worlds.states);
        self.now = Arc::new((worlds, positions));
    }

    fn narrow(&mut self, worlds: Worlds) -> Answer<()> {
        match (worlds.states.is_empty(), worlds.is_complete) {
            (true, true) => return Err(KnowledgeError::Contradiction),
            (true, false) => return Err(KnowledgeError::Resource("listed_states")),
            (false, _) => self.set(worlds),
        }
        Ok(())
    }

    fn stepper(&self) -> MutexGuard<'_, Stepper> {
        self.setting
            .stepper
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }

    fn truths(&self, formula: &[Vec<Fact>]) -> Vec<bool> {
        truths(&self.setting.game, &self.now.0, &self.now.1, formula)
    }

    /// The atoms that match a pattern and hold in some of the states.
    fn matching(&self, pattern: &Term) -> Vec<Term> {
        let (game, (worlds, positions), mut found) = (&self.setting.game, &*self.now, Vec::new());
        let roles = |name: &Term| {
            game.roles()
                .filter(|&role| is_instance(&game.role_term(role), name))
                .collect::<Vec<_>>()
        };
        let about = |role, value| {
            Term::Compound(pattern.name().clone(), [game.role_term(role), value].into())
        };
        for (index, (state, _)) in worlds.states.iter().enumerate() {
            match (pattern.name().as_str(), pattern.args()) {
                ("legal", [name, _]) => found.extend(roles(name).into_iter().flat_map(|role| {
                    positions
                        .legal(index, role)
                        .iter()
                        .map(move |&action| about(role, game.move_term(action)))
                })),
                ("goal", [name, _]) => found.extend(roles(name).into_iter().flat_map(|role| {
                    goals(positions, index, role)
                        .into_iter()
                        .map(move |value| about(role, Term::constant(&value.to_string())))
                })),
                _ => {
                    found.extend(state.fluents().map(|fluent| game.fluent_term(fluent)));
                    if !matches!(pattern, Term::Variable(_)) {
                        found.extend(game.query(state, pattern));
                    }
                }
            }
        }
        found.retain(|term| is_instance(term, pattern));
        if worlds.states.len() > 1 {
            found = Vec::from_iter(BTreeSet::from_iter(found));
        }
        found
    }

    /// All atoms that match a pattern, as far as the game has listed them.
    fn atoms(&self, pattern: &Term) -> Vec<Term> {
        let game = &self.setting.game;
        let fluents =
            (0..game.fluent_count()).map(|index| game.fluent_term(Fluent::from_index(index)));
        let circuit = (!game.rules().is_static(pattern))
            .then(|| game.circuit())
            .flatten();
        let others = circuit
            .into_iter()
            .flat_map(|circuit| state_atoms(game, circuit))
            .map(|atom| atom.0);
        fluents
            .chain(others)
            .filter(|term| is_instance(term, pattern))
            .collect()
    }

    /// The joint moves that fit a step in one of the states, end to end.
    fn joint_moves(&self, index: usize, entry: &Entry) -> Answer<Vec<Move>> {
        let (game, positions, mut joint) = (&self.setting.game, &self.now.1, Vec::new());
        let Some(known) = entry
            .known_moves(game)
            .filter(|_| !positions.terminal(index))
        else {
            return Ok(joint);
        };
        let options = game.roles().zip(&known).map(|(role, known)| {
            match (positions.legal(index, role), known) {
                (legal, Some(known)) if legal.contains(known) => std::slice::from_ref(known),
                (_, Some(_)) => &[],
                (legal, None) => legal,
            }
        });
        let options: Vec<&[Move]> = options.collect();
        if count_joint_moves(&options) > MAX_TRANSITIONS / self.now.0.states.len() {
            return Err(KnowledgeError::Resource("joint_moves"));
        }
        push_joint_moves(&options, &mut joint);
        Ok(joint)
    }
}

impl KnowledgeState for ListedStates {
    fn knows(&mut self, clause: &[Literal], lexicon: &mut Lexicon) -> Answer<bool> {
        let always = !self.truths(&formula(&[clause], lexicon)?).contains(&false);
        lexicon.doubt(always && !self.now.0.is_complete);
        Ok(always && self.now.0.is_complete)
    }

    fn allows(&mut self, clauses: &[Vec<Literal>], lexicon: &mut Lexicon) -> Answer<bool> {
        let sometimes = self.truths(&formula(clauses, lexicon)?).contains(&true);
        lexicon.doubt(!sometimes && !self.now.0.is_complete);
        Ok(sometimes || !self.now.0.is_complete)
    }

    fn probability(&mut self, clauses: &[Vec<Literal>], lexicon: &mut Lexicon) -> Answer<f64> {
        Ok(self
            .now
            .0
            .probability(&self.truths(&formula(clauses, lexicon)?)))
    }

    fn candidates(&mut self, pattern: &Literal, lexicon: &mut Lexicon) -> Answer<Vec<Proposition>> {
        let (atom, is_wrapped) = atom(&pattern.atom, lexicon)?;
        lexicon.doubt(!self.now.0.is_complete);
        let atoms = if pattern.value {
            self.matching(&atom)
        } else {
            self.atoms(&atom)
        };
        propositions(&atoms, is_wrapped, lexicon)
    }

    fn instances(&mut self, pattern: &Literal, lexicon: &mut Lexicon) -> Answer<Vec<Proposition>> {
        let mut atoms = self.candidates(pattern, lexicon)?;
        if !pattern.value || self.now.0.states.len() > 1 || !self.now.0.is_complete {
            atoms.retain(|atom| {
                self.knows(&[Literal::new(atom.clone(), pattern.value)], lexicon) == Ok(true)
            });
        }
        Ok(atoms)
    }

    fn implicates(&mut self, _: &mut Lexicon) -> Answer<(Vec<Vec<Literal>>, bool)> {
        Ok((
            Vec::new(),
            self.now.0.is_complete && self.now.0.states.len() == 1,
        ))
    }

    fn fork(&mut self) -> Box<dyn KnowledgeState> {
        Box::new(self.clone())
    }

    fn learn(&mut self, clause: &[Literal], lexicon: &mut Lexicon) -> Answer<()> {
        self.narrow(
            self.now
                .0
                .given(&self.truths(&formula(&[clause], lexicon)?)),
        )
    }

    fn step(
        &mut self,
        actions: &[Proposition],
        percepts: Option<&[Proposition]>,
        lexicon: &mut Lexicon,
    ) -> Answer<()> {
        let entry = entry(
            &self.setting.game,
            actions,
            percepts,
            self.setting.is_told_moves,
            lexicon,
        )?;
        if let ([(state, _)], true, None) = (
            &self.now.0.states[..],
            self.now.0.is_complete,
            &entry.percepts,
        ) && let joint = self.joint_moves(0, &entry)?
            && joint.len() == entry.moves.len()
        {
            let next = self.stepper().machine.step(state, &joint).state;
            self.set_state(next);
            return Ok(());
        }
        let after = self.stepper().advance(&self.now.0, &entry);
        self.narrow(after)
    }

    fn observations(
        &mut self,
        actions: &[Proposition],
        lexicon: &mut Lexicon,
    ) -> Answer<Vec<Vec<Proposition>>> {
        let Setting {
            game,
            role,
            is_told_moves,
            ..
        } = &*self.setting;
        let (entry, mut found) = (
            entry(game, actions, None, false, lexicon)?,
            BTreeSet::<Vec<Term>>::new(),
        );
        lexicon.doubt(!self.now.0.is_complete);
        for (index, (state, _)) in self.now.0.states.iter().enumerate() {
            let joint = self.joint_moves(index, &entry)?;
            let steps = joint.chunks(game.role_count());
            if *is_told_moves {
                let does = |&action: &Move| {
                    Term::compound(
                        "does",
                        [
                            game.role_term(game.move_role(action)),
                            game.move_term(action),
                        ],
                    )
                };
                found.extend(steps.map(|step| {
                    step.iter()
                        .filter(|&&action| game.move_role(action) != *role)
                        .map(does)
                        .collect()
                }));
                continue;
            }
            let mut transitions = Transitions::default();
            self.stepper()
                .machine
                .step_all(&vec![state; steps.len()], &joint, &mut transitions);
            let seen = |at| {
                transitions
                    .percepts(at, *role)
                    .iter()
                    .map(|&percept| game.percept_term(percept))
                    .collect()
            };
            found.extend((0..steps.len()).map(seen));
        }
        found
            .iter()
            .map(|terms| propositions(terms, false, lexicon))
            .collect()
    }

    fn restart(&mut self) {
        self.set(self.setting.origin.clone());
    }

    fn relations(&mut self, _: &mut Lexicon) -> Vec<(String, usize)> {
        relations(&self.setting.game)
    }

    fn fingerprint(&mut self) -> Option<u64> {
        let states = self
            .now
            .0
            .states
            .iter()
            .map(|(state, chance)| hash((self.setting.generation, state, chance.to_bits())));
        self.now
            .0
            .is_complete
            .then(|| states.fold(0, u64::wrapping_add))
    }

    fn bytes(&self) -> usize {
        self.now.0.states.len() * (self.setting.game.fluent_count() / 8 + 256)
    }
}
