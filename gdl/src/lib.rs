//! Game Description Language rules as a fast state machine.
