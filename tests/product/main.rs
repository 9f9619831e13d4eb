//! Whole-product tests, most of them through the binary and real sockets on loopback.

mod beliefs;
mod browser;
mod commands;
mod games;
mod harness;
mod hidden;
mod implicates;
mod knowledge_corpus;
mod layers;
mod manager;
mod manual;
mod matches;
mod mock;
mod network;
mod page;
mod people;
mod programs;
mod records;
mod released;
mod results;
mod server;
mod sheets;
mod theory;
mod tournament;
mod training;
mod wire;
