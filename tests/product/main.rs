//! Whole-product tests, most of them through the binary and real sockets on loopback.

mod beliefs;
mod commands;
mod games;
mod harness;
mod hidden;
mod implicates;
mod knowledge_corpus;
mod manager;
mod matches;
mod mock;
mod page;
mod programs;
mod records;
mod server;
mod sheets;
mod theory;
mod tournament;
mod wire;
