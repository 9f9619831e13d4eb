//! The strategy predicates that are answered in Rust.

use alphorn_alp::Term;
use alphorn_gdl::{Move, Term as Gdl};

use super::guidance::Guidance;
use super::options;
use super::{Advisor, Request, Turn};
use crate::beliefs::Fact;
use crate::beliefs::terms::{to_gdl, to_prolog};

/// The prelude wraps each of these, so that a strategy is free to use the plain names for its own ends.
pub(super) const DECLARED: &[(&str, usize)] = &[
    ("$do", 1),
    ("$match", 2),
    ("$search", 3),
    ("$study", 1),
    ("$state_value", 1),
    ("$atoms", 2),
    ("$guided", 1),
    #[cfg(test)]
    ("$panic", 0),
];

/// The instances of a goal that hold, or the formal part of an error term.
type Answers = Result<Vec<Term>, Term>;

pub(super) struct Context<'a> {
    pub(super) advisor: &'a mut Advisor,
    pub(super) turn: &'a Turn,
    pub(super) guidance: &'a mut Guidance,
}

impl Context<'_> {
    pub(super) fn answer(&mut self, goal: &Term) -> Answers {
        let Some((name, args)) = goal.parts() else {
            return Ok(Vec::new());
        };
        let holds_if = |holds: bool| Vec::from_iter(holds.then(|| goal.clone()));
        // The results go into the last argument.
        let with_results = |results: Vec<Term>| {
            let instance = |result| {
                Term::compound(name, args[..args.len() - 1].iter().cloned().chain([result]))
            };
            results.into_iter().map(instance).collect()
        };
        Ok(match (name, args) {
            ("$match", [Term::Atom(topic), _]) => with_results(vec![self.about(topic)]),
            ("$atoms", [pattern, _]) => with_results(Vec::from_iter(
                self.guidance.atoms(&self.advisor.beliefs, pattern),
            )),
            ("$guided", _) => Vec::new(),
            ("$search", [kind, options, _]) => {
                let request = Request {
                    proof: *kind == Term::atom("solve"),
                    ..self.request(options)?
                };
                with_results(Vec::from_iter(self.search(&request)))
            }
            ("$study", [options]) => {
                let request = self.request(options)?;
                self.advisor.study(self.turn, &request);
                holds_if(true)
            }
            _ => unreachable!("{goal} is declared and has no answer"),
        })
    }

    /// The role's move for a term, unless it is known to be illegal.
    pub(super) fn playable(&mut self, term: &Term) -> Option<Move> {
        let action = self.find_move(term)?;
        let beliefs = &mut self.advisor.beliefs;
        let atom = Gdl::compound(
            "legal",
            [
                beliefs.game().role_term(beliefs.role()),
                beliefs.game().move_term(action),
            ],
        );
        (beliefs.legal_moves().contains(&action)
            || beliefs.possible(&[vec![Fact {
                atom,
                positive: true,
            }]]))
        .then_some(action)
    }

    fn find_move(&self, term: &Term) -> Option<Move> {
        self.advisor
            .beliefs
            .game()
            .find_move(self.advisor.beliefs.role(), &to_gdl(term)?)
    }

    fn move_list(&self, moves: &[Move]) -> Term {
        Term::List(
            moves
                .iter()
                .map(|&action| to_prolog(&self.advisor.beliefs.game().move_term(action)))
                .collect(),
        )
    }

    /// One fact about the match so far.
    fn about(&mut self, topic: &str) -> Term {
        let list = |terms: &[Gdl]| Term::List(terms.iter().map(to_prolog).collect());
        let beliefs = &mut self.advisor.beliefs;
        match topic {
            "role" => to_prolog(&beliefs.game().role_term(beliefs.role())),
            "roles" => list(beliefs.game().rules().roles()),
            "turn" => Term::Integer(beliefs.turn() as i64),
            "percepts" => list(beliefs.percepts()),
            "last_moves" => list(&self.advisor.last_moves),
            "history" => {
                let roles = beliefs.game().rules().roles();
                let does = |(role, action): (&Gdl, &Option<Gdl>)| {
                    Some(Term::compound(
                        "does",
                        [role, action.as_ref()?].map(to_prolog),
                    ))
                };
                let step = |(moves, percepts): (&[Option<Gdl>], Option<&[Gdl]>)| {
                    let actions = Term::List(roles.iter().zip(moves).filter_map(does).collect());
                    Term::compound(
                        "step",
                        [actions, percepts.map_or(Term::atom("unseen"), list)],
                    )
                };
                Term::List(beliefs.steps().map(step).collect())
            }
            "hidden" => boolean(self.advisor.is_hidden),
            "model_search" => Term::atom(self.advisor.model_search().name()),
            "trusted" => Term::atom(self.advisor.trust().name()),
            "independent_games" => Term::Integer(self.advisor.independent_games() as i64),
            "moves" => {
                let moves = beliefs.legal_moves();
                self.move_list(&moves)
            }
            _ => {
                self.turn.interrupt_at(None);
                Term::Float(self.turn.time_left().as_secs_f64())
            }
        }
    }

    fn request(&mut self, options: &Term) -> Result<Request, Term> {
        self.turn.interrupt_at(None);
        let (request, rules) = options::read(options, |term| self.find_move(term))?;
        let heuristic = rules.map(|rules| {
            self.guidance
                .heuristic(&self.advisor.beliefs, self.turn, rules)
        });
        Ok(Request {
            heuristic: heuristic.transpose()?,
            ..request
        })
    }

    /// `verdict(Move, Value, Proven, Line)`
    fn search(&mut self, request: &Request) -> Option<Term> {
        let verdict = self.advisor.search(self.turn, request)?;
        let best = to_prolog(&self.advisor.beliefs.game().move_term(verdict.best));
        let is_whole = verdict.proven && verdict.value.fract() == 0.0;
        let value = if is_whole {
            Term::Integer(verdict.value as i64)
        } else {
            Term::Float(verdict.value)
        };
        let line = Term::List(
            verdict
                .line
                .iter()
                .map(|step| self.move_list(step))
                .collect(),
        );
        Some(Term::compound(
            "verdict",
            [best, value, boolean(verdict.proven), line],
        ))
    }
}

fn boolean(value: bool) -> Term {
    Term::atom(if value { "true" } else { "false" })
}
