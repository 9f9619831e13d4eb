//! Where models are kept between matches: in a folder, and after a preview in memory.

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::{fmt, fs};

use alphorn_gdl::Game;
use alphorn_matches::write_atomically;

use super::Model;
use super::canonical::{CanonicalNames, sentences};
use super::format::{decode, encode, key_text};

/// Far above the largest model, which has 50 MB.
const MAX_FILE_BYTES: u64 = 256 << 20;
/// How many names a game's model may have. The later ones are for when the first are taken by other files.
const NAMES: usize = 16;

/// Where a player looks for models. By default that is nowhere, and it learns on the clock alone.
///
/// Clones share what has been learnt in a preview.
#[derive(Clone, Default)]
pub struct Models {
    folder: Option<PathBuf>,
    previewed: Arc<Mutex<Option<Arc<[u8]>>>>,
}

impl fmt::Debug for Models {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Models")
            .field("folder", &self.folder)
            .finish_non_exhaustive()
    }
}

impl Models {
    /// The models that `alphorn train` keeps in a folder. A player only reads them.
    pub fn in_folder(folder: impl Into<PathBuf>) -> Models {
        Models {
            folder: Some(folder.into()),
            ..Models::default()
        }
    }

    fn previewed(&self) -> Option<Arc<[u8]>> {
        self.previewed
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.folder.is_none() && self.previewed().is_none()
    }
}

/// The place of one game's model.
pub(crate) struct Shelf {
    game: Game,
    names: CanonicalNames,
    models: Models,
    /// The file that has its model, or else the first name that is free.
    pub file: Option<PathBuf>,
}

impl Shelf {
    /// With the game's model, if there is one. A file that cannot be used gets a warning and is left alone.
    pub fn open(models: &Models, game: &Game) -> (Shelf, Option<Model>) {
        let names = CanonicalNames::new(&sentences(game.rules()));
        let mut shelf = Shelf {
            game: game.clone(),
            names,
            models: models.clone(),
            file: None,
        };
        // A preview has gone on from the stored model.
        let previewed = models
            .previewed()
            .and_then(|bytes| decode(&bytes, game, &shelf.names).ok());
        let model = previewed.or_else(|| shelf.read(models.folder.as_ref()?));
        (shelf, model)
    }

    fn read(&mut self, folder: &Path) -> Option<Model> {
        let key = key_text(&self.names);
        for copy in 1..=NAMES {
            let file = folder.join(if copy == 1 {
                format!("{key}.model")
            } else {
                format!("{key}.{copy}.model")
            });
            let mut bytes = Vec::new();
            let cause = match fs::File::open(&file)
                .and_then(|open| open.take(MAX_FILE_BYTES).read_to_end(&mut bytes))
            {
                Err(error) if error.kind() == io::ErrorKind::NotFound => {
                    self.file.get_or_insert(file);
                    continue;
                }
                Err(error) => error.to_string(),
                Ok(_) => match decode(&bytes, &self.game, &self.names) {
                    Ok(model) => {
                        self.file = Some(file);
                        return Some(model);
                    }
                    Err(error) => error.to_string(),
                },
            };
            tracing::warn!("{} is left alone and not used: {cause}", file.display());
        }
        None
    }

    /// Replaces the file in one step, or without one keeps the model for the next match.
    pub fn save(&self, model: &Model) -> io::Result<()> {
        let bytes = encode(model, &self.game, &self.names);
        let Some(file) = &self.file else {
            *self
                .models
                .previewed
                .lock()
                .unwrap_or_else(PoisonError::into_inner) = Some(bytes.into());
            return Ok(());
        };
        file.parent().map(fs::create_dir_all).transpose()?;
        write_atomically(file, &bytes)
    }
}
