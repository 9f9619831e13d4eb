//! The store of nodes: one for each state, however it is reached, within a fixed memory.
//!
//! Threads add nodes and follow links under a shared lock. Only making room takes the exclusive
//! one, and briefly: it drops the nodes that have been idle longest from one stretch of slots. A link
//! carries a tag of its target's state, so links to dropped nodes need not be found: they just fail.
//! States that the match has left behind are never visited again, and go the same way.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize};

use alphorn_gdl::State;

use super::node::{Edge, StateNode};
use crate::simulation::states::fingerprint;

/// A node's tag and slot in one word, which is never 0.
pub(super) type NodeLink = u64;

/// How many places of the index a state may be in: one cache line.
const BUCKET: usize = 8;
/// How many slots are swept at a time.
const STRETCH: usize = 1 << 15;
/// A slot with its share of the index, both of which may have just doubled.
const SLOT_BYTES: usize =
    size_of::<OnceLock<StateNode>>() + 4 * size_of::<AtomicU64>() + size_of::<u32>();

pub(super) fn tag_of(state: &State) -> u32 {
    (fingerprint(state, &State::default()) as u32).max(1)
}

pub(super) struct Graph {
    slots: Vec<OnceLock<StateNode>>,
    /// Empty slots, of which the first `taken` have been handed out.
    free: Vec<u32>,
    taken: AtomicUsize,
    /// Links by their tags. It may forget a node, which costs a transposition and nothing more.
    index: Vec<AtomicU64>,
    heap_bytes: AtomicUsize,
    max_bytes: usize,
    /// Counts the batches.
    pub clock: AtomicU32,
    /// Where the next sweep starts.
    hand: usize,
}

impl Graph {
    pub fn new(max_bytes: usize) -> Graph {
        let (slots, free, taken, heap_bytes, clock) = Default::default();
        let index = (0..BUCKET).map(|_| AtomicU64::new(0)).collect();
        Graph {
            slots,
            free,
            taken,
            index,
            heap_bytes,
            max_bytes,
            clock,
            hand: 0,
        }
    }

    pub fn bytes(&self) -> usize {
        self.heap_bytes.load(Relaxed) + self.slots.len() * SLOT_BYTES
    }

    #[inline]
    pub fn get(&self, link: NodeLink) -> Option<&StateNode> {
        let node = self
            .slots
            .get(link as u32 as usize)
            .filter(|_| link != 0)?
            .get()?;
        (node.tag == (link >> 32) as u32).then_some(node)
    }

    #[inline]
    pub fn child(&self, edge: &Edge) -> Option<&StateNode> {
        self.get(edge.child.load(Acquire))
    }

    fn bucket(&self, tag: u32) -> &[AtomicU64] {
        &self.index[(tag as usize * BUCKET) & (self.index.len() - 1)..][..BUCKET]
    }

    pub fn find(&self, state: &State) -> Option<NodeLink> {
        let tag = tag_of(state);
        let mut links = self.bucket(tag).iter().map(|place| place.load(Acquire));
        links.find(|&link| {
            (link >> 32) as u32 == tag && self.get(link).is_some_and(|node| node.state == *state)
        })
    }

    /// Stores a node, if there is room. Until it is [published](Graph::publish), `find` misses it.
    pub fn add(&self, node: StateNode) -> Option<NodeLink> {
        let slot = *self.free.get(self.taken.fetch_add(1, AcqRel))?;
        let link = u64::from(node.tag) << 32 | u64::from(slot);
        node.touched.store(self.clock.load(Relaxed), Relaxed);
        self.heap_bytes.fetch_add(node.heap_bytes(), Relaxed);
        self.slots[slot as usize].set(node).ok().map(|()| link)
    }

    pub fn publish(&self, link: NodeLink) {
        let bucket = self.bucket((link >> 32) as u32);
        let empty = bucket.iter().find(|place| place.load(Relaxed) == 0);
        empty
            .unwrap_or(&bucket[link as usize % BUCKET])
            .store(link, Release);
    }

    pub fn is_full(&self) -> bool {
        self.bytes() > self.max_bytes
    }

    pub fn has_free_slot(&self) -> bool {
        self.taken.load(Relaxed) < self.free.len()
    }

    /// Whether [`make_room`](Graph::make_room) is due before this many nodes are added.
    pub fn lacks_room(&self, nodes: usize) -> bool {
        self.taken.load(Relaxed) + nodes > self.free.len() || self.is_full()
    }

    /// Grows or sweeps, never dropping `root`.
    pub fn make_room(&mut self, nodes: usize, root: NodeLink) {
        let taken = std::mem::take(self.taken.get_mut()).min(self.free.len());
        self.free.drain(..taken);
        let more = (self.slots.len() / 4).min(STRETCH * 2).max(nodes);
        let can_grow =
            self.bytes() + more * SLOT_BYTES <= self.max_bytes || self.slots.len() < nodes * 2;
        if self.free.len() < nodes && can_grow {
            self.grow(more);
        } else if self.lacks_room(nodes) {
            self.sweep(root);
        }
    }

    fn grow(&mut self, more: usize) {
        let before = self.slots.len();
        self.slots.resize_with(before + more, OnceLock::new);
        self.free.extend(before as u32..self.slots.len() as u32);
        if self.index.len() < self.slots.len() * 2 {
            let places = (self.slots.len() * 2).next_power_of_two().max(BUCKET);
            let old = std::mem::replace(
                &mut self.index,
                (0..places).map(|_| AtomicU64::new(0)).collect(),
            );
            old.into_iter()
                .map(AtomicU64::into_inner)
                .filter(|&link| link != 0)
                .for_each(|link| self.publish(link));
        }
    }

    /// Drops the nodes of one stretch that are among the idlest third of all.
    fn sweep(&mut self, root: NodeLink) {
        let stride = (self.slots.len() / 512).max(1);
        let mut sample: Vec<f32> = self
            .slots
            .iter()
            .step_by(stride)
            .filter_map(OnceLock::get)
            .map(|node| self.idleness(node))
            .collect();
        sample.sort_unstable_by(f32::total_cmp);
        let threshold = sample.get(sample.len() * 2 / 3).copied().unwrap_or(0.0);
        let stretch = self.hand..self.slots.len().min(self.hand + STRETCH);
        self.hand = stretch.end % self.slots.len();
        for slot in stretch.filter(|&slot| slot != root as u32 as usize) {
            if self.slots[slot]
                .get()
                .is_some_and(|node| self.idleness(node) >= threshold)
            {
                self.remove(slot);
            }
        }
    }

    /// The time since the last visit, weighed against the work that it would take to make it again.
    fn idleness(&self, node: &StateNode) -> f32 {
        let age = self
            .clock
            .load(Relaxed)
            .wrapping_sub(node.touched.load(Relaxed));
        // A proven node is not visited any more, but the proof is needed to play it out.
        let worth = if node.proof.get().is_some() { 8.0 } else { 1.0 };
        (age as f32 + 1.0) / (worth * (node.scores.count.get() + 1.0).sqrt())
    }

    fn remove(&mut self, slot: usize) {
        let Some(node) = self.slots[slot].take() else {
            return;
        };
        *self.heap_bytes.get_mut() -= node.heap_bytes();
        let link = u64::from(node.tag) << 32 | slot as u64;
        self.bucket(node.tag)
            .iter()
            .filter(|place| place.load(Relaxed) == link)
            .for_each(|place| place.store(0, Relaxed));
        self.free.push(slot as u32);
    }
}
