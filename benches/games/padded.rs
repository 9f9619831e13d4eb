//! Small games with a known mixed equilibrium, padded until their trees are far too large to build.
//!
//! A core takes three rounds and gives `me` a `base` score. A padding takes the steps before or
//! after those, and may give a `bonus` that does not depend on the core.

/// A small game, and one choice in it.
pub struct Core {
    pub name: &'static str,
    rules: &'static str,
    /// The moves of `me`, `you` and `random` in the rounds before the choice.
    pub opening: &'static [[&'static str; 3]],
    /// The place of the role that chooses, one of its moves, and the chance of that in the equilibrium.
    pub choice: (usize, &'static str, f64),
}

const BLUFF: &str = "(<= (may random (deal high)) (round 1)) (<= (may random (deal low)) (round 1))
    (<= (sees me ?c) (does random (deal ?c))) (<= (may me bet) (round 2)) (<= (may me check) (round 2))
    (<= (sees you bet) (does me bet)) (<= (may you call) (round 3) (true (did me bet)))
    (<= (may you fold) (round 3) (true (did me bet))) (pays high 60 80) (pays low 20 0)
    (<= (base ?b) (true (did random (deal ?c))) (true (did me check)) (pays ?c ?b ?x))
    (<= (base ?b) (true (did random (deal ?c))) (true (did you call)) (pays ?c ?x ?b)) (<= (base 60) (true (did you fold)))";

pub const CORES: [Core; 5] = [
    Core {
        name: "pennies",
        rules: "(<= (may ?r a) (round 1) (rival ?r ?o)) (<= (may ?r b) (round 1) (rival ?r ?o))
            (pays a a 72) (pays b b 24) (pays a b 0) (pays b a 0)
            (<= (base ?b) (true (did me ?m)) (true (did you ?n)) (pays ?m ?n ?b))",
        opening: &[],
        choice: (0, "a", 0.25),
    },
    Core {
        name: "scissors",
        rules: "(<= (may ?r ?m) (round 1) (rival ?r ?o) (pays ?m ?m ?b)) (pays rock rock 40) (pays paper paper 40)
            (pays scissors scissors 40) (pays rock scissors 80) (pays scissors rock 0) (pays paper rock 50)
            (pays rock paper 30) (pays scissors paper 50) (pays paper scissors 30)
            (<= (base ?b) (true (did me ?m)) (true (did you ?n)) (pays ?m ?n ?b))",
        opening: &[],
        choice: (0, "paper", 2.0 / 3.0),
    },
    Core {
        name: "seek",
        rules: "(<= (may you ?s) (round 1) (pays ?s ?s ?b)) (<= (may me ?s) (round 3) (pays ?s ?s ?b))
            (pays left left 80) (pays right right 20) (pays left right 0) (pays right left 0)
            (<= (base ?b) (true (did me ?m)) (true (did you ?n)) (pays ?m ?n ?b))",
        opening: &[["noop", "right", "noop"], ["noop"; 3]],
        choice: (0, "left", 0.2),
    },
    Core {
        name: "bluff",
        rules: BLUFF,
        opening: &[["noop", "noop", "(deal low)"]],
        choice: (0, "bet", 1.0 / 3.0),
    },
    Core {
        name: "call",
        rules: BLUFF,
        opening: &[["noop", "noop", "(deal low)"], ["bet", "noop", "noop"]],
        choice: (1, "call", 2.0 / 3.0),
    },
];

