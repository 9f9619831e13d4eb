//! A conditional plan, as text and as a drawing.

use std::fmt::{self, Write};

/// A graph without cycles that starts at node 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plan {
    /// The nodes, which name each other by their place here.
    pub nodes: Vec<PlanNode>,
}

/// One step of a [`Plan`]. An action is written as in PDDL: `(move a b)`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PlanNode {
    /// The goal is known to hold.
    Goal,
    /// An action without a reading.
    Act {
        /// The action.
        action: String,
        /// The node after it.
        next: usize,
    },
    /// An action that observes something.
    Sense {
        /// The action.
        action: String,
        /// The node for when that is true.
        if_true: usize,
        /// The node for when it is false.
        if_false: usize,
    },
}

impl PlanNode {
    /// Its action, unless it is the goal.
    pub fn action(&self) -> Option<&str> {
        match self {
            PlanNode::Goal => None,
            PlanNode::Act { action, .. } | PlanNode::Sense { action, .. } => Some(action),
        }
    }

    /// The nodes after it, each under the word `next`, `true` or `false`.
    pub fn edges(&self) -> Vec<(&'static str, usize)> {
        match *self {
            PlanNode::Goal => Vec::new(),
            PlanNode::Act { next, .. } => vec![("next", next)],
            PlanNode::Sense {
                if_true, if_false, ..
            } => vec![("true", if_true), ("false", if_false)],
        }
    }

    pub(super) fn successors(&self) -> impl Iterator<Item = usize> + use<> {
        self.edges().into_iter().map(|edge| edge.1)
    }

    fn label(&self) -> &str {
        self.action().unwrap_or("goal")
    }
}

impl Plan {
    /// The nodes, each before those that it leads to, if the plan is such a graph.
    pub(super) fn order(&self) -> Option<Vec<usize>> {
        let mut waiting = vec![0; self.nodes.len()];
        for next in self.nodes.iter().flat_map(PlanNode::successors) {
            *waiting.get_mut(next)? += 1;
        }
        let mut ready: Vec<usize> = (0..waiting.len()).filter(|&at| waiting[at] == 0).collect();
        let mut order = Vec::new();
        while let Some(at) = ready.pop() {
            order.push(at);
            for next in self.nodes[at].successors() {
                waiting[next] -= 1;
                ready.extend((waiting[next] == 0).then_some(next));
            }
        }
        (order.len() == self.nodes.len() && !order.is_empty()).then_some(order)
    }

    /// For each node, the most actions on a way to it.
    fn depths(&self) -> Vec<usize> {
        let mut depths = vec![0; self.nodes.len()];
        for at in self.order().unwrap_or_default() {
            for next in self.nodes[at].successors() {
                depths[next] = depths[next].max(depths[at] + 1);
            }
        }
        depths
    }

    /// The number of actions on its longest branch.
    pub fn depth(&self) -> usize {
        self.depths().into_iter().max().unwrap_or(0)
    }

    /// The plan in Graphviz's language.
    pub fn to_dot(&self) -> String {
        let mut dot = "digraph plan {\n  node [shape=box, fontname=monospace];\n".to_owned();
        for (at, node) in self.nodes.iter().enumerate() {
            let style = ["peripheries=2", "style=solid", "style=rounded"][node.edges().len()];
            let label = node.label().replace('\\', "\\\\").replace('"', "\\\"");
            let _ = writeln!(dot, "  {at} [label=\"{label}\", {style}];");
            for (word, next) in node.edges() {
                let _ = writeln!(
                    dot,
                    "  {at} -> {next} [label=\"{}\"];",
                    word.trim_start_matches("next")
                );
            }
        }
        dot + "}\n"
    }

    /// The plan as a picture, from the top down. The edge of a false reading is dashed.
    pub fn to_svg(&self) -> String {
        const ROW: usize = 64;
        const HEIGHT: usize = 26;
        let width = 16
            + 8 * self
                .nodes
                .iter()
                .map(|node| node.label().chars().count())
                .max()
                .unwrap_or(0);
        let (depths, mut columns) = (self.depths(), vec![0; self.nodes.len()]);
        let (mut free, mut wanted) = (
            vec![0; self.depth() + 1],
            vec![usize::MAX; self.nodes.len()],
        );
        // A node stands under its first parent where there is room.
        for (at, node) in self.nodes.iter().enumerate() {
            columns[at] = free[depths[at]].max(if wanted[at] == usize::MAX {
                0
            } else {
                wanted[at]
            });
            free[depths[at]] = columns[at] + 1;
            for (offset, next) in node
                .successors()
                .enumerate()
                .filter(|edge| edge.1 < columns.len())
            {
                wanted[next] = wanted[next].min(columns[at] + offset);
            }
        }
        let top = |at: usize| {
            (
                10 + width / 2 + columns[at] * (width + 20),
                10 + depths[at] * ROW,
            )
        };
        let (right, bottom) = (
            free.iter().max().unwrap_or(&1) * (width + 20),
            (free.len() - 1) * ROW + HEIGHT + 20,
        );
        let (mut edges, mut boxes) = (String::new(), String::new());
        for (at, node) in self.nodes.iter().enumerate() {
            let (x, y) = top(at);
            for (word, next) in node
                .edges()
                .into_iter()
                .filter(|edge| edge.1 < columns.len())
            {
                let ((u, v), dashes) = (top(next), if word == "false" { "5 3" } else { "none" });
                let (start, bend) = (y + HEIGHT, y + ROW - 8);
                let _ = writeln!(
                    edges,
                    r#"<path d="M{x} {start}C{x} {bend} {u} {} {u} {v}" stroke-dasharray="{dashes}"/>"#,
                    v.saturating_sub(30)
                );
                if word != "next" {
                    let side = if word == "true" { x - 20 } else { x + 24 };
                    let _ = writeln!(
                        boxes,
                        r#"<text x="{side}" y="{}" font-size="10">{word}</text>"#,
                        start + 12
                    );
                }
            }
            let (fill, radius) =
                [("#d4f0d4", 0), ("#f4f4f4", 0), ("#dce8ff", 13)][node.edges().len()];
            let label = node
                .label()
                .replace('&', "&amp;")
                .replace('<', "&lt;")
                .replace('>', "&gt;")
                .replace(char::is_control, " ");
            let _ = writeln!(
                boxes,
                r#"<rect x="{}" y="{y}" width="{width}" height="{HEIGHT}" rx="{radius}" fill="{fill}" stroke="black"/><text x="{x}" y="{}">{label}</text>"#,
                x - width / 2,
                y + 17
            );
        }
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{right}" height="{bottom}" font-family="monospace" font-size="13" text-anchor="middle">
<rect width="100%" height="100%" fill="white"/>
<marker id="tip" markerWidth="8" markerHeight="6" refX="8" refY="3" orient="auto"><path d="M0 0L8 3L0 6z"/></marker>
<g fill="none" stroke="black" marker-end="url(#tip)">
{edges}</g>
{boxes}</svg>
"#
        )
    }
}

/// One line for each node, with its number and where it goes unless that is the next line.
impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = self.nodes.len().to_string().len();
        for (at, node) in self.nodes.iter().enumerate() {
            write!(f, "{at:>width$}  {}", node.label())?;
            match *node {
                PlanNode::Sense {
                    if_true, if_false, ..
                } => write!(f, "  if true {if_true}, if false {if_false}")?,
                PlanNode::Act { next, .. } if next != at + 1 => write!(f, "  then {next}")?,
                _ => {}
            }
            writeln!(f)?;
        }
        Ok(())
    }
}
