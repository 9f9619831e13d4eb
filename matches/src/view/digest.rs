//! A hidden match on one screen: what a role saw, what it concluded, and what it did next.
//!
//! A row begins when a role has news. The moves that follow without any are added to that row.

use std::collections::HashSet;

use alphorn_gdl::{Game, Term};

use super::Board;
use super::clauses::{by_interest, denied, in_words};
use super::text::{WIDTH, cut, length, some};
use crate::{Knowledge, Match, Notes, Record, Step};

const STEP_WIDTH: usize = 4;
const ROLE_WIDTH: usize = 9;
const SAW_WIDTH: usize = 14;
const MOVES_WIDTH: usize = 26;

pub struct Digest {
    chance: Option<usize>,
    /// Whether there are several players, so that a row must name its role.
    names_roles: bool,
    /// The clauses that each role had at the last step.
    clauses: Vec<HashSet<Vec<String>>>,
    /// The row that may still get moves.
    open: Option<DigestRow>,
    /// The lines that are finished and not yet given out.
    lines: String,
}

#[derive(Default)]
struct DigestRow {
    step: usize,
    role: usize,
    name: String,
    saw: String,
    learnt: String,
    moves: Vec<String>,
}

impl Digest {
    pub fn new(game: &Game) -> Digest {
        let mut digest = Digest {
            chance: game.random_role().map(|role| role.index()),
            names_roles: Match::seated_roles(game).len() > 1,
            clauses: vec![HashSet::new(); game.role_count()],
            open: None,
            lines: String::new(),
        };
        let name = Match::seated_roles(game)
            .first()
            .map(|&role| game.role_term(role));
        let saw = match name {
            Some(name) if !digest.names_roles => format!("{name} saw"),
            _ => "saw".to_owned(),
        };
        digest.write("step", "role", [&saw, "so it learnt", "and played"]);
        digest
    }

    /// Takes in a step, with what each role saw of the one before, and gives the lines that are due.
    pub fn step(
        &mut self,
        board: &Board,
        record: &Record,
        index: usize,
        step: &Step,
        seen: &[Vec<Term>],
        notes: &[Notes],
    ) -> String {
        let chooses = |role: usize| step.legal[role].len() > 1;
        let players: Vec<_> = (0..record.roles.len())
            .filter(|&role| Some(role) != self.chance)
            .collect();
        for &role in &players {
            let learnt = self.conclusions(board, role, notes[role].knowledge.as_ref());
            let substitution = record.substitution(index, role);
            let acts = chooses(role) || notes[role].guess || substitution.is_some();
            // What a role concludes while it only waits follows from the rules, and is no news.
            if !acts && seen[role].is_empty() {
                continue;
            }
            self.note(record, index, role, &seen[role], &learnt);
            if let Some(substitution) = substitution {
                self.close();
                self.lines += &format!(
                    "{:STEP_WIDTH$}  {}\n",
                    "",
                    cut(&substitution.to_string(), WIDTH - STEP_WIDTH - 2)
                );
            } else if let Some(row) = self.open.as_mut().filter(|_| acts) {
                let guess = if notes[role].guess {
                    ", a forced guess"
                } else {
                    ""
                };
                row.moves.push(format!("{}{guess}", step.moves[role]));
            }
        }
        if let Some(chance) = self
            .chance
            .filter(|&chance| chooses(chance) && !players.iter().any(|&role| chooses(role)))
        {
            self.note(record, index, chance, &[], &[]);
            self.open
                .iter_mut()
                .for_each(|row| row.moves.push(step.moves[chance].to_string()));
        }
        std::mem::take(&mut self.lines)
    }

    /// The last lines, with what the roles saw of the last step.
    pub fn end(
        mut self,
        board: &Board,
        record: &Record,
        seen: &[Vec<Term>],
        notes: &[Notes],
    ) -> String {
        for (role, seen) in seen.iter().enumerate().filter(|(_, seen)| !seen.is_empty()) {
            let knowledge = notes.get(role).and_then(|notes| notes.knowledge.as_ref());
            let learnt = self.conclusions(board, role, knowledge);
            self.note(record, record.moves.len(), role, seen, &learnt);
        }
        self.close();
        self.lines
    }

