//! Files that are whole or absent, whenever the process dies.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::Record;

/// Replaces a file's content in one step.
pub fn write_atomically(path: &Path, content: &[u8]) -> io::Result<()> {
    // A device or a pipe, such as /dev/stdout, cannot be replaced.
    if fs::symlink_metadata(path).is_ok_and(|found| !found.is_file()) {
        return fs::write(path, content);
    }
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty());
    staged(folder.unwrap_or(Path::new(".")), content)?.persist(path)?;
    Ok(())
}

/// A hidden file in the folder that has the content safely on disk.
fn staged(folder: &Path, content: &[u8]) -> io::Result<NamedTempFile> {
    // Opened by hand, so that it gets the user's usual permissions.
    let create = |path: &Path| fs::File::create_new(path);
    let mut file = tempfile::Builder::new()
        .suffix(".part")
        .make_in(folder, create)?;
    file.write_all(content)?;
    file.as_file().sync_all()?;
    Ok(file)
}

impl Record {
    /// Writes the record as JSON to a new file in a folder, which is made if need be.
    ///
    /// The name comes from the match's id, of which only letters, digits, `-` and `_` are kept.
    /// No file is ever replaced.
    pub fn save(&self, folder: &Path) -> io::Result<PathBuf> {
        const MOST_CHARACTERS: usize = 100;
        fs::create_dir_all(folder)?;
        let plain = |c: char| {
            if c.is_ascii_alphanumeric() || c == '-' {
                c
            } else {
                '_'
            }
        };
        let stem: String = self.id.chars().take(MOST_CHARACTERS).map(plain).collect();
        let stem = Some(stem.trim_start_matches(['-', '_']))
            .filter(|stem| !stem.is_empty())
            .unwrap_or("match");
        let mut file = staged(folder, (self.to_json() + "\n").as_bytes())?;
        let mut path = folder.join(format!("{stem}.json"));
        for copy in 2.. {
            match file.persist_noclobber(&path) {
                Ok(_) => break,
                Err(failed) if failed.error.kind() == io::ErrorKind::AlreadyExists => {
                    file = failed.file
                }
                Err(failed) => return Err(failed.error),
            }
            path = folder.join(format!("{stem}.{copy}.json"));
        }
        Ok(path)
    }
}
