//! A model as bytes. `docs/learning.md` describes the format.

use alphorn_gdl::{Fluent, Game, Role};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::canonical::CanonicalNames;
use super::network::{Architecture, NTuple, TupleNetwork};
use super::{Model, ModelProgress};
use crate::learn::places::fluent_terms;
use crate::simulation::players;

const MAGIC: &str = "alphorn model ";
const VERSION: &str = "1";

/// Why some bytes are no model of a game.
#[derive(Debug, PartialEq, thiserror::Error)]
pub(super) enum FormatError {
    #[error("it is no model of alphorn's")]
    Foreign,
    #[error("its format has the version {0}, and this alphorn reads {VERSION}")]
    Version(String),
    #[error("it is damaged: {0}")]
    Damaged(String),
    #[error("it is the model of another game")]
    OtherGame,
}

#[derive(Serialize, Deserialize)]
struct Header {
    key: String,
    #[serde(flatten)]
    progress: ModelProgress,
    players: Vec<String>,
    opposed: bool,
    entries: usize,
    fluents: Vec<String>,
    tuples: Vec<StoredTuple>,
}

#[derive(Serialize, Deserialize)]
struct StoredTuple {
    table: u32,
    negated: bool,
    /// Places in the header's fluents, each with what it adds.
    digits: Vec<(usize, u32)>,
}

pub(super) fn key_text(names: &CanonicalNames) -> String {
    format!("{:016x}", names.key)
}

pub(super) fn encode(model: &Model, game: &Game, names: &CanonicalNames) -> Vec<u8> {
    let TupleNetwork {
        shape,
        weights,
        errors,
        ..
    } = &model.network;
    let stored = |tuple: &NTuple| StoredTuple {
        table: tuple.table,
        negated: tuple.is_negated,
        digits: tuple
            .digits
            .iter()
            .map(|&(fluent, worth)| (fluent.index(), worth))
            .collect(),
    };
    let header = Header {
        key: key_text(names),
        progress: model.progress.clone(),
        players: shape
            .players
            .iter()
            .map(|&role| names.spell(&game.role_term(role)))
            .collect(),
        opposed: shape.is_opposed,
        entries: shape.entries,
        fluents: fluent_terms(game)
            .iter()
            .map(|term| names.spell(term))
            .collect(),
        tuples: shape.tuples.iter().map(stored).collect(),
    };
    let header = serde_json::to_string(&header).expect("a header has no map with odd keys");
    let mut bytes = format!("{MAGIC}{VERSION}\n{header}\n").into_bytes();
    bytes.reserve(12 * weights.len() + 4);
    for number in weights.iter().chain(errors.iter().flatten()) {
        bytes.extend(number.get().to_le_bytes());
    }
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

pub(super) fn decode(
    bytes: &[u8],
    game: &Game,
    names: &CanonicalNames,
) -> Result<Model, FormatError> {
    let damaged = |cause: &str| FormatError::Damaged(cause.to_owned());
    let mut lines = bytes
        .strip_prefix(MAGIC.as_bytes())
        .ok_or(FormatError::Foreign)?
        .splitn(3, |&byte| byte == b'\n');
    let [version, header, rest] = std::array::from_fn(|_| lines.next().unwrap_or_default());
    if version != VERSION.as_bytes() {
        return Err(FormatError::Version(
            version
                .iter()
                .take(20)
                .flat_map(|byte| byte.escape_ascii())
                .map(char::from)
                .collect(),
        ));
    }
    let is_whole = |(_, sum): &(&[u8], &[u8; 4])| {
        crc32fast::hash(&bytes[..bytes.len() - 4]) == u32::from_le_bytes(**sum)
    };
    let (numbers, _) = rest
        .split_last_chunk()
        .filter(is_whole)
        .ok_or_else(|| damaged("its checksum is wrong"))?;
    let header: Header =
        serde_json::from_slice(header).map_err(|error| damaged(&error.to_string()))?;
    let shape = shape(&header, game, names).ok_or(FormatError::OtherGame)?;
    let (numbers, spare) = numbers.as_chunks();
    if shape.entries > numbers.len()
        || numbers.len() != 3 * shape.outputs() * shape.width()
        || !spare.is_empty()
    {
        return Err(damaged("its length does not fit its header"));
    }
    let network = TupleNetwork::new(shape, game.fluent_count());
    for (place, &number) in network
        .weights
        .iter()
        .chain(network.errors.iter().flatten())
        .zip(numbers)
    {
        let number = Some(f32::from_le_bytes(number)).filter(|number| number.is_finite());
        place.set(number.ok_or_else(|| damaged("a weight is no number"))?);
    }
    Ok(Model {
        network,
        progress: header.progress,
    })
}

/// The shape in this game's numbers. A fluent that the game has no number for never holds.
fn shape(header: &Header, game: &Game, names: &CanonicalNames) -> Option<Architecture> {
    let roles: FxHashMap<String, Role> = players(game)
        .into_iter()
        .map(|role| (names.spell(&game.role_term(role)), role))
        .collect();
    let players: Vec<Role> = header
        .players
        .iter()
        .map(|name| roles.get(name).copied())
        .collect::<Option<_>>()?;
    let terms = fluent_terms(game).into_iter().enumerate();
    let fluents: FxHashMap<String, Fluent> = terms
        .map(|(index, term)| (names.spell(&term), Fluent::from_index(index)))
        .collect();
    let digit =
        |&(fluent, worth): &(usize, u32)| Some((*fluents.get(header.fluents.get(fluent)?)?, worth));
    let tuple = |stored: &StoredTuple| NTuple {
        table: stored.table,
        is_negated: stored.negated,
        digits: stored.digits.iter().filter_map(digit).collect(),
    };
    let fits = header.key == key_text(names)
        && players.len() == roles.len()
        && (!header.opposed || players.len() == 2);
    fits.then(|| Architecture {
        players,
        is_opposed: header.opposed,
        tuples: header.tuples.iter().map(tuple).collect(),
        entries: header.entries,
    })
}
