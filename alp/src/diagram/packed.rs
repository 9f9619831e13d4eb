//! One function on its own, to be kept after the diagrams that made it are gone.

use rand::{Rng, RngExt};

use super::{Branch, Diagram, DiagramLevel, Diagrams, ONE, ZERO};

/// A reduced diagram whose levels are the places in a list of variables, each of which it depends on.
#[derive(Clone, Debug, Hash)]
pub(crate) struct PackedDiagram {
    /// The two leaves, and then each branch after those below it.
    branches: Vec<Branch>,
    root: Diagram,
    width: usize,
}

impl Diagrams {
    /// A function, and the levels that it depends on in rising order.
    pub fn pack(&self, f: Diagram) -> (PackedDiagram, Vec<DiagramLevel>) {
        let (mut branches, mut places) = (
            self.branches[..2].to_vec(),
            vec![ZERO; f.max(ONE) as usize + 1],
        );
        places[ONE as usize] = ONE;
        let root = self.pack_below(f, &mut branches, &mut places);
        let levels: rustc_hash::FxHashSet<DiagramLevel> =
            branches[2..].iter().map(|branch| branch.level).collect();
        let mut levels = Vec::from_iter(levels);
        levels.sort_unstable();
        for branch in &mut branches {
            branch.level = levels.partition_point(|&level| level < branch.level) as DiagramLevel;
        }
        (
            PackedDiagram {
                branches,
                root,
                width: levels.len(),
            },
            levels,
        )
    }

    fn pack_below(
        &self,
        f: Diagram,
        branches: &mut Vec<Branch>,
        places: &mut [Diagram],
    ) -> Diagram {
        if f != ZERO && places[f as usize] == ZERO {
            let Branch { level, low, high } = self.branches[f as usize];
            let (low, high) = (
                self.pack_below(low, branches, places),
                self.pack_below(high, branches, places),
            );
            places[f as usize] = branches.len() as Diagram;
            branches.push(Branch { level, low, high });
        }
        places[f as usize]
    }

    /// A packed function. Each of its variables gets a level, in rising order, or else a value.
    pub fn unpack(
        &mut self,
        packed: &PackedDiagram,
        variables: &[Result<DiagramLevel, bool>],
    ) -> Diagram {
        self.unique.reserve(packed.size());
        packed.fold([ZERO, ONE], |place, low, high| match variables[place] {
            Ok(level) => self.branch(level, low, high),
            Err(true) => high,
            Err(false) => low,
        })
    }
}

impl PackedDiagram {
    /// The number of its branches.
    pub fn size(&self) -> usize {
        self.branches.len() - 2
    }

    /// Works up from the values of false and true, by each branch's variable and its two sides.
    pub fn fold<T: Copy>(&self, leaves: [T; 2], join: impl FnMut(usize, T, T) -> T) -> T {
        self.fold_all(leaves, join)[self.root as usize]
    }

    fn fold_all<T: Copy>(&self, leaves: [T; 2], mut join: impl FnMut(usize, T, T) -> T) -> Vec<T> {
        let mut results = Vec::from(leaves);
        for &Branch { level, low, high } in &self.branches[2..] {
            results.push(join(
                level as usize,
                results[low as usize],
                results[high as usize],
            ));
        }
        results
    }

    /// For each variable, its value if that is the same in all models.
    pub fn backbone(&self) -> Vec<Option<bool>> {
        // Whether a model has each value, and how many more edges begin to skip there than cease to.
        let (mut takes, mut skips) = (vec![[false; 2]; self.width], vec![0_isize; self.width + 1]);
        for &Branch { level, low, high } in &self.branches[2..] {
            for (value, side) in [low, high]
                .into_iter()
                .enumerate()
                .filter(|&(_, side)| side != ZERO)
            {
                takes[level as usize][value] = true;
                skips[level as usize + 1] += 1;
                skips[self.branches[side as usize].level as usize] -= 1;
            }
        }
        let mut skipping = 0;
        let value = |([low, high], more): ([bool; 2], isize)| {
            skipping += more;
            (skipping == 0 && low != high).then_some(high)
        };
        takes.into_iter().zip(skips).map(value).collect()
    }

    /// For each branch, the binary logarithm of the share of all assignments that satisfy it.
    fn densities(&self) -> Vec<f64> {
        self.fold_all([f64::NEG_INFINITY, 0.0], |_, low, high| {
            low.max(high) + (-(low - high).abs()).exp2().ln_1p() / 2_f64.ln() - 1.0
        })
    }

    /// The number of its models.
    pub fn count(&self) -> f64 {
        (self.densities()[self.root as usize] + self.width as f64)
            .exp2()
            .round()
    }

    /// So many models, each drawn uniformly. The function must have one.
    pub fn draw(&self, count: usize, rng: &mut impl Rng) -> Vec<Vec<bool>> {
        let densities = self.densities();
        let model = |_| {
            let (mut values, mut at): (Vec<bool>, _) =
                ((0..self.width).map(|_| rng.random()).collect(), self.root);
            while at > ONE {
                let Branch { level, low, high } = self.branches[at as usize];
                let odds_against = (densities[low as usize] - densities[high as usize]).exp2();
                values[level as usize] = rng.random_bool(1.0 / (1.0 + odds_against));
                at = if values[level as usize] { high } else { low };
            }
            debug_assert_eq!(at, ONE);
            values
        };
        (0..count).map(model).collect()
    }
}
