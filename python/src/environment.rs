//! Observations and batches of matches, as bytes that NumPy wraps without a copy.

use alphorn::environment;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::calls::{self, interruptible, refusal, term, terms};
use crate::game::{Game, Position};

/// Above any real use, and below what would get the process killed.
const MAX_BYTES: usize = 4 << 30;

type Bytes<'py> = Bound<'py, PyByteArray>;

#[pyclass(frozen)]
pub struct Encoding(environment::Encoding);

#[pymethods]
impl Encoding {
    #[new]
    fn new(game: &Game, tell: &str) -> PyResult<Encoding> {
        let encoding = environment::Encoding::new(&game.game, calls::tell(tell)?);
        encoding.map(Encoding).ok_or_else(|| {
            refusal(
                "this game is too large to compile, so its moves and fluents cannot be numbered",
            )
        })
    }

    fn actions(&self) -> Vec<String> {
        self.0.actions().to_vec()
    }

    fn features(&self) -> Vec<String> {
        self.0.features().to_vec()
    }

    fn is_hidden(&self) -> bool {
        self.0.is_hidden()
    }

    fn traits(&self, py: Python, max_steps: usize) -> PyResult<(usize, bool, Option<u32>)> {
        let traits = interruptible(py, || {}, || self.0.traits(max_steps))?;
        Ok((traits.longest, traits.is_simultaneous, traits.goal_sum))
    }

    /// A player's observation. `steps` has its move and its percepts at each step of a hidden game.
    fn observe<'py>(
        &self,
        py: Python<'py>,
        position: &Position,
        role: usize,
        steps: Vec<(String, Vec<String>)>,
    ) -> PyResult<Bytes<'py>> {
        let (game, role) = (self.0.game(), alphorn_gdl::Role::from_index(role));
        PyByteArray::new_with(py, self.0.features().len(), |row| {
            if !self.0.is_hidden() {
                self.0.show(&position.state, row);
                return Ok(());
            }
            for (own, seen) in steps {
                let own = game
                    .find_move(role, &term(&own)?)
                    .ok_or_else(|| refusal("the state is of another game"))?;
                let seen: Vec<_> = terms(&seen)?
                    .iter()
                    .filter_map(|percept| game.percept(percept))
                    .collect();
                self.0.remember(own, &seen, row);
            }
            Ok(())
        })
    }
}

#[pyclass]
pub struct Environment(std::sync::Mutex<environment::MatchBatch>);

impl Environment {
    fn inner(&mut self) -> &mut environment::MatchBatch {
        self.0
            .get_mut()
            .unwrap_or_else(std::sync::PoisonError::into_inner)
    }
}

#[pymethods]
impl Environment {
    #[new]
    fn new(encoding: &Encoding, size: usize, max_steps: usize, seed: u64) -> PyResult<Environment> {
        let encoding = encoding.0.clone();
        let each =
            256 + encoding.players().len() * (encoding.actions().len() + encoding.features().len());
        if !(1..=MAX_BYTES / each).contains(&size) {
            return Err(refusal(format!(
                "a batch of this game has from 1 to {} matches",
                MAX_BYTES / each
            )));
        }
        let environment = environment::MatchBatch::new(encoding, size, max_steps, seed);
        Ok(Environment(
            environment
                .ok_or_else(|| refusal("no player has a move in this game"))?
                .into(),
        ))
    }

    fn seed(&mut self, seed: u64) {
        self.inner().seed(seed);
    }

    /// Begins the matches anew whose bytes are not 0.
    fn reset(&mut self, which: &[u8]) {
        let inner = self.inner();
        let chosen = (0..inner.ended().len())
            .zip(which)
            .filter(|&(_, &is_chosen)| is_chosen != 0);
        inner.reset(chosen.map(|(index, _)| index));
    }

    /// Takes 32-bit actions, and gives the goals and which matches have ended.
    fn step<'py>(&mut self, py: Python<'py>, actions: &[u8]) -> PyResult<(Bytes<'py>, Bytes<'py>)> {
        let inner = self.inner();
        let (actions, _) = actions.as_chunks();
        if actions.len() != inner.goals().len() {
            return Err(refusal(
                "there must be one action for each match and player",
            ));
        }
        let actions = Vec::from_iter(actions.iter().copied().map(i32::from_ne_bytes));
        py.detach(|| inner.step(&actions)).map_err(refusal)?;
        Ok((
            PyByteArray::new(py, inner.goals()),
            PyByteArray::new(py, inner.ended()),
        ))
    }

    /// The observations and the masks.
    fn look<'py>(&mut self, py: Python<'py>) -> PyResult<(Bytes<'py>, Bytes<'py>)> {
        let inner = self.inner();
        let filled = |length, write: &dyn Fn(&mut [u8])| {
            PyByteArray::new_with(py, length, |bytes| {
                write(bytes);
                Ok(())
            })
        };
        let observations = filled(inner.observations_len(), &|bytes| {
            inner.write_observations(bytes)
        })?;
        Ok((
            observations,
            filled(inner.masks_len(), &|bytes| inner.write_masks(bytes))?,
        ))
    }

    fn sample<'py>(&mut self, py: Python<'py>) -> Bytes<'py> {
        let bytes: Vec<u8> = self
            .inner()
            .sample()
            .into_iter()
            .flat_map(i32::to_ne_bytes)
            .collect();
        PyByteArray::new(py, &bytes)
    }
}
