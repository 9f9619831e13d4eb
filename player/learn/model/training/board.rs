//! The board: the commonest kind of fluent, whose place is a point on some ordered axes.

use std::collections::{BTreeMap, BTreeSet};

use alphorn_gdl::{Fluent, Term};
use rustc_hash::FxHashMap;

use super::survey::Survey;
use crate::learn::places::{arguments, functor};

const MAX_AXES: usize = 4;
/// Cells with more values than this keep books, and are no board.
const MAX_THINGS: usize = 64;

pub type Functor<'a> = (&'a str, usize);
/// The values of each argument of each functor.
pub type Domains<'a> = BTreeMap<(Functor<'a>, usize), BTreeSet<&'a Term>>;
/// A rank on each axis, or a way to go along each.
pub type Point = [isize; MAX_AXES];

pub struct Board<'a> {
    pub functor: Functor<'a>,
    /// The arguments that are coordinates, and the values of each in their order.
    pub positions: Vec<usize>,
    pub axes: Vec<Vec<&'a Term>>,
    /// For each fluent of the board, a number for what stands there, and where. And the converse.
    cells: Vec<Option<(usize, Point)>>,
    fluents: FxHashMap<(usize, Point), Fluent>,
}

impl<'a> Board<'a> {
    /// `facts` are the rules' sentences.
    pub fn find(survey: &'a Survey, facts: &[Term]) -> Option<Board<'a>> {
        let ((board, place), domains) = (commonest(survey)?, domains(&survey.terms));
        let of_place = (0..board.1).filter(|position| place >> position & 1 == 1);
        let ordered = of_place
            .filter_map(|position| Some((position, order(&domains[&(board, position)], facts)?)));
        let (positions, axes): (Vec<usize>, Vec<Vec<&Term>>) = ordered.take(MAX_AXES).unzip();
        axes.first()?;
        let others = positions
            .iter()
            .fold(u32::MAX, |others, position| others & !(1 << position));
        let mut things = FxHashMap::default();
        let cell = |term: &'a Term| {
            (functor(term) == board).then_some(())?;
            let (mut point, next) = (Point::default(), things.len());
            for ((rank, &position), axis) in point.iter_mut().zip(&positions).zip(&axes) {
                *rank = axis
                    .iter()
                    .position(|&value| *value == term.args()[position])?
                    as isize;
            }
            Some((
                *things.entry(arguments(term, others)).or_insert(next),
                point,
            ))
        };
        let cells: Vec<_> = survey.terms.iter().map(cell).collect();
        let fluents = cells.iter().enumerate();
        Some(Board {
            functor: board,
            fluents: fluents
                .filter_map(|(index, cell)| Some(((*cell)?, Fluent::from_index(index))))
                .collect(),
            positions,
            axes,
            cells,
        })
    }

    /// Every way to move some fluents together that keeps them on the board. There is none if one is not on it.
    pub fn shifts(&self, fluents: &[Fluent]) -> Vec<Point> {
        let cells: Option<Vec<_>> = fluents
            .iter()
            .map(|fluent| self.cells[fluent.index()])
            .collect();
        let Some(cells) = cells else {
            return Vec::new();
        };
        let mut shifts = vec![Point::default()];
        for (axis, values) in self.axes.iter().enumerate() {
            let ranks = || cells.iter().map(|(_, point)| point[axis]);
            let ways =
                -ranks().min().unwrap_or(0)..values.len() as isize - ranks().max().unwrap_or(0);
            let along = |shift: Point| {
                ways.clone().map(move |way| {
                    std::array::from_fn(|at| if at == axis { way } else { shift[at] })
                })
            };
            shifts = shifts.into_iter().flat_map(along).collect();
        }
        shifts
    }

    /// The same thing one step away along an axis.
    pub fn adjacent(&self, fluent: Fluent) -> impl Iterator<Item = Fluent> {
        let step = |(axis, way)| std::array::from_fn(|at| if at == axis { way } else { 0 });
        let steps = (0..self.axes.len())
            .flat_map(|axis| [(axis, -1), (axis, 1)])
            .map(step);
        steps.filter_map(move |step| self.shifted(fluent, step))
    }

    /// The same thing at another point, if the game has that fluent.
    pub fn shifted(&self, fluent: Fluent, shift: Point) -> Option<Fluent> {
        let (thing, point) = self.cells[fluent.index()]?;
        self.fluents
            .get(&(thing, std::array::from_fn(|axis| point[axis] + shift[axis])))
            .copied()
    }
}

pub fn domains(terms: &[Term]) -> Domains<'_> {
    let mut domains = Domains::new();
    for term in terms {
        for (position, arg) in term.args().iter().enumerate() {
            domains
                .entry((functor(term), position))
                .or_default()
                .insert(arg);
        }
    }
    domains
}

/// The kind of fluent that has most variables, and its place's arguments.
fn commonest(survey: &Survey) -> Option<(Functor<'_>, u32)> {
    let mut counts = BTreeMap::<_, usize>::new();
    for variable in survey
        .variables
        .iter()
        .filter(|variable| variable.has_varied && variable.radix() <= MAX_THINGS)
    {
        if let Some(fluent) = variable.fluents.first() {
            *counts
                .entry((functor(&survey.terms[fluent.index()]), variable.place))
                .or_default() += 1;
        }
    }
    let (found, _) = counts.into_iter().max_by_key(|&(_, count)| count)?;
    Some(found).filter(|((_, arity), _)| *arity < u32::BITS as usize)
}

/// The values in their order: as numbers, or along some relation that strings them up.
fn order<'a>(domain: &BTreeSet<&'a Term>, facts: &[Term]) -> Option<Vec<&'a Term>> {
    let number = |&value: &&'a Term| Some((value.name().as_str().parse::<i64>().ok()?, value));
    if let Some(numbers) = domain
        .iter()
        .map(number)
        .collect::<Option<BTreeMap<_, _>>>()
    {
        return Some(numbers.into_values().collect());
    }
    let mut successors = BTreeMap::<_, BTreeMap<&Term, &'a Term>>::new();
    for fact in facts {
        if let [from, to] = fact.args()
            && let (true, Some(to)) = (domain.contains(from), domain.get(to))
        {
            successors.entry(fact.name()).or_default().insert(from, to);
        }
    }
    successors.values().find_map(|next| {
        let first = domain
            .iter()
            .find(|&value| !next.values().any(|to| to == value))?;
        let chain = std::iter::successors(Some(*first), |value| next.get(value).copied());
        Some(chain.take(domain.len() + 1).collect::<Vec<_>>())
            .filter(|chain| chain.len() == domain.len())
    })
}
