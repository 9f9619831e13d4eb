//! The General Game Playing protocol, a game manager, match records and replay.
//!
//! A [`Match`] seats [`Player`]s, local or [`Remote`], and gives a [`Record`]. A [`Replay`] checks a
//! record of any origin against the rules.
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

mod builtin;
mod course;
mod http;
mod player;
mod players;
mod protocol;
mod record;
mod referee;
mod registration;
mod replay;
mod repository;
mod sized;
mod view;

pub use builtin::BuiltIn;
pub use course::{Course, IllegalStep, Step};
pub use http::AddressError;
pub use player::{
    Clocks, Deadline, Fault, Knowledge, Notes, Observation, Player, Reply, Setup, Tell,
};
use players::Scrambled;
pub use players::{Remote, Simple};
pub use protocol::{Message, MessageError, Report, Status};
pub use record::{Record, RecordError, Sight, write_atomically};
pub use referee::{Match, Progress, Seat};
pub use registration::{Registrar, Registration, RegistrationError};
pub use replay::{Replay, ReplayError};
pub use repository::{Listing, Repositories, RepositoryError};
pub use view::{Board, View, escape_html, replay_page};
