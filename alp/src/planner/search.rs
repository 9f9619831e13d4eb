//! The search for a plan whose branches join again.
//!
//! For a belief, one of its states is taken to be the true one, and greedy best-first search finds
//! a path on which each sensor reads as it would there (Brafman and Shani, 2012). Each other reading
//! on that path is then planned for in the same way. As in PO-PRP (Muise, Belle and McIlraith,
//! 2014), every node is regressed to the states from which it works, and a path ends at the first
//! node that works for all of its belief.
//!
//! Invariant: the plan from a node reaches the goal from exactly the states in its `works_in`.
//! Sensing only shrinks beliefs, so the recursion ends. A belief that has a hopeless part is
//! hopeless, so avoiding those loses no plan, and the search is complete.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Instant;

use rustc_hash::FxHashMap;

use super::belief::Belief;
use super::relaxed::Relaxation;
use super::symbolic::{Symbolic, place};
use super::{Plan, PlanError, PlanNode};
use crate::diagram::{Diagram, Metered, ONE, ZERO};

/// After so many expansions for one path, every other one goes to the best-informed belief.
const PLATEAU: usize = 500;
/// The most bytes for the beliefs that one search keeps.
const MAX_BYTES: usize = 1 << 30;

/// An operator, and its reading if that tells something.
type PathStep = (usize, Option<bool>);

/// A node of the plan: its operator, and where it goes on a false and on a true reading.
type PlanEdge = (usize, [usize; 2]);

/// A belief that the search for a path has reached.
struct Reached {
    belief: Belief,
    world: Vec<bool>,
    parent: usize,
    steps: Vec<PathStep>,
    is_expanded: bool,
}

struct Planner<'a> {
    task: Symbolic<'a>,
    relaxation: Relaxation,
    /// The operators that sense and change nothing, and those that change something.
    sensors: Vec<usize>,
    actors: Vec<usize>,
    /// Node 0 is the goal.
    links: Vec<PlanEdge>,
    works_in: Vec<Diagram>,
    numbers: FxHashMap<PlanEdge, usize>,
    /// The nodes by a fluent that they need to be true. The last list has the others.
    index: Vec<Vec<usize>>,
    hopeless: Vec<Belief>,
    shares: FxHashMap<Diagram, f64>,
    deadline: Option<Instant>,
}

pub(super) fn solve(
    mut task: Symbolic,
    deadline: Option<Instant>,
) -> Result<Option<Plan>, PlanError> {
    if task.initial == ZERO {
        return Err(PlanError::NoInitialState);
    }
    let initial = task.belief(vec![None; task.places.len()], task.initial)?;
    let (mut sensors, actors): (Vec<_>, _) =
        (0..task.operators.len()).partition(|&number| task.operators[number].changes.is_empty());
    sensors.retain(|&number| task.operators[number].observed.is_some());
    let mut planner = Planner {
        relaxation: Relaxation::new(&mut task)?,
        index: vec![Vec::new(); task.places.len() + 1],
        task,
        sensors,
        actors,
        links: Vec::new(),
        works_in: Vec::new(),
        numbers: FxHashMap::default(),
        hopeless: Vec::new(),
        shares: FxHashMap::default(),
        deadline,
    };
    planner.register((usize::MAX, [0; 2]), planner.task.goal);
    Ok(planner.solve(&initial)?.map(|root| planner.plan(root)))
}

