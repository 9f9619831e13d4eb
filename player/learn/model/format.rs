//! A model as bytes. `docs/learning.md` describes the format.

use std::hash::Hash;

use alphorn_gdl::{Fluent, Game, Move, Role};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::canonical::CanonicalNames;
use super::network::matrix::{Matrix, floats, floats_mut};
use super::network::perceptron::Perceptron;
use super::network::tuples::{NTuple, Tables, TupleNetwork};
use super::network::{Dimensions, ModelNetwork};
use super::{Model, ModelProgress};
use crate::learn::captures::Captures;
use crate::learn::places::fluent_terms;
use crate::simulation::{Real, players};

const MAGIC: &str = "alphorn model ";
const VERSION: &str = "2";
/// It has no perceptron, and is else the same.
const FIRST_VERSION: &str = "1";
/// Far above what training makes. They keep a forged header from taking all memory.
const MAX_HIDDEN: usize = 4096;
const MAX_HEADS: usize = 64;

/// Why some bytes are no model of a game.
#[derive(Debug, PartialEq, thiserror::Error)]
pub(super) enum FormatError {
    #[error("it is no model of alphorn's")]
    Foreign,
    #[error("its format has the version {0}, and this alphorn reads {FIRST_VERSION} and {VERSION}")]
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
    fluents: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    perceptron: Option<StoredPerceptron>,
    entries: usize,
    #[serde(default)]
    shared: usize,
    tuples: Vec<StoredTuple>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    captures: Option<StoredCaptures>,
}

#[derive(Serialize, Deserialize)]
struct StoredCaptures {
    /// Sets of places in the header's fluents.
    victims: Vec<Vec<usize>>,
    /// For each of the perceptron's moves, one of those sets.
    targets: Vec<u32>,
}

