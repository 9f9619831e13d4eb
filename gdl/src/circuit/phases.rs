//! Finds the rhythm of a game: what is sure to hold on every second step, every third, and so on.
//!
//! The network is run on three-valued logic until nothing changes, for all periods at once: each
//! bit of a word stands for one phase of one period. The result is an invariant and no guess. In a
//! game where the players take turns it says whose turn it is, so that each phase gets a circuit
//! without the idle half. With period 1 it gives the constant fluents.

use super::Wire;
use super::logic::Logic;
use super::network::Node;
use crate::batch::Lists;
use crate::budget::{Compiling, Meter};
use crate::state::set_bits;
use crate::{Fluent, State};

const PERIODS: [u32; 9] = [1, 2, 3, 4, 5, 6, 8, 10, 12];
/// What each further phase must save, since a lane that starts afresh waits for its phase.
const PHASE_PENALTY: f64 = 0.04;

/// For each fluent, its value if that is sure.
pub type Known = Vec<Option<bool>>;

#[derive(Clone)]
pub struct Phases {
    /// What holds in every reachable state.
    pub always: Known,
    /// What holds in each phase. A step leads from one phase to the next, and from the last to the first.
    pub phases: Vec<Known>,
}

impl Phases {
    /// What holds in the phase that follows one.
    pub fn after(&self, phase: usize) -> &Known {
        &self.phases[(phase + 1) % self.phases.len()]
    }
}

/// The cases, such as phases, in which a wire can hold, and those in which it can fail.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Ternary {
    pub holds: u64,
    pub fails: u64,
}

impl Ternary {
    /// The same in all cases.
    pub fn of(value: Option<bool>) -> Ternary {
        let [holds, fails] = [false, true].map(|not| if value == Some(not) { 0 } else { !0 });
        Ternary { holds, fails }
    }

    /// That of a wire, given that of each node.
    pub fn at(wire: Wire, nodes: &[Ternary]) -> Ternary {
        let Ternary { holds, fails } = nodes[wire.gate()];
        let (holds, fails) = if wire.is_negated() {
            (fails, holds)
        } else {
            (holds, fails)
        };
        Ternary { holds, fails }
    }

    pub fn all(wires: impl Iterator<Item = Wire>, nodes: &[Ternary]) -> Ternary {
        let parts = wires.map(|wire| Ternary::at(wire, nodes));
        parts.fold(Ternary::of(Some(true)), |all, part| Ternary {
            holds: all.holds & part.holds,
            fails: all.fails | part.fails,
        })
    }
}

/// Each period with the position of its first phase.
fn fields() -> impl Iterator<Item = (u32, u32)> {
    PERIODS.into_iter().scan(0, |start, period| {
        Some((period, std::mem::replace(start, *start + period)))
    })
}

pub fn rhythm(logic: &Logic, initial: &State, meter: &Meter) -> Compiling<Phases> {
    let mut simulation = TernarySimulation::new(logic, initial);
    if logic.network.is_huge() {
        simulation.give_up_on_moves();
    }
    simulation.run(meter)?;
    let work = simulation.work();
    let cost = |&(period, start): &(u32, u32)| {
        let total: usize = work[start as usize..][..period as usize].iter().sum();
        total as f64 / f64::from(period) * (1.0 + PHASE_PENALTY * f64::from(period))
    };
    let (period, start) = fields()
        .min_by(|a, b| cost(a).total_cmp(&cost(b)))
        .unwrap_or((1, 0));
    Ok(Phases {
        always: simulation.known(0),
        phases: (start..start + period)
            .map(|phase| simulation.known(phase))
            .collect(),
    })
}

struct TernarySimulation<'a> {
    logic: &'a Logic,
    initial: &'a State,
    /// The first phase of each period.
    firsts: u64,
    /// The nodes, then a slot for each role: where it has at least one move, and at least two.
    ranges: Vec<Ternary>,
    /// For each node, those that read it.
    readers: Lists<u32>,
    dirty: Vec<u64>,
    live: Vec<bool>,
}

impl<'a> TernarySimulation<'a> {
    fn new(logic: &'a Logic, initial: &'a State) -> Self {
        let Logic { network, outputs } = logic;
        let count = network.len() + network.choices().len();
        let uses = network.count_uses(outputs.wires());
        let mut readers = Vec::new();
        let mut dirty = vec![0; count.div_ceil(64)];
        for node in (0..network.len()).filter(|&node| uses[node] > 0) {
            dirty[node / 64] |= 1 << (node % 64);
            let mut reads = |source: usize| readers.push((source as u32, node as u32));
            match network.node(node) {
                Node::Fluent(fluent) => reads(outputs.next[fluent].gate()),
                Node::Feedback(variable) => reads(network.feedback[variable].update.gate()),
                Node::Moves { role, moves } => {
                    reads(network.len() + role);
                    moves
                        .iter()
                        .for_each(|&action| reads(outputs.legal[action as usize].gate()));
                }
                _ => network.children(node).for_each(|child| reads(child.gate())),
            }
        }
        for (role, moves) in network.choices().iter().enumerate() {
            let slot = (network.len() + role) as u32;
            readers.extend(
                moves
                    .iter()
                    .map(|&action| (outputs.legal[action as usize].gate() as u32, slot)),
            );
        }

        let readers = Lists::grouped(count, readers.iter().copied());
        let firsts = fields().map(|(_, start)| 1 << start).sum();
        let live = uses.into_iter().map(|uses| uses > 0).collect();
        TernarySimulation {
            logic,
            initial,
            firsts,
            ranges: vec![Ternary::default(); count],
            readers,
            dirty,
            live,
        }
    }

