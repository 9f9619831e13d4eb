//! Wires up ground rules: an atom is the OR of its bodies, and a recursive one a least fixpoint.

use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;
use rustc_hash::FxBuildHasher;

use super::Wire;
use super::logic::{Logic, Outputs};
use super::network::{Feedback, Network, Wires};
use crate::budget::{Compiling, Meter};
use crate::ground::{Ground, GroundAtom, GroundLiteral, Instances};
use crate::vocabulary::Vocabulary;
use crate::{CompileError, Percept};

/// Numbers the game's percepts, and gives its logic with the wires of its named atoms.
pub fn build(
    ground: &Ground,
    vocabulary: &Vocabulary,
    meter: &Meter,
) -> Compiling<(Logic, Vec<Wire>)> {
    let term = |term| ground.terms.to_term(term);
    let mut numbers = 0..;
    let number = |moves: &Vec<_>| numbers.by_ref().take(moves.len()).collect();
    let choices: Vec<Vec<u32>> = ground.moves.iter().map(number).collect();
    let rules = RulesByHead::new(&ground.instances);
    let network = Network::new(choices.clone(), numbers.start as usize);
    let mut wiring = Wiring::new(&rules, network, meter);
    for (number, fluent) in ground.fluents.iter().enumerate() {
        wiring.wires[fluent.holds as usize] = wiring.network.fluent(number);
    }
    for (role, moves) in ground.moves.iter().enumerate() {
        for (action, &number) in moves.iter().zip(&choices[role]) {
            if let Some(does) = action.does {
                wiring.wires[does as usize] = wiring.network.moves(role, &[number]);
            }
        }
    }

    let legal = ground
        .moves
        .iter()
        .flatten()
        .map(|action| wiring.wire(action.legal))
        .collect::<Compiling<_>>()?;
    let mut optional =
        |atom: Option<GroundAtom>| atom.map_or(Ok(Wire::FALSE), |atom| wiring.wire(atom));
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
            origins: Vec::new(),
        },
    };
    check_state_only(&logic)?;
    Ok((logic, named))
}

fn check_state_only(logic: &Logic) -> Compiling<()> {
    let uses = logic.network.count_uses(logic.outputs.state_wires());
    if (0..uses.len()).any(|node| uses[node] > 0 && logic.network.is_move_set(node)) {
        return Err(CompileError::Ungroundable(
            "`legal`, `goal` or `terminal` depends on `does`".into(),
        ));
    }
    Ok(())
}

const NONE: u32 = u32::MAX;
const UNWIRED: Wire = Wire(NONE);

/// The bodies of each atom, end to end, because following a chain of them would miss the cache.
struct RulesByHead {
    /// For each atom, where its conditions start. `None` ends a body.
    starts: Vec<u32>,
    conditions: Vec<Option<GroundLiteral>>,
}

impl RulesByHead {
    fn new(instances: &Instances) -> Self {
        let rules = || {
            instances
                .heads
                .iter()
                .enumerate()
                .map(|(rule, &head)| (head as usize, instances.bodies.get(rule)))
        };
        let mut starts = vec![0; instances.atom_count + 2];
        rules().for_each(|(head, body)| starts[head + 2] += body.len() as u32 + 1);
        (1..starts.len()).for_each(|atom| starts[atom] += starts[atom - 1]);
        let mut conditions = vec![None; starts[starts.len() - 1] as usize];
        for (head, body) in rules() {
            let places = &mut conditions[starts[head + 1] as usize..];
            places
                .iter_mut()
                .zip(body)
                .for_each(|(place, &condition)| *place = Some(condition));
            starts[head + 1] += body.len() as u32 + 1;
        }
        RulesByHead { starts, conditions }
    }

    fn of(&self, atom: GroundAtom) -> &[Option<GroundLiteral>] {
        &self.conditions
            [self.starts[atom as usize] as usize..self.starts[atom as usize + 1] as usize]
    }
}

struct Wiring<'a> {
    rules: &'a RulesByHead,
    network: Network,
    meter: &'a Meter<'a>,
    wires: Vec<Wire>,
    /// For each atom under way, the lowest position in `open` that it is known to reach.
    reaches: Vec<u32>,
    open: Vec<GroundAtom>,
    cycles: u32,
}

/// Where the depth-first search stands in one atom.
struct Visit<'a> {
    atom: GroundAtom,
    position: u32,
    rest: &'a [Option<GroundLiteral>],
    recursive: bool,
}

impl<'a> Wiring<'a> {
    fn new(rules: &'a RulesByHead, network: Network, meter: &'a Meter<'a>) -> Self {
        let (wires, reaches) = (
            vec![UNWIRED; rules.starts.len()],
            vec![NONE; rules.starts.len()],
        );
        Wiring {
            rules,
            network,
            meter,
            wires,
            reaches,
            open: Vec::new(),
            cycles: 0,
        }
    }

