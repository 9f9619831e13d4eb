//! A match as text: the board at each step, and what each role saw, knew and chose.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io::{self, Write};

use alphorn_gdl::{Game, Term};

use super::Board;
use super::clauses::{by_interest, in_words};
use super::digest::Digest;
use super::text::{WIDTH, cut, length, remarks, some};
use crate::{Knowledge, Notes, Record, Replay, Sight, Step, Tell, View};

/// For how many sets of percepts a step shows what they taught.
const LESSONS: usize = 3;

/// How much of a match is told.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Detail {
    /// Each step with its board, and all that the roles knew and believed.
    Steps,
    /// A line for each thing learnt: what a role saw, what it concluded, and what it did next.
    Digest,
}

/// Tells a match while it is played, or afterwards.
pub struct Narrator<W> {
    out: W,
    game: Game,
    board: Board,
    digest: Option<Digest>,
    /// What each role saw of the last step.
    seen: Vec<Vec<Term>>,
}

impl<W: Write> Narrator<W> {
    /// A narrator for a match that is about to be played.
    ///
    /// By default a hidden game on a board gets the digest, as its steps would fill many screens.
    pub fn new(out: W, game: &Game, tell: Tell, detail: Option<Detail>) -> Narrator<W> {
        let board = Board::new(game, &[]);
        let is_long = tell.hides_moves(game.rules()) && board.exists();
        let usual = if is_long {
            Detail::Digest
        } else {
            Detail::Steps
        };
        Narrator::with_board(out, game, board, detail.unwrap_or(usual))
    }

    fn with_board(out: W, game: &Game, board: Board, detail: Detail) -> Narrator<W> {
        Narrator {
            out,
            game: game.clone(),
            board,
            digest: (detail == Detail::Digest).then(|| Digest::new(game)),
            seen: vec![Vec::new(); game.role_count()],
        }
    }

    /// Tells a whole match, with the knowledge of these roles.
    pub fn replay(out: W, replay: &Replay, views: &[View], detail: Detail) -> io::Result<()> {
        let record = &replay.record;
        let board = Board::new(&replay.game, &record.states);
        let mut narrator = Narrator::with_board(out, &replay.game, board, detail);
        let notes = |step: usize| {
            let mut notes = record.notes.get(step).cloned().unwrap_or_default();
            notes.resize(record.roles.len(), Notes::default());
            for view in views {
                notes[view.role.index()].knowledge = view.knowledge.get(step).cloned();
            }
            notes
        };
        if let Some(sight) = &record.sight {
            return narrator.sight(&record.roles[sight.role], sight, notes);
        }
        for (index, step) in replay.steps.iter().enumerate() {
            narrator.step(record, index, step, &notes(index))?;
        }
        narrator.end(record, &notes(replay.steps.len()))
    }

    /// Tells the record's step with this index, from 0. There are notes for each role.
    pub fn step(
        &mut self,
        record: &Record,
        index: usize,
        step: &Step,
        notes: &[Notes],
    ) -> io::Result<()> {
        let chance = self.only_chance(step);
        let seen = std::mem::replace(&mut self.seen, step.sees.clone());
        let choice = |role: usize| match record.substitution(index, role) {
            Some(substitution) => substitution.to_string(),
            None => format!("{}{}", step.moves[role], remarks(&notes[role])),
        };
        if let Some(digest) = &mut self.digest {
            let lines = digest.step(&self.board, record, index, step, &seen, notes);
            return self.out.write_all(lines.as_bytes());
        }
        if let Some(chance) = chance {
            return writeln!(
                self.out,
                "Step {}: random chose {}",
                index + 1,
                step.moves[chance]
            );
        }
        writeln!(
            self.out,
            "Step {}\n{}",
            index + 1,
            self.board.draw(&step.state)
        )?;
        let anyone_chooses = step.legal.iter().any(|legal| legal.len() > 1);
        for (role, name) in record.roles.iter().enumerate() {
            // A role that only waits, and has learnt nothing, is not worth a line.
            let has_news = !seen[role].is_empty() || notes[role].knowledge.is_some();
            let is_replaced = record.substitution(index, role).is_some();
            if step.legal[role].len() > 1 || !anyone_chooses || has_news || is_replaced {
                self.tell(name, &seen[role], &notes[role], Some(choice(role)))?;
            }
        }
        writeln!(self.out)
    }