#[derive(Serialize, Deserialize)]
struct StoredPerceptron {
    hidden: usize,
    /// Whether its values count.
    #[serde(default)]
    deep: bool,
    heads: usize,
    /// Places in the header's fluents, each with what it adds to the head.
    phase: Vec<(usize, usize)>,
    moves: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct StoredTuple {
    table: u32,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    head: Option<usize>,
    negated: bool,
    /// Places in the header's fluents, each with what it adds.
    digits: Vec<(usize, u32)>,
}

pub(super) fn key_text(names: &CanonicalNames) -> String {
    format!("{:016x}", names.key)
}

fn fluent_names(game: &Game, names: &CanonicalNames) -> Vec<String> {
    fluent_terms(game)
        .iter()
        .map(|term| names.spell(term))
        .collect()
}

fn role_names(game: &Game, names: &CanonicalNames, roles: &[Role]) -> Vec<String> {
    roles
        .iter()
        .map(|&role| names.spell(&game.role_term(role)))
        .collect()
}

fn move_names(game: &Game, names: &CanonicalNames) -> Vec<String> {
    let name = |action: Move| {
        let terms = [
            game.role_term(game.move_role(action)),
            game.move_term(action),
        ];
        terms.map(|term| names.spell(&term)).join(" ")
    };
    (0..game.move_count())
        .map(Move::from_index)
        .map(name)
        .collect()
}

pub(super) fn encode(model: &Model, game: &Game, names: &CanonicalNames) -> Vec<u8> {
    let (network, dimensions) = (&model.network, &model.network.dimensions);
    let tuple = |tuple: &NTuple| StoredTuple {
        table: tuple.table,
        head: tuple.head,
        negated: tuple.is_negated,
        digits: numbered(&tuple.digits),
    };
    let header = Header {
        key: key_text(names),
        progress: model.progress.clone(),
        players: role_names(game, names, &network.players),
        opposed: network.is_opposed,
        fluents: fluent_names(game, names),
        perceptron: network
            .perceptron
            .as_ref()
            .map(|perceptron| StoredPerceptron {
                hidden: perceptron.hidden(),
                deep: network.is_deep,
                heads: dimensions.heads,
                phase: numbered(&dimensions.phase),
                moves: move_names(game, names),
            }),
        entries: network.tuples.tables.entries,
        shared: network.tuples.tables.shared,
        tuples: network.tuples.tables.tuples.iter().map(tuple).collect(),
        captures: network.captures.as_ref().map(|captures| {
            let places = |set: &Vec<Fluent>| set.iter().map(|fluent| fluent.index()).collect();
            StoredCaptures {
                victims: captures.victims.iter().map(places).collect(),
                targets: captures.targets.clone(),
            }
        }),
    };
    let header = serde_json::to_string(&header).expect("a header has no map with odd keys");
    let mut bytes = format!("{MAGIC}{VERSION}\n{header}\n").into_bytes();
    let of_tables = network.tuples.numbers().map(Real::get);
    let layers = network
        .perceptron
        .iter()
        .flat_map(|perceptron| perceptron.layers());
    let weights = of_tables.chain(layers.flat_map(|layer| floats(&layer.blocks)));
    weights.for_each(|weight| bytes.extend(weight.to_le_bytes()));
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

fn numbered<T: Copy>(digits: &[(Fluent, T)]) -> Vec<(usize, T)> {
    digits
        .iter()
        .map(|&(fluent, worth)| (fluent.index(), worth))
        .collect()
}

fn damaged(cause: &str) -> FormatError {
    FormatError::Damaged(cause.to_owned())
}

fn misfit() -> FormatError {
    damaged("its length does not fit its header")
}

/// The header and the numbers.
fn unpack(bytes: &[u8]) -> Result<(Header, Vec<f32>), FormatError> {
    let mut lines = bytes
        .strip_prefix(MAGIC.as_bytes())
        .ok_or(FormatError::Foreign)?
        .splitn(3, |&byte| byte == b'\n');
    let [version, header, rest] = std::array::from_fn(|_| lines.next().unwrap_or_default());
    if version != FIRST_VERSION.as_bytes() && version != VERSION.as_bytes() {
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
    let (numbers, []) = numbers.as_chunks() else {
        return Err(misfit());
    };
    let numbers: Vec<f32> = numbers.iter().copied().map(f32::from_le_bytes).collect();
    match numbers.iter().all(|number| number.is_finite()) {
        true => Ok((header, numbers)),
        false => Err(damaged("a weight is no number")),
    }
}

pub(super) fn decode(
    bytes: &[u8],
    game: &Game,
    names: &CanonicalNames,
) -> Result<Model, FormatError> {
    let (header, numbers) = unpack(bytes)?;
    let roles = players(game);
    let seats = places(&header.players, &role_names(game, names, &roles));
    let fits = header.key == key_text(names)
        && seats.len() == roles.len()
        && (!header.opposed || roles.len() == 2);
    let players = seats
        .iter()
        .map(|&seat| Some(roles[seat?]))
        .collect::<Option<_>>();
    let players: Vec<Role> = players.filter(|_| fits).ok_or(FormatError::OtherGame)?;
    let mut reader = WeightReader {
        dimensions: Dimensions::new(game, players.len(), header.opposed),
        fluents: places(&header.fluents, &fluent_names(game, names)),
        rest: &numbers,
    };
    let (mut perceptron, mut captures) = (None, None);
    if let Some(stored) = &header.perceptron {
        let moves = places(&stored.moves, &move_names(game, names));
        perceptron = Some(reader.perceptron(stored, &moves).ok_or_else(misfit)?);
        let is_duel = header.opposed && game.role_count() == 2;
        let stored = header.captures.as_ref().filter(|_| is_duel);
        captures = stored.map(|stored| reader.captures(stored, &moves));
    }
    let network = ModelNetwork {
        players,
        is_opposed: header.opposed,
        tuples: reader.tuples(&header).ok_or_else(misfit)?,
        dimensions: reader.dimensions,
        is_deep: header.perceptron.is_some_and(|stored| stored.deep),
        perceptron,
        captures,
    };
    Ok(Model {
        network,
        progress: header.progress,
    })
}

/// Where each stored name is among this game's. A fluent or move that it lacks never occurs.
fn places<T: Eq + Hash>(stored: &[T], own: &[T]) -> Vec<Option<usize>> {
    let places: FxHashMap<&T, usize> = own.iter().zip(0..).collect();
    stored
        .iter()
        .map(|name| places.get(name).copied())
        .collect()
}

/// Takes the stored weights from the last on, and puts them where this game's numbers want them.
struct WeightReader<'a> {
    dimensions: Dimensions,
    fluents: Vec<Option<usize>>,
    rest: &'a [f32],
}

impl WeightReader<'_> {
    fn digits<T: Copy>(&self, stored: &[(usize, T)]) -> Vec<(Fluent, T)> {
        let digit = |&(at, worth): &(usize, T)| {
            Some((Fluent::from_index((*self.fluents.get(at)?)?), worth))
        };
        stored.iter().filter_map(digit).collect()
    }

    fn captures(&self, stored: &StoredCaptures, moves: &[Option<usize>]) -> Captures {
        let fluent = |&at: &usize| Some(Fluent::from_index((*self.fluents.get(at)?)?));
        let sets = stored.victims.iter().skip(1);
        let sets = sets.map(|set| set.iter().filter_map(fluent).collect());
        let victims: Vec<_> = [Vec::new()].into_iter().chain(sets).collect();
        let mut targets = vec![0; self.dimensions.moves];
        for (place, &target) in moves.iter().zip(&stored.targets) {
            if let Some(place) = place.filter(|_| (target as usize) < victims.len()) {
                targets[place] = target;
            }
        }
        Captures { victims, targets }
    }

    fn tuples(&self, header: &Header) -> Option<TupleNetwork> {
        let (
            entries,
            Dimensions {
                numbers, outputs, ..
            },
        ) = (header.entries, &self.dimensions);
        (entries <= self.rest.len() && self.rest.len() == 3 * outputs * (entries + numbers))
            .then_some(())?;
        let tuple = |stored: &StoredTuple| NTuple {
            table: stored.table,
            head: stored.head,
            is_negated: stored.negated,
            digits: self.digits(&stored.digits),
        };
        let tuples = header.tuples.iter().map(tuple).collect();
        let network = TupleNetwork::new(
            Tables {
                tuples,
                entries,
                shared: header.shared.min(entries),
            },
            &self.dimensions,
        );
        network
            .numbers()
            .zip(self.rest)
            .for_each(|(place, &number)| place.set(number));
        Some(network)
    }

    fn perceptron(
        &mut self,
        stored: &StoredPerceptron,
        moves: &[Option<usize>],
    ) -> Option<Perceptron> {
        let is_sound = (1..=MAX_HEADS).contains(&stored.heads)
            && (1..=MAX_HIDDEN).contains(&stored.hidden)
            && stored.hidden.is_multiple_of(64)
            && stored.phase.iter().all(|&(_, worth)| worth < stored.heads);
        is_sound.then_some(())?;
        (self.dimensions.heads, self.dimensions.phase) = (stored.heads, self.digits(&stored.phase));
        let as_stored = Dimensions {
            fluents: self.fluents.len(),
            moves: moves.len(),
            ..self.dimensions.clone()
        };
        let count = Perceptron::weights(&as_stored, stored.hidden);
        let weights = self.rest.split_off(self.rest.len().checked_sub(count)?..)?;
        let mut perceptron = Perceptron::zeros(Perceptron::shapes(&as_stored, stored.hidden));
        let places = perceptron
            .layers_mut()
            .into_iter()
            .flat_map(|layer| floats_mut(&mut layer.blocks));
        places
            .zip(weights)
            .for_each(|(place, weight)| *place = *weight);
        let with_bias = [&self.fluents[..], &[Some(self.dimensions.fluents)]].concat();
        perceptron.first = reordered(&perceptron.first, &with_bias, self.dimensions.fluents + 1);
        perceptron.policy = reordered(&perceptron.policy, moves, self.dimensions.moves);
        Some(perceptron)
    }
}

fn reordered(stored: &Matrix, places: &[Option<usize>], rows: usize) -> Matrix {
    let mut matrix = Matrix::zeros(rows, stored.width);
    for (row, place) in places.iter().enumerate() {
        if let Some(place) = *place {
            matrix.row_mut(place).copy_from_slice(stored.row(row));
        }
    }
    matrix
}
