//! Orders the tables of a join by estimates from their present sizes.

use super::join::JoinSource;
use super::table::Bindings;
use super::terms::Var;

/// With more rows than this, each table gets a try at going first.
const LARGE: f64 = 500.0;

/// What the planner knows of a source.
pub struct Estimate {
    rows: f64,
    /// Each variable with the number of its values.
    spread: Vec<(Var, f64)>,
}

impl Estimate {
    pub fn of(source: &JoinSource, tables: &mut [Bindings]) -> Estimate {
        let table = &mut tables[source.table];
        let rows = table.len() as f64;
        Estimate {
            rows,
            spread: source
                .vars
                .iter()
                .copied()
                .zip(table.spread().map(|values| values.max(1) as f64))
                .collect(),
        }
    }

    pub fn projected(&self, vars: &[Var]) -> Estimate {
        let spread: Vec<_> = self
            .spread
            .iter()
            .copied()
            .filter(|(var, _)| vars.contains(var))
            .collect();
        Estimate {
            rows: self
                .rows
                .min(spread.iter().map(|(_, values)| values).product()),
            spread,
        }
    }

    /// The rows expected for one binding of the variables, whose numbers of values are given.
    fn fan_out(&self, bound: &[(Var, f64)]) -> f64 {
        let values = |&(var, own): &(Var, f64)| {
            bound
                .iter()
                .find(|(other, _)| *other == var)
                .map(|(_, seen)| own.max(*seen))
        };
        self.rows / self.spread.iter().filter_map(values).product::<f64>()
    }
}

/// A good order of the sources, and the rows that it is expected to visit.
pub fn order(shapes: &[Estimate], first: Option<usize>) -> (Vec<usize>, f64) {
    let plain = greedy(shapes, first);
    if first.is_some()
        || shapes.len() > 16
        || (plain.1 < LARGE && shapes.iter().all(|shape| shape.rows < LARGE))
    {
        return plain;
    }
    // Every table but the first needs an index.
    let cost = |(order, work): &(Vec<usize>, f64)| work - shapes[order[0]].rows;
    (0..shapes.len())
        .map(|first| greedy(shapes, Some(first)))
        .min_by(|a, b| cost(a).total_cmp(&cost(b)))
        .unwrap_or(plain)
}

fn greedy(shapes: &[Estimate], mut first: Option<usize>) -> (Vec<usize>, f64) {
    let mut left: Vec<usize> = (0..shapes.len()).collect();
    let mut bound: Vec<(Var, f64)> = Vec::new();
    let (mut order, mut rows, mut work) = (Vec::new(), 1.0, 0.0);
    while !left.is_empty() {
        let cost = |&at: &usize| {
            let shape = &shapes[at];
            let linked = shape
                .spread
                .iter()
                .filter(|(var, _)| bound.iter().any(|(other, _)| other == var))
                .count();
            // A cross product pays its fan-out again in every later step, so a link is worth much.
            match linked {
                _ if linked == shape.spread.len() => 0.0,
                0 if !bound.is_empty() && shape.rows > 1.0 => 16.0 * shape.rows,
                _ => shape.fan_out(&bound),
            }
        };
        let cheapest = || {
            left.iter()
                .copied()
                .min_by(|a, b| cost(a).total_cmp(&cost(b)))
        };
        let Some(next) = first.take().or_else(cheapest) else {
            break;
        };
        left.retain(|&at| at != next);
        rows *= shapes[next].fan_out(&bound);
        work += rows;
        for &(var, values) in &shapes[next].spread {
            match bound.iter_mut().find(|(other, _)| *other == var) {
                Some((_, seen)) => *seen = seen.min(values),
                None => bound.push((var, values)),
            }
        }
        order.push(next);
    }
    (order, work)
}
