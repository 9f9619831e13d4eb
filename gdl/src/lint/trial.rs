//! Random matches, which show the faults that reading cannot.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rand::SeedableRng;
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rustc_hash::FxHashSet;

use super::Linter;
use crate::interpret::{Interpreter, Prover, SolverFault};
use crate::machine::Reasoner;
use crate::vocabulary::Vocabulary;
use crate::{
    Diagnostic, Move, Position, Positions, Role, Severity, State, Symbol, Term, Transitions,
};

const MAX_MATCHES: usize = 300;
/// A match that is still going after this many steps is taken to have no end.
const MAX_STEPS: usize = 2000;
/// A first match that the clock cuts off after this many steps is worth a warning.
const LONG_MATCH: usize = 300;
/// How many steps of a match are shown.
const SHOWN_STEPS: usize = 40;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Flaw {
    NoGoal(Role),
    SeveralGoals(Role),
    GoalTooHigh(Role),
    NoLegalMove(Role),
    NoEnd,
    Unfinished,
    Unstratified,
    TooLarge,
    NotInBase,
    NotInInput,
}

/// The shortest match that shows a flaw, and how many did.
struct Sightings {
    message: String,
    moves: Vec<Move>,
    matches: usize,
}

struct Trial<'a> {
    roles: &'a [Term],
    vocabulary: Arc<Vocabulary>,
    prover: Prover,
    rng: SmallRng,
    deadline: Instant,
    /// What `base` and `input` declare, if the sheet has them.
    base: Option<FxHashSet<Term>>,
    input: Option<FxHashSet<Term>>,
    /// The fluents and moves that have been held against those.
    checked: (State, FxHashSet<Move>),
    /// The joint moves of the current match, end to end.
    moves: Vec<Move>,
    flaws: BTreeMap<Flaw, Sightings>,
}

impl Linter<'_> {
    pub fn trial(&mut self, time: Duration) {
        let vocabulary = Arc::<Vocabulary>::default();
        let prover = Interpreter::new(self.rules, Arc::clone(&vocabulary)).prover();
        let (base, input, checked, moves, flaws) = Default::default();
        let deadline = Instant::now() + time.min(Duration::from_secs(86_400));
        let mut trial = Trial {
            roles: self.rules.roles(),
            vocabulary,
            prover,
            rng: SmallRng::seed_from_u64(0),
            deadline,
            base,
            input,
            checked,
            moves,
            flaws,
        };
        trial.prover.set_deadline(Some(deadline));
        trial.base = self
            .heads("base", 1)
            .next()
            .and_then(|_| trial.declared("base", &["f"]));
        trial.input = self
            .heads("input", 2)
            .next()
            .and_then(|_| trial.declared("input", &["r", "m"]));
        let matches = (0..MAX_MATCHES)
            .take_while(|_| trial.play().is_some())
            .count();
        let steps = trial.moves.len() / trial.roles.len();
        if matches == 0 && steps >= LONG_MATCH {
            trial.note(Flaw::Unfinished, format!("no end in sight: the first match was not terminal after {steps} steps, when the time ran out"));
        }
        // Some real sheets leave goals open on purpose, but not where a name has gone astray too.
        let has_broken_names = self.next_uses_undefined() || self.unknown_roles().next().is_some();
        for (&flaw, evidence) in &trial.flaws {
            // In Epilog it is the custom to give no goal for 0.
            if self.sheet.is_epilog && matches!(flaw, Flaw::NoGoal(_)) {
                continue;
            }
            let is_common = evidence.matches * 2 > matches;
            let severity = match flaw {
                Flaw::Unstratified | Flaw::TooLarge => Severity::Error,
                Flaw::NoLegalMove(_) | Flaw::NoEnd if is_common => Severity::Error,
                Flaw::NoGoal(_) | Flaw::SeveralGoals(_) if is_common && has_broken_names => {
                    Severity::Error
                }
                _ => Severity::Warning,
            };
            let mut found = Diagnostic::new(severity, self.place(flaw), &*evidence.message)
                .with_note(trial.describe(&evidence.moves));
            if !matches!(flaw, Flaw::NotInBase | Flaw::NotInInput) {
                found = found.with_note(format!(
                    "seen in {} of {} random matches",
                    evidence.matches,
                    matches.max(evidence.matches)
                ));
            }
            self.report.push(found);
        }
    }

    /// The head of the first rule that bears on a flaw.
    fn place(&self, flaw: Flaw) -> Range<usize> {
        let (name, arity, role) = match flaw {
            Flaw::NoGoal(role) | Flaw::SeveralGoals(role) | Flaw::GoalTooHigh(role) => {
                ("goal", 2, Some(role))
            }
            Flaw::NoLegalMove(role) => ("legal", 2, Some(role)),
            Flaw::NoEnd | Flaw::Unfinished => ("terminal", 0, None),
            Flaw::NotInBase => ("base", 1, None),
            Flaw::NotInInput => ("input", 2, None),
            Flaw::Unstratified | Flaw::TooLarge => return 0..0,
        };
        let is_for_role = |head: &Term| {
            role.is_none_or(|role| {
                !head.args()[0].is_ground() || head.args()[0] == self.rules.roles()[role.index()]
            })
        };
        self.heads(name, arity)
            .find(|(head, _)| is_for_role(head))
            .map_or(0..0, |(_, source)| source.head_and_body().0.span())
    }
}