    /// The wires of atoms in the order of their keys. Atoms with the same key share one.
    fn keyed<K: Ord + Copy>(
        &mut self,
        atoms: impl Iterator<Item = (K, GroundAtom)>,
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
    fn wire(&mut self, root: GroundAtom) -> Compiling<Wire> {
        let mut path = Vec::new();
        loop {
            if self.wires[root as usize] != UNWIRED {
                return Ok(self.wires[root as usize]);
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

    fn enter(&mut self, atom: GroundAtom) -> Visit<'a> {
        let position = self.open.len() as u32;
        self.open.push(atom);
        self.reaches[atom as usize] = position;
        Visit {
            atom,
            position,
            rest: self.rules.of(atom),
            recursive: false,
        }
    }

    /// Moves on to the next atom in the visit's bodies that has not been entered.
    fn advance(&mut self, visit: &mut Visit) -> Option<GroundAtom> {
        while let Some((first, rest)) = visit.rest.split_first() {
            if let Some(atom) = first
                .map(|condition| condition.atom() as usize)
                .filter(|&atom| self.wires[atom] == UNWIRED)
            {
                if self.reaches[atom] == NONE {
                    return Some(atom as GroundAtom);
                }
                self.reaches[visit.atom as usize] =
                    self.reaches[visit.atom as usize].min(self.reaches[atom]);
                visit.recursive = true;
            }
            visit.rest = rest;
        }
        None
    }

    fn condition(&self, condition: GroundLiteral) -> Option<Wire> {
        let wire = self.wires[condition.atom() as usize];
        (wire != UNWIRED).then(|| wire.negated_if(condition.is_negated()))
    }

    /// The atom's bodies but those that are known to fail.
    fn bodies(
        &self,
        atom: GroundAtom,
    ) -> impl Iterator<Item = impl Iterator<Item = GroundLiteral> + Clone> {
        let bodies = self
            .rules
            .of(atom)
            .split_inclusive(Option::is_none)
            .map(|body| body.iter().flatten().copied());
        bodies.filter(|body| {
            body.clone()
                .all(|condition| self.condition(condition) != Some(Wire::FALSE))
        })
    }

    fn formula(&mut self, atom: GroundAtom) -> Wire {
        let mut terms = Wires::new();
        for body in self.rules.of(atom).split_inclusive(Option::is_none) {
            // What is still without a wire stands in a body that fails.
            let wires: Wires = body
                .iter()
                .flatten()
                .filter_map(|&condition| self.condition(condition))
                .collect();
            terms.push(self.network.and(wires));
        }
        self.network.or(terms)
    }

    fn define(&mut self, atom: GroundAtom) {
        self.wires[atom as usize] = self.formula(atom);
    }

    /// The conditions of the atom that have no wire yet.
    fn unwired(&self, atom: GroundAtom) -> impl Iterator<Item = GroundLiteral> {
        self.bodies(atom)
            .flatten()
            .filter(|&condition| self.condition(condition).is_none())
    }

    /// Wires atoms that depend on each other. Bodies that fail may cut the component into several.
    fn wire_component(&mut self, atoms: &[GroundAtom]) -> Compiling<()> {
        let mut graph = DiGraphMap::<GroundAtom, (), FxBuildHasher>::default();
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
                .any(|&atom| self.unwired(atom).any(GroundLiteral::is_negated))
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
    fn wire_cycle(&mut self, cycle: Vec<GroundAtom>) -> Compiling<()> {
        let mut variables = rustc_hash::FxHashMap::<GroundAtom, usize>::default();
        let mut leaves = Vec::new();
        for atom in self.sweep_order(cycle) {
            self.meter.tick()?;
            for early in self
                .unwired(atom)
                .map(GroundLiteral::atom)
                .collect::<Vec<GroundAtom>>()
            {
                let variable = *variables.entry(early).or_insert_with(|| {
                    self.network.feedback.push(Feedback {
                        cycle: self.cycles,
                        update: Wire::FALSE,
                    });
                    self.network.feedback.len() - 1
                });
                let leaf = self.network.feedback_leaf(variable);
                self.wires[early as usize] = leaf;
                leaves.push((early, leaf));
            }
            let formula = self.formula(atom);
            self.wires[atom as usize] = formula;
            if let Some(&variable) = variables.get(&atom) {
                self.network.feedback[variable].update = formula;
            }
        }
        self.cycles += u32::from(!leaves.is_empty());
        leaves
            .into_iter()
            .for_each(|(atom, leaf)| self.wires[atom as usize] = leaf);
        Ok(())
    }

    /// Orders the atoms as a breadth-first derivation would reach them, so that one sweep carries
    /// a value far and few sweeps are needed.
    fn sweep_order(&self, mut cycle: Vec<GroundAtom>) -> Vec<GroundAtom> {
        cycle.sort_unstable();
        if cycle.len() == 1 {
            return cycle;
        }
        let place = |atom: GroundAtom| cycle.partition_point(|&other| other < atom);
        let mut readers = vec![Vec::new(); cycle.len()];
        // For each body its head, and how many of its conditions have not been reached.
        let mut bodies: Vec<(usize, usize)> = Vec::new();
        for (head, &atom) in cycle.iter().enumerate() {
            for body in self.bodies(atom) {
                let inner = body.filter(|&condition| self.condition(condition).is_none());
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
