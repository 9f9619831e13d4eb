//! The page that a browser gets from the player.

use std::time::Duration;

use alphorn_gdl::Term;
use alphorn_matches::Clocks;
use axum::response::Response;
use tokio::sync::watch;

use alphorn_matches::http::{Html, page};

/// A match as the page lists it.
pub struct MatchSummary {
    pub id: String,
    pub role: Term,
    pub clocks: Clocks,
    /// How the match stands. The session closes the channel once its record is written.
    pub outcome: watch::Receiver<String>,
}

impl MatchSummary {
    fn row(&self) -> Vec<Html> {
        let Clocks { start, play } = self.clocks;
        vec![
            self.id.as_str().into(),
            self.role.to_string().into(),
            format!("{start:?}, {play:?}").into(),
            self.outcome.borrow().as_str().into(),
        ]
    }
}

pub struct StatusPage<'a> {
    pub name: &'a str,
    pub status: &'a str,
    pub uptime: Duration,
    pub matches: u64,
    pub running: Option<&'a MatchSummary>,
    pub ended: Vec<&'a MatchSummary>,
}

impl StatusPage<'_> {
    pub fn render(self) -> Response {
        let minutes = self.uptime.as_secs() / 60;
        let server = vec![
            self.status.into(),
            env!("CARGO_PKG_VERSION").into(),
            format!("{} h {} min", minutes / 60, minutes % 60).into(),
            self.matches.to_string().into(),
        ];
        let columns = ["Match", "Role", "Clocks", "State"];
        let sections = [
            Html::table(
                "Player",
                &["Status", "Version", "Up for", "Matches ended"],
                [server],
            ),
            Html::table(
                "Running match",
                &columns,
                self.running.map(MatchSummary::row),
            ),
            Html::table(
                "Last matches",
                &columns,
                self.ended.into_iter().map(MatchSummary::row),
            ),
        ];
        page(self.name, sections)
    }
}
