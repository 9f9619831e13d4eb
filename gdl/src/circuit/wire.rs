//! The edge of every circuit in this crate.

use std::ops::Not;

/// The output of a gate, or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Wire(pub(crate) u32);

impl Wire {
    /// Never holds. This is the output of gate 0.
    pub const FALSE: Wire = Wire(0);
    /// Always holds.
    pub const TRUE: Wire = Wire(1);

    #[inline]
    pub(crate) fn of(gate: usize) -> Wire {
        Wire((gate as u32) << 1)
    }

    #[inline]
    pub(crate) fn negated_if(self, negate: bool) -> Wire {
        Wire(self.0 ^ u32::from(negate))
    }

    /// The same edge after each gate has been replaced by a wire.
    #[inline]
    pub(crate) fn through(self, images: &[Wire]) -> Wire {
        images[self.gate()].negated_if(self.is_negated())
    }

    /// The position of its gate in [`Circuit::gates`](crate::Circuit::gates).
    #[inline]
    pub fn gate(self) -> usize {
        (self.0 >> 1) as usize
    }

    /// Whether it holds when the gate does not.
    #[inline]
    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }
}

impl Not for Wire {
    type Output = Wire;

    #[inline]
    fn not(self) -> Wire {
        Wire(self.0 ^ 1)
    }
}
