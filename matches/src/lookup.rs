//! Reads the record that a user names, and finds its rules.

use std::num::NonZeroUsize;
use std::path::Path;

use alphorn_gdl::{Game, Rules};
use anyhow::{Context, anyhow};

use crate::input::{Refusal, read_text};
use crate::{BuiltIn, Record, Replay, Repositories};

impl Record {
    /// The record in a file. Of an archive it is the one with this number, or else the first.
    pub fn read(path: &Path, index: Option<NonZeroUsize>) -> anyhow::Result<Record> {
        let name = path.display();
        let records = Record::parse(&read_text(path)?).with_context(|| name.to_string())?;
        let count = records.len();
        if index.is_none() && count > 1 {
            tracing::warn!(
                "{name} holds {count} records; this is the first, and --index picks another"
            );
        }
        let record = records
            .into_iter()
            .nth(index.map_or(0, |index| index.get() - 1));
        record.with_context(|| format!("{name} holds only {count} record(s)"))
    }

    /// The rules inside the record, at its address, or of a built-in game that it fits.
    ///
    /// The record gains the game's name if it has none. Messages call it `name`.
    pub fn find_rules(
        &mut self,
        name: &str,
        repositories: impl FnOnce() -> anyhow::Result<Repositories>,
    ) -> anyhow::Result<Rules> {
        if let Some(sheet) = &self.rules {
            let refusal = |error| Refusal(format!("the rules in {name}: {error}"));
            return Ok(Rules::parse(sheet).map_err(refusal)?);
        }
        let mut failure = anyhow!("the record does not name its game");
        if let Some(address) = &self.game_url {
            let key = address
                .split("/games/")
                .nth(1)
                .and_then(|rest| rest.split('/').next());
            self.game_name = self.game_name.take().or(key.map(str::to_owned));
            match repositories().and_then(|repositories| Ok(repositories.rules(address)?)) {
                Ok(rules) => return Ok(rules),
                Err(error) => failure = error,
            }
        }
        if let Some((game, rules)) = self.built_in_rules() {
            tracing::warn!("{name} has no rules, so those of the built-in game {game} are taken");
            self.game_name = Some(game.to_owned());
            return Ok(rules);
        }
        Err(failure.context(format!(
            "cannot find the rules of {name} (give them with --game)"
        )))
    }

    /// The built-in game under whose rules the record is legal: the one that it names, or else any.
    fn built_in_rules(&self) -> Option<(&'static str, Rules)> {
        let named = self.game_name.as_deref().and_then(BuiltIn::find);
        let unnamed = self.game_name.is_none() && !self.moves.is_empty();
        let others = BuiltIn::ALL.iter().copied().filter(|_| unnamed);
        named.into_iter().chain(others).find_map(|game| {
            let rules = Rules::parse(game.sheet).ok()?;
            Replay::new(&Game::interpreted(&rules), self.clone()).ok()?;
            Some((game.name, rules))
        })
    }
}
