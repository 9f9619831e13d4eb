//! Everything around a match: the protocol, a referee, a manager, tournaments, records and pages.
//!
//! A [`Match`] seats [`Player`]s, local or [`Remote`], and gives a [`Record`]. A [`Replay`] checks a
//! record of any origin against the rules. All that uses the network needs the default feature `http`.
//!
//! ```
//! use std::ops::ControlFlow;
//! use std::time::Duration;
//!
//! use alphorn_gdl::{Game, Rules};
//! use alphorn_matches::{BuiltIn, Clocks, Match, Replay, Seat, Simple};
//!
//! let game = Game::new(&Rules::parse(BuiltIn::find("tictactoe").unwrap().sheet)?);
//! let clocks = Clocks { start: Duration::from_secs(1), play: Duration::from_secs(1) };
//! let seats = vec![Seat::simple("a", Simple::legal()), Seat::simple("b", Simple::legal())];
//! let record = Match::new("first", &game, clocks).run(seats, |_| ControlFlow::Continue(()));
//! assert_eq!(record.goals, Some(vec![100, 0]));
//! assert_eq!(Replay::new(&game, record)?.steps.len(), 7);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// Some of what the pages need has no other use.
#![cfg_attr(not(feature = "http"), allow(dead_code))]

mod analysis;
mod builtin;
mod course;
mod html;
pub mod input;
mod interrupt;
mod person;
mod player;
mod players;
mod protocol;
mod record;
mod referee;
mod replay;
mod review;
mod sized;
mod view;

pub use analysis::MoveAnalysis;
pub use builtin::BuiltIn;
pub use course::{Course, IllegalStep, Step};
pub use html::escape_html;
pub use interrupt::Interrupt;
pub use person::Terminal;
pub use player::{
    Clocks, Deadline, Fault, Knowledge, Notes, Observation, Player, PlayerFactory, Reply, Setup,
    Tell,
};
use players::Scrambled;
pub use players::Simple;
pub use protocol::{Message, MessageError, Report, Status};
pub use record::{Record, RecordError, Sight, SubstitutedMove, write_atomically};
pub use referee::{AbsentPlayer, Match, Progress, Seat};
pub use replay::{Replay, ReplayError};
pub use review::{Analyst, Choice, MoveValue, Observer, Situation, View};
pub use view::{Board, Detail, Narrator, replay_page};

#[cfg(feature = "http")]
mod conditions;
#[cfg(feature = "http")]
mod entrant;
#[cfg(feature = "http")]
mod gamemaster;
#[cfg(feature = "http")]
pub mod http;
#[cfg(feature = "http")]
mod lookup;
#[cfg(feature = "http")]
pub mod manager;
#[cfg(feature = "http")]
mod ratings;
#[cfg(feature = "http")]
mod registration;
#[cfg(feature = "http")]
mod repository;
#[cfg(feature = "http")]
mod spreadsheet;
#[cfg(feature = "http")]
pub mod tournament;
#[cfg(feature = "http")]
pub mod web;

#[cfg(feature = "http")]
pub use {
    conditions::Conditions,
    entrant::Entrant,
    gamemaster::Gamemaster,
    http::client::AddressError,
    players::Remote,
    registration::{Registrar, Registration, RegistrationError},
    repository::{Listing, Repositories, RepositoryError},
};
