//! The bit-sliced simulator: every wire is one SIMD word, and each bit of it is another match.
//!
//! All that happens in a step is gates, the random choice of moves included ([`pick`]). [`programs`]
//! builds the gates, [`codegen`] orders them, the [`kernel`] runs them, and [`playouts`] steers.

mod cells;
mod codegen;
mod decisive_moves;
mod kernel;
mod layout;
mod lockstep;
mod numbers;
mod phase;
mod pick;
mod playouts;
mod programs;
mod reasoner;

use std::sync::Arc;

use decisive_moves::DecisiveMoves;
use kernel::{LaneProgram, Target};
use layout::Layout;
pub use lockstep::Lockstep;
use phase::{Phase, Signs, Steps};
use programs::{Advance, Builder};
use reasoner::Sliced;

use crate::batch::Lists;
use crate::budget::{Compiling, Meter};
use crate::circuit::{Logic, Outputs, Phases, Timeline, Wire, settled_after};
use crate::machine::Reasoner;
use crate::{Simd, State};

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

/// A network with more nodes than this is worth a second thread.
const HEAVY: usize = 10_000;

enum Job<'a> {
    Phase(usize),
    Stage(&'a [usize]),
    Inspect,
    Step,
    Harvest,
}

enum Built {
    Phase(Phase),
    Stage(Advance),
    Program(LaneProgram),
}

/// A game's programs, shared by its machines.
pub(crate) struct Compiled {
    target: Target,
    layout: Layout,
    outputs: Outputs,
    move_counts: Vec<usize>,
    inspect: LaneProgram,
    step: LaneProgram,
    harvest: LaneProgram,
    /// Whether a harvest takes its goals from `inspect`.
    inspects: bool,
    phases: Vec<Phase>,
    stages: Vec<Advance>,
    /// For each step of the timeline, if there is one: how to know it, and its stage.
    timeline: Vec<(Signs, usize)>,
    /// For each phase, what the step before it leaves true. A start has had no such step, so
    /// there is a program that tells whether any of that fails.
    settled: Vec<Vec<Wire>>,
    unsettled: Option<LaneProgram>,
    decisive_moves: Option<DecisiveMoves>,
}

impl Compiled {
    /// `spellings` has the symbols of each move.
    pub fn new(
        logic: Logic,
        move_counts: Vec<usize>,
        spellings: Lists<u32>,
        initial: &State,
        rhythm: &Phases,
        meter: &Meter,
    ) -> Compiling<Compiled> {
        let timeline = Timeline::new(&logic, initial, rhythm, meter)?;
        let (target, layout) = (Target::choose(meter.simd()), Layout::new(&logic));
        let relevant = logic.relevant_fluents();

        let inspects = programs::goals_need_most(&logic);
        let mut settled = Vec::from_iter(rhythm.phases.iter().map(|it| settled_after(&logic, it)));
        settled.rotate_right(1);
        let steps = Steps {
            logic: &logic,
            spellings: &spellings,
            rhythm,
            relevant: &relevant,
            settled: &settled,
        };
        let builder = Builder {
            layout: &layout,
            target,
            meter,
        };
        let unsettled = builder.unsettled(&logic, &settled.concat())?;
        let work = |job: &Job, meter: &Meter| {
            let builder = Builder {
                layout: &layout,
                target,
                meter,
            };
            Ok(match *job {
                Job::Phase(at) => Built::Phase(steps.phase(&builder, at)?),
                Job::Stage(stage) => Built::Stage(steps.stage(&builder, &timeline, stage)?),
                Job::Inspect => Built::Program(builder.inspect(&logic)?),
                Job::Step => {
                    Built::Program(builder.step(logic.multiplexed().as_ref().unwrap_or(&logic))?)
                }
                Job::Harvest => Built::Program(builder.harvest(
                    &logic,
                    &programs::changing(&relevant, &rhythm.always, &rhythm.always),
                    inspects,
                )?),
            })
        };
        let jobs: Vec<Job> = [Job::Inspect]
            .into_iter()
            .chain((0..rhythm.phases.len()).map(Job::Phase))
            .chain(timeline.stages.iter().map(|it| Job::Stage(it)))
            .chain([Job::Step, Job::Harvest])
            .collect();
        let (mut phases, mut stages, mut programs) = (Vec::new(), Vec::new(), Vec::new());
        for built in meter.share(&jobs, logic.network.len() > HEAVY, work)? {
            match built {
                Built::Phase(phase) => phases.push(phase),
                Built::Stage(stage) => stages.push(stage),
                Built::Program(program) => programs.push(program),
            }
        }
        let Ok([inspect, step, harvest]) = <[LaneProgram; 3]>::try_from(programs) else {
            unreachable!("three jobs make a program")
        };
        let staged = |(step, known)| {
            let stage = timeline.stages.iter().position(|it| it.contains(&step))?;
            Some((Signs::new(known, &rhythm.always), stage))
        };
        let timeline = timeline
            .steps
            .iter()
            .enumerate()
            .map_while(staged)
            .collect();
        Ok(Compiled {
            target,
            layout,
            outputs: logic.outputs.clone(),
            move_counts,
            inspect,
            step,
            harvest,
            inspects,
            phases,
            stages,
            timeline,
            settled,
            unsettled,
            decisive_moves: DecisiveMoves::new(logic, rhythm, spellings, meter.rest()),
        })
    }

    /// The steps of playouts that look so far ahead, if the game allows that.
    fn phases(&self, depth: usize) -> Option<&[Phase]> {
        match depth {
            0 => Some(&self.phases),
            steps => self.decisive_moves.as_ref()?.phases(self, steps),
        }
    }

    /// The cells that a machine needs to run these steps and all else.
    fn cells(&self, phases: &[Phase]) -> usize {
        let advances = phases.iter().map(|it| &it.advance).chain(&self.stages);
        (advances.flat_map(|it| [&it.program, &it.record]))
            .chain([&self.inspect, &self.step, &self.harvest])
            .chain(&self.unsettled)
            .fold(0, |cells, program| program.cells.max(cells))
    }

    pub fn reasoner(self: &Arc<Self>) -> Box<dyn Reasoner> {
        match self.target.width() {
            4 => Box::new(Sliced::<4>::new(Arc::clone(self))),
            _ => Box::new(Sliced::<8>::new(Arc::clone(self))),
        }
    }

    pub fn stats(&self) -> Stats {
        let mut stats = self.stats_of(&self.phases);
        let steps = self
            .timeline
            .iter()
            .map(|&(_, stage)| self.stages[stage].program.size);
        stats.gates =
            (steps.sum::<usize>().checked_div(self.timeline.len())).unwrap_or(stats.gates);
        stats
    }

    pub fn decisive_moves(&self, steps: usize) -> Option<Stats> {
        match steps {
            0 => Some(self.stats()),
            _ => Some(self.stats_of(self.phases(steps)?)),
        }
    }

    fn stats_of(&self, phases: &[Phase]) -> Stats {
        let sizes = phases.iter().map(|phase| phase.advance.program.size);
        Stats {
            simd: self.target.simd(),
            phases: phases.len(),
            gates: sizes.sum::<usize>() / phases.len(),
        }
    }
}
