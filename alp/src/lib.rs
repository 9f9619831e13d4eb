//! Agent logic programs: Prolog with actions, sensing and prime-implicate knowledge.
