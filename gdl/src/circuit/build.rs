//! Wires up ground rules: an atom is the OR of its bodies, and a recursive one a least fixpoint.

use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;
use rustc_hash::FxBuildHasher;

use super::Wire;
use super::logic::{Logic, Outputs};
use super::network::{Feedback, Network, Node, Wires};
use crate::budget::{Compiling, Meter};
use crate::ground::{Atom, Condition, Ground, Instances};
use crate::vocabulary::Vocabulary;
use crate::{CompileError, Percept, Role};

/// Numbers the game's fluents, moves and percepts, and gives its logic with the wires of its named atoms.
pub fn build(
    ground: &Ground,
    vocabulary: &Vocabulary,
    meter: &Meter,
) -> Compiling<(Logic, Vec<Wire>)> {
    let term = |term| ground.terms.to_term(term);
    let number = |(role, moves): (usize, &Vec<crate::ground::GroundMove>)| {
        moves
            .iter()
            .map(|action| {
                vocabulary
                    .moves
                    .add(&(Role::from_index(role), term(action.term))) as u32
            })
            .collect()
    };
    let choices: Vec<Vec<u32>> = ground.moves.iter().enumerate().map(number).collect();
    let mut wiring = Wiring::new(
        &ground.instances,
        Network::new(choices.clone(), vocabulary.moves.len()),
        meter,
    );
    for fluent in &ground.fluents {
        let wire = wiring
            .network
            .fluent(vocabulary.fluents.add(&term(fluent.term)));
        wiring.wires[fluent.holds as usize] = Some(wire);
    }
    for (role, moves) in ground.moves.iter().enumerate() {
        for (action, &number) in moves.iter().zip(&choices[role]) {
            if let Some(does) = action.does {
                wiring.wires[does as usize] = Some(wiring.network.moves(role, &[number]));
            }
        }
    }

    let legal = ground
        .moves
        .iter()
        .flatten()
        .map(|action| wiring.wire(action.legal))
        .collect::<Compiling<_>>()?;
    let mut optional = |atom: Option<Atom>| atom.map_or(Ok(Wire::FALSE), |atom| wiring.wire(atom));
    let terminal = optional(ground.terminal)?;
    let next = ground
        .fluents
        .iter()
        .map(|fluent| optional(fluent.next))
        .collect::<Compiling<_>>()?;
    let goals = ground.goals.iter().map(|goals| {
        wiring.keyed(goals.iter().filter_map(|&(value, atom)| {
            Some((term(value).name().as_str().parse::<u8>().ok()?, atom))
        }))
    });
    let goals = goals.collect::<Compiling<_>>()?;
    let sees = ground.sees.iter().map(|sees| {
        wiring.keyed(sees.iter().map(|&(percept, atom)| {
            (
                Percept::from_index(vocabulary.percepts.add(&term(percept))),
                atom,
            )
        }))
    });
    let sees = sees.collect::<Compiling<_>>()?;
    let named = ground
        .named
        .iter()
        .map(|&atom| wiring.wire(atom))
        .collect::<Compiling<_>>()?;

    let logic = Logic {
        network: wiring.network,
        outputs: Outputs {
            terminal,
            legal,
            next,
            goals,
            sees,
        },
    };
    check_state_only(&logic)?;
    Ok((logic, named))
}

fn check_state_only(logic: &Logic) -> Compiling<()> {
    let mut uses = vec![0; logic.network.len()];
    logic
        .network
        .count_uses(logic.outputs.state_wires(), &mut uses);
    if (0..uses.len())
        .any(|node| uses[node] > 0 && matches!(logic.network.node(node), Node::Moves { .. }))
    {
        return Err(CompileError::Ungroundable(
            "`legal`, `goal` or `terminal` depends on `does`".into(),
        ));
    }
    Ok(())
}

const NONE: u32 = u32::MAX;

struct Wiring<'a> {
    instances: &'a Instances,
    network: Network,
    meter: &'a Meter<'a>,
    /// The rules of each atom, as a chain from `first` through `next`.
    first: Vec<u32>,
    next: Vec<u32>,
    wires: Vec<Option<Wire>>,
    /// For each atom under way, the lowest position in `open` that it is known to reach.
    reaches: Vec<u32>,
    open: Vec<Atom>,
    cycles: u32,
}

/// Where the depth-first search stands in one atom.
struct Visit {
    atom: Atom,
    position: u32,
    rule: u32,
    condition: usize,
    recursive: bool,
}

