//! Runs random matches in all lanes.
//!
//! The lanes go through the game's phases together, and one that is in another phase waits for it.
//! A lane whose match has ended keeps its state until the next harvest, which scores it and starts
//! it afresh. Goals therefore cost nothing in a step.
//!
//! Where the game has a timeline, the lanes go through that first, and all start afresh together.

use std::array::from_fn;
use std::time::Instant;

use super::Compiled;
use super::kernel::RandomWords;
use super::layout::{COUNT_BITS, Layout};
use super::phase::{Phase, Signs};
use super::programs::Advance;
use crate::{PlayoutPlan, State};

/// The most playouts that a lane can count in one run.
pub const MAX_REPEATS: u32 = (1 << COUNT_BITS) - 1;
/// About this many instructions run between two looks at the clock.
const CLOCK_INTERVAL: usize = 200_000;

/// A set of lanes.
#[derive(Clone, Copy)]
struct LaneSet<const W: usize>([u64; W]);

impl<const W: usize> LaneSet<W> {
    const NONE: Self = LaneSet([0; W]);

    #[inline(always)]
    fn with(self, other: Self) -> Self {
        LaneSet(from_fn(|word| self.0[word] | other.0[word]))
    }

    #[inline(always)]
    fn within(self, other: Self) -> Self {
        LaneSet(from_fn(|word| self.0[word] & other.0[word]))
    }

    #[inline(always)]
    fn without(self, other: Self) -> Self {
        LaneSet(from_fn(|word| self.0[word] & !other.0[word]))
    }

    #[inline(always)]
    fn is_empty(self) -> bool {
        self.0.iter().fold(0, |any, word| any | word) == 0
    }

    #[inline(always)]
    fn len(self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }
}

/// Playouts from one batch of starts, which are already in the cells.
pub struct Run<'a, const W: usize> {
    game: &'a Compiled,
    phases: &'a [Phase],
    timeline: &'a [(Signs, usize)],
    layout: &'a Layout,
    plan: &'a PlayoutPlan,
    cells: &'a mut [[u64; W]],
    random: RandomWords<W>,
    /// For each phase, and then each step of the timeline: the lanes that start in it, and those that wait for it.
    starting: Vec<LaneSet<W>>,
    waiting: Vec<LaneSet<W>>,
    first_phase: usize,
    /// The lanes whose start is terminal in a way that a step may not look for.
    over: LaneSet<W>,
    ended: LaneSet<W>,
    /// The lanes that were already running when the length of the matches was last checked.
    old: LaneSet<W>,
    pub steps: u64,
}

impl<'a, const W: usize> Run<'a, W> {
    pub fn new(
        game: &'a Compiled,
        phases: &'a [Phase],
        starts: &[&State],
        plan: &'a PlayoutPlan,
        seed: u64,
        cells: &'a mut [[u64; W]],
    ) -> Self {
        let is_staged = std::ptr::eq(phases, &game.phases[..])
            && game.timeline.len() <= plan.max_steps as usize;
        let timeline = if is_staged { &game.timeline[..] } else { &[] };
        let place_of = |state: &State| {
            let step = timeline.iter().position(|(signs, _)| signs.admit(state));
            let phase = || phases.iter().position(|it| it.signs.admit(state));
            (step.map(|it| phases.len() + it).or_else(phase)).unwrap_or(0)
        };
        let mut starting = vec![LaneSet::NONE; phases.len() + timeline.len()];
        let mut place = 0;
        for (lane, &start) in starts.iter().enumerate() {
            if lane == 0 || !std::ptr::eq(start, starts[lane - 1]) {
                place = place_of(start);
            }
            starting[place].0[lane / 64] |= 1 << (lane % 64);
        }
        let first_phase = (0..phases.len())
            .max_by_key(|&phase| starting[phase].len())
            .unwrap_or(0);
        let (layout, random, none) = (&game.layout, RandomWords::new(seed), LaneSet::NONE);
        let run = Run {
            game,
            phases,
            timeline,
            layout,
            plan,
            cells,
            random,
            starting,
            waiting: Vec::new(),
            first_phase,
            over: none,
            ended: none,
            old: none,
            steps: 0,
        };
        if plan.record_moves {
            run.cells[layout.played.clone()].fill([0; W]);
        }
        run
    }

    pub fn cells(&self) -> &[[u64; W]] {
        self.cells
    }

