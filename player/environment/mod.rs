//! Many matches of one game side by side in the lanes, as reinforcement learning wants them.

mod columns;
mod encoding;

use alphorn_gdl::{Fluent, Lockstep, Move};
use rand::prelude::*;

pub use encoding::{Encoding, Traits};

use columns::{for_each_in_both, has, set, write_rows};

/// A step that cannot be made. Nothing has changed.
#[derive(Clone, Debug, thiserror::Error)]
#[error("in match {index}, action {action} is not legal for {role}")]
pub struct IllegalAction {
    index: usize,
    action: i32,
    role: String,
}

/// A batch of matches. One that ends begins anew within the same step.
///
/// Arrays are flat, with the match counting slowest and then the player. Within, all is kept as
/// columns of bits, so that only actions and goals cost any work for each match.
pub struct MatchBatch {
    encoding: Encoding,
    matches: Lockstep,
    rng: SmallRng,
    max_steps: usize,
    /// The steps that each match has made.
    steps: Vec<usize>,
    /// Each role's moves.
    moves: Vec<Vec<Move>>,
    /// The fluents in the order of an observation, unless the game is hidden.
    fluents: Vec<Fluent>,
    /// For each role, the matches in which it has several legal moves.
    choosing: Vec<Vec<u64>>,
    /// The same where a match has just begun.
    choosing_at_first: Vec<bool>,
    /// The column of all matches, and that of none.
    all: Vec<u64>,
    none: Vec<u64>,
    /// A column for each move: it is being made.
    made: Vec<u64>,
    /// A column for each player and feature, in a hidden game.
    memories: Vec<u64>,
    goals: Vec<u8>,
    ended: Vec<u8>,
}

impl MatchBatch {
    /// So many matches, each scored as it stands after `max_steps`. The seed decides the moves of chance.
    ///
    /// There is none for a game that is over before its first step.
    pub fn new(encoding: Encoding, size: usize, max_steps: usize, seed: u64) -> Option<MatchBatch> {
        let (game, players) = (encoding.game(), encoding.players().len());
        let opening = game.machine().inspect(game.initial());
        if opening.terminal || opening.is_stuck() || players == 0 {
            return None;
        }
        let matches = game.lockstep(size)?;
        let (words, mut moves) = (matches.words(), vec![Vec::new(); game.role_count()]);
        for action in (0..game.move_count()).map(Move::from_index) {
            moves[game.move_role(action).index()].push(action);
        }
        let mut all = vec![0; words];
        (0..size).for_each(|index| set(&mut all, index));
        let remembered = usize::from(encoding.is_hidden()) * players * encoding.features().len();
        let shown = if encoding.is_hidden() {
            0
        } else {
            game.fluent_count()
        };
        let mut fluents = Vec::from_iter((0..shown).map(Fluent::from_index));
        fluents.sort_by_key(|&fluent| encoding.fluent_place(fluent));
        let choosing_at_first = Vec::from_iter(opening.legal.iter().map(|it| it.len() > 1));
        let column = |&is_set: &bool| vec![if is_set { !0 } else { 0 }; words];
        Some(MatchBatch {
            choosing: choosing_at_first.iter().map(column).collect(),
            choosing_at_first,
            fluents,
            matches,
            rng: SmallRng::seed_from_u64(seed),
            max_steps,
            steps: vec![0; size],
            moves,
            all,
            none: vec![0; words],
            made: vec![0; game.move_count() * words],
            memories: vec![0; remembered * words],
            goals: vec![0; size * players],
            ended: vec![0; size],
            encoding,
        })
    }

    /// How its moves and observations are numbered.
    pub fn encoding(&self) -> &Encoding {
        &self.encoding
    }

    /// Seeds the moves of chance, and [`sample`](Self::sample).
    pub fn seed(&mut self, seed: u64) {
        self.rng = SmallRng::seed_from_u64(seed);
    }

    /// Begins the matches with these indices anew.
    pub fn reset(&mut self, indices: impl IntoIterator<Item = usize>) {
        let mut which = self.none.clone();
        indices.into_iter().for_each(|index| set(&mut which, index));
        self.restart(&which);
    }