    /// Makes the open row one of this role's: a new one if it has news.
    fn note(
        &mut self,
        record: &Record,
        index: usize,
        role: usize,
        seen: &[Term],
        learnt: &[String],
    ) {
        let goes_on = self.open.as_ref().is_some_and(|row| row.role == role);
        // A percept that teaches nothing is news only where no knowledge is shown at all.
        let is_known = learnt.is_empty() && (seen.is_empty() || !self.clauses[role].is_empty());
        if goes_on && is_known {
            return;
        }
        self.close();
        let seen: Vec<_> = seen.iter().map(Term::to_string).collect();
        let nothing = seen.is_empty() && !learnt.is_empty();
        self.open = Some(DigestRow {
            step: index + 1,
            role,
            name: record.roles[role].clone(),
            saw: if nothing {
                "nothing".to_owned()
            } else {
                seen.join(" ")
            },
            learnt: some(learnt, "; ", self.learnt_width()),
            moves: Vec::new(),
        });
    }

    /// What is new in a role's knowledge: facts, then disjunctions, then what it has ruled out.
    fn conclusions(
        &mut self,
        board: &Board,
        role: usize,
        knowledge: Option<&Knowledge>,
    ) -> Vec<String> {
        let Some(knowledge) = knowledge else {
            return Vec::new();
        };
        let old = std::mem::replace(
            &mut self.clauses[role],
            knowledge.clauses.iter().cloned().collect(),
        );
        // Whose turn it is, and the like, is no news beside what lies on the board.
        let matters =
            |literal: &String| board.matters(literal) && (!board.exists() || board.holds(literal));
        let is_disjunction = |clause: &Vec<String>| {
            clause
                .iter()
                .all(|literal| denied(literal).is_none() && matters(literal))
        };
        let clauses = knowledge
            .clauses
            .iter()
            .filter(|clause| !old.contains(*clause) && is_disjunction(clause));
        let clauses = by_interest(clauses);
        let literals = || knowledge.learnt.keys().filter(|literal| matters(literal));
        // What an old disjunction has shrunk to is news too, though no percept told it.
        let open: HashSet<_> = old
            .iter()
            .filter(|clause| is_disjunction(clause))
            .flatten()
            .collect();
        let facts = knowledge
            .known
            .iter()
            .filter(|fact| open.contains(fact) || knowledge.learnt.contains_key(*fact));
        let facts = facts.filter(|fact| matters(fact)).cloned();
        let denials = literals().filter_map(|literal| Some(format!("no {}", denied(literal)?)));
        facts
            .chain(clauses.into_iter().map(|clause| in_words(clause)))
            .chain(denials)
            .collect()
    }

    fn learnt_width(&self) -> usize {
        let role = if self.names_roles { ROLE_WIDTH + 2 } else { 0 };
        WIDTH - STEP_WIDTH - SAW_WIDTH - MOVES_WIDTH - role - 6
    }

    fn close(&mut self) {
        let Some(row) = self.open.take() else { return };
        let step = row.step.to_string();
        if Some(row.role) == self.chance {
            let moves = some(&row.moves, " ", WIDTH - STEP_WIDTH - 16);
            self.lines += &cut(
                &format!("{step:>STEP_WIDTH$}  random chose {moves}"),
                WIDTH - 1,
            );
            return self.lines.push('\n');
        }
        // The first move answers this row's news, and the last leads to the next.
        let moves = match (&row.moves[..], row.moves.join(" ")) {
            ([first, _, .., last], all) if length(&all) > MOVES_WIDTH => {
                format!("{first} … {last}")
            }
            (_, all) => all,
        };
        self.write(&step, &row.name, [&row.saw, &row.learnt, &moves]);
    }

    /// A long text pushes the next column to the right, as far as the line has room.
    fn write(&mut self, step: &str, role: &str, columns: [&str; 3]) {
        let mut line = format!("{step:>STEP_WIDTH$}  ");
        if self.names_roles {
            line += &format!("{:ROLE_WIDTH$}  ", cut(role, ROLE_WIDTH));
        }
        let mut edge = length(&line);
        let [saw, learnt, moves] = columns;
        let room = WIDTH - length(moves).min(MOVES_WIDTH) - 2;
        for (text, width) in [
            (&cut(saw, 2 * SAW_WIDTH)[..], SAW_WIDTH),
            (learnt, self.learnt_width()),
        ] {
            edge += width + 2;
            line = format!("{:edge$}", cut(&(line + text), room) + "  ");
        }
        self.lines += cut(&(line + moves), WIDTH).trim_end();
        self.lines.push('\n');
    }
}
