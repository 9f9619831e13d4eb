//! Hash-consed two-input gates over numbered inputs: the last form before machine code.

use rustc_hash::FxHashMap;

use super::Wire;
use super::network::Feedback;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    False,
    Input(u32),
    /// A variable of [`Gates::feedback`].
    Feedback(u32),
    And(Wire, Wire),
    Xor(Wire, Wire),
}

/// A gate comes after its inputs.
pub struct Gates {
    pub ops: Vec<Op>,
    pub feedback: Vec<Feedback>,
    /// For each gate, the first few of which it is the later input, or 0. Most have no more, and
    /// these are near at hand, where a look into the table of all others would miss the cache.
    readers: Vec<[u32; 4]>,
    known: FxHashMap<Op, Wire>,
}

impl Default for Gates {
    fn default() -> Self {
        Gates {
            ops: vec![Op::False],
            feedback: Vec::new(),
            readers: vec![[0; 4]],
            known: FxHashMap::default(),
        }
    }
}

impl Gates {
    pub fn intern(&mut self, op: Op) -> Wire {
        let new = Wire::of(self.ops.len());
        let near = match op {
            Op::And(_, later) | Op::Xor(_, later) => (self.readers[later.gate()].iter_mut())
                .find(|gate| **gate == 0 || self.ops[**gate as usize] == op),
            _ => None,
        };
        let wire = match near {
            Some(place @ 0) => {
                *place = new.gate() as u32;
                new
            }
            Some(gate) => Wire::of(*gate as usize),
            None => *self.known.entry(op).or_insert(new),
        };
        if wire == new {
            self.ops.push(op);
            self.readers.push([0; 4]);
        }
        wire
    }

    /// For each gate, one more than the highest cycle that it reads, or 0.
    pub fn levels(&self) -> Vec<u32> {
        let mut levels: Vec<u32> = Vec::with_capacity(self.ops.len());
        for op in &self.ops {
            levels.push(match *op {
                Op::False | Op::Input(_) => 0,
                Op::Feedback(variable) => self.feedback[variable as usize].cycle + 1,
                Op::And(a, b) | Op::Xor(a, b) => levels[a.gate()].max(levels[b.gate()]),
            });
        }
        levels
    }

    pub fn input(&mut self, input: usize) -> Wire {
        self.intern(Op::Input(input as u32))
    }

    pub fn find_input(&self, input: usize) -> Option<Wire> {
        self.known.get(&Op::Input(input as u32)).copied()
    }

    pub fn and(&mut self, a: Wire, b: Wire) -> Wire {
        match (a.min(b), a.max(b)) {
            (Wire::TRUE, other) => other,
            (a, b) if a == Wire::FALSE || a == !b => Wire::FALSE,
            (a, b) if a == b => a,
            (a, b) => self.intern(Op::And(a, b)),
        }
    }

    pub fn or(&mut self, a: Wire, b: Wire) -> Wire {
        !self.and(!a, !b)
    }

    pub fn xor(&mut self, a: Wire, b: Wire) -> Wire {
        let plain = match (Wire::of(a.min(b).gate()), Wire::of(a.max(b).gate())) {
            (Wire::FALSE, other) => other,
            (a, b) if a == b => Wire::FALSE,
            (a, b) => self.intern(Op::Xor(a, b)),
        };
        plain.negated_if(a.is_negated() != b.is_negated())
    }

    pub fn select(&mut self, condition: Wire, then: Wire, otherwise: Wire) -> Wire {
        if then == otherwise {
            then
        } else if then == Wire::TRUE {
            self.or(condition, otherwise)
        } else if otherwise == Wire::TRUE {
            self.or(!condition, then)
        } else {
            let (then, otherwise) = (self.and(condition, then), self.and(!condition, otherwise));
            self.or(then, otherwise)
        }
    }

    pub fn all(&mut self, wires: impl IntoIterator<Item = Wire>) -> Wire {
        wires
            .into_iter()
            .fold(Wire::TRUE, |all, wire| self.and(all, wire))
    }

    pub fn any(&mut self, wires: impl IntoIterator<Item = Wire>) -> Wire {
        !self.all(wires.into_iter().map(|wire| !wire))
    }
}
