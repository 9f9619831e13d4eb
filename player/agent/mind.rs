//! The thinking thread: takes in each step, runs the strategy, and ponders until the next.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use alphorn_gdl::{Game, Term};
use alphorn_matches::{Observation, Setup};

use super::AgentOptions;
use super::compiler::Compiler;
use super::standby::Checkpoint;
use crate::search::Verdict;
use crate::strategy::{Advisor, Pilot, Request, Turn};

/// How many steps of the expected line are logged.
const LINE_STEPS: usize = 6;

pub(super) struct Mind {
    setup: Setup,
    options: AgentOptions,
    game: Game,
    compiler: Option<Compiler>,
    checkpoint: Checkpoint,
    /// Every step so far, with the move that was sent for it. All else can be built again from it.
    history: Vec<(Observation, Option<Term>)>,
    /// A panic may leave these in any state, so it drops them.
    faculties: Option<Faculties>,
}

struct Faculties {
    advisor: Advisor,
    pilot: Pilot,
    /// How many steps of the history the advisor has taken in.
    steps: usize,
}

impl Mind {
    /// Plays a match, until the queue of turns is closed.
    pub(super) fn live(
        setup: Setup,
        options: AgentOptions,
        checkpoint: Checkpoint,
        start: &Turn,
        queue: &mpsc::Receiver<Arc<Turn>>,
    ) {
        let compiler = setup.game.is_none().then(|| Compiler::start(&setup.rules));
        let game = setup
            .game
            .clone()
            .unwrap_or_else(|| Game::interpreted(&setup.rules));
        checkpoint.set(&game, [game.initial()], 0);
        let mut mind = Mind {
            setup,
            options,
            game,
            compiler,
            checkpoint,
            history: Vec::new(),
            faculties: None,
        };
        mind.guarded(start, Mind::prepare);
        for turn in queue {
            if turn.observation != Observation::Nothing {
                mind.history
                    .push((turn.observation.clone(), turn.sent.clone()));
            }
            if !turn.superseded.load(Ordering::Relaxed) {
                mind.guarded(&turn, Mind::play);
            }
        }
    }

    /// Does a turn's work. A panic costs the rest of it, and the move on offer is sent.
    fn guarded(&mut self, turn: &Turn, work: fn(&mut Mind, &Turn)) {
        if catch_unwind(AssertUnwindSafe(|| work(self, turn))).is_err() {
            tracing::error!("thinking has panicked, and starts afresh with the next turn");
            turn.conclude();
            self.faculties = None;
        }
    }

    /// The advisor and the pilot, up to date with the history.
    fn faculties(&mut self, turn: &Turn) -> &mut Faculties {
        let faculties = self.faculties.get_or_insert_with(|| Faculties {
            advisor: Advisor::new(
                &self.game,
                self.setup.role,
                &self.options.resources,
                self.options.playouts,
            ),
            pilot: Pilot::new(&self.options.strategy, self.options.resources.seed),
            steps: 0,
        });
        let advisor = &mut faculties.advisor;
        advisor.verdict = None;
        advisor.beliefs.set_explaining(self.setup.explain);
        let now = Instant::now();
        let time = turn.patience.saturating_duration_since(now);
        advisor.beliefs.set_deadline(Some(now + time / 3));
        self.history[faculties.steps..]
            .iter()
            .for_each(|(seen, sent)| advisor.observe(seen, sent.as_ref()));
        advisor.beliefs.set_deadline(Some(turn.search_due));
        faculties.steps = self.history.len();
        if let Some(state) = advisor.beliefs.certain_state() {
            self.checkpoint.set(&self.game, [state], faculties.steps);
        }
        faculties
    }

    /// Switches to the circuit if that gets ready while there is `time_left`.
    fn adopt_circuit(&mut self, time_left: impl Fn() -> Duration) {
        let Some(game) = self
            .compiler
            .as_ref()
            .and_then(|compiler| compiler.wait(time_left))
        else {
            return;
        };
        (self.game, self.compiler) = (game, None);
        if let Some(faculties) = &mut self.faculties {
            faculties.advisor.switch_to(&self.game);
        }
    }

    fn prepare(&mut self, turn: &Turn) {
        // What the interpreter could find out meanwhile would be lost in the switch.
        self.adopt_circuit(|| turn.time_left());
        let Faculties { advisor, pilot, .. } = self.faculties(turn);
        if !turn.time_left().is_zero()
            && let Err(complaint) = pilot.prepare(advisor, turn)
        {
            tracing::warn!("{complaint}");
        }
        turn.conclude();
        advisor.ponder(turn, None);
    }

