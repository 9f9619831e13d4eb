//! What all the layers above run games with: a thread's machine, the limits on its work, and
//! batches of random matches.

mod draw;
pub(crate) mod joint;
mod limits;
mod random_matches;
mod real;
mod roles;
pub(crate) mod states;
mod worker;

pub(crate) use draw::draw_weighted;
pub use limits::{Effort, Limits, Method};
pub(crate) use random_matches::{RandomMatch, RandomMatches, walk};
pub(crate) use real::Real;
pub(crate) use roles::{best_score, opponents, players};
pub(crate) use worker::{Worker, in_parallel};
