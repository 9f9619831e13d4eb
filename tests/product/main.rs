//! The whole product, through the library, the binary and real sockets.

mod beliefs;
mod hidden;
mod knowledge_corpus;
mod theory;
