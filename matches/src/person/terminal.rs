//! A person at the terminal, who types one move a line.

use std::io::{self, BufRead, IsTerminal, Read, Write};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use alphorn_gdl::Term;

use super::{Person, Perspective, Screen};
use crate::view::narrator::mind_lines;
use crate::view::text::{WIDTH, cut, length};
use crate::{Analyst, Choice, Deadline, Fault, Interrupt, Observation, Player, PlayerFactory};

/// The longest line that is read as one, in bytes.
const MAX_LINE_BYTES: u64 = 1 << 16;
/// How many moves are listed unasked.
const LISTED: usize = 60;
/// How many of the steps since the last question are told.
const RECALLED: usize = 8;
/// How many moves a hint shows.
const HINTED: usize = 5;

const HELP: &str = "\
Type a move as (mark 1 2), mark(1,2) or mark 1 2, or its number in the list. Or else:
  hint    the best moves, after a second's search
  moves   all of your moves
  board   the position again
  undo    takes your last move back
  quit    ends the match, and keeps its record. So does the end of the input
";

/// The lines of standard input. A thread reads them, so that a wait for one can end.
static INPUT: LazyLock<Mutex<Receiver<String>>> = LazyLock::new(|| {
    let (sender, lines) = mpsc::sync_channel(0);
    std::thread::spawn(move || {
        loop {
            let mut line = Vec::new();
            let read = io::stdin()
                .lock()
                .take(MAX_LINE_BYTES)
                .read_until(b'\n', &mut line);
            if !matches!(read, Ok(1..)) || sender.send(alphorn_gdl::decode(&line)).is_err() {
                return;
            }
        }
    });
    Mutex::new(lines)
});

/// Seats the person at this process's terminal.
#[derive(Clone)]
pub struct Terminal {
    analyst: Arc<dyn Analyst>,
    interrupt: Interrupt,
    uses_stderr: bool,
    /// How many steps have been told.
    recalled: usize,
    has_greeted: bool,
}

impl Terminal {
    /// A terminal that writes to standard output, or to standard error where that is for results.
    pub fn new(analyst: Arc<dyn Analyst>, interrupt: &Interrupt, uses_stderr: bool) -> Terminal {
        Terminal {
            analyst,
            interrupt: interrupt.clone(),
            uses_stderr,
            recalled: 0,
            has_greeted: false,
        }
    }

    fn say(&self, text: &str) {
        let mut out: Box<dyn Write> = match self.uses_stderr {
            true => Box::new(io::stderr()),
            false => Box::new(io::stdout()),
        };
        let _ = out.write_all(text.as_bytes()).and_then(|()| out.flush());
    }

    fn read_line(&self, role: &Term, deadline: &Deadline) -> Result<String, Fault> {
        self.say(&format!("{role}> "));
        let input = INPUT.lock().unwrap_or_else(PoisonError::into_inner);
        let line = self.interrupt.receive(&input, deadline.due());
        // A terminal echoes what is typed, and a pipe does not.
        if line.is_err() || !io::stdin().is_terminal() {
            self.say(&format!(
                "{}\n",
                cut(line.as_deref().unwrap_or_default().trim(), WIDTH / 2)
            ));
        }
        line.map_err(|error| match error {
            RecvTimeoutError::Timeout => Fault::Late,
            RecvTimeoutError::Disconnected => Fault::Left,
        })
    }

    /// Tells the steps since the last question.
    fn recall(&mut self, perspective: &Perspective) {
        let steps = perspective.told.iter().enumerate().skip(self.recalled);
        let lines: Vec<_> = steps
            .filter_map(|(index, told)| news(perspective, index, told))
            .collect();
        self.say(&lines[lines.len().saturating_sub(RECALLED)..].concat());
        self.recalled = perspective.told.len();
    }
}

impl PlayerFactory for Terminal {
    fn player(&self, _: usize, _: u64) -> Box<dyn Player> {
        Box::new(Person::new(self.clone(), Arc::clone(&self.analyst)))
    }

    fn is_person(&self) -> bool {
        true
    }
}

impl Screen for Terminal {
    fn show(&mut self, perspective: &Perspective, has_ended: bool) {
        if has_ended {
            self.recall(perspective);
            self.say(&position(perspective, "The match has ended"));
        }
    }

