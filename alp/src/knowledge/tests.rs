//! The base against truth tables.

use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

const VARS: usize = 6;

/// The models of a formula, each with variable `i` in bit `i`.
pub(crate) type Models = BTreeSet<u32>;

pub(crate) fn satisfies(model: u32, clause: &[Lit]) -> bool {
    let holds = |literal: &Lit| (model >> literal.var().index() & 1 == 1) == literal.is_positive();
    clause.iter().any(holds)
}

/// The prime implicates over some variables, by trying every clause.
pub(crate) fn prime_implicates(
    models: &Models,
    vars: std::ops::Range<usize>,
) -> BTreeSet<Vec<Lit>> {
    let mut clauses = vec![Vec::new()];
    for var in vars.map(Var::from_index) {
        let extend =
            |clause: &Vec<Lit>| [true, false].map(|value| [clause, &[var.lit(value)][..]].concat());
        clauses.extend(clauses.iter().flat_map(extend).collect::<Vec<_>>());
    }
    let follows = |clause: &[Lit]| models.iter().all(|&model| satisfies(model, clause));
    let is_prime = |clause: &Vec<Lit>| {
        follows(clause)
            && !(0..clause.len()).any(|at| follows(&[&clause[..at], &clause[at + 1..]].concat()))
    };
    clauses.into_iter().filter(is_prime).collect()
}

pub(crate) fn stored(base: &KnowledgeBase) -> BTreeSet<Vec<Lit>> {
    let units = base.units().map(|unit| vec![unit]);
    units.chain(base.clauses().map(<[Lit]>::to_vec)).collect()
}

pub(crate) fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

#[derive(Clone, Debug)]
enum Edit {
    Adjoin(Vec<Lit>),
    Forget(Var),
    Assign(Lit),
}

fn literal() -> impl Strategy<Value = Lit> {
    (0..VARS, any::<bool>()).prop_map(|(var, value)| Var::from_index(var).lit(value))
}

fn operations() -> impl Strategy<Value = Vec<Edit>> {
    let operation = prop_oneof![
        12 => prop::collection::vec(literal(), 2..5).prop_map(Edit::Adjoin),
        1 => literal().prop_map(|unit| Edit::Adjoin(vec![unit])),
        1 => literal().prop_map(|literal| Edit::Forget(literal.var())),
        1 => literal().prop_map(Edit::Assign),
    ];
    prop::collection::vec(operation, 1..25)
}

fn apply(operation: &Edit, base: &mut KnowledgeBase, models: &mut Models) {
    let free = |models: &Models, var: Var| -> Models {
        models
            .iter()
            .flat_map(|&model| [model, model ^ 1 << var.index()])
            .collect()
    };
    match operation {
        Edit::Adjoin(clause) if models.iter().any(|&model| satisfies(model, clause)) => {
            base.adjoin(clause).unwrap();
            models.retain(|&model| satisfies(model, clause));
        }
        Edit::Adjoin(clause) if base.is_exact() => {
            assert_eq!(base.adjoin(clause), Err(Contradiction))
        }
        Edit::Adjoin(_) => {}
        Edit::Forget(var) => {
            base.forget(*var);
            *models = free(models, *var);
        }
        Edit::Assign(literal) => {
            base.assign(*literal);
            *models = free(models, literal.var());
            models.retain(|&model| satisfies(model, &[*literal]));
        }
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn holds_the_prime_implicates(operations in operations(), query in prop::collection::vec(literal(), 0..5)) {
        let (mut base, mut models) = (KnowledgeBase::default(), (0..1 << VARS).collect());
        for operation in &operations {
            apply(operation, &mut base, &mut models);
            prop_assert_eq!(stored(&base), prime_implicates(&models, 0..VARS));
            prop_assert_eq!(base.entails(&query), models.iter().all(|&model| satisfies(model, &query)));
        }
    }

    #[test]
    fn stays_true_past_its_capacity(operations in operations()) {
        let mut base = KnowledgeBase::new(Capacity { clauses: 8, resolvents: 3 });
        let mut models = (0..1 << VARS).collect();
        for operation in &operations {
            apply(operation, &mut base, &mut models);
            for clause in stored(&base) {
                prop_assert!(models.iter().all(|&model| satisfies(model, &clause)));
            }
            prop_assert!(!base.is_exact() || stored(&base) == prime_implicates(&models, 0..VARS));
        }
    }

    #[test]
    fn undo_goes_back_to_the_mark(before in operations(), after in operations()) {
        let (mut base, mut models) = (KnowledgeBase::default(), (0..1 << VARS).collect());
        before.iter().for_each(|operation| apply(operation, &mut base, &mut models));
        let (expected, mark) = (stored(&base), base.mark());
        after.iter().for_each(|operation| apply(operation, &mut base, &mut models));
        base.undo(mark);
        prop_assert_eq!(stored(&base), expected);
    }
}
