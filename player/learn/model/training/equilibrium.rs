//! Regret matching in one step of several players, each of which has a value for every joint move.

use alphorn_gdl::Role;

const MATCHING_ROUNDS: usize = 24;

/// The chance of each joint move. `values` has, for each output, the value of each.
pub fn equilibrium(counts: &[usize], players: &[Role], values: &[f32]) -> Vec<f32> {
    let cells: usize = counts.iter().product();
    let mut strategies: Vec<Vec<f32>> = counts
        .iter()
        .map(|&count| vec![1.0 / count as f32; count])
        .collect();
    let arm =
        |cell: usize, role: usize| cell / counts[..role].iter().product::<usize>() % counts[role];
    let arms: Vec<Vec<usize>> = (0..counts.len())
        .map(|role| (0..cells).map(|cell| arm(cell, role)).collect())
        .collect();
    let chance = |strategies: &[Vec<f32>], cell: usize, but: usize| {
        let others = (0..counts.len()).filter(|&role| role != but);
        others
            .map(|role| strategies[role][arms[role][cell]])
            .product::<f32>()
    };
    let mut regrets: Vec<Vec<f32>> = counts.iter().map(|&count| vec![0.0; count]).collect();
    let mut averages = strategies.clone();
    for round in 0..MATCHING_ROUNDS {
        for (player, role) in players
            .iter()
            .map(|role| role.index())
            .enumerate()
            .filter(|&(_, role)| counts[role] > 1)
        {
            let value = |cell: usize| {
                values
                    .get(player * cells + cell)
                    .copied()
                    .unwrap_or(1.0 - values[cell])
            };
            let mut payoffs = vec![0.0; counts[role]];
            (0..cells).for_each(|cell| {
                payoffs[arms[role][cell]] += chance(&strategies, cell, role) * value(cell)
            });
            let expected: f32 = payoffs
                .iter()
                .zip(&strategies[role])
                .map(|(payoff, share)| payoff * share)
                .sum();
            regrets[role]
                .iter_mut()
                .zip(payoffs)
                .for_each(|(regret, payoff)| *regret = (*regret + payoff - expected).max(0.0));
            let total: f32 = regrets[role].iter().sum();
            for (at, share) in strategies[role].iter_mut().enumerate() {
                *share = if total > 0.0 {
                    regrets[role][at] / total
                } else {
                    *share
                };
                averages[role][at] += (*share - averages[role][at]) * 2.0 / (round + 2) as f32;
            }
        }
    }
    (0..cells)
        .map(|cell| chance(&averages, cell, usize::MAX))
        .collect()
}