impl<'a> Wiring<'a> {
    fn new(instances: &'a Instances, network: Network, meter: &'a Meter<'a>) -> Self {
        let mut first = vec![NONE; instances.atom_count];
        let mut next = vec![NONE; instances.heads.len()];
        for (rule, &head) in instances.heads.iter().enumerate().rev() {
            next[rule] = std::mem::replace(&mut first[head as usize], rule as u32);
        }
        let (wires, reaches) = (vec![None; first.len()], vec![NONE; first.len()]);
        Wiring {
            instances,
            network,
            meter,
            first,
            next,
            wires,
            reaches,
            open: Vec::new(),
            cycles: 0,
        }
    }

    /// The wires of atoms in the order of their keys. Atoms with the same key share one.
    fn keyed<K: Ord + Copy>(
        &mut self,
        atoms: impl Iterator<Item = (K, Atom)>,
    ) -> Compiling<Vec<(K, Wire)>> {
        let mut wires = atoms
            .map(|(key, atom)| Ok((key, self.wire(atom)?)))
            .collect::<Compiling<Vec<_>>>()?;
        wires.sort_unstable();
        let merged = |group: &[(K, Wire)]| {
            (
                group[0].0,
                self.network.or(group.iter().map(|&(_, wire)| wire)),
            )
        };
        Ok(wires.chunk_by(|a, b| a.0 == b.0).map(merged).collect())
    }

    /// Wires an atom and all below it, by Tarjan's search for strongly connected components.
    fn wire(&mut self, root: Atom) -> Compiling<Wire> {
        let mut path = Vec::new();
        loop {
            if let Some(wire) = self.wires[root as usize] {
                return Ok(wire);
            }
            self.meter.tick()?;
            let Some(visit) = path.last_mut() else {
                path.push(self.enter(root));
                continue;
            };
            if let Some(atom) = self.advance(visit) {
                path.push(self.enter(atom));
            } else if let Some(visit) = path
                .pop()
                .filter(|visit| self.reaches[visit.atom as usize] == visit.position)
            {
                if visit.recursive {
                    let component = self.open.split_off(visit.position as usize);
                    self.wire_component(&component)?;
                } else {
                    self.open.pop();
                    self.define(visit.atom);
                }
            }
        }
    }

    fn enter(&mut self, atom: Atom) -> Visit {
        let position = self.open.len() as u32;
        self.open.push(atom);
        self.reaches[atom as usize] = position;
        Visit {
            atom,
            position,
            rule: self.first[atom as usize],
            condition: 0,
            recursive: false,
        }
    }

    /// Moves on to the next atom in the visit's bodies that has not been entered.
    fn advance(&mut self, visit: &mut Visit) -> Option<Atom> {
        while visit.rule != NONE {
            while let Some(condition) = self
                .instances
                .bodies
                .get(visit.rule as usize)
                .get(visit.condition)
            {
                let atom = condition.atom() as usize;
                if self.wires[atom].is_none() {
                    if self.reaches[atom] == NONE {
                        return Some(condition.atom());
                    }
                    self.reaches[visit.atom as usize] =
                        self.reaches[visit.atom as usize].min(self.reaches[atom]);
                    visit.recursive = true;
                }
                visit.condition += 1;
            }
            (visit.rule, visit.condition) = (self.next[visit.rule as usize], 0);
        }
        None
    }

    fn condition(&self, condition: Condition) -> Option<Wire> {
        self.wires[condition.atom() as usize].map(|wire| wire.negated_if(condition.is_negated()))
    }

