//! Dense numbers for a game's roles, fluents, moves and percepts.
//!
//! The numbers belong to one [`Game`](crate::Game). A compiled game has them all from the start;
//! the interpreter adds each when it first meets it.

use std::hash::Hash;
use std::sync::{PoisonError, RwLock, RwLockReadGuard};

use rustc_hash::FxHashMap;

use crate::Term;

macro_rules! dense_id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);

        impl $name {
            /// The one with this number.
            #[inline]
            pub fn from_index(index: usize) -> Self {
                Self(index as u32)
            }

            /// Its number, counted from 0 without gaps.
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}

dense_id! {
    /// A role, numbered in the order of the sheet.
    Role
}
dense_id! {
    /// A fact that may hold in a state.
    Fluent
}
dense_id! {
    /// A move of one role: two roles' `noop`s are two moves.
    Move
}
dense_id! {
    /// Something that a role may see.
    Percept
}

/// The tables of one game, shared by its threads.
#[derive(Default)]
pub(crate) struct Vocabulary {
    pub fluents: Numbering<Term>,
    pub moves: Numbering<(Role, Term)>,
    pub percepts: Numbering<Term>,
}

/// Numbers values in the order of their arrival.
pub(crate) struct Numbering<T>(RwLock<Numbered<T>>);

struct Numbered<T> {
    values: Vec<T>,
    numbers: FxHashMap<T, usize>,
}

impl<T> Default for Numbering<T> {
    fn default() -> Self {
        Numbering(RwLock::new(Numbered {
            values: Vec::new(),
            numbers: FxHashMap::default(),
        }))
    }
}

impl<T: Clone + Eq + Hash> Numbering<T> {
    fn read(&self) -> RwLockReadGuard<'_, Numbered<T>> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn len(&self) -> usize {
        self.read().values.len()
    }

    pub fn value(&self, number: usize) -> T {
        self.read().values[number].clone()
    }

    pub fn find(&self, value: &T) -> Option<usize> {
        self.read().numbers.get(value).copied()
    }

    /// Adds values that are all new.
    pub fn extend(&self, new: impl ExactSizeIterator<Item = T>) {
        let mut table = self.0.write().unwrap_or_else(PoisonError::into_inner);
        table.numbers.reserve(new.len());
        for value in new {
            let number = table.values.len();
            table.numbers.insert(value.clone(), number);
            table.values.push(value);
        }
    }

    pub fn add(&self, value: &T) -> usize {
        if let Some(number) = self.find(value) {
            return number;
        }
        let mut table = self.0.write().unwrap_or_else(PoisonError::into_inner);
        let Numbered { values, numbers } = &mut *table;
        *numbers.entry(value.clone()).or_insert_with(|| {
            values.push(value.clone());
            values.len() - 1
        })
    }
}
