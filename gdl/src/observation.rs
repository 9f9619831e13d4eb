//! Sheets whose `sees` rules hide nothing, as those have that were written for GDL-II managers.

use crate::ast::{Literal, Rule};
use crate::unify::overlap;
use crate::{Game, Role, Rules, Term};

impl Game {
    /// Whether every role but `random` can tell the next state from the present one, its own move
    /// and its percepts, so that the game is one of perfect information.
    ///
    /// `true` is a proof. The interpreter finds it where rules pass each move on whole, as
    /// `(<= (sees ?p (did ?q ?m)) (role ?p) (does ?q ?m))` does. A circuit also finds it where they
    /// show moves piece by piece, or what the moves change.
    pub fn shows_everything(&self) -> bool {
        let players = || {
            self.roles()
                .filter(|&role| Some(role) != self.random_role())
        };
        let told = self.told_every_move();
        let others: Vec<Role> = players().filter(|role| !told[role.index()]).collect();
        others.is_empty() || self.compilation().is_some_and(|it| it.reveals(&others))
    }

    /// For each role, whether rules that hold in every state tell it each other role's move.
    fn told_every_move(&self) -> Vec<bool> {
        let rules = self.rules();
        let sees = rules.rules().iter().filter(|rule| rule.head.is("sees", 2));
        let others: Vec<&Rule> = sees.filter(|rule| !passes_on(rule, rules)).collect();
        // What such rules show of made-up moves, they show of any. No sheet can write a space into a name.
        let unknown = |role: Role| format!("move {}", role.index());
        let joint = Vec::from_iter(self.roles().map(|role| Term::constant(&unknown(role))));
        let (_, percepts) = self.apply(&[], &joint);
        let is_told = |observer: Role| {
            let open = |percept: &Term| {
                let hole = |part: &Term| joint.contains(part).then(|| Term::variable("move"));
                percept.replaced(&mut &hole)
            };
            let percepts = &percepts[observer.index()];
            let forms: Vec<Term> = percepts.iter().map(open).collect();
            let is_unmistakable = |at: usize| {
                let shown = Term::compound("sees", [self.role_term(observer), forms[at].clone()]);
                (0..forms.len()).all(|other| other == at || !overlap(&forms[at], &forms[other]))
                    && others.iter().all(|rule| !overlap(&shown, &rule.head))
            };
            self.roles().filter(|&role| role != observer).all(|mover| {
                let shows = |at: usize| {
                    percepts[at]
                        .subterms()
                        .any(|it| *it == joint[mover.index()])
                };
                (0..forms.len()).any(|at| shows(at) && is_unmistakable(at))
            })
        };
        self.roles().map(is_told).collect()
    }
}

/// Whether a rule shows a move, whichever it is and whatever the state.
fn passes_on(rule: &Rule, rules: &Rules) -> bool {
    let mut dynamic = rule.atoms().filter(|(atom, _)| !rules.is_static(atom));
    let (Some((does, false)), None) = (dynamic.next(), dynamic.next()) else {
        return false;
    };
    let is_condition = |literal: &Literal| matches!(literal, Literal::Holds(atom) if atom == does);
    let [_, Term::Variable(action)] = does.args() else {
        return false;
    };
    let in_body = rule.body.iter().flat_map(Literal::variables);
    does.is("does", 2)
        && rule.body.iter().any(is_condition)
        && in_body.filter(|&name| name == action).count() == 1
        && rule.head.args()[0].variables().all(|name| name != action)
}