    fn play(&mut self, turn: &Turn) {
        let beliefs = &mut self.faculties(turn).advisor.beliefs;
        beliefs.set_deadline(Some(turn.patience));
        if let Some(&action) = beliefs.legal_moves().first() {
            turn.offer(beliefs.game().move_term(action));
        }
        self.adopt_circuit(|| Duration::ZERO);
        let (explain, checkpoint) = (self.setup.explain, self.checkpoint.clone());
        let Faculties {
            advisor,
            pilot,
            steps,
        } = self.faculties(turn);
        if explain {
            let knowledge = advisor.beliefs.report();
            turn.annotate(|notes| notes.knowledge = Some(knowledge));
        }
        let chosen = choose(advisor, pilot, turn);
        let game = advisor.beliefs.game();
        let verdict = advisor
            .verdict
            .as_ref()
            .filter(|verdict| Some(game.move_term(verdict.best)) == chosen);
        let comment = verdict.map_or_else(
            || "chosen without search".to_owned(),
            |verdict| describe(verdict, game),
        );
        let value = verdict.map(|verdict| {
            format!(
                "value {:.1}, {}, ",
                verdict.value,
                if verdict.proven {
                    "proven"
                } else {
                    "not proven"
                }
            )
        });
        turn.annotate(|notes| {
            (notes.value, notes.proven) = (
                verdict.map(|verdict| verdict.value),
                verdict.is_some_and(|verdict| verdict.proven),
            );
            notes.comment.clone_from(&comment);
        });
        chosen.iter().for_each(|chosen| turn.offer(chosen.clone()));
        let sent = turn.conclude();
        match &sent {
            Some(action) if sent == chosen => tracing::info!(
                "move {}: {action}, {}{comment}",
                *steps + 1,
                value.unwrap_or_default()
            ),
            Some(action) => tracing::info!("move {}: {action}, sent by the watchdog", *steps + 1),
            None => tracing::warn!("move {}: no legal move is known", *steps + 1),
        }
        if sent != chosen {
            pilot.start_afresh();
        }
        // A search has listed the possible states already, so they cost nothing now.
        if advisor.verdict.is_some() && advisor.is_hidden {
            let game = advisor.beliefs.game().clone();
            checkpoint.set(
                &game,
                advisor
                    .beliefs
                    .worlds()
                    .states
                    .iter()
                    .map(|(state, _)| state),
                *steps,
            );
        }
        advisor.ponder(turn, sent.as_ref());
    }
}

/// The strategy's move, or else the search's.
fn choose(advisor: &mut Advisor, pilot: &mut Pilot, turn: &Turn) -> Option<Term> {
    if turn.is_answered() {
        return None;
    }
    let action = match pilot.next_move(advisor, turn) {
        Ok(action) => action,
        // A search that overran has the watchdog send its best move. That is not the strategy's fault.
        Err(_) if turn.is_answered() && advisor.verdict.is_some() => advisor.verdict.as_ref()?.best,
        Err(complaint) => {
            tracing::warn!("{complaint}; the search chooses this move");
            match &advisor.verdict {
                Some(verdict) if turn.time_left().is_zero() => verdict.best,
                _ => advisor.search(turn, &Request::default())?.best,
            }
        }
    };
    Some(advisor.beliefs.game().move_term(action))
}

/// The effort behind a verdict, and its main line.
fn describe(verdict: &Verdict, game: &Game) -> String {
    let steps: Vec<Vec<String>> = verdict
        .line
        .iter()
        .take(LINE_STEPS)
        .map(|step| {
            step.iter()
                .map(|&action| game.move_term(action).to_string())
                .collect()
        })
        .collect();
    let line: Vec<String> = steps
        .iter()
        .map(|step| {
            if step.len() == 1 {
                step.concat()
            } else {
                format!("({})", step.join(" "))
            }
        })
        .collect();
    let is_looked_up = verdict.proven && verdict.effort.playouts == 0;
    let effort = if is_looked_up {
        "solved".to_owned()
    } else {
        verdict.effort.to_string()
    };
    if line.is_empty() {
        effort
    } else {
        format!("{effort}, line {}", line.join(" "))
    }
}
