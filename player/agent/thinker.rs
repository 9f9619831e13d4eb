//! The thinking thread: takes in each step, runs the strategy, and ponders until the next.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use alphorn_gdl::{Game, Move, Term};
use alphorn_matches::{Observation, Setup};

use super::AgentOptions;
use super::compiler::CircuitBuilder;
use super::fallback::Checkpoint;
use crate::beliefs::Snapshot;
use crate::search::{Advisor, Request, Turn, Verdict};
use crate::strategy::Executor;

/// How many steps of the expected line are logged.
const LINE_STEPS: usize = 6;

pub(super) struct Thinker {
    setup: Setup,
    options: AgentOptions,
    /// The game of the rules that START gave, on the best engine so far.
    game: Game,
    compiler: Option<CircuitBuilder>,
    checkpoint: Checkpoint,
    /// Every step so far, with the move that was sent for it. All else can be built again from it.
    history: Vec<(Observation, Option<Term>)>,
    /// A panic may leave these in any state, so it drops them.
    reasoning: Option<Reasoning>,
}

struct Reasoning {
    advisor: Advisor,
    executor: Executor,
    /// How many steps of the history the advisor has taken in.
    steps: usize,
    /// Whether the manager has left the rules, so that the advisor plays a game that starts later.
    is_restarted: bool,
}

impl Thinker {
    /// Plays a match, until the queue of turns is closed.
    pub(super) fn live(
        setup: Setup,
        options: AgentOptions,
        checkpoint: Checkpoint,
        start: &Turn,
        queue: &mpsc::Receiver<Arc<Turn>>,
    ) {
        let compiler = setup
            .game
            .is_none()
            .then(|| CircuitBuilder::start(&setup.rules, options.resources.memory));
        let game = setup
            .game
            .clone()
            .unwrap_or_else(|| Game::interpreted(&setup.rules));
        checkpoint.set(Some(Snapshot::initial(&game, setup.role)), 0);
        let mut thinker = Thinker {
            setup,
            options,
            game,
            compiler,
            checkpoint,
            history: Vec::new(),
            reasoning: None,
        };
        thinker.guarded(start, Thinker::prepare);
        for turn in queue {
            if turn.observation != Observation::Nothing {
                thinker
                    .history
                    .push((turn.observation.clone(), turn.sent.clone()));
            }
            if !turn.superseded.load(Ordering::Relaxed) {
                thinker.guarded(&turn, Thinker::play);
            }
        }
    }

    /// Does a turn's work. A panic costs the rest of it, and the move on offer is sent.
    fn guarded(&mut self, turn: &Turn, work: fn(&mut Thinker, &Turn)) {
        if catch_unwind(AssertUnwindSafe(|| work(self, turn))).is_err() {
            tracing::error!("thinking has panicked, and starts afresh with the next turn");
            turn.conclude();
            if self.reasoning.take().is_some_and(|lost| lost.is_restarted) {
                self.compiler = None;
            }
        }
    }

    /// The advisor and the executor, up to date with the history.
    fn reasoning(&mut self, turn: &Turn) -> &mut Reasoning {
        let reasoning = self.reasoning.get_or_insert_with(|| Reasoning {
            advisor: Advisor::new(
                &self.game,
                self.setup.role,
                &self.options.resources,
                self.options.playouts,
            ),
            executor: Executor::new(&self.options.strategy, self.options.resources.seed),
            steps: 0,
            is_restarted: false,
        });
        let advisor = &mut reasoning.advisor;
        if reasoning.steps == 0 {
            advisor.expect(self.setup.tell);
        }
        advisor.verdict = None;
        advisor.beliefs.set_explaining(self.setup.explain);
        let now = Instant::now();
        let time = turn.patience.saturating_duration_since(now);
        advisor.beliefs.set_deadline(Some(now + time / 3));
        let generation = advisor.beliefs.generation();
        self.history[reasoning.steps..]
            .iter()
            .for_each(|(seen, sent)| advisor.observe(seen, sent.as_ref()));
        advisor.beliefs.set_deadline(Some(turn.search_due));
        reasoning.steps = self.history.len();
        let beliefs = &advisor.beliefs;
        self.checkpoint.set(beliefs.snapshot(), reasoning.steps);
        if beliefs.generation() != generation {
            // The old one ends first, so that two never hold memory at once.
            (self.compiler, reasoning.is_restarted) = (None, true);
            let compile =
                || CircuitBuilder::start(beliefs.game().rules(), self.options.resources.memory);
            self.compiler = beliefs.is_from_initial().then(compile);
        }
        reasoning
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
        self.compiler = None;
        if let Some(reasoning) = &mut self.reasoning {
            reasoning.advisor.switch_to(&game);
        }
        if !self
            .reasoning
            .as_ref()
            .is_some_and(|reasoning| reasoning.is_restarted)
        {
            self.game = game;
        }
    }

