//! Players that need no search: the two yardsticks, players elsewhere, and scrambling.

#[cfg(feature = "http")]
mod remote;
mod scrambled;
mod simple;

#[cfg(feature = "http")]
pub use remote::Remote;
pub use scrambled::Scrambled;
pub use simple::Simple;
