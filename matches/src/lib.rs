//! The General Game Playing protocol, a game manager, match records and replay.