    fn prepare(&mut self, turn: &Turn) {
        // What the interpreter could find out meanwhile would be lost in the switch.
        self.adopt_circuit(|| turn.time_left());
        let has_strategy = self.options.chooser.is_none();
        let Reasoning {
            advisor, executor, ..
        } = self.reasoning(turn);
        if has_strategy
            && !turn.time_left().is_zero()
            && let Err(complaint) = executor.prepare(advisor, turn)
        {
            tracing::warn!("{complaint}");
        }
        turn.conclude();
        advisor.ponder(turn, None);
    }

    fn play(&mut self, turn: &Turn) {
        let beliefs = &mut self.reasoning(turn).advisor.beliefs;
        beliefs.set_deadline(Some(turn.patience));
        if let Some(&action) = beliefs.legal_moves().first() {
            turn.offer(beliefs.game().move_term(action));
            turn.annotate(|notes| notes.guess = beliefs.is_guessing());
        }
        self.adopt_circuit(|| Duration::ZERO);
        self.reasoning(turn);
        let Some(Reasoning {
            advisor,
            executor,
            steps,
            ..
        }) = &mut self.reasoning
        else {
            return;
        };
        if self.setup.explain {
            let knowledge = advisor.beliefs.report();
            turn.annotate(|notes| notes.knowledge = Some(knowledge));
        }
        let chosen = choose(advisor, turn, |advisor| match &self.options.chooser {
            Some(chooser) => chooser.choose(&self.game, &self.history, advisor, turn),
            None => executor.next_move(advisor, turn),
        });
        let sent = answer(advisor, turn, chosen.as_ref(), *steps + 1);
        if sent != chosen {
            executor.start_afresh();
        }
        self.checkpoint.set(advisor.beliefs.snapshot(), *steps);
        advisor.ponder(turn, sent.as_ref());
    }
}

/// Has the chosen move sent with its notes, unless the watchdog was first, and gives the move that was.
fn answer(advisor: &Advisor, turn: &Turn, chosen: Option<&Term>, number: usize) -> Option<Term> {
    let game = advisor.beliefs.game();
    let verdict = advisor
        .verdict
        .as_ref()
        .filter(|verdict| Some(&game.move_term(verdict.best)) == chosen);
    let comment = verdict.map_or_else(
        || "chosen without search".to_owned(),
        |verdict| describe(verdict, game),
    );
    turn.annotate(|notes| {
        notes.value = verdict.map(|verdict| verdict.value);
        notes.proven = verdict.is_some_and(|verdict| verdict.proven);
        notes.guess = advisor.beliefs.is_guessing();
        notes.comment.clone_from(&comment);
    });
    chosen
        .into_iter()
        .for_each(|chosen| turn.offer(chosen.clone()));
    let sent = turn.conclude();
    match (&sent, verdict) {
        (None, _) => tracing::warn!("move {number}: no legal move is known"),
        (Some(action), _) if Some(action) != chosen => {
            tracing::info!("move {number}: {action}, sent by the watchdog")
        }
        (Some(action), None) => tracing::info!("move {number}: {action}, {comment}"),
        (Some(action), Some(Verdict { value, proven, .. })) => {
            let proof = if *proven { "proven" } else { "not proven" };
            tracing::info!("move {number}: {action}, value {value:.1}, {proof}, {comment}");
        }
    }
    sent
}

/// The strategy's move, or else the search's.
fn choose(
    advisor: &mut Advisor,
    turn: &Turn,
    strategy: impl FnOnce(&mut Advisor) -> Result<Move, String>,
) -> Option<Term> {
    if turn.is_answered() {
        return None;
    }
    let had_time = !turn.time_left().is_zero();
    let action = match strategy(advisor) {
        Ok(action) => action,
        // A search that overran has the watchdog send its best move. That is not the strategy's fault.
        Err(_) if turn.is_answered() && advisor.verdict.is_some() => advisor.verdict.as_ref()?.best,
        Err(complaint) => {
            // Nor is a turn that had no time at all, as when a record is recounted.
            if had_time {
                tracing::warn!("{complaint}; the search chooses this move");
            }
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
