//! A program's files, each loaded once.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use alphorn_alp::{Modules, Program};

use crate::cli::input::read_text;

/// The files that have been loaded.
#[derive(Default)]
pub struct Files(HashSet<PathBuf>);

impl Files {
    pub fn consult(&mut self, program: &mut Program, path: &Path) -> anyhow::Result<()> {
        if let Some((name, text)) = self.read_once(path)? {
            program.consult_with(&name, &text, self)?;
        }
        Ok(())
    }

    fn read_once(&mut self, path: &Path) -> anyhow::Result<Option<(String, String)>> {
        let text = read_text(path)?;
        let is_new = self
            .0
            .insert(path.canonicalize().unwrap_or_else(|_| path.to_owned()));
        Ok(is_new.then(|| (path.display().to_string(), text)))
    }
}

impl Modules for Files {
    /// Looks beside the importing file, for its own extension first. Only Prolog files can be named.
    fn find(&mut self, importer: &str, module: &str) -> Result<Option<(String, String)>, String> {
        let importer = Path::new(importer);
        let mut extensions = [".pl", ".ecl"];
        if importer
            .extension()
            .is_some_and(|extension| extension == "ecl")
        {
            extensions.reverse();
        }
        let names = extensions.map(|extension| {
            format!(
                "{}{extension}",
                module.strip_suffix(extension).unwrap_or(module)
            )
        });
        let folder = importer.parent().unwrap_or(Path::new(""));
        let path = names
            .iter()
            .map(|name| folder.join(name))
            .find(|path| path.is_file());
        let path = path.ok_or_else(|| {
            format!(
                "cannot find the module {module}: there is no {} beside this file",
                names.join(" or ")
            )
        })?;
        self.read_once(&path).map_err(|error| format!("{error:#}"))
    }
}