impl Planner<'_> {
    /// A node that works in all states of a belief.
    fn solve(&mut self, belief: &Belief) -> Result<Option<usize>, PlanError> {
        // A path that keeps all of its readings shows which belief on it to avoid next time.
        let mut keeps_readings = false;
        while let Some((mut path, end)) = self.path(belief)? {
            if !keeps_readings {
                path = self.without_needless_readings(belief, &path, end)?;
            }
            if let Some(node) = self.branch_out(belief, &path, end)? {
                debug_assert!(self.task.knows(belief, self.works_in[node]));
                return Ok(Some(node));
            }
            keeps_readings = true;
        }
        self.hopeless.push(belief.clone());
        Ok(None)
    }

    /// The beliefs along a path, after each step's effects and before its reading.
    fn walk(&mut self, start: &Belief, path: &[PathStep]) -> Metered<Vec<Belief>> {
        let (mut belief, mut beliefs) = (start.clone(), Vec::new());
        for &(operator, reading) in path {
            belief = self.task.after(&belief, operator)?;
            beliefs.push(belief.clone());
            if let Some((value, observed)) = reading.zip(self.task.operators[operator].observed) {
                belief = self
                    .task
                    .given(&belief, observed, value)?
                    .expect("the path's own state reads so");
            }
        }
        Ok(beliefs)
    }

    /// Drops the readings without which the rest of a path is known to work, the last first.
    fn without_needless_readings(
        &mut self,
        start: &Belief,
        path: &[PathStep],
        end: usize,
    ) -> Metered<Vec<PathStep>> {
        let (mut needed, mut kept) = (self.works_in[end], Vec::new());
        for (&(operator, reading), belief) in path.iter().zip(self.walk(start, path)?).rev() {
            let reading = reading.filter(|_| !self.task.knows(&belief, needed));
            if let Some((value, observed)) = reading.zip(self.task.operators[operator].observed) {
                let otherwise = self.task.signed(observed, !value)?;
                needed = self.task.diagrams.or(needed, otherwise)?;
            }
            if reading.is_some() || !self.task.operators[operator].changes.is_empty() {
                needed = self.task.regress(needed, operator)?;
                kept.push((operator, reading));
            }
        }
        kept.reverse();
        Ok(kept)
    }

    /// Makes nodes of a path, from its end, with a plan for each other reading.
    fn branch_out(
        &mut self,
        start: &Belief,
        path: &[PathStep],
        end: usize,
    ) -> Result<Option<usize>, PlanError> {
        let mut node = end;
        for (&(operator, reading), belief) in path.iter().zip(self.walk(start, path)?).rev() {
            let mut next = [node; 2];
            if let Some((value, observed)) = reading.zip(self.task.operators[operator].observed)
                && let Some(otherwise) = self.task.given(&belief, observed, !value)?
            {
                let Some(other) = self.solve(&otherwise)? else {
                    return Ok(None);
                };
                next[usize::from(!value)] = other;
                if self.task.knows(&belief, self.works_in[other]) {
                    next = [other; 2];
                }
            }
            let is_idle = next[0] == next[1] && self.task.operators[operator].changes.is_empty();
            node = if is_idle {
                next[0]
            } else {
                self.node((operator, next))?
            };
        }
        Ok(Some(node))
    }

    fn node(&mut self, link @ (operator, next): PlanEdge) -> Metered<usize> {
        if let Some(&node) = self.numbers.get(&link) {
            return Ok(node);
        }
        self.task.refresh()?;
        let after = match self.task.operators[operator].observed {
            Some(observed) if next[0] != next[1] => {
                self.task
                    .choose(observed, self.works_in[next[1]], self.works_in[next[0]])?
            }
            _ => self.works_in[next[0]],
        };
        let works_in = self.task.regress(after, operator)?;
        Ok(self.register(link, works_in))
    }

    fn register(&mut self, link: PlanEdge, works_in: Diagram) -> usize {
        let (node, top) = (self.links.len(), self.task.diagrams.level(works_in));
        let needs_top = works_in > ONE && self.task.diagrams.cofactors(works_in, top).0 == ZERO;
        let list = if needs_top {
            place(top)
        } else {
            self.task.places.len()
        };
        self.index[list].push(node);
        self.links.push(link);
        self.works_in.push(works_in);
        self.numbers.insert(link, node);
        node
    }

    /// The oldest node that works in all states of a belief, one of which is given.
    fn covering(&self, belief: &Belief, world: &[bool]) -> Option<usize> {
        let lists = self.index.iter().enumerate().filter(|(place, _)| {
            belief
                .values
                .get(*place)
                .is_none_or(|&value| value == Some(true))
        });
        let works = |&node: &usize| {
            self.task.holds(self.works_in[node], world)
                && self.task.knows(belief, self.works_in[node])
        };
        lists
            .filter_map(|(_, nodes)| nodes.iter().copied().find(works))
            .min()
    }

    /// A state of the belief in which as much as possible goes as a hopeful relaxed plan wants.
    fn hopeful_world(&mut self, belief: &Belief) -> Metered<Option<Vec<bool>>> {
        let Some((_, hopes)) = self
            .relaxation
            .plan(|place, value| belief.values[place] != Some(!value))
        else {
            return Ok(None);
        };
        let mut open = belief.open;
        for (place, value) in hopes
            .into_iter()
            .filter(|hope| belief.values[hope.0].is_none())
        {
            let hope = self.task.literal(place, value);
            open = Some(self.task.diagrams.and(open, hope)?)
                .filter(|&both| both != ZERO)
                .unwrap_or(open);
        }
        Ok(Some(self.task.world(&belief.values, open)))
    }

    /// Takes a reading into a belief, if the operator has one that tells something.
    fn read(
        &mut self,
        operator: usize,
        belief: &mut Belief,
        world: &[bool],
    ) -> Metered<Option<bool>> {
        let Some(observed) = self.task.operators[operator].observed else {
            return Ok(None);
        };
        if self.task.follow(observed, |place| belief.values[place]) <= ONE {
            return Ok(None);
        }
        let value = self.task.holds(observed, world);
        let sharper = self
            .task
            .given(belief, observed, value)?
            .filter(|sharper| sharper != belief);
        Ok(sharper.map(|sharper| *belief = sharper).map(|()| value))
    }

    /// Reads every sensor that can be read. That never hurts, and spares trying them in all orders.
    fn read_all(&mut self, reached: &mut Reached) -> Metered<()> {
        loop {
            let before = reached.steps.len();
            for at in 0..self.sensors.len() {
                let sensor = self.sensors[at];
                if self
                    .task
                    .knows(&reached.belief, self.task.operators[sensor].precondition)
                    && let Some(value) = self.read(sensor, &mut reached.belief, &reached.world)?
                {
                    reached.steps.push((sensor, Some(value)));
                }
            }
            if reached.steps.len() == before {
                return Ok(());
            }
        }
    }

    fn is_hopeless(&self, belief: &Belief) -> bool {
        self.hopeless
            .iter()
            .any(|part| self.task.is_within(part, belief))
    }

    /// How far the goal is in the chosen state, how many states lack it, and how far it is in one
    /// of those. `None` if it is out of reach.
    fn estimate(&mut self, reached: &Reached) -> Metered<Option<[u64; 3]>> {
        let (belief, goal) = (
            &reached.belief,
            self.task.restrict(self.task.goal, &reached.belief.values)?,
        );
        let lacking = self.task.choose(goal, ZERO, belief.open)?;
        let unknown = belief.values.iter().filter(|value| value.is_none()).count();
        let doubt =
            (self.task.share(lacking, &mut self.shares).log2() + unknown as f64 + 1.0) * 1024.0;
        let distance = |world: &[bool]| {
            Some(
                self.relaxation
                    .plan(|place, value| world[place] == value)?
                    .0 as u64,
            )
        };
        Ok(distance(&reached.world).and_then(|own| {
            let other = if own == 0 && lacking != ZERO {
                distance(&self.task.world(&belief.values, lacking))?
            } else {
                0
            };
            Some([own, doubt as u64, other])
        }))
    }

    /// A path from a belief to a node that works where it ends.
    fn path(&mut self, start: &Belief) -> Result<Option<(Vec<PathStep>, usize)>, PlanError> {
        let Some(world) = self
            .hopeful_world(start)?
            .filter(|_| !self.is_hopeless(start))
        else {
            return Ok(None);
        };
        let mut fresh = vec![Reached {
            belief: start.clone(),
            world,
            parent: 0,
            steps: Vec::new(),
            is_expanded: false,
        }];
        let (mut all, mut by_world) = (
            Vec::<Reached>::new(),
            FxHashMap::<Vec<bool>, Vec<usize>>::default(),
        );
        let mut queues = [BinaryHeap::new(), BinaryHeap::new()];
        for round in 0.. {
            if self
                .deadline
                .is_some_and(|deadline| Instant::now() >= deadline)
            {
                return Err(PlanError::OutOfTime);
            }
            if all.len() * (3 * start.values.len() + 256) > MAX_BYTES {
                return Err(PlanError::OutOfMemory);
            }
            self.task.refresh()?;
            for mut reached in fresh.drain(..) {
                self.read_all(&mut reached)?;
                // In the same state, knowing more is never worse.
                let rivals = by_world.entry(reached.world.clone()).or_default();
                if rivals
                    .iter()
                    .any(|&rival| self.task.is_within(&all[rival].belief, &reached.belief))
                {
                    continue;
                }
                rivals.push(all.len());
                if let Some(end) = self.covering(&reached.belief, &reached.world) {
                    let (mut path, mut at) =
                        (reached.steps, (!all.is_empty()).then_some(reached.parent));
                    while let Some(earlier) = at {
                        path.splice(..0, all[earlier].steps.iter().copied());
                        at = (earlier > 0).then_some(all[earlier].parent);
                    }
                    return Ok(Some((path, end)));
                }
                if let Some([own, doubt, other]) = self.estimate(&reached)? {
                    queues[0].push(Reverse(([own, doubt, other], all.len())));
                    queues[1].push(Reverse(([doubt, own, other], all.len())));
                }
                all.push(reached);
            }
            let queue = &mut queues[usize::from(round > PLATEAU && round % 2 == 1)];
            let Some(parent) = std::iter::from_fn(|| queue.pop())
                .map(|entry| entry.0.1)
                .find(|&at| !all[at].is_expanded)
            else {
                break;
            };
            all[parent].is_expanded = true;
            self.expand(&all[parent], parent, &mut fresh)?;
        }
        Ok(None)
    }

    fn expand(&mut self, from: &Reached, parent: usize, fresh: &mut Vec<Reached>) -> Metered<()> {
        for at in 0..self.actors.len() {
            let operator = self.actors[at];
            if !self
                .task
                .knows(&from.belief, self.task.operators[operator].precondition)
            {
                continue;
            }
            let (mut belief, mut world) =
                (self.task.after(&from.belief, operator)?, from.world.clone());
            for &(place, next) in &self.task.operators[operator].changes {
                world[place] = self.task.holds(next, &from.world);
            }
            if !self.is_hopeless(&belief) {
                let steps = vec![(operator, self.read(operator, &mut belief, &world)?)];
                fresh.push(Reached {
                    belief,
                    world,
                    parent,
                    steps,
                    is_expanded: false,
                });
            }
        }
        Ok(())
    }

    /// The nodes that a root leads to, numbered depth first.
    fn plan(&self, root: usize) -> Plan {
        let (mut order, mut numbers, mut pending) = (Vec::new(), FxHashMap::default(), vec![root]);
        while let Some(node) = pending.pop() {
            if node != 0 && !numbers.contains_key(&node) {
                numbers.insert(node, order.len());
                order.push(node);
                pending.extend(self.links[node].1);
            }
        }
        numbers.insert(0, order.len());
        let nodes = order.into_iter().map(|node| {
            let (operator, next) = (
                &self.task.operators[self.links[node].0],
                self.links[node].1.map(|next| numbers[&next]),
            );
            let action = operator.name.to_owned();
            match operator.observed {
                Some(_) => PlanNode::Sense {
                    action,
                    if_true: next[1],
                    if_false: next[0],
                },
                None => PlanNode::Act {
                    action,
                    next: next[0],
                },
            }
        });
        Plan {
            nodes: nodes.chain([PlanNode::Goal]).collect(),
        }
    }
}
