//! The joint moves that the roles' lists of moves make up.

use alphorn_gdl::Move;

/// Appends every way to take one move from each list, and gives their number.
pub fn push_joint_moves(options: &[&[Move]], joint: &mut Vec<Move>) -> usize {
    let count: usize = options.iter().map(|moves| moves.len()).product();
    for mut number in 0..count {
        for moves in options {
            joint.push(moves[number % moves.len()]);
            number /= moves.len();
        }
    }
    count
}

/// How many joint moves [`push_joint_moves`] would give.
pub fn count_joint_moves(options: &[&[Move]]) -> usize {
    options
        .iter()
        .fold(1, |count, moves| count.saturating_mul(moves.len()))
}
