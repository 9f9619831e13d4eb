//! Binary decision diagrams: the scratch pad of a step or a query, knowledge that has too many
//! clauses, and the planner's beliefs.
//!
//! Resolving on hidden actions and defined propositions would pass through far more clauses than
//! the step ends with. A diagram eliminates them in one go, and gives the prime implicates of
//! what is left as a zero-suppressed diagram (Coudert and Madre, 1992). All work is metered.

mod cache;
mod packed;

use std::time::Instant;

use rustc_hash::FxHashMap;

use cache::OperationCache;
pub(crate) use packed::PackedDiagram;

/// A function or, in the methods on sets, a set of clauses.
pub(crate) type Diagram = u32;
/// A variable's place in the order. In sets of clauses, twice that, plus one if it is negated.
pub(crate) type DiagramLevel = u32;

/// The false function, and the empty set.
pub(crate) const ZERO: Diagram = 0;
/// The true function, and the set that holds the empty clause.
pub(crate) const ONE: Diagram = 1;
/// As a bound on the length of clauses: none.
pub(crate) const ANY_LENGTH: u32 = u32::MAX;

/// The allowance of work has run out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Overflow;

pub(crate) type Metered<T> = Result<T, Overflow>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Branch {
    level: DiagramLevel,
    low: Diagram,
    high: Diagram,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum DiagramOperation {
    And,
    Or,
    Xor,
    Without,
    Primes,
}

pub(crate) struct Diagrams {
    branches: Vec<Branch>,
    unique: FxHashMap<Branch, Diagram>,
    computed: OperationCache,
    allowance: usize,
    /// From then on there is no allowance.
    pub deadline: Option<Instant>,
}

impl Diagrams {
    pub fn new(allowance: usize) -> Diagrams {
        let leaf = Branch {
            level: DiagramLevel::MAX,
            low: ZERO,
            high: ZERO,
        };
        Diagrams {
            branches: vec![leaf; 2],
            unique: FxHashMap::default(),
            computed: OperationCache::new(),
            allowance,
            deadline: None,
        }
    }

    pub fn allowance(&self) -> usize {
        self.allowance
    }

    pub fn allow(&mut self, allowance: usize) {
        self.allowance = allowance;
    }

    fn spend(&mut self) -> Metered<()> {
        self.allowance = self.allowance.checked_sub(1).ok_or(Overflow)?;
        if self.allowance.is_multiple_of(1 << 14)
            && self
                .deadline
                .is_some_and(|deadline| Instant::now() >= deadline)
        {
            self.allowance = 0;
        }
        Ok(())
    }

    /// How many nodes there are.
    pub fn size(&self) -> usize {
        self.branches.len()
    }

    fn intern(&mut self, branch: Branch) -> Diagram {
        *self.unique.entry(branch).or_insert_with(|| {
            self.branches.push(branch);
            self.branches.len() as Diagram - 1
        })
    }

    /// The function that is `high` if the variable holds, and else `low`. Both lie below it.
    pub fn branch(&mut self, level: DiagramLevel, low: Diagram, high: Diagram) -> Diagram {
        debug_assert!(level < self.level(low).min(self.level(high)));
        if low == high {
            low
        } else {
            self.intern(Branch { level, low, high })
        }
    }

    pub fn level(&self, f: Diagram) -> DiagramLevel {
        self.branches[f as usize].level
    }

    pub fn cofactors(&self, f: Diagram, level: DiagramLevel) -> (Diagram, Diagram) {
        let branch = self.branches[f as usize];
        if branch.level == level {
            (branch.low, branch.high)
        } else {
            (f, f)
        }
    }

    pub fn and(&mut self, f: Diagram, g: Diagram) -> Metered<Diagram> {
        self.apply(DiagramOperation::And, f, g)
    }

    pub fn or(&mut self, f: Diagram, g: Diagram) -> Metered<Diagram> {
        self.apply(DiagramOperation::Or, f, g)
    }

    pub fn xor(&mut self, f: Diagram, g: Diagram) -> Metered<Diagram> {
        self.apply(DiagramOperation::Xor, f, g)
    }

    pub fn not(&mut self, f: Diagram) -> Metered<Diagram> {
        self.xor(f, ONE)
    }

    fn apply(&mut self, operation: DiagramOperation, f: Diagram, g: Diagram) -> Metered<Diagram> {
        let (f, g) = (f.min(g), f.max(g));
        match (operation, f) {
            (DiagramOperation::And, ZERO) | (DiagramOperation::Or, ONE) => return Ok(f),
            (DiagramOperation::And, ONE) | (_, ZERO) => return Ok(g),
            (DiagramOperation::Xor, _) if f == g => return Ok(ZERO),
            _ if f == g => return Ok(f),
            _ => {}
        }
        if let Some(known) = self.computed.get((operation, f, g)) {
            return Ok(known);
        }
        self.spend()?;
        let level = self.level(f).min(self.level(g));
        let ((f0, f1), (g0, g1)) = (self.cofactors(f, level), self.cofactors(g, level));
        let (low, high) = (
            self.apply(operation, f0, g0)?,
            self.apply(operation, f1, g1)?,
        );
        let result = self.branch(level, low, high);
        self.computed.insert((operation, f, g), result);
        Ok(result)
    }

    /// The conjunction of clauses whose literals are in rising order.
    ///
    /// It starts with the last variables. The prime implicates over those are a projection of the
    /// whole, so no stage is much larger than the result.
    pub fn conjunction(&mut self, clauses: &mut [&[(DiagramLevel, bool)]]) -> Metered<Diagram> {
        if clauses.iter().any(|clause| clause.is_empty()) {
            return Ok(ZERO);
        }
        clauses.sort_unstable_by(|a, b| b[0].cmp(&a[0]));
        let mut result = ONE;
        for group in clauses.chunk_by(|a, b| a[0].0 == b[0].0) {
            let mut sides = [result; 2];
            for (side, value) in sides.iter_mut().zip([false, true]) {
                let open = group.iter().filter(|clause| clause[0].1 != value);
                let mut tails: Vec<&[(DiagramLevel, bool)]> =
                    open.map(|clause| &clause[1..]).collect();
                let tails = self.conjunction(&mut tails)?;
                *side = self.and(result, tails)?;
            }
            result = self.branch(group[0][0].0, sides[0], sides[1]);
        }
        Ok(result)
    }

    /// The function that holds if `f` and `g` do for some values of the `hidden` variables. Their
    /// conjunction, which is often far larger, is never built.
    pub fn and_exists(
        &mut self,
        f: Diagram,
        g: Diagram,
        hidden: &impl Fn(DiagramLevel) -> bool,
    ) -> Metered<Diagram> {
        self.product(f, g, hidden, &mut OperationCache::new())
    }

    fn product(
        &mut self,
        f: Diagram,
        g: Diagram,
        hidden: &impl Fn(DiagramLevel) -> bool,
        done: &mut OperationCache,
    ) -> Metered<Diagram> {
        if f == ZERO || g == ZERO || f == ONE && g == ONE {
            return Ok(f.min(g));
        }
        if let Some(known) = done.get((DiagramOperation::And, f, g)) {
            return Ok(known);
        }
        self.spend()?;
        let level = self.level(f).min(self.level(g));
        let ((f0, f1), (g0, g1)) = (self.cofactors(f, level), self.cofactors(g, level));
        let (low, high) = (
            self.product(f0, g0, hidden, done)?,
            self.product(f1, g1, hidden, done)?,
        );
        let result = if hidden(level) {
            self.or(low, high)?
        } else {
            self.branch(level, low, high)
        };
        done.insert((DiagramOperation::And, f, g), result);
        Ok(result)
    }

    fn set(&mut self, level: DiagramLevel, without: Diagram, with: Diagram) -> Diagram {
        if with == ZERO {
            without
        } else {
            self.intern(Branch {
                level,
                low: without,
                high: with,
            })
        }
    }

    fn without(&mut self, set: Diagram, other: Diagram) -> Metered<Diagram> {
        if set == ZERO || set == other {
            return Ok(ZERO);
        }
        if other == ZERO {
            return Ok(set);
        }
        if let Some(known) = self.computed.get((DiagramOperation::Without, set, other)) {
            return Ok(known);
        }
        self.spend()?;
        let (a, b) = (self.branches[set as usize], self.branches[other as usize]);
        let result = if a.level > b.level {
            self.without(set, b.low)?
        } else {
            let (low, high) = if a.level == b.level {
                (b.low, b.high)
            } else {
                (other, ZERO)
            };
            let (low, high) = (self.without(a.low, low)?, self.without(a.high, high)?);
            self.set(a.level, low, high)
        };
        self.computed
            .insert((DiagramOperation::Without, set, other), result);
        Ok(result)
    }

    /// The set of the prime implicates that have at most `length` literals.
    ///
    /// Those without the top variable are the ones of `low ∨ high`. Each other one of a cofactor
    /// is prime once it has the literal that holds on the other side.
    pub fn primes(&mut self, f: Diagram, length: u32) -> Metered<Diagram> {
        if f <= ONE || length == 0 {
            return Ok(if f == ZERO { ONE } else { ZERO });
        }
        if let Some(known) = self.computed.get((DiagramOperation::Primes, f, length)) {
            return Ok(known);
        }
        self.spend()?;
        let Branch { level, low, high } = self.branches[f as usize];
        let shorter = if length == ANY_LENGTH {
            length
        } else {
            length - 1
        };
        let common = if length == 1 && low != ZERO && high != ZERO {
            // The units of a disjunction are those of both sides, so it need not be built.
            let (low, high) = (self.primes(low, 1)?, self.primes(high, 1)?);
            let only_low = self.without(low, high)?;
            self.without(low, only_low)?
        } else {
            let either = self.or(low, high)?;
            self.primes(either, length)?
        };
        let mut result = common;
        for (cofactor, negated) in [(high, 1), (low, 0)] {
            let all = self.primes(cofactor, shorter)?;
            let own = self.without(all, common)?;
            result = self.set(2 * level + negated, result, own);
        }
        self.computed
            .insert((DiagramOperation::Primes, f, length), result);
        Ok(result)
    }

    /// The clauses of a set, each in rising order, unless there are more than `most`.
    pub fn list(&self, set: Diagram, most: usize) -> Metered<Vec<Vec<(DiagramLevel, bool)>>> {
        let (mut clauses, mut path) = (Vec::new(), Vec::new());
        let mut pending = vec![(set, 0)];
        while let Some((mut set, depth)) = pending.pop() {
            path.truncate(depth);
            while set > ONE {
                let Branch { level, low, high } = self.branches[set as usize];
                pending.push((low, path.len()));
                path.push((level / 2, level % 2 == 0));
                set = high;
            }
            if set == ONE {
                if clauses.len() == most {
                    return Err(Overflow);
                }
                clauses.push(path.clone());
            }
        }
        Ok(clauses)
    }
}