    /// Takes every fluent that a move can affect to be open from the start, which saves many rounds.
    fn give_up_on_moves(&mut self) {
        let Logic { network, outputs } = self.logic;
        let mut affected = vec![false; network.len()];
        for node in 0..network.len() {
            affected[node] = network.is_move_set(node)
                || network.children(node).any(|child| affected[child.gate()]);
        }
        for node in 0..network.len() {
            if matches!(network.node(node), Node::Fluent(fluent) if affected[outputs.next[fluent].gate()])
            {
                self.ranges[node] = Ternary::of(None);
            }
        }
    }

    fn run(&mut self, meter: &Meter) -> Compiling<()> {
        while self.dirty.iter().any(|&word| word != 0) {
            for word in 0..self.dirty.len() {
                while self.dirty[word] != 0 {
                    meter.tick()?;
                    let node = 64 * word + self.dirty[word].trailing_zeros() as usize;
                    self.dirty[word] &= self.dirty[word] - 1;
                    self.widen(node);
                }
            }
        }
        Ok(())
    }

    fn widen(&mut self, node: usize) {
        let (old, found) = (self.ranges[node], self.evaluate(node));
        self.ranges[node] = Ternary {
            holds: old.holds | found.holds,
            fails: old.fails | found.fails,
        };
        if self.ranges[node] != old {
            for &reader in self.readers.get(node) {
                self.dirty[reader as usize / 64] |= 1 << (reader % 64);
            }
        }
    }

    fn range(&self, wire: Wire) -> Ternary {
        Ternary::at(wire, &self.ranges)
    }

    fn legal(&self, action: u32) -> u64 {
        self.range(self.logic.outputs.legal[action as usize]).holds
    }

    fn evaluate(&self, node: usize) -> Ternary {
        let network = &self.logic.network;
        if let Some(role) = node.checked_sub(network.len()) {
            return network.choices()[role]
                .iter()
                .map(|&action| self.legal(action))
                .fold(Ternary::default(), |so_far, legal| Ternary {
                    holds: so_far.holds | legal,
                    fails: so_far.fails | so_far.holds & legal,
                });
        }
        match network.node(node) {
            Node::False => Ternary::of(Some(false)),
            Node::Fluent(fluent) => self.fluent(fluent),
            Node::Feedback(variable) => Ternary {
                holds: self.range(network.feedback[variable].update).holds,
                fails: !0,
            },
            Node::Moves { role, moves } => {
                let Ternary {
                    holds: some,
                    fails: several,
                } = self.ranges[network.len() + role];
                let holds = moves
                    .iter()
                    .fold(0, |holds, &action| holds | self.legal(action));
                Ternary {
                    holds,
                    fails: several | some & !holds,
                }
            }
            Node::And(_) => Ternary::all(network.children(node), &self.ranges),
        }
    }

    fn fluent(&self, fluent: usize) -> Ternary {
        let advance = |phases: u64| {
            let wrapped: u64 = fields()
                .map(|(period, start)| (phases >> (start + period - 1) & 1) << start)
                .sum();
            phases << 1 & !self.firsts | wrapped
        };
        let next = self.range(self.logic.outputs.next[fluent]);
        let at_first = if self.initial.contains(Fluent::from_index(fluent)) {
            self.firsts
        } else {
            0
        };
        Ternary {
            holds: advance(next.holds) | at_first,
            fails: advance(next.fails) | self.firsts & !at_first,
        }
    }

    /// For each phase, roughly how many operations a step would take.
    fn work(&self) -> [usize; 64] {
        const PICKING: usize = 8;
        let Logic { network, outputs } = self.logic;
        let open = |range: Ternary| range.holds & range.fails;
        let mut weights = rustc_hash::FxHashMap::<u64, usize>::default();
        let mut add = |phases: u64, weight: usize| *weights.entry(phases).or_default() += weight;
        for node in (0..network.len()).filter(|&node| self.live[node]) {
            match network.node(node) {
                Node::Moves { moves, .. } => moves
                    .iter()
                    .for_each(|&action| add(open(self.ranges[node]) & self.legal(action), 1)),
                _ => network
                    .children(node)
                    .for_each(|child| add(open(self.ranges[node]) & open(self.range(child)), 1)),
            }
        }
        (0..outputs.legal.len()).for_each(|action| add(self.legal(action as u32), PICKING));
        add(!0, outputs.next.len() + 100);
        let mut work = [0; 64];
        for (phases, weight) in weights {
            set_bits(&[phases]).for_each(|phase| work[phase] += weight);
        }
        work
    }

    fn known(&self, phase: u32) -> Known {
        let value = |range: Ternary| {
            ((range.holds ^ range.fails) >> phase & 1 == 1).then_some(range.holds >> phase & 1 == 1)
        };
        (0..self.logic.outputs.next.len())
            .map(|fluent| value(self.fluent(fluent)))
            .collect()
    }
}
