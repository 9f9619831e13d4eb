//! Players that need no search: the two yardsticks, players elsewhere, and scrambling.

mod remote;
mod scrambled;
mod simple;

pub use remote::Remote;
pub use scrambled::Scrambled;
pub use simple::Simple;
