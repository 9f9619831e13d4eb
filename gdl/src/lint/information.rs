//! What the roles get to know: chance that nobody sees, moves that a role cannot know to be legal,
//! and the knowledge operator of GDL-III.

use std::time::{Duration, Instant};

use rand::SeedableRng;
use rand::rngs::SmallRng;
use rand::seq::{IndexedRandom, SliceRandom};

use super::Linter;
use crate::interpret::{Interpreter, Prover};
use crate::machine::Reasoner;
use crate::{Diagnostic, Move, Position, Positions, Role, State, Term, Transition, Transitions};

const MAX_MATCHES: usize = 40;
const MAX_STEPS: usize = 200;
/// How many states that a role cannot tell from the true one are followed, and how many joint
/// moves are tried in each.
const TWINS: usize = 3;
const TRIES: usize = 3;

/// Whether an atom that nothing defines is GDL-III's.
pub(super) fn is_knowledge(atom: &Term) -> bool {
    atom.is("knows", 1) || atom.is("knows", 2)
}

impl Linter<'_> {
    pub fn information(&mut self) {
        let relations = self.relations();
        let mut undefined = (self.atoms()).filter(|(atom, _)| relations.of(atom).rules.is_empty());
        if let Some((atom, source)) = undefined.find(|(atom, _)| is_knowledge(atom)) {
            let message = "`knows` belongs to GDL-III, which is not supported: it never holds here";
            (self.report).push(Diagnostic::warning(source.span_of(atom), message));
        }
        let random = Term::constant("random");
        let is_blind = self.heads("sees", 2).next().is_none() && self.rules.roles().len() > 1;
        let mut roles = self.heads("role", 1);
        if let Some((_, source)) = roles.find(|(head, _)| is_blind && head.args()[0] == random) {
            let message = "the role `random` makes this GDL-II, and with no `sees` rule no role \
                sees its moves or any other's";
            let note = "if chance is in the open, play with `--tell moves`, or add \
                `(<= (sees ?p (did ?q ?m)) (role ?p) (does ?q ?m))`";
            (self.report).push(Diagnostic::warning(source.span(), message).with_note(note));
        }
    }

    /// Looks for two histories that a role cannot tell apart, and in which its legal moves differ.
    pub fn unknown_moves(&mut self, time: Duration) {
        if !self.rules.is_gdl2() {
            return;
        }
        let names = self.rules.roles();
        let players = (0..names.len()).filter(|&role| names[role] != Term::constant("random"));
        let share = time.min(Duration::from_secs(86_400)) / players.clone().count().max(1) as u32;
        for role in players {
            let mut search = TwinSearch {
                prover: Interpreter::new(self.rules, Default::default()).prover(),
                roles: names.len(),
                role: Role::from_index(role),
                rng: SmallRng::seed_from_u64(0),
                deadline: Instant::now() + share,
            };
            search.prover.set_deadline(Some(search.deadline));
            let mut matches = (0..MAX_MATCHES).map_while(|_| search.play());
            let Some((steps, action)) = matches.find_map(|found| found) else {
                continue;
            };
            let (name, action) = (
                &names[role],
                search.prover.vocabulary().moves.value(action.index()).1,
            );
            let is_own = |head: &Term| !head.args()[0].is_ground() || head.args()[0] == *name;
            let rule = (self.heads("legal", 2))
                .find(|(head, _)| is_own(head) && crate::unify::overlap(&head.args()[1], &action));
            let place = rule.map_or(0..0, |(_, source)| source.head_and_body().0.span());
            let message = format!(
                "`{name}` may not know its `legal` moves: after step {steps}, `{action}` is legal \
                in only one of two matches that look the same to it"
            );
            let note = "a player may have to guess, and a wrong guess is an illegal move; show it \
                more with `sees`, or make the attempt legal";
            (self.report).push(Diagnostic::warning(place, message).with_note(note));
        }
    }
}

struct TwinSearch {
    prover: Prover,
    roles: usize,
    role: Role,
    rng: SmallRng,
    deadline: Instant,
}

impl TwinSearch {
    /// Plays one match, and gives a step and a move in doubt if it meets any. None ends the search.
    fn play(&mut self) -> Option<Option<(usize, Move)>> {
        let (role, initial) = (self.role.index(), self.prover.initial());
        // The true state comes first.
        let mut worlds = vec![(self.inspect(&initial)?, initial)];
        for step in 1..=MAX_STEPS {
            let (position, state) = &worlds[0];
            let Some(joint) = self.draw(position) else {
                break;
            };
            let truth = self.step(state, &joint)?;
            let mut states = Vec::new();
            for (position, state) in worlds.iter().flat_map(|world| [world; TRIES]) {
                let Some(mut other) = self.draw(position) else {
                    continue;
                };
                other[role] = joint[role];
                let twin = self.step(state, &other)?;
                let is_new = twin.state != truth.state && !states.contains(&twin.state);
                let is_alike = twin.percepts[role] == truth.percepts[role];
                states.extend((is_new && is_alike).then_some(twin.state));
            }
            states.shuffle(&mut self.rng);
            worlds.clear();
            for state in std::iter::once(truth.state).chain(states.into_iter().take(TWINS)) {
                worlds.push((self.inspect(&state)?, state));
            }
            let own = &worlds[0].0;
            for (other, _) in worlds.iter().filter(|it| !it.0.terminal && !own.terminal) {
                let (own, other) = (&own.legal[role], &other.legal[role]);
                let differs = |action: &&Move| own.contains(action) != other.contains(action);
                if let Some(&action) = own.iter().chain(other).find(differs) {
                    return Some(Some((step, action)));
                }
            }
        }
        Some(None)
    }

    fn draw(&mut self, position: &Position) -> Option<Vec<Move>> {
        let choose = |moves: &Vec<Move>| moves.choose(&mut self.rng).copied();
        (position.legal.iter().map(choose).collect::<Option<_>>()).filter(|_| !position.terminal)
    }

    fn inspect(&mut self, state: &State) -> Option<Position> {
        let mut positions = Positions::default();
        positions.reset(self.roles);
        self.prover.inspect(&[state], &mut positions);
        self.is_sound().then(|| positions.get(0))
    }

    fn step(&mut self, state: &State, joint: &[Move]) -> Option<Transition> {
        let mut transitions = Transitions::default();
        transitions.reset(self.roles);
        self.prover.step(&[state], joint, &mut transitions);
        self.is_sound().then(|| transitions.get(0))
    }

    fn is_sound(&mut self) -> bool {
        self.prover.take_fault().is_none() && Instant::now() < self.deadline
    }
}
