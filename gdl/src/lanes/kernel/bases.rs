//! Keeps x86's general registers pointing at the cells that are needed next.
//!
//! A circuit runs as fast as its code can be fetched and decoded, and a cell near such a base takes one
//! byte to name where any other takes four. The base that is needed last makes room (Belady's rule).

/// The registers, of which the first take the shortest prefix.
pub const BASES: [u8; 13] = [0, 1, 2, 6, 3, 5, 8, 9, 10, 11, 13, 14, 15];
/// Moving a base pays if so many of the next accesses use it.
const MIN_USES: usize = 4;
const HORIZON: usize = 70;

/// For each access to a window of cells, the base that it goes through, if any.
pub fn plan(windows: &[u32]) -> Vec<Option<u8>> {
    const NEVER: usize = usize::MAX;
    let mut first = vec![NEVER; windows.iter().max().map_or(0, |&it| it as usize + 1)];
    let mut later = vec![NEVER; windows.len()];
    for (at, &window) in windows.iter().enumerate().rev() {
        later[at] = std::mem::replace(&mut first[window as usize], at);
    }
    // For each base, the next access to its window.
    let mut due = [NEVER; BASES.len()];
    let choose = |at: usize| {
        let base = due.iter().position(|&it| it == at).or_else(|| {
            let last = (1..MIN_USES).try_fold(at, |at, _| later.get(at).copied())?;
            let idle = due.iter().position(|&it| it > at + HORIZON);
            let base = idle.or((0..due.len()).max_by_key(|&it| due[it]))?;
            (last <= at + HORIZON && last < due[base]).then_some(base)
        })?;
        due[base] = later[at];
        Some(base as u8)
    };
    (0..windows.len()).map(choose).collect()
}