    /// The index of `random`, if nobody else has a choice or news. Such a step needs no board.
    fn only_chance(&self, step: &Step) -> Option<usize> {
        let chance = self.game.random_role()?.index();
        let is_idle = |role: usize| {
            role == chance || step.legal[role].len() == 1 && self.seen[role].is_empty()
        };
        (0..step.legal.len()).all(is_idle).then_some(chance)
    }

    /// Tells the last state and the result.
    pub fn end(mut self, record: &Record, notes: &[Notes]) -> io::Result<()> {
        let last = self
            .board
            .draw(record.states.last().map_or(&[][..], Vec::as_slice));
        let seen = std::mem::take(&mut self.seen);
        if let Some(digest) = self.digest.take() {
            let lines = digest.end(&self.board, record, &seen, notes);
            write!(self.out, "{lines}\nThe true state at the end:\n{last}")?;
        } else {
            writeln!(self.out, "End\n{last}")?;
            for (role, name) in record.roles.iter().enumerate() {
                self.tell(
                    name,
                    &seen[role],
                    notes.get(role).unwrap_or(&Notes::default()),
                    None,
                )?;
            }
        }
        writeln!(self.out, "\n{}", record.outcome())
    }

    fn sight(
        &mut self,
        role: &str,
        sight: &Sight,
        notes: impl Fn(usize) -> Vec<Notes>,
    ) -> io::Result<()> {
        let mut seen = &[][..];
        for (index, (action, percepts)) in sight.steps.iter().enumerate() {
            writeln!(self.out, "Step {}", index + 1)?;
            let notes = &notes(index)[sight.role];
            self.tell(
                role,
                seen,
                notes,
                Some(format!("{action}{}", remarks(notes))),
            )?;
            seen = percepts;
        }
        writeln!(self.out, "End")?;
        self.tell(role, seen, &notes(sight.steps.len())[sight.role], None)
    }

    /// One role's lines of a step.
    fn tell(
        &mut self,
        role: &str,
        seen: &[Term],
        notes: &Notes,
        choice: Option<String>,
    ) -> io::Result<()> {
        let margin = length(role).max(9);
        let width = WIDTH.saturating_sub(margin + 13).max(40);
        let mut lines = mind_lines(&self.board, seen, notes.knowledge.as_ref(), width);
        lines.extend(choice.map(|choice| ("chose", choice)));
        let mut label = role;
        for (verb, text) in lines {
            writeln!(
                self.out,
                "  {label:margin$}  {verb:8} {}",
                cut(&text, width)
            )?;
            label = "";
        }
        Ok(())
    }
}

/// What a role saw, what that taught it, what it knew, and what was likely: each verb with its text.
pub fn mind_lines(
    board: &Board,
    seen: &[Term],
    knowledge: Option<&Knowledge>,
    width: usize,
) -> Vec<(&'static str, String)> {
    let seen: Vec<_> = seen.iter().map(Term::to_string).collect();
    let mut lines = vec![("saw", some(&seen, "  ", width))];
    if let Some(knowledge) = knowledge {
        let matters = |literal: &&String| board.matters(literal);
        let mut taught: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (fact, percepts) in knowledge.learnt.iter().filter(|(fact, _)| matters(fact)) {
            taught.entry(percepts).or_default().push(fact.clone());
        }
        for (percepts, mut facts) in taught.into_iter().take(LESSONS) {
            facts.sort_by_key(|fact| fact.starts_with("(not "));
            let source = format!("from {}: ", percepts.join(" and "));
            let facts = some(&facts, "  ", width.saturating_sub(length(&source)));
            lines.push(("learnt", source + &facts));
        }
        let known: Vec<_> = knowledge.known.iter().filter(matters).cloned().collect();
        lines.push(("knew", some(&known, "  ", width)));
        let clauses = knowledge
            .clauses
            .iter()
            .filter(|clause| clause.iter().all(|literal| matters(&literal)));
        let clauses: Vec<_> = by_interest(clauses)
            .into_iter()
            .map(|clause| in_words(clause))
            .collect();
        lines.push(("and that", some(&clauses, "; ", width)));
        let mut possible: Vec<_> = knowledge
            .possible
            .iter()
            .filter(|(fact, _)| matters(fact))
            .collect();
        // By the percentage shown, so that equals stay in the order of their text.
        possible.sort_by_key(|(_, p)| Reverse((100.0 * **p).round() as u8));
        let possible: Vec<_> = possible
            .iter()
            .map(|(fact, p)| format!("{fact} {:.0}%", 100.0 * **p))
            .collect();
        lines.push(("believed", some(&possible, "  ", width)));
    }
    lines.retain(|(_, text)| !text.is_empty());
    lines
}
