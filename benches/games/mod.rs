//! The games that a benchmark runs on: built-in ones, one of its own, or the user's sheets.

use std::path::{Path, PathBuf};

use alphorn_gdl::{Rules, decode};
use alphorn_matches::BuiltIn;
use anyhow::{Context, ensure};

/// Games side by side, which no built-in game is, and the yardsticks of play under hidden information.
const OWN: [(&str, &str); 5] = [
    ("heaps", include_str!("heaps.kif")),
    ("dark_hex", include_str!("dark_hex.kif")),
    ("leduc", include_str!("leduc.kif")),
    ("padded_pennies", include_str!("padded_pennies.kif")),
    ("phantom_ttt", include_str!("phantom_ttt.kif")),
];

#[derive(clap::Args)]
pub struct Games {
    /// Built-in games, sheets, or folders of sheets; `all` takes all that suit [default: the benchmark's own]
    pub names: Vec<String>,
    /// A folder to look names up in; without names, all of its sheets that suit are taken
    #[arg(long, value_name = "DIR")]
    games: Option<PathBuf>,
    /// Cargo passes this.
    #[arg(long, hide = true)]
    bench: bool,
}

impl Games {
    /// The games that were asked for, or else the `usual` ones. Of a folder it takes those that `suit`.
    pub fn load(
        &self,
        usual: &[&str],
        suits: impl Fn(&Rules) -> bool,
    ) -> anyhow::Result<Vec<(String, Rules)>> {
        let names: Vec<&str> = match (&self.names[..], &self.games) {
            ([], Some(_)) => vec!["all"],
            ([], None) => usual.to_vec(),
            (names, _) => names.iter().map(String::as_str).collect(),
        };
        let mut games = Vec::new();
        for name in names {
            let many: Vec<String> = match (name, &self.games) {
                ("all", Some(folder)) => sheets_in(folder)?,
                ("all", None) => BuiltIn::ALL
                    .iter()
                    .map(|game| game.name)
                    .chain(OWN.map(|own| own.0))
                    .map(String::from)
                    .collect(),
                _ if Path::new(name).is_dir() => sheets_in(Path::new(name))?,
                _ => {
                    games.push(self.read(name)?);
                    continue;
                }
            };
            for name in many {
                games.extend(Some(self.read(&name)?).filter(|(_, rules)| suits(rules)));
            }
        }
        ensure!(!games.is_empty(), "none of these games suits the benchmark");
        Ok(games)
    }

    fn read(&self, name: &str) -> anyhow::Result<(String, Rules)> {
        let in_folder = self
            .games
            .iter()
            .map(|folder| folder.join(format!("{name}.kif")));
        let file = in_folder
            .chain([name.into()])
            .find_map(|path| std::fs::read(path).ok());
        let text = file
            .map(|bytes| decode(&bytes))
            .or_else(|| Some(OWN.iter().find(|own| own.0 == name)?.1.to_owned()))
            .or_else(|| Some(BuiltIn::find(name)?.sheet.to_owned()))
            .or_else(|| BuiltIn::generate(name))
            .with_context(|| format!("there is no game {name}"))?;
        let short = Path::new(name)
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy();
        Ok((
            short.into_owned(),
            Rules::parse(&text).with_context(|| format!("in {name}"))?,
        ))
    }
}

fn sheets_in(folder: &Path) -> anyhow::Result<Vec<String>> {
    let entries = folder
        .read_dir()
        .with_context(|| format!("cannot read {}", folder.display()))?;
    let is_sheet = |path: &PathBuf| {
        path.extension()
            .is_some_and(|ending| ending == "kif" || ending == "gdl" || ending == "hrf")
    };
    let paths = entries.flatten().map(|entry| entry.path()).filter(is_sheet);
    let mut sheets: Vec<String> = paths
        .map(|path| path.to_string_lossy().into_owned())
        .collect();
    sheets.sort();
    Ok(sheets)
}
