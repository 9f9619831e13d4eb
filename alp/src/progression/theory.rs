//! A propositional Fluent Calculus theory, as one agent sees it.

use super::logic::{FALSE, Node, TRUE, trivial_and};
use crate::{Lit, Var};

#[derive(Clone, Copy, Debug)]
pub(super) struct SuccessorAxiom {
    pub var: Var,
    pub initially: bool,
    pub successor: Lit,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Action {
    pub var: Var,
    pub precondition: Lit,
}

/// Fluents, defined propositions, the actions of several agents, and one agent's sensors.
///
/// In each step every agent does exactly one action whose precondition holds, each fluent takes
/// the value of its own successor condition, and the sensors whose conditions hold go off.
/// Progression is fastest when related fluents are added next to each other.
#[derive(Clone, Debug)]
pub struct PropositionalTheory {
    pub(super) nodes: Vec<Node>,
    pub(super) fluents: Vec<SuccessorAxiom>,
    pub(super) agents: Vec<Vec<Action>>,
    pub(super) sensors: Vec<Lit>,
    pub(crate) end: Lit,
}

impl PropositionalTheory {
    /// The proposition that never holds.
    pub const FALSE: Lit = FALSE;
    /// The proposition that always holds.
    pub const TRUE: Lit = TRUE;

    /// A theory with this many agents and nothing else.
    pub fn new(agents: usize) -> PropositionalTheory {
        PropositionalTheory {
            nodes: vec![Node::Input],
            fluents: Vec::new(),
            agents: vec![Vec::new(); agents],
            sensors: Vec::new(),
            end: FALSE,
        }
    }

    fn add(&mut self, node: Node) -> Var {
        self.nodes.push(node);
        Var::from_index(self.nodes.len() - 1)
    }

    /// A new fluent, which keeps its value until it gets a [successor](Self::set_successor).
    pub fn add_fluent(&mut self, initially: bool) -> Var {
        let var = self.add(Node::Input);
        self.fluents.push(SuccessorAxiom {
            var,
            initially,
            successor: var.lit(true),
        });
        var
    }

    /// A new action, which is always possible until it gets a
    /// [precondition](Self::set_precondition). Its variable holds when it is done.
    ///
    /// # Panics
    /// If there is no such agent.
    pub fn add_action(&mut self, agent: usize) -> Var {
        let var = self.add(Node::Input);
        self.agents[agent].push(Action {
            var,
            precondition: TRUE,
        });
        var
    }

    /// A new sensor, by its number, which goes off when a condition on fluents and actions holds.
    pub fn add_sensor(&mut self, condition: Lit) -> usize {
        self.sensors.push(condition);
        self.sensors.len() - 1
    }

    /// A defined proposition that holds when both of these do.
    pub fn and(&mut self, a: Lit, b: Lit) -> Lit {
        trivial_and(a, b).unwrap_or_else(|| self.add(Node::And(a, b)).lit(true))
    }

    /// A defined proposition that holds when one of these does.
    pub fn or(&mut self, a: Lit, b: Lit) -> Lit {
        !self.and(!a, !b)
    }

    /// Says when a fluent holds after a step, by a condition on fluents and actions.
    ///
    /// # Panics
    /// If the variable is no fluent.
    pub fn set_successor(&mut self, fluent: Var, condition: Lit) {
        let at = self
            .fluent_index(fluent)
            .expect("only a fluent has a successor");
        self.fluents[at].successor = condition;
    }

    /// Says when an action is possible, by a condition on fluents.
    ///
    /// # Panics
    /// If the variable is no action.
    pub fn set_precondition(&mut self, action: Var, condition: Lit) {
        let (agent, at) = self
            .action_index(action)
            .expect("only an action has a precondition");
        self.agents[agent][at].precondition = condition;
    }

    /// Says when no further step is taken, by a condition on fluents.
    pub fn set_end(&mut self, condition: Lit) {
        self.end = condition;
    }

    pub(crate) fn set_initially(&mut self, fluent: usize) {
        self.fluents[fluent].initially = true;
    }

    pub(super) fn fluent_index(&self, var: Var) -> Option<usize> {
        self.fluents
            .binary_search_by_key(&var, |fluent| fluent.var)
            .ok()
    }

    pub(super) fn action_index(&self, var: Var) -> Option<(usize, usize)> {
        self.agents.iter().enumerate().find_map(|(agent, actions)| {
            let at = actions.binary_search_by_key(&var, |action| action.var);
            Some((agent, at.ok()?))
        })
    }
}