    fn ask(&mut self, perspective: &Perspective, deadline: &Deadline) -> Result<Term, Fault> {
        let (role, choices) = (
            perspective.game.role_term(perspective.role),
            &perspective.now().choices,
        );
        if !std::mem::replace(&mut self.has_greeted, true) {
            self.say(&format!(
                "You play {role}. Type a move or its number, or help, hint, undo or quit.\n"
            ));
        }
        self.recall(perspective);
        let heading = format!("Step {}", perspective.told.len() + 1);
        let question = position(perspective, &heading) + &list(choices, LISTED);
        self.say(&question);
        loop {
            let line = self.read_line(&role, deadline)?;
            let line = line.trim();
            // A move's own text goes first, as a game may have moves called `quit` or `3`.
            let named = read_move(line);
            if let Some(choice) = choices
                .iter()
                .find(|choice| Some(&choice.action) == named.as_ref())
            {
                return Ok(choice.action.clone());
            }
            let numbers = numbered(choices);
            let number = line.parse::<usize>().ok().filter(|_| numbers);
            if let Some(choice) = number.and_then(|number| choices.get(number.checked_sub(1)?)) {
                return Ok(choice.action.clone());
            }
            match line.trim_start_matches('/').to_lowercase().as_str() {
                "" => {}
                "help" | "?" => self.say(HELP),
                "board" => self.say(&question),
                "moves" => self.say(&list(choices, usize::MAX)),
                "quit" | "exit" => return Err(Fault::Left),
                "hint" => {
                    let mut hint = perspective.hint(&*self.analyst);
                    hint.moves.truncate(HINTED);
                    self.say(&hint.to_string());
                }
                "undo" => match perspective.last_decision() {
                    Some(steps) => {
                        self.recalled = steps;
                        return Err(Fault::TakeBack(steps));
                    }
                    None => self.say("You have made no move yet.\n"),
                },
                _ => self.say(&format!(
                    "{} is not a legal move here; type one of the {} moves, or help.\n",
                    cut(line, 30),
                    choices.len()
                )),
            }
        }
    }
}

/// Reads a move in KIF, in infix, or in KIF without its outer brackets.
fn read_move(line: &str) -> Option<Term> {
    let kif = || line.parse().ok();
    let bare = || format!("({line})").parse().ok();
    kif().or_else(|| Term::from_infix(line).ok()).or_else(bare)
}

/// Whether the moves get numbers: not if some are numbers themselves.
fn numbered(choices: &[Choice]) -> bool {
    !choices
        .iter()
        .any(|choice| choice.action.to_string().parse::<usize>().is_ok())
}

/// A line on a step, if the role learnt anything of it.
fn news(perspective: &Perspective, index: usize, told: &Observation) -> Option<String> {
    let replaced = perspective.substitution(index);
    let mut parts: Vec<_> = match told {
        Observation::Nothing => Vec::new(),
        Observation::Moves(moves) => {
            let made = perspective.game.rules().roles().iter().zip(moves);
            let made = made.filter(|(_, action)| **action != Term::constant("noop"));
            made.map(|(role, action)| format!("{role} played {action}"))
                .collect()
        }
        Observation::Percepts { own_move, percepts } => {
            let chose = perspective.situations[index].choices.len() > 1 && replaced.is_none();
            let played = own_move
                .iter()
                .filter(|_| chose)
                .map(|action| format!("you played {action}"));
            played
                .chain(percepts.iter().map(|percept| format!("you saw {percept}")))
                .collect()
        }
    };
    parts.splice(..0, replaced.map(|replaced| replaced.to_string()));
    (!parts.is_empty()).then(|| format!("In step {} {}\n", index + 1, parts.join(", ")))
}

fn position(perspective: &Perspective, heading: &str) -> String {
    let Perspective {
        board, is_hidden, ..
    } = perspective;
    let knowledge = &perspective.now().knowledge;
    let known: Vec<_> = knowledge
        .known
        .iter()
        .filter_map(|fact| fact.parse().ok())
        .collect();
    let mut text = format!(
        "\n{heading}{}\n{}",
        if *is_hidden {
            ", as far as you know"
        } else {
            ""
        },
        board.draw(&known)
    );
    for (verb, facts) in mind_lines(board, &[], Some(knowledge), WIDTH - 12) {
        let label = match verb {
            "learnt" => "learnt",
            "and that" => "you know",
            "believed" => "possible",
            _ => continue,
        };
        text += &format!("  {label:8}  {facts}\n");
    }
    text + "\n"
}

/// The first moves in columns, each with its number.
fn list(choices: &[Choice], most: usize) -> String {
    let numbers = numbered(choices);
    let entry = |(index, choice): (usize, &Choice)| {
        let number = if numbers {
            format!("{:>3} ", index + 1)
        } else {
            "  ".to_owned()
        };
        match choice.is_sure() {
            true => format!("{number}{}", choice.action),
            false => format!(
                "{number}{} ({:.0}% legal)",
                choice.action,
                100.0 * choice.chance
            ),
        }
    };
    let entries: Vec<_> = choices.iter().enumerate().take(most).map(entry).collect();
    let width = entries
        .iter()
        .map(|entry| length(entry) + 1)
        .max()
        .unwrap_or(1);
    let line = |entries: &[String]| {
        let line: String = entries
            .iter()
            .map(|entry| format!("{entry:width$}"))
            .collect();
        format!("{}\n", line.trim_end())
    };
    let text: String = entries.chunks((WIDTH / width).max(1)).map(line).collect();
    match choices.len() - entries.len() {
        0 => text,
        more => format!("{text}  and {more} more, which `moves` lists\n"),
    }
}
