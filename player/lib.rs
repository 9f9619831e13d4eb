//! A General Game Playing player for GDL and GDL-II.

pub mod search;
