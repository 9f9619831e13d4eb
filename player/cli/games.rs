//! `alphorn games`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use alphorn_gdl::Rules;
use alphorn_matches::{BuiltIn, Repositories, write_atomically};
use anyhow::{Context, bail};
use serde_json::json;

use super::Exit;
use super::input::{protect_inputs, read_sheet};

const EXAMPLES: &str = "\
Examples:
  alphorn games
  alphorn games montyhall
  alphorn games --repository http://games.ggp.org/base
  alphorn games --repository http://games.ggp.org/base reversi --output reversi.kif";

/// Lists the built-in games or those of a repository, or prints one game's rules
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The game whose rules to print: a built-in name, a key of the repository (KEY or KEY/vN), or a
    /// game's address
    game: Option<String>,
    /// The root of a repository in the layout of games.ggp.org
    #[arg(long, value_name = "URL")]
    repository: Option<String>,
    /// Write the rules to this file
    #[arg(long, short, value_name = "FILE", requires = "game")]
    output: Option<PathBuf>,
    /// List as JSON, one line a game
    #[arg(long, conflicts_with = "game")]
    json: bool,
    #[command(flatten)]
    cache: CacheArgs,
}

/// Where fetched games are kept.
#[derive(clap::Args)]
pub struct CacheArgs {
    /// The folder for copies of fetched games [default: alphorn in the user's cache folder]
    #[arg(long, value_name = "DIR", env = "ALPHORN_CACHE")]
    cache: Option<PathBuf>,
    /// Fetch nothing, and use only the copies
    #[arg(long)]
    offline: bool,
}

impl CacheArgs {
    pub fn open(&self) -> anyhow::Result<Repositories> {
        let folder = self.cache.clone().or_else(Repositories::default_cache);
        let folder = folder.context("there is no home folder for the cache; give --cache")?;
        Ok(Repositories::new(&folder, self.offline))
    }
}

pub fn run(args: Args) -> anyhow::Result<Exit> {
    let Some(game) = &args.game else {
        match &args.repository {
            Some(root) => list_repository(&args.cache.open()?, root, args.json)?,
            None => list_built_in(args.json)?,
        }
        return Ok(Exit::Yes);
    };
    let sheet = match &args.repository {
        _ if game.contains("://") => args.cache.open()?.rules(game)?.source().to_owned(),
        Some(root) => args
            .cache
            .open()?
            .rules(&Repositories::game_address(root, game))?
            .source()
            .to_owned(),
        None => {
            args.output
                .as_deref()
                .map(|output| protect_inputs(output, [Path::new(game)]))
                .transpose()?;
            read_sheet(game)?
        }
    };
    match &args.output {
        Some(path) => write_atomically(path, sheet.as_bytes())
            .with_context(|| format!("cannot write {}", path.display()))?,
        None => io::stdout().write_all(sheet.as_bytes())?,
    }
    Ok(Exit::Yes)
}

fn list_built_in(as_json: bool) -> anyhow::Result<()> {
    let mut out = io::stdout().lock();
    for game in BuiltIn::ALL {
        let Ok(rules) = Rules::parse(&read_sheet(game.name)?) else {
            bail!("the built-in game {} is broken", game.name);
        };
        let roles: Vec<_> = rules.roles().iter().map(ToString::to_string).collect();
        if as_json {
            let entry = json!({"name": game.name, "roles": roles, "gdl2": rules.is_gdl2(), "summary": game.summary()});
            writeln!(out, "{entry}")?;
        } else {
            let language = if rules.is_gdl2() { "GDL-II" } else { "GDL" };
            writeln!(out, "{:16}{language:8}{}", game.name, game.summary())?;
        }
    }
    Ok(())
}

fn list_repository(repositories: &Repositories, root: &str, as_json: bool) -> anyhow::Result<()> {
    let mut out = io::stdout().lock();
    for game in repositories.list(root)? {
        if as_json {
            writeln!(out, "{}", json!(game))?;
        } else {
            let roles = game
                .roles
                .map_or(String::new(), |count| format!("{count} role(s)"));
            let line = format!(
                "{:39} {roles:11}{}",
                game.key,
                game.title.unwrap_or_default()
            );
            writeln!(out, "{}", line.replace(char::is_control, " ").trim_end())?;
        }
    }
    Ok(())
}
