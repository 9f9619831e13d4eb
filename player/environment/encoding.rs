//! A game's moves as numbers, and what a player observes as a row of bits.

use std::collections::BTreeSet;

use alphorn_gdl::{Fluent, Game, Move, Percept, Role, State, Term};
use alphorn_matches::Tell;

use crate::simulation::{RandomMatches, Worker, players};

/// Numbers that follow the order of the terms' texts, so that they do not depend on the compiler.
///
/// Where all is seen, an observation has a bit for each fluent. Otherwise it has only what the player
/// was told: its last move and percepts, and then all that it has ever made and seen.
#[derive(Clone)]
pub struct Encoding {
    game: Game,
    players: Vec<Role>,
    is_hidden: bool,
    actions: Vec<String>,
    features: Vec<String>,
    /// Each move's action, and each player's move for each action.
    action_of: Vec<u32>,
    moves: Vec<Option<Move>>,
    /// The place of each fluent, or in a hidden game of each percept.
    places: Vec<u32>,
}

/// What random matches show of a game.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Traits {
    /// The steps of the longest.
    pub longest: usize,
    /// Whether two players have ever had a choice at once.
    pub is_simultaneous: bool,
    /// What the players' goals have always added up to.
    pub goal_sum: Option<u32>,
}

impl Encoding {
    /// There is none for a game on the interpreter, whose moves and fluents cannot be listed.
    pub fn new(game: &Game, tell: Tell) -> Option<Encoding> {
        game.stats()?;
        let (players, is_hidden) = (players(game), tell.hides_moves(game.rules()));
        let all = || (0..game.move_count()).map(Move::from_index);
        let of_players = all().filter(|&action| players.contains(&game.move_role(action)));
        let actions = Vec::from_iter(BTreeSet::from_iter(
            of_players.map(|action| game.move_term(action).to_string()),
        ));
        let number = |action| {
            actions
                .binary_search(&game.move_term(action).to_string())
                .map_or(u32::MAX, |at| at as u32)
        };
        let action_of: Vec<u32> = all().map(number).collect();
        let mut moves = vec![None; players.len() * actions.len()];
        for action in all() {
            if let Some(player) = players
                .iter()
                .position(|&role| role == game.move_role(action))
            {
                moves[player * actions.len() + action_of[action.index()] as usize] = Some(action);
            }
        }
        let (mut features, places) = match is_hidden {
            true => ranked(
                (0..game.percept_count())
                    .map(|index| game.percept_term(Percept::from_index(index))),
            ),
            false => ranked(
                (0..game.fluent_count()).map(|index| game.fluent_term(Fluent::from_index(index))),
            ),
        };
        if is_hidden {
            let wrapped = |word: &'static str, terms: &[String]| {
                terms
                    .iter()
                    .map(|term| format!("({word} {term})"))
                    .collect::<Vec<_>>()
            };
            features = [
                wrapped("sees", &features),
                wrapped("does", &actions),
                wrapped("seen", &features),
                wrapped("done", &actions),
            ]
            .concat();
        }
        Some(Encoding {
            game: game.clone(),
            players,
            is_hidden,
            actions,
            features,
            action_of,
            moves,
            places,
        })
    }

    /// The game.
    pub fn game(&self) -> &Game {
        &self.game
    }

    /// The roles but `random`.
    pub fn players(&self) -> &[Role] {
        &self.players
    }

    /// Whether each player has an observation of its own.
    pub fn is_hidden(&self) -> bool {
        self.is_hidden
    }

    /// The move that each number stands for. It is the same for all players.
    pub fn actions(&self) -> &[String] {
        &self.actions
    }

    /// What each bit of an observation stands for.
    pub fn features(&self) -> &[String] {
        &self.features
    }

    /// The number of a player's move.
    #[inline]
    pub fn action(&self, action: Move) -> usize {
        self.action_of[action.index()] as usize
    }

    /// The move that a number is for the player at this place among the players.
    #[inline]
    pub(super) fn find_move(&self, player: usize, action: usize) -> Option<Move> {
        let count = self.actions.len();
        *self.moves[player * count..][..count].get(action)?
    }

    /// The move for each player and action.
    pub(super) fn moves(&self) -> &[Option<Move>] {
        &self.moves
    }

    /// Sets the bits of a state in a row of zeros. It is for games that are not hidden.
    #[inline]
    pub fn show(&self, state: &State, row: &mut [u8]) {
        state
            .fluents()
            .for_each(|fluent| row[self.fluent_place(fluent)] = 1);
    }

    pub(super) fn fluent_place(&self, fluent: Fluent) -> usize {
        self.places[fluent.index()] as usize
    }

    /// The place within either half of a hidden game's row.
    pub(super) fn percept_place(&self, percept: Percept) -> usize {
        self.places[percept.index()] as usize
    }

    /// The same for the player's own move.
    pub(super) fn move_place(&self, own: Move) -> usize {
        self.places.len() + self.action(own)
    }

    /// Adds a step to a player's row, which begins as zeros. It is for hidden games.
    pub fn remember(&self, own: Move, percepts: &[Percept], row: &mut [u8]) {
        let (last, ever) = row.split_at_mut(self.features.len() / 2);
        last.fill(0);
        let seen = percepts.iter().map(|&percept| self.percept_place(percept));
        for place in seen.chain([self.move_place(own)]) {
            (last[place], ever[place]) = (1, 1);
        }
    }

    /// Plays some random matches, the same each time, of up to so many steps.
    pub fn traits(&self, max_steps: usize) -> Traits {
        const MATCHES: usize = 2048;
        let (worker, mut sums) = (&mut Worker::new(&self.game, 0), BTreeSet::new());
        let mut matches = RandomMatches::new(&self.game, self.game.initial(), [(); MATCHES]);
        let (mut longest, mut is_simultaneous) = (0, false);
        loop {
            for ended in matches.inspect(worker) {
                sums.insert(
                    self.players
                        .iter()
                        .map(|&role| u32::from(worker.final_score(ended.place, role)))
                        .sum(),
                );
            }
            if matches.live.is_empty() || longest == max_steps {
                let goal_sum = sums
                    .first()
                    .copied()
                    .filter(|_| sums.len() == 1 && matches.live.is_empty());
                return Traits {
                    longest,
                    is_simultaneous,
                    goal_sum,
                };
            }
            let choosers = |place| {
                self.players
                    .iter()
                    .filter(|&&role| worker.positions.legal(place, role).len() > 1)
                    .count()
            };
            is_simultaneous |= matches.live.iter().any(|one| choosers(one.place) > 1);
            matches.step(worker);
            longest += 1;
        }
    }
}

/// The terms' texts in order, and each term's place among them.
fn ranked(terms: impl Iterator<Item = Term>) -> (Vec<String>, Vec<u32>) {
    let mut texts: Vec<(String, usize)> = terms.map(|term| term.to_string()).zip(0..).collect();
    texts.sort_unstable();
    let mut places = vec![0; texts.len()];
    (0..)
        .zip(&texts)
        .for_each(|(place, (_, index))| places[*index] = place);
    (texts.into_iter().map(|(text, _)| text).collect(), places)
}