impl Trial<'_> {
    fn declared(&mut self, name: &str, variables: &[&str]) -> Option<FxHashSet<Term>> {
        let atom = Term::compound(
            name,
            variables
                .iter()
                .map(|name| Term::Variable(Symbol::new(name))),
        );
        let instances = self.prover.instances(&State::default(), &atom);
        self.prover
            .take_fault()
            .is_none()
            .then(|| instances.into_iter().collect())
    }

    /// Plays one match. None means that the trial is over.
    fn play(&mut self) -> Option<()> {
        self.moves.clear();
        let (mut positions, mut transitions) = (Positions::default(), Transitions::default());
        let mut state = self.prover.initial();
        let mut seen = FxHashSet::default();
        let mut repeats = false;
        for _ in 0..MAX_STEPS {
            positions.reset(self.roles.len());
            self.prover.inspect(&[&state], &mut positions);
            self.check_faults()?;
            let position = positions.get(0);
            self.check_declarations(&state, &position);
            if position.terminal || position.is_stuck() {
                self.check_end(&position);
                return Some(());
            }
            let start = self.moves.len();
            self.moves.extend(
                position
                    .legal
                    .iter()
                    .filter_map(|moves| moves.choose(&mut self.rng)),
            );
            transitions.reset(self.roles.len());
            self.prover
                .step(&[&state], &self.moves[start..], &mut transitions);
            repeats |= !seen.insert(std::mem::replace(
                &mut state,
                transitions.states()[0].clone(),
            ));
        }
        let cause = if repeats { ", and states repeat" } else { "" };
        self.note(
            Flaw::NoEnd,
            format!("no end: a match is not terminal after {MAX_STEPS} steps{cause}"),
        );
        Some(())
    }

    fn check_faults(&mut self) -> Option<()> {
        let (flaw, message) = match self.prover.take_fault() {
            None => return (Instant::now() < self.deadline).then_some(()),
            Some(SolverFault::Deadline) => return None,
            Some(SolverFault::Unstratified) => (
                Flaw::Unstratified,
                "negation through recursion: a ground atom depends on its own negation",
            ),
            Some(SolverFault::Growth) => (
                Flaw::TooLarge,
                "the rules recurse without end, or build terms past the limits on size and nesting",
            ),
            Some(SolverFault::Memory | SolverFault::Work) => (
                Flaw::TooLarge,
                "evaluating one state passes the limit on memory or work",
            ),
        };
        self.note(flaw, message.to_owned());
        None
    }

    fn check_end(&mut self, position: &Position) {
        for (index, name) in self.roles.iter().enumerate() {
            let (role, goals) = (Role::from_index(index), &position.goals[index]);
            match goals[..] {
                _ if !position.terminal && position.legal[index].is_empty() => {
                    self.note(Flaw::NoLegalMove(role), format!("`{name}` has no legal move in a state that is not terminal"));
                }
                _ if !position.terminal || *name == Term::constant("random") => {}
                [] => self.note(Flaw::NoGoal(role), format!("missing goal: `{name}` has no goal value in a terminal state")),
                [0..=100] => {}
                [value] => self.note(Flaw::GoalTooHigh(role), format!("`{name}` gets the goal value {value}, which is above 100")),
                _ => self.note(Flaw::SeveralGoals(role), format!("double goal: `{name}` has several goal values in a terminal state: {goals:?}")),
            }
        }
    }

    fn check_declarations(&mut self, state: &State, position: &Position) {
        for fluent in state
            .fluents()
            .filter(|&fluent| !self.checked.0.contains(fluent))
            .collect::<Vec<_>>()
        {
            self.checked.0.insert(fluent);
            let term = self.vocabulary.fluents.value(fluent.index());
            if self
                .base
                .as_ref()
                .is_some_and(|base| !base.contains(&Term::compound("base", [term.clone()])))
            {
                self.note(
                    Flaw::NotInBase,
                    format!("`base` omits the fluent `{term}`, which can hold"),
                );
            }
        }
        for &action in position
            .legal
            .iter()
            .flatten()
            .filter(|_| !position.terminal)
        {
            if self.checked.1.insert(action) {
                let (role, term) = self.vocabulary.moves.value(action.index());
                let role = &self.roles[role.index()];
                if self.input.as_ref().is_some_and(|input| {
                    !input.contains(&Term::compound("input", [role.clone(), term.clone()]))
                }) {
                    self.note(
                        Flaw::NotInInput,
                        format!("`input` omits the move `{term}` of `{role}`, which can be legal"),
                    );
                }
            }
        }
    }

    fn note(&mut self, flaw: Flaw, message: String) {
        let known = self.flaws.get(&flaw);
        let matches = known.map_or(0, |known| known.matches) + 1;
        let mut evidence = Sightings {
            message,
            moves: self.moves.clone(),
            matches,
        };
        if let Some(shorter) = self
            .flaws
            .remove(&flaw)
            .filter(|known| known.moves.len() <= self.moves.len())
        {
            evidence = Sightings { matches, ..shorter };
        }
        self.flaws.insert(flaw, evidence);
    }

    fn describe(&self, moves: &[Move]) -> String {
        let name = |action: &Move| self.vocabulary.moves.value(action.index()).1.to_string();
        let steps = moves.chunks(self.roles.len());
        let more = steps.len().saturating_sub(SHOWN_STEPS);
        let lines = steps.take(SHOWN_STEPS).zip(1..).map(|(joint, step)| {
            format!(
                "\n{step}. {}",
                joint.iter().map(name).collect::<Vec<_>>().join(" ")
            )
        });
        match (lines.collect::<String>(), more) {
            (lines, _) if lines.is_empty() => "this is so in the initial state".to_owned(),
            (lines, 0) => format!("these moves lead there:{lines}"),
            (lines, _) => format!("these moves lead there:{lines}\nand {more} more steps"),
        }
    }
}
