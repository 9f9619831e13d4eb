//! A player at an HTTP address.

use std::time::Duration;

use alphorn_gdl::{Rules, Term, decode};
use reqwest::Url;

use crate::http::client::{self, AddressError, HttpRequest, HttpResponse};
use crate::{Deadline, Fault, Observation, Player, Reply, Setup, Status};

/// The most that is read of a reply, in bytes.
const MAX_REPLY_BYTES: u64 = 1 << 20;
/// How long a player has for INFO and ABORT.
const SHORT_WAIT: Duration = Duration::from_millis(2500);

/// A player that is reached over HTTP. GDL-II goes to it in the Dresden form of 2013.
pub struct Remote {
    address: Url,
    current: Option<Current>,
}

struct Current {
    id: String,
    rules: Rules,
    play_clock: Duration,
    hides_moves: bool,
    turn: usize,
}

impl Remote {
    /// How long past its clock an answer still counts, for the time on the network.
    pub const GRACE: Duration = Duration::from_millis(400);

    /// The header by which a player says that its move is a [forced guess](crate::Notes::guess).
    pub const GUESS_HEADER: &str = "ggp-guess";

    /// The player at an `http` or `https` address, or at `host:port`. Nothing is sent yet.
    pub fn new(address: &str) -> Result<Remote, AddressError> {
        let address = client::address(address)?;
        if address.query().is_some() {
            return Err(AddressError::new(
                address.as_str(),
                "a player's address has no query",
            ));
        }
        let current = None;
        Ok(Remote { address, current })
    }

    /// The address, as `http://host:port` and any path.
    pub fn address(&self) -> &str {
        let whole = self.address.as_str();
        match self.address.path() {
            "/" => whole.trim_end_matches('/'),
            _ => whole,
        }
    }

    /// Asks the player whether it is available. A reply without a status is [`Fault::Illegal`].
    pub fn status(&self) -> Result<Status, Fault> {
        let reply = self.send("(INFO)".to_owned(), SHORT_WAIT)?;
        Status::parse(&reply).ok_or(Fault::Illegal(reply))
    }

    /// Tells the player to give up a match, which may be one from an earlier run.
    pub fn abort_match(&self, id: &str) -> Result<(), Fault> {
        self.send(format!("(ABORT {id})"), SHORT_WAIT).map(drop)
    }

    fn send(&self, message: String, wait: Duration) -> Result<String, Fault> {
        Ok(text(&self.exchange(message, wait)?))
    }

    /// Like other managers, this one reads the body whatever the status.
    fn exchange(&self, message: String, timeout: Duration) -> Result<HttpResponse, Fault> {
        let request = HttpRequest {
            url: &self.address,
            headers: &[
                ("Accept", "text/delim"),
                ("Sender", "GAMESERVER"),
                ("Content-Type", "text/acl"),
                ("Connection", "close"),
            ],
            token: None,
            body: Some(message),
            timeout,
            limit: MAX_REPLY_BYTES,
        };
        request.send().map_err(|failure| match failure.timed_out {
            true => Fault::Late,
            false => Fault::Failed(failure.cause),
        })
    }

    /// Sends PLAY or STOP.
    fn report(&mut self, word: &str, observation: &Observation) -> Result<HttpResponse, Fault> {
        let Some(current) = &mut self.current else {
            return Err(Fault::Failed("no match has started".into()));
        };
        let step = current.describe(observation);
        let message = format!("({word} {} {step})", current.id);
        let wait = current.play_clock + Remote::GRACE;
        self.exchange(message, wait)
    }
}

fn text(response: &HttpResponse) -> String {
    decode(&response.body).trim().to_owned()
}

impl Current {
    fn describe(&mut self, observation: &Observation) -> String {
        self.turn += usize::from(*observation != Observation::Nothing);
        let spell = |term: &Term| self.rules.spell(term);
        let list = |terms: &[Term]| terms.iter().map(spell).collect::<Vec<_>>().join(" ");
        match observation {
            Observation::Nothing if self.hides_moves => "0 NIL NIL".to_owned(),
            Observation::Nothing => "NIL".to_owned(),
            Observation::Moves(moves) => format!("({})", list(moves)),
            Observation::Percepts { own_move, percepts } => {
                let own_move = own_move.as_ref().map_or("NIL".to_owned(), spell);
                format!("{} {own_move} ({})", self.turn, list(percepts))
            }
        }
    }
}

impl Player for Remote {
    fn start(&mut self, setup: &Setup, _: &Deadline) -> Result<(), Fault> {
        let Setup {
            id, rules, clocks, ..
        } = setup;
        self.current = Some(Current {
            id: id.clone(),
            rules: rules.clone(),
            play_clock: clocks.play,
            hides_moves: setup.tell.hides_moves(rules),
            turn: 0,
        });
        let message = format!(
            "(START {id} {} ({}) {} {})",
            rules.spell(&rules.roles()[setup.role.index()]),
            rules.to_kif(),
            clocks.start.as_secs(),
            clocks.play.as_secs()
        );
        let reply = self.send(message, clocks.start + Remote::GRACE)?;
        if reply.eq_ignore_ascii_case("busy") {
            return Err(Fault::Failed("the player is busy".into()));
        }
        Ok(())
    }

    fn play(&mut self, observation: &Observation, _: &Deadline) -> Result<Reply, Fault> {
        let response = self.report("PLAY", observation)?;
        let text = text(&response);
        let mut reply = Reply::from(text.parse::<Term>().map_err(|_| Fault::Illegal(text))?);
        reply.notes.guess = response.headers.contains_key(Remote::GUESS_HEADER);
        Ok(reply)
    }

    fn stop(&mut self, observation: &Observation) {
        if let Err(fault) = self.report("STOP", observation) {
            tracing::debug!("STOP to {}: {fault}", self.address());
        }
    }

    fn abort(&mut self) {
        if let Some(current) = self.current.take()
            && let Err(fault) = self.abort_match(&current.id)
        {
            tracing::debug!("ABORT to {}: {fault}", self.address());
        }
    }
}
