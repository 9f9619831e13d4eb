//! A strategy as `--player` names it, with its options.

use std::num::NonZeroU32;
use std::path::Path;

use alphorn_matches::input::{read_text, threads};
use alphorn_matches::{Player, PlayerFactory};
use anyhow::{Context, bail};

use super::{Agent, AgentOptions};
use crate::search::{Models, ParameterError};
use crate::strategy::Strategy;

/// Makes an [`Agent`] for each match.
pub struct AgentFactory {
    /// How its agents play. Each match has a seed of its own.
    pub options: AgentOptions,
    threads: Option<usize>,
}

impl AgentFactory {
    /// For a strategy's file, or a built-in one. It looks for models where `ALPHORN_MODELS` says.
    pub fn load(strategy: &str) -> anyhow::Result<AgentFactory> {
        let mut options = AgentOptions {
            strategy: load_strategy(strategy)?,
            ..AgentOptions::default()
        };
        if let Some(folder) = std::env::var_os("ALPHORN_MODELS").filter(|folder| !folder.is_empty())
        {
            options.resources.models = models(Path::new(&folder))?;
        }
        Ok(AgentFactory {
            options,
            threads: None,
        })
    }
}

impl PlayerFactory for AgentFactory {
    fn set(&mut self, key: &str, value: &str) -> anyhow::Result<()> {
        let count = || {
            value
                .parse::<NonZeroU32>()
                .context("expected a whole number above 0")
        };
        match key {
            "playouts" => self.options.playouts = Some(count()?.get().into()),
            "threads" => {
                self.options.resources.threads = threads(value).map_err(anyhow::Error::msg)?;
                self.threads = Some(self.options.resources.threads);
            }
            "models" => self.options.resources.models = models(Path::new(value))?,
            "memory" => self.options.resources.memory = (count()?.get() as usize) << 20,
            _ => match self.options.resources.parameters.set(key, value) {
                Err(error @ ParameterError::Unknown(_)) => bail!(
                    "no such option: it is none of name, start-clock, play-clock, playouts, threads, memory and models, and {error}"
                ),
                outcome => outcome?,
            },
        }
        Ok(())
    }

    fn player(&self, threads: usize, seed: u64) -> Box<dyn Player> {
        let mut options = self.options.clone();
        options.resources.threads = self.threads.unwrap_or(threads);
        options.resources.seed = seed;
        Box::new(Agent::new(options))
    }
}

/// The strategy that an argument names: a file, or else a built-in one.
pub fn load_strategy(name: &str) -> anyhow::Result<Strategy> {
    let path = Path::new(name);
    match Strategy::named(name) {
        Some(built_in) if !path.is_file() => Ok(built_in),
        _ if path.exists() => Ok(Strategy::parse(name, &read_text(path)?)?),
        _ => bail!(
            "{name} is neither a file nor a built-in strategy; those are {}",
            Strategy::names().collect::<Vec<_>>().join(", ")
        ),
    }
}

/// The models in a folder. One that is missing gets a warning, since it may yet be trained into.
pub fn models(folder: &Path) -> anyhow::Result<Models> {
    anyhow::ensure!(
        !folder.is_file(),
        "{} is a file, and models are looked for in a folder",
        folder.display()
    );
    if !folder.exists() {
        tracing::warn!("there is no folder {} of models", folder.display());
    }
    Ok(Models::in_folder(folder))
}