    fn restart(&mut self, which: &[u64]) {
        self.matches.restart(which);
        for_each_in_both(which, &self.all, |index| self.steps[index] = 0);
        for (column, &is_set) in self.choosing.iter_mut().zip(&self.choosing_at_first) {
            for (word, which) in column.iter_mut().zip(which) {
                *word = if is_set {
                    *word | which
                } else {
                    *word & !which
                };
            }
        }
        for column in self.memories.chunks_exact_mut(which.len()) {
            column
                .iter_mut()
                .zip(which)
                .for_each(|(word, which)| *word &= !which);
        }
    }

    /// Makes a step in every match, with an action for each match and player. That of a player without
    /// a choice is not read.
    ///
    /// # Panics
    /// If there is not one action for each match and player.
    pub fn step(&mut self, actions: &[i32]) -> Result<(), IllegalAction> {
        assert_eq!(
            actions.len(),
            self.goals.len(),
            "one action for each match and player"
        );
        self.choose(actions)?;
        self.matches.step(&self.made);
        if self.encoding.is_hidden() {
            self.remember();
        }
        let over = self.score();
        self.restart(&over);
        Ok(())
    }

    /// The matches in which a role has a legal move, and those in which it has several.
    fn choices(&self, moves: &[Move]) -> [Vec<u64>; 2] {
        let (mut any, mut several) = (self.none.clone(), self.none.clone());
        for &action in moves {
            for ((any, several), legal) in any
                .iter_mut()
                .zip(&mut several)
                .zip(self.matches.legal(action))
            {
                *several |= *any & legal;
                *any |= legal;
            }
        }
        [any, several]
    }

    fn choose(&mut self, actions: &[i32]) -> Result<(), IllegalAction> {
        let (words, players, mut rng) = (self.all.len(), self.encoding.players(), self.rng.clone());
        for (role, moves) in self.encoding.game().roles().zip(&self.moves) {
            let several = &self.choosing[role.index()];
            for &action in moves {
                let made = &mut self.made[action.index() * words..][..words];
                for ((made, legal), several) in
                    made.iter_mut().zip(self.matches.legal(action)).zip(several)
                {
                    *made = legal & !several;
                }
            }
            let Some(player) = players.iter().position(|&player| player == role) else {
                for (index, action) in self.draw(moves, &mut rng).into_iter().enumerate() {
                    set(&mut self.made[action.index() * words..], index);
                }
                continue;
            };
            let mut illegal = None;
            for_each_in_both(several, &self.all, |index| {
                let action = actions[index * players.len() + player];
                match self.encoding.find_move(player, action as usize) {
                    Some(found) if has(self.matches.legal(found), index) => {
                        set(&mut self.made[found.index() * words..], index);
                    }
                    _ => illegal = illegal.or(Some((index, action))),
                }
            });
            if let Some((index, action)) = illegal {
                let role = self.encoding.game().role_term(role).to_string();
                return Err(IllegalAction {
                    index,
                    action,
                    role,
                });
            }
        }
        self.rng = rng;
        Ok(())
    }

    /// One of a role's legal moves for each match, all equally likely.
    fn draw(&self, moves: &[Move], rng: &mut SmallRng) -> Vec<Move> {
        let mut left = vec![0u32; self.steps.len()];
        for &action in moves {
            for_each_in_both(self.matches.legal(action), &self.all, |index| {
                left[index] += 1
            });
        }
        // A match in which a role had no move has begun anew, so no count is 0.
        left.iter_mut()
            .for_each(|count| *count = rng.random_range(0..*count));
        let mut drawn = vec![moves[0]; left.len()];
        for &action in moves {
            for_each_in_both(self.matches.legal(action), &self.all, |index| {
                if left[index] == 0 {
                    drawn[index] = action;
                }
                left[index] = left[index].wrapping_sub(1);
            });
        }
        drawn
    }

