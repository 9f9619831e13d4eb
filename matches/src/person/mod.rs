//! People as players, at a terminal or in a browser.
//!
//! A person is a [`Player`] like any other. All that is shown comes from the observations that the
//! referee sends, so nothing that the role may not see can reach the screen.

mod perspective;
mod terminal;

use std::sync::Arc;

use alphorn_gdl::{Game, Term};

use crate::{Analyst, Deadline, Fault, Observation, Observer, Player, Reply, Setup};
use perspective::OpenObserver;

pub use perspective::Perspective;
pub use terminal::Terminal;

/// Where a person sees a match and chooses.
pub trait Screen: Send {
    /// Shows the match so far, in which there is nothing to decide.
    fn show(&mut self, perspective: &Perspective, has_ended: bool);

    /// Waits for one of the perspective's choices, or for the person to leave or go back.
    fn ask(&mut self, perspective: &Perspective, deadline: &Deadline) -> Result<Term, Fault>;
}

/// The player that asks a person. Where there is only one move, it makes that itself.
pub struct Person<S> {
    screen: S,
    analyst: Arc<dyn Analyst>,
    running: Option<(Perspective, Box<dyn Observer>)>,
}

impl<S: Screen> Person<S> {
    pub fn new(screen: S, analyst: Arc<dyn Analyst>) -> Person<S> {
        Person {
            screen,
            analyst,
            running: None,
        }
    }
}

impl<S: Screen> Player for Person<S> {
    fn start(&mut self, setup: &Setup, _: &Deadline) -> Result<(), Fault> {
        let game = setup
            .game
            .clone()
            .unwrap_or_else(|| Game::new(&setup.rules));
        let is_hidden = setup.tell.hides_moves(&setup.rules);
        let mut observer = match is_hidden {
            true => self.analyst.observer(&game, setup.role),
            false => Box::new(OpenObserver::new(&game, setup.role)),
        };
        let mut perspective = Perspective::new(&game, setup.role, is_hidden);
        perspective.add(
            &Observation::Nothing,
            observer.observe(&Observation::Nothing, true),
        );
        self.screen.show(&perspective, false);
        self.running = Some((perspective, observer));
        Ok(())
    }

    fn play(&mut self, observation: &Observation, deadline: &Deadline) -> Result<Reply, Fault> {
        let Some((perspective, observer)) = &mut self.running else {
            return Err(Fault::Failed("no match has started".into()));
        };
        if *observation != Observation::Nothing {
            perspective.add(observation, observer.observe(observation, true));
        }
        let choices = &perspective.now().choices;
        let action = match &choices[..] {
            [] => return Err(Fault::Failed("no move is known that may be legal".into())),
            [only] => Ok(only.action.clone()),
            // The step is settled already, and the referee only recounts it.
            _ if deadline.remaining().is_zero() => return Err(Fault::Late),
            _ => self.screen.ask(perspective, deadline),
        };
        let guess = !choices.iter().any(|choice| choice.is_sure());
        perspective
            .sent
            .insert(perspective.told.len(), action.clone().ok());
        self.screen.show(perspective, false);
        let mut reply = Reply::from(action?);
        reply.notes.guess = guess;
        Ok(reply)
    }

    fn stop(&mut self, observation: &Observation) {
        if let Some((mut perspective, mut observer)) = self.running.take() {
            if *observation != Observation::Nothing {
                perspective.add(observation, observer.observe(observation, false));
            }
            self.screen.show(&perspective, true);
        }
    }
}
