//! A match as text: the board at each step, and what each role saw, knew and chose.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io::{self, Write};

use alphorn_gdl::{Game, Term};
use alphorn_matches::{Board, Knowledge, Notes, Record, Step};

/// How many characters of facts one line shows.
const WIDTH: usize = 80;
/// For how many sets of percepts a step shows what they taught.
const LESSONS: usize = 3;

pub struct Narrator {
    game: Game,
    board: Board,
    /// What each role saw of the last step.
    seen: Vec<Vec<Term>>,
}

impl Narrator {
    /// A narrator for a match, of which some states may be known already.
    pub fn new(game: &Game, states: &[Vec<Term>]) -> Narrator {
        Narrator {
            game: game.clone(),
            board: Board::new(game, states),
            seen: Vec::new(),
        }
    }

    /// Tells the step with this number, from 1.
    pub fn step(&mut self, number: usize, step: &Step, notes: &[Notes]) -> io::Result<()> {
        let mut out = io::stdout().lock();
        if let Some(chance) = self.only_chance(step) {
            self.seen.clone_from(&step.sees);
            return writeln!(out, "Step {number}: random chose {}", step.moves[chance]);
        }
        writeln!(out, "Step {number}\n{}", self.board.draw(&step.state))?;
        let none = Notes::default();
        for (index, role) in self.game.rules().roles().iter().enumerate() {
            let seen = self.seen.get(index).map_or(&[][..], Vec::as_slice);
            let notes = notes.get(index).unwrap_or(&none);
            // A role that only waits, and has learnt nothing, is not worth a line.
            let others_choose = step.legal.iter().any(|legal| legal.len() > 1);
            if step.legal[index].len() > 1
                || !others_choose
                || !seen.is_empty()
                || notes.knowledge.is_some()
            {
                tell(
                    &mut out,
                    &self.board,
                    &role.to_string(),
                    seen,
                    notes,
                    Some(&step.moves[index]),
                )?;
            }
        }
        self.seen.clone_from(&step.sees);
        writeln!(out)
    }

    /// The index of `random`, if nobody else has a choice or news. Such a step needs no board.
    fn only_chance(&self, step: &Step) -> Option<usize> {
        let chance = self.game.random_role()?.index();
        let is_idle = |role: usize| {
            role == chance
                || step.legal[role].len() == 1 && self.seen.get(role).is_none_or(Vec::is_empty)
        };
        (step.legal[chance].len() > 1 && (0..step.legal.len()).all(is_idle)).then_some(chance)
    }

    /// Tells the last state and the result.
    pub fn end(&self, record: &Record, notes: &[Notes]) -> io::Result<()> {
        let mut out = io::stdout().lock();
        let last = record.states.last().map_or(&[][..], Vec::as_slice);
        writeln!(out, "End\n{}", self.board.draw(last))?;
        for (index, role) in record.roles.iter().enumerate() {
            let seen = self.seen.get(index).map_or(&[][..], Vec::as_slice);
            tell(
                &mut out,
                &self.board,
                role,
                seen,
                notes.get(index).unwrap_or(&Notes::default()),
                None,
            )?;
        }
        writeln!(out, "\n{}", record.outcome())
    }
}

/// One role's lines of a step.
pub fn tell(
    out: &mut impl Write,
    board: &Board,
    role: &str,
    seen: &[Term],
    notes: &Notes,
    chose: Option<&Term>,
) -> io::Result<()> {
    let mut lines = Vec::new();
    if !seen.is_empty() {
        lines.push(("saw", some(seen.iter().map(Term::to_string).collect())));
    }
    if let Some(knowledge) = &notes.knowledge {
        lines.extend(knowledge_lines(board, knowledge));
    }
    if let Some(action) = chose {
        lines.push(("chose", format!("{action}{}", remarks(notes))));
    }
    let mut label = role;
    for (verb, text) in lines {
        writeln!(
            out,
            "  {label:0$}  {verb:8} {text}",
            role.chars().count().max(9)
        )?;
        label = "";
    }
    Ok(())
}

/// What the percepts taught, what was known, and what was likely. Empty cells go without saying.
fn knowledge_lines(board: &Board, knowledge: &Knowledge) -> Vec<(&'static str, String)> {
    let matters = |fact: &str| !fact.parse().is_ok_and(|fact| board.is_empty_cell(&fact));
    let mut taught: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (fact, percepts) in knowledge.learnt.iter().filter(|(fact, _)| matters(fact)) {
        taught.entry(percepts).or_default().push(fact.clone());
    }
    let mut lines = Vec::new();
    for (percepts, mut facts) in taught.into_iter().take(LESSONS) {
        facts.sort_by_key(|fact| fact.starts_with("(not "));
        lines.push((
            "learnt",
            format!("from {}: {}", percepts.join(" and "), some(facts)),
        ));
    }
    let known = knowledge.known.iter().filter(|fact| matters(fact));
    lines.push(("knew", some(known.cloned().collect())));
    let mut possible: Vec<_> = knowledge
        .possible
        .iter()
        .filter(|(fact, _)| matters(fact))
        .collect();
    // By the percentage shown, so that equals stay in the order of their text.
    possible.sort_by_key(|(_, p)| Reverse((100.0 * **p).round() as u8));
    let possible = possible
        .iter()
        .map(|(fact, p)| format!("{fact} {:.0}%", 100.0 * **p));
    lines.push(("believed", some(possible.collect())));
    lines.retain(|(_, text)| !text.is_empty());
    lines
}

/// As many of the facts as fit a line.
fn some(facts: Vec<String>) -> String {
    let mut line = String::new();
    for (index, fact) in facts.iter().enumerate() {
        if index > 0 && line.len() + fact.len() > WIDTH {
            return format!("{line}and {} more", facts.len() - index);
        }
        line.extend([fact, "  "]);
    }
    line.trim_end().to_owned()
}

fn remarks(notes: &Notes) -> String {
    let kind = if notes.proven { "proven" } else { "expects" };
    let value = notes.value.map(|value| format!("{kind} {value:.0}"));
    let comment = notes.comment.replace(char::is_control, " ");
    let remarks: Vec<_> = value
        .into_iter()
        .chain((!comment.is_empty()).then_some(comment))
        .collect();
    if remarks.is_empty() {
        String::new()
    } else {
        format!("   [{}]", remarks.join("; "))
    }
}