    /// Plays `repeats` matches in each lane, leaves the tallies in their cells, and tells whether
    /// the time was enough.
    pub fn play(&mut self, repeats: u32) -> bool {
        let layout = self.layout;
        self.cells
            .copy_within(layout.start.clone(), layout.state.start);
        self.cells[layout.tallies.clone()].fill([0; W]);
        for (bit, cell) in layout.left().enumerate() {
            self.cells[cell] = [u64::from(repeats >> bit & 1).wrapping_neg(); W];
        }
        self.cells[layout.stuck] = [0; W];
        if let Some(program) = &self.game.unsettled {
            program.run(self.cells);
            let used = (self.starting.iter()).fold(self.over, |all, &lanes| all.with(lanes));
            let over = used.within(LaneSet(self.cells[layout.ended]));
            (self.starting.iter_mut()).for_each(|lanes| *lanes = lanes.without(over));
            (self.over, self.ended) = (over, over);
        }
        self.waiting.clone_from(&self.starting);
        self.old = self.running();
        self.game.target.vectorized(
            #[inline(always)]
            || self.run(repeats),
        )
    }

    #[inline(always)]
    fn run(&mut self, repeats: u32) -> bool {
        let period = self.phases.len();
        let cycle_size: usize = self
            .phases
            .iter()
            .map(|phase| phase.advance.program.size + 100)
            .sum();
        // A harvest is due when the lanes that wait for it have wasted as much as it costs.
        let harvest_size = self.game.harvest.size
            + 50
            + if self.game.inspects {
                self.game.inspect.size
            } else {
                0
            };
        let patience = if repeats > 1 && self.timeline.is_empty() {
            harvest_size * 64 * W / cycle_size
        } else {
            usize::MAX
        };
        let (mut wasted, mut age, mut unclocked) = (0, 0, 0);
        loop {
            if !self.timeline.is_empty() {
                unclocked += self.follow_timeline();
            }
            for offset in 0..period {
                let phase = self.first_phase + offset;
                let phase = if phase < period {
                    phase
                } else {
                    phase - period
                };
                let next = if phase + 1 < period { phase + 1 } else { 0 };
                self.advance(&self.phases[phase].advance, phase, next);
            }
            age += period;
            if age > self.plan.max_steps as usize {
                self.end_long_matches();
                age = 0;
            }
            wasted += self.ended.len();
            if wasted > patience || self.running().is_empty() {
                self.harvest();
                wasted = 0;
                if self.running().with(self.ended).is_empty() {
                    return true;
                }
            }
            unclocked += cycle_size;
            if unclocked > CLOCK_INTERVAL {
                unclocked = 0;
                if self
                    .plan
                    .deadline
                    .is_some_and(|deadline| Instant::now() >= deadline)
                {
                    self.harvest();
                    return false;
                }
            }
        }
    }

    #[inline(always)]
    fn running(&self) -> LaneSet<W> {
        self.waiting
            .iter()
            .fold(LaneSet::NONE, |all, &lanes| all.with(lanes))
    }

    /// Takes the lanes to the timeline's end, and gives the instructions that this has cost.
    fn follow_timeline(&mut self) -> usize {
        let (period, steps, mut cost) = (self.phases.len(), self.timeline.len(), 0);
        for (step, &(_, stage)) in self.timeline.iter().enumerate() {
            let (advance, place) = (&self.game.stages[stage], period + step);
            let next = if step + 1 < steps {
                place + 1
            } else {
                steps % period
            };
            while !self.waiting[place].is_empty() {
                self.advance(advance, place, next);
                cost += advance.program.size;
            }
        }
        cost
    }

    /// Makes a step in the lanes that wait in one place, which takes them to the `next`.
    #[inline(always)]
    fn advance(&mut self, advance: &Advance, place: usize, next: usize) {
        let (layout, active) = (self.layout, self.waiting[place]);
        if active.is_empty() {
            return;
        }
        self.cells[layout.active] = active.0;
        let random = &mut self.cells[layout.random.start..][..advance.random];
        self.game.target.randomize(&mut self.random, random);
        advance.program.run(self.cells);
        if self.plan.record_moves {
            advance.record.run(self.cells);
        }
        let (moved, ended) = (
            LaneSet(self.cells[layout.going]),
            LaneSet(self.cells[layout.ended]),
        );
        self.waiting[place] = active.without(moved.with(ended));
        self.waiting[next] = self.waiting[next].with(moved);
        self.ended = self.ended.with(ended);
        self.steps += moved.len() as u64;
    }

    #[inline(always)]
    fn end_long_matches(&mut self) {
        self.ended = self.ended.with(self.running().within(self.old));
        self.waiting
            .iter_mut()
            .for_each(|lanes| *lanes = lanes.without(self.old));
        self.old = self.running();
    }

    #[inline(always)]
    fn harvest(&mut self) {
        self.cells[self.layout.active] = self.ended.0;
        if self.game.inspects {
            self.game.inspect.run(self.cells);
        }
        self.game.harvest.run(self.cells);
        let again = LaneSet(self.cells[self.layout.going]);
        for (waiting, starting) in self.waiting.iter_mut().zip(&self.starting) {
            *waiting = waiting.with(starting.within(again));
        }
        self.old = self.old.without(self.ended);
        self.ended = self.over.within(again);
    }
}