    /// The atom's bodies but those that are known to fail.
    fn bodies(&self, atom: Atom) -> impl Iterator<Item = &'a [Condition]> {
        let chained = |rule: u32| (rule != NONE).then_some(rule as usize);
        let instances = self.instances;
        std::iter::successors(chained(self.first[atom as usize]), move |&rule| {
            chained(self.next[rule])
        })
        .map(move |rule| instances.bodies.get(rule))
        .filter(|body| {
            body.iter()
                .all(|&condition| self.condition(condition) != Some(Wire::FALSE))
        })
    }

    fn formula(&mut self, atom: Atom) -> Wire {
        let wired = |body: &[Condition]| {
            body.iter()
                .filter_map(|&condition| self.condition(condition))
                .collect()
        };
        let bodies: Vec<Wires> = self.bodies(atom).map(wired).collect();
        let bodies: Wires = bodies
            .into_iter()
            .map(|body| self.network.and(body))
            .collect();
        self.network.or(bodies)
    }

    fn define(&mut self, atom: Atom) {
        self.wires[atom as usize] = Some(self.formula(atom));
    }

    /// The conditions of the atom that have no wire yet.
    fn unwired(&self, atom: Atom) -> impl Iterator<Item = Condition> {
        self.bodies(atom)
            .flatten()
            .copied()
            .filter(|&condition| self.condition(condition).is_none())
    }

    /// Wires atoms that depend on each other. Bodies that fail may cut the component into several.
    fn wire_component(&mut self, atoms: &[Atom]) -> Compiling<()> {
        let mut graph = DiGraphMap::<Atom, (), FxBuildHasher>::default();
        for &atom in atoms {
            self.meter.tick()?;
            graph.add_node(atom);
            for condition in self.unwired(atom) {
                graph.add_edge(atom, condition.atom(), ());
            }
        }
        for cycle in kosaraju_scc(&graph) {
            if cycle
                .iter()
                .any(|&atom| self.unwired(atom).any(Condition::is_negated))
            {
                return Err(CompileError::Ungroundable(
                    "a ground atom depends on its own negation".into(),
                ));
            }
            self.wire_cycle(cycle)?;
        }
        Ok(())
    }

    /// Lays out one sweep over the atoms. Those that are read before their turn become variables.
    fn wire_cycle(&mut self, cycle: Vec<Atom>) -> Compiling<()> {
        let mut variables = rustc_hash::FxHashMap::<Atom, usize>::default();
        let mut leaves = Vec::new();
        for atom in self.sweep_order(cycle) {
            self.meter.tick()?;
            for early in self
                .unwired(atom)
                .map(Condition::atom)
                .collect::<Vec<Atom>>()
            {
                let variable = *variables.entry(early).or_insert_with(|| {
                    self.network.feedback.push(Feedback {
                        cycle: self.cycles,
                        update: Wire::FALSE,
                    });
                    self.network.feedback.len() - 1
                });
                let leaf = self.network.feedback_leaf(variable);
                self.wires[early as usize] = Some(leaf);
                leaves.push((early, leaf));
            }
            let formula = self.formula(atom);
            self.wires[atom as usize] = Some(formula);
            if let Some(&variable) = variables.get(&atom) {
                self.network.feedback[variable].update = formula;
            }
        }
        self.cycles += u32::from(!leaves.is_empty());
        leaves
            .into_iter()
            .for_each(|(atom, leaf)| self.wires[atom as usize] = Some(leaf));
        Ok(())
    }

    /// Orders the atoms as a breadth-first derivation would reach them, so that one sweep carries
    /// a value far and few sweeps are needed.
    fn sweep_order(&self, mut cycle: Vec<Atom>) -> Vec<Atom> {
        cycle.sort_unstable();
        if cycle.len() == 1 {
            return cycle;
        }
        let place = |atom: Atom| cycle.partition_point(|&other| other < atom);
        let mut readers = vec![Vec::new(); cycle.len()];
        // For each body its head, and how many of its conditions have not been reached.
        let mut bodies: Vec<(usize, usize)> = Vec::new();
        for (head, &atom) in cycle.iter().enumerate() {
            for body in self.bodies(atom) {
                let inner = body
                    .iter()
                    .filter(|&&condition| self.condition(condition).is_none());
                inner
                    .clone()
                    .for_each(|condition| readers[place(condition.atom())].push(bodies.len()));
                bodies.push((head, inner.count()));
            }
        }
        let mut queue: std::collections::VecDeque<usize> = bodies
            .iter()
            .filter(|&&(_, missing)| missing == 0)
            .map(|&(head, _)| head)
            .collect();
        let mut rank = vec![usize::MAX; cycle.len()];
        let mut reached = 0;
        while let Some(atom) = queue.pop_front() {
            if rank[atom] == usize::MAX {
                rank[atom] = reached;
                reached += 1;
                for &body in &readers[atom] {
                    bodies[body].1 -= 1;
                    queue.extend((bodies[body].1 == 0).then_some(bodies[body].0));
                }
            }
        }
        let mut order = cycle.clone();
        order.sort_by_cached_key(|&atom| rank[place(atom)]);
        order
    }
}
