//! The caves of the original ALPprolog, as `../shared` lists them.

/// How many actions bring the gold home from each.
const ACTIONS: [usize; 4] = [26, 96, 378, 1576];

/// For each cave its size, a goal that builds it, and the number of actions. `None` without `../shared`.
pub fn caves() -> Option<Vec<(usize, String, usize)>> {
    let dialect = std::fs::read_to_string(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../../shared/alp/dialect.md"
    ))
    .ok()?;
    let caves = dialect.lines().filter_map(|line| {
        let [_, size, wumpus, gold, pits, _] =
            line.split('|').map(str::trim).collect::<Vec<_>>()[..]
        else {
            return None;
        };
        let pits: Vec<String> = pits
            .split(' ')
            .map(|pit| format!("pit(cell{pit})"))
            .collect();
        Some((
            size.parse().ok()?,
            format!(
                "build({size}, [at(wumpus, cell{wumpus}), at(gold, cell{gold}), {}])",
                pits.join(", ")
            ),
        ))
    });
    Some(
        caves
            .zip(ACTIONS)
            .map(|((size, goal), actions)| (size, goal, actions))
            .collect(),
    )
}