    /// [`Encoding::remember`] for all matches at once.
    fn remember(&mut self) {
        let (encoding, words) = (&self.encoding, self.all.len());
        let memories = self
            .memories
            .chunks_exact_mut(encoding.features().len() * words);
        for (&role, memory) in encoding.players().iter().zip(memories) {
            let (last, ever) = memory.split_at_mut(memory.len() / 2);
            let seen = (self.matches.percepts(role))
                .map(|(percept, column)| (encoding.percept_place(percept), column));
            let done = self.moves[role.index()].iter().map(|&own| {
                (
                    encoding.move_place(own),
                    &self.made[own.index() * words..][..words],
                )
            });
            for (place, column) in seen.chain(done) {
                last[place * words..][..words].copy_from_slice(column);
            }
            ever.iter_mut()
                .zip(last)
                .for_each(|(ever, last)| *ever |= *last);
        }
    }

    /// Counts the step, and gives the matches that it has ended. A stuck one is worth nothing.
    fn score(&mut self) -> Vec<u64> {
        let (mut scored, mut stuck) = (self.matches.terminal().to_vec(), self.none.clone());
        for role in 0..self.moves.len() {
            let [any, several] = self.choices(&self.moves[role]);
            self.choosing[role] = several;
            for ((stuck, any), terminal) in stuck.iter_mut().zip(any).zip(&scored) {
                *stuck |= !any & !terminal;
            }
        }
        for (index, steps) in self.steps.iter_mut().enumerate() {
            *steps += 1;
            if *steps >= self.max_steps && !has(&stuck, index) {
                set(&mut scored, index);
            }
        }
        scored
            .iter_mut()
            .zip(&self.all)
            .for_each(|(scored, all)| *scored &= all);
        self.goals.fill(0);
        let players = self.encoding.players();
        for (player, &role) in players.iter().enumerate() {
            // Of several goals the lowest counts.
            let mut open = scored.clone();
            for (goal, column) in self.matches.goals(role) {
                for_each_in_both(column, &open, |index| {
                    self.goals[index * players.len() + player] = goal.min(100)
                });
                open.iter_mut()
                    .zip(column)
                    .for_each(|(open, column)| *open &= !column);
            }
        }
        let over = Vec::from_iter(
            scored
                .iter()
                .zip(stuck)
                .map(|(scored, stuck)| scored | stuck),
        );
        self.ended.fill(0);
        for_each_in_both(&over, &self.all, |index| self.ended[index] = 1);
        over
    }

    /// A random legal action for each match and player.
    pub fn sample(&mut self) -> Vec<i32> {
        let (mut actions, mut rng) = (vec![0; self.goals.len()], self.rng.clone());
        let players = self.encoding.players();
        for (player, role) in players.iter().enumerate() {
            let drawn = self.draw(&self.moves[role.index()], &mut rng);
            for (row, action) in actions.chunks_exact_mut(players.len()).zip(drawn) {
                row[player] = self.encoding.action(action) as i32;
            }
        }
        self.rng = rng;
        actions
    }

    /// For each match, 1 if the last step has ended it.
    pub fn ended(&self) -> &[u8] {
        &self.ended
    }

    /// For each match and player, its goal if the last step has ended the match, and else 0.
    pub fn goals(&self) -> &[u8] {
        &self.goals
    }

    /// The length of what [`write_masks`](Self::write_masks) fills.
    pub fn masks_len(&self) -> usize {
        self.goals.len() * self.encoding.actions().len()
    }

    /// Writes for each match, player and action whether it is legal.
    pub fn write_masks(&self, masks: &mut [u8]) {
        let moves = self.encoding.moves();
        let column = |at: usize| moves[at].map_or(&self.none[..], |it| self.matches.legal(it));
        write_rows(moves.len(), column, masks);
    }

    /// The length of what [`write_observations`](Self::write_observations) fills.
    pub fn observations_len(&self) -> usize {
        let views = if self.encoding.is_hidden() {
            self.encoding.players().len()
        } else {
            1
        };
        self.steps.len() * views * self.encoding.features().len()
    }

    /// Writes a row for each match, or in a hidden game for each match and player.
    pub fn write_observations(&self, observations: &mut [u8]) {
        let words = self.all.len();
        if self.encoding.is_hidden() {
            let column = |at: usize| &self.memories[at * words..][..words];
            write_rows(self.memories.len() / words, column, observations);
        } else {
            let column = |at: usize| self.matches.holds(self.fluents[at]);
            write_rows(self.fluents.len(), column, observations);
        }
    }
}
