//! The bit-sliced simulator: every wire is one SIMD word, and each bit of it is another match.
//!
//! All that happens in a step is gates, the random choice of moves included ([`pick`]). [`programs`]
//! builds the gates, [`codegen`] orders them, the [`kernel`] runs them, and [`playouts`] steers.

mod cells;
mod codegen;
mod kernel;
mod layout;
mod numbers;
mod pick;
mod playouts;
mod programs;
mod random;
mod reasoner;

use std::sync::{Arc, OnceLock};

pub use kernel::Simd;
use kernel::{Program, Target};
use layout::Layout;
use programs::{Advance, Builder};
use reasoner::Sliced;

use crate::budget::{Compiling, Meter};
use crate::circuit::{Known, Logic, Rhythm, Wire, simplify};
use crate::machine::Reasoner;
use crate::{Budget, Fluent, State};

/// The size of a compiled game.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Stats {
    /// The words that it runs on.
    pub simd: Simd,
    /// The steps after which the game's rhythm repeats. Each has a circuit of its own.
    pub phases: usize,
    /// The mean number of gates in a step of a playout, the choice of moves included. A gate is one
    /// logic instruction, with three inputs on AVX-512 and two elsewhere.
    pub gates: usize,
}

/// A stage in the game's rhythm, such as one role's turn.
struct Phase {
    /// The fluents that are sure in this phase but not always, and those of them that hold.
    sure: State,
    holding: State,
    logic: Logic,
    changing: Vec<usize>,
}

impl Phase {
    #[inline(always)]
    fn admits(&self, state: &State) -> bool {
        let word = |state: &State, at: usize| state.words().get(at).copied().unwrap_or(0);
        self.sure
            .words()
            .iter()
            .enumerate()
            .all(|(at, sure)| word(state, at) & sure == word(&self.holding, at))
    }
}

/// A network with more nodes than this is worth a second thread.
const HEAVY: usize = 10_000;

enum Job {
    Phase(usize),
    Inspect,
    Step,
    Harvest,
}

enum Built {
    Phase(Box<(Advance, Phase)>),
    Program(Program),
}

/// A game's programs, shared by its machines.
pub(crate) struct Compiled {
    target: Target,
    layout: Layout,
    logic: Logic,
    move_counts: Vec<usize>,
    inspect: Program,
    step: Program,
    harvest: Program,
    /// Whether a harvest takes its goals from `inspect`.
    inspects: bool,
    phases: Vec<Phase>,
    uniform: Vec<Advance>,
    /// Built when a plan first favours some moves.
    favouring: OnceLock<Option<Vec<Advance>>>,
    /// The cells that the first two programs and the harvest need.
    cells: usize,
}

impl Compiled {
    pub fn new(
        logic: Logic,
        move_counts: Vec<usize>,
        rhythm: &Rhythm,
        simd: Option<Simd>,
        meter: &Meter,
    ) -> Compiling<Compiled> {
        let (target, layout) = (Target::choose(simd), Layout::new(&logic));
        let relevant = logic.relevant_fluents();
        let changing = |before, after| programs::changing(&relevant, before, after);
        let inspects = programs::goals_need_most(&logic);
        let work = |job: &Job, meter: &Meter| {
            let builder = Builder {
                layout: &layout,
                target,
                meter,
            };
            Ok(match *job {
                Job::Phase(at) => {
                    let (known, after) = (
                        &rhythm.phases[at],
                        &rhythm.phases[(at + 1) % rhythm.phases.len()],
                    );
                    let phase =
                        specialize(&logic, known, &rhythm.always, changing(known, after), meter)?;
                    Built::Phase(Box::new((
                        builder.advance(&phase.logic, &phase.changing, false)?,
                        phase,
                    )))
                }
                Job::Inspect => Built::Program(builder.inspect(&logic)?),
                Job::Step => Built::Program(builder.step(&logic)?),
                Job::Harvest => Built::Program(builder.harvest(
                    &logic,
                    &changing(&rhythm.always, &rhythm.always),
                    inspects,
                )?),
            })
        };
        let jobs: Vec<Job> = [Job::Inspect]
            .into_iter()
            .chain((0..rhythm.phases.len()).map(Job::Phase))
            .chain([Job::Step, Job::Harvest])
            .collect();
        let (mut uniform, mut phases, mut programs) = (Vec::new(), Vec::new(), Vec::new());
        for built in meter.share(&jobs, logic.network.len() > HEAVY, work)? {
            match built {
                Built::Phase(built) => {
                    uniform.push(built.0);
                    phases.push(built.1);
                }
                Built::Program(program) => programs.push(program),
            }
        }
        let Ok([inspect, step, harvest]) = <[Program; 3]>::try_from(programs) else {
            unreachable!("three jobs make a program")
        };
        let cells = inspect.cells.max(step.cells).max(harvest.cells);
        Ok(Compiled {
            target,
            layout,
            logic,
            move_counts,
            inspect,
            step,
            harvest,
            inspects,
            phases,
            uniform,
            favouring: OnceLock::new(),
            cells,
        })
    }

    pub fn reasoner(self: &Arc<Self>) -> Box<dyn Reasoner> {
        match self.target.width() {
            4 => Box::new(Sliced::<4>::new(Arc::clone(self))),
            _ => Box::new(Sliced::<8>::new(Arc::clone(self))),
        }
    }

    pub fn stats(&self) -> Stats {
        let gates: usize = self
            .uniform
            .iter()
            .map(|advance| advance.program.size)
            .sum();
        Stats {
            simd: self.target.simd(),
            phases: self.phases.len(),
            gates: gates / self.phases.len(),
        }
    }

    /// The step of each phase. Favouring is a hint, and is passed over if it does not fit the budget.
    fn advances(&self, favouring: bool) -> &[Advance] {
        let build = || {
            let budget = Budget::default();
            let builder = Builder {
                layout: &self.layout,
                target: self.target,
                meter: &Meter::new(&budget),
            };
            self.phases
                .iter()
                .map(|phase| builder.advance(&phase.logic, &phase.changing, true).ok())
                .collect()
        };
        favouring
            .then(|| self.favouring.get_or_init(build).as_deref())
            .flatten()
            .unwrap_or(&self.uniform)
    }
}

/// The logic that a playout needs in a phase where the fluents are `known`.
fn specialize(
    logic: &Logic,
    known: &Known,
    always: &Known,
    changing: Vec<usize>,
    meter: &Meter,
) -> Compiling<Phase> {
    let mut outputs = logic.outputs.clone();
    outputs.goals.clear();
    outputs.sees.clear();
    outputs.next.fill(Wire::FALSE);
    changing
        .iter()
        .for_each(|&fluent| outputs.next[fluent] = logic.outputs.next[fluent]);
    let logic = simplify(&logic.network, &outputs, known, meter)?.polished(known, meter)?;
    meter.hold(logic.network.bytes());
    let sure = (0..known.len()).filter(|&fluent| known[fluent] != always[fluent]);
    let holding = sure
        .clone()
        .filter(|&fluent| known[fluent] == Some(true))
        .map(Fluent::from_index)
        .collect();
    Ok(Phase {
        sure: sure.map(Fluent::from_index).collect(),
        holding,
        logic,
        changing,
    })
}