/// Each with its name and its number of steps.
pub const PADDINGS: [(&str, usize, &str); 6] = [
    // Moves that change nothing but the history.
    ("hums", 8, "(<= (pad ?r (hum ?d)) (rival ?r ?o) (digit ?d)) (<= (sees ?r (hummed ?d)) (does ?r (hum ?d)))"),
    // Hidden moves that all count for a little.
    ("echoes", 5, "(<= (pad ?r (hum ?d)) (rival ?r ?o) (digit ?d))
        (<= bonus (true (padded me ?n ?m)) (true (padded you ?n ?m)))"),
    // The same in the open.
    ("duet", 5, "(<= (pad ?r (hum ?d)) (rival ?r ?o) (digit ?d)) (<= (sees ?o (hummed ?d)) (rival ?r ?o) (does ?r (hum ?d)))
        (<= bonus (true (padded me ?n ?m)) (true (padded you ?n ?m)))"),
    // Chance that only one role sees, and that changes nothing.
    ("static", 10, "(<= (pad random (roll ?d)) (digit ?d)) (<= (sees you (rolled ?d)) (does random (roll ?d)))"),
    // A long tail of chance that counts.
    ("dice", 30, "(<= (pad random (roll ?d)) (digit ?d)) (<= (sees ?r (rolled ?d)) (rival ?r ?o) (does random (roll ?d)))
        (<= bonus (true (padded random ?m (roll ?d))) (succ ?m ?n) (true (padded random ?n (roll ?d))) (succ ?n ?k)
            (true (padded random ?k (roll ?d))))"),
    // A large game in the open, in which `me` needs three in a row on 5 by 5 cells.
    ("board", 8, "(init (turn you)) (<= (next (turn ?o)) (true (turn ?r)) (rival ?r ?o) padding)
        (<= (next (turn ?r)) (true (turn ?r)) (not padding)) (<= (mine ?x ?y) (true (padded me ?n (mark ?x ?y))))
        (<= (taken ?x ?y) (true (padded ?r ?n (mark ?x ?y))))
        (<= (pad ?r (mark ?x ?y)) (true (turn ?r)) (digit ?x) (digit ?y) (not (taken ?x ?y)))
        (<= (sees ?o (marked ?x ?y)) (rival ?r ?o) (does ?r (mark ?x ?y)))
        (<= bonus (mine ?x ?a) (succ ?a ?b) (mine ?x ?b) (succ ?b ?c) (mine ?x ?c))
        (<= bonus (mine ?a ?y) (succ ?a ?b) (mine ?b ?y) (succ ?b ?c) (mine ?c ?y))"),
];

const FRAME: &str = "(role me) (role you) (role random) (rival me you) (rival you me) (goal random 0)
    (digit 1) (digit 2) (digit 3) (digit 4) (digit 5) (init (step 1)) (<= (next (step ?n)) (true (step ?m)) (succ ?m ?n))
    (<= (round ?k) (true (step ?n)) (at ?n ?k)) (<= playing (round ?k)) (<= padding (not playing))
    (<= (choice ?r ?m) (may ?r ?m)) (<= (choice ?r ?m) padding (pad ?r ?m)) (<= (chooses ?r) (choice ?r ?m))
    (<= (legal ?r ?m) (choice ?r ?m)) (<= (legal ?r noop) (role ?r) (not (chooses ?r)))
    (<= (next (did ?r ?m)) (does ?r ?m) (may ?r ?m)) (<= (next (did ?r ?m)) (true (did ?r ?m)))
    (<= (next (padded ?r ?n ?m)) (does ?r ?m) padding (pad ?r ?m) (true (step ?n)))
    (<= (next (padded ?r ?n ?m)) (true (padded ?r ?n ?m)))
    (<= (score ?b) (base ?b) (not bonus)) (<= (score ?g) (base ?b) bonus (plus ?b ?g))
    (<= (goal me ?g) (score ?g)) (<= (goal you ?h) (score ?g) (rest ?g ?h))";

/// The sheet of a core with a padding, which takes the first steps if it is `early`.
pub fn padded(core: &Core, (_, steps, padding): (&str, usize, &str), early: bool) -> String {
    let first = if early { steps } else { 0 };
    let facts = (1..steps + 4).map(|step| format!("(succ {step} {})", step + 1));
    let facts = facts
        .chain((1..=3).map(|round| format!("(at {} {round})", first + round)))
        .chain((0..=90).map(|score| {
            format!(
                "(plus {score} {}) (rest {score} {})",
                score + 10,
                100 - score
            )
        }));
    let facts = facts.collect::<Vec<_>>().join(" ");
    format!(
        "{FRAME} {} {padding} {facts} (<= terminal (true (step {})))",
        core.rules,
        steps + 4
    )
}
