//! Clauses as people read them.

/// The fluent that a literal denies, if it is a negative one.
pub fn denied(literal: &str) -> Option<&str> {
    literal.strip_prefix("(not ")?.strip_suffix(')')
}

/// The easiest to read first: those about one relation, those that deny nothing, and the short ones.
pub fn by_interest<'a>(clauses: impl Iterator<Item = &'a Vec<String>>) -> Vec<&'a Vec<String>> {
    let mut clauses: Vec<_> = clauses.collect();
    clauses.sort_by_cached_key(|clause| {
        let denials = clause.iter().filter_map(|literal| denied(literal)).count();
        let is_mixed = clause
            .windows(2)
            .any(|pair| relation(&pair[0]) != relation(&pair[1]));
        (is_mixed, denials > 0, clause.len(), denials)
    });
    clauses
}

/// A clause as a disjunction, an exclusion or an implication, whichever needs no negated literal.
pub fn in_words(clause: &[String]) -> String {
    let conditions: Vec<_> = clause
        .iter()
        .filter_map(|literal| denied(literal))
        .collect();
    let positive = clause.iter().filter(|literal| denied(literal).is_none());
    let options = positive
        .map(String::as_str)
        .collect::<Vec<_>>()
        .join(" or ");
    let all = conditions.join(" and ");
    match (conditions.len(), options.is_empty()) {
        (0, _) => options,
        (1, true) => format!("not {all}"),
        (2, true) => format!("not both {all}"),
        (_, true) => format!("not all of {all}"),
        (_, false) => format!("if {all} then {options}"),
    }
}

fn relation(literal: &str) -> Option<&str> {
    denied(literal).unwrap_or(literal).split(' ').next()
}
