//! The one table of the numbers that tune the searches.
//!
//! A number belongs here if matches can tell its values apart. Bounds on memory and size, and the
//! constants of a published method, stay beside the code that they bound.

use std::ops::RangeInclusive;

/// A row of the table of [`Parameters`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Parameter {
    /// Its name as a player's option.
    pub name: String,
    /// Its value unless it is set.
    pub default: f64,
    /// The values that it may have.
    pub range: RangeInclusive<f64>,
    /// What it does.
    pub meaning: &'static str,
}

/// Why a parameter cannot be set.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ParameterError {
    /// There is none of this name.
    #[error("there is no search parameter {0}; there are {names}", names = names())]
    Unknown(String),
    /// The value is no number in its range.
    #[error("{} must be a number from {} to {}", .0.name, .0.range.start(), .0.range.end())]
    Value(Parameter),
}

fn names() -> String {
    let names: Vec<String> = Parameters::table()
        .into_iter()
        .map(|row| row.name)
        .collect();
    names.join(", ")
}

macro_rules! parameters {
    ($($field:ident = $default:literal in $range:expr, $meaning:literal;)*) => {
        /// The numbers that tune the searches. [`table`](Parameters::table) lists them.
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub struct Parameters {
            $(#[doc = $meaning] pub(crate) $field: f64,)*
        }

        impl Default for Parameters {
            fn default() -> Parameters {
                Parameters { $($field: $default,)* }
            }
        }

        impl Parameters {
            /// Every parameter, with its meaning and range.
            pub fn table() -> Vec<Parameter> {
                vec![$(Parameter {
                    name: stringify!($field).replace('_', "-"),
                    default: $default,
                    range: $range,
                    meaning: $meaning,
                },)*]
            }

            fn values(&mut self) -> Vec<&mut f64> {
                vec![$(&mut self.$field,)*]
            }
        }
    };
}

parameters! {
    exploration = 0.44 in 0.0..=4.0, "The width of the tree's confidence bounds, in standard deviations of the scores";
    narrow_exploration = 0.9 in 0.0..=4.0, "The same in a narrow game, which does without RAVE";
    narrow_moves = 12.0 in 0.0..=1000.0, "A game is narrow if it has fewer moves than this to choose from";
    virtual_loss = 0.1 in 0.0..=1.0, "How much of a loss a visit counts as while it is under way";
    rave_weight = 100.0 in 0.0..=10000.0, "The most playouts of its own that a move's RAVE score counts as";
    rave_horizon = 5000.0 in 0.0..=1e9, "The visits after which a node gathers no more RAVE scores";
    recency = 1.5 in 1.0..=4.0, "How much more a new score weighs than the average old one, which knew less";
    leaf_playouts = 4.0 in 1.0..=64.0, "The most playouts that go to a leaf together, where they are cheaper than a descent";
    expansion = 0.25 in 0.01..=10.0, "The children that a new node may cost for each step of its leaf's playouts";
    evaluation_weight = 0.65 in 0.0..=1.0, "The share in a move's value of an evaluation that fits perfectly";
    minimax_exploration = 0.015 in 0.0..=1.0, "The width of the bounds where the evaluation replaces playouts";
    minimax_weight = 0.85 in 0.0..=1.0, "The share of the minimax value in a move's value there";
    minimax_batch = 16.0 in 1.0..=512.0, "The visits of one round there";
    model_exploration = 0.5 in 0.0..=4.0, "The width of the bounds where a model replaces playouts, times the root of the number of moves";
    model_minimax = 0.55 in 0.0..=1.0, "The share of the minimax value in a move's value there";
    model_children = 192.0 in 1.0..=8192.0, "About how many successors are valued in one round there";
    policy_width = 16.0 in 1.0..=1000.0, "How many moves of a node the method `priors` values, and alpha-beta for each move of depth";
    alpha_beta_margin = 1.5 in 0.0..=100.0, "Alpha-beta prunes a state that is outside its window by so many swings for each move of depth";
    alpha_beta_reduction = 0.5 in 0.0..=4.0, "How much less deeply it searches late moves";
    alpha_beta_jump = 2.0 in 0.0..=100.0, "Past its horizon it follows the moves that gain so many swings";
    model_blend = 0.6 in 0.0..=1.0, "The share of a model's minimax value where it is used beside playouts";
    learning_share = 0.95 in 0.0..=1.0, "The share of the start clock, after a first search, that goes into learning a model";
    least_learning = 3.0 in 0.0..=1e6, "The seconds under which it is not worth learning a model that has yet to earn trust";
    pondering_share = 0.3 in 0.0..=1.0, "The share of the others' time that goes into the model";
    trial_share = 0.4 in 0.0..=0.9, "The most of the time for learning that goes into the model's trial";
    trial_handicap = 2.0 in 0.1..=100.0, "How many times as long the search without the model may think there";
    learning_rate = 12.0 in 0.01..=64.0, "How far the logit of a value moves for each unit of its error, while the errors agree";
    perceptron_rate = 0.002 in 0.0..=1.0, "How far each weight of the perceptron moves in a batch, at first";
    learning_oversight = 0.01 in 1e-6..=1.0, "What a step of self-play may lose on average by valuing only the moves that the policy proposes";
    learning_opening = 6.0 in 0.0..=1000.0, "Up to so many moves at the start of self-play are random";
    learning_lambda = 0.8 in 0.0..=1.0, "The share of a later surprise in the target of self-play";
    learning_exploration = 0.04 in 0.0..=1.0, "How often a move of self-play is random";
    matrix_exploration = 0.1 in 0.001..=1.0, "How often a role draws uniformly where several move at once";
    proof_rate = 0.5 in 0.0..=10.0, "The proof search's expansions for each visit of the tree, near the end";
    proof_horizon = 12.0 in 1.0..=1000.0, "The length of playouts from which that rate falls, with the fourth power";
    first_study_share = 0.6 in 0.0..=0.8, "The share of the first search that goes into random matches to learn from";
    study_share = 0.15 in 0.0..=0.2, "The same for later searches, and for fitting the evaluation";
    puzzle_share = 0.8 in 0.0..=1.0, "The share of a puzzle's time for systematic searches; the tree gets the rest";
    whole_share = 0.15 in 0.0..=1.0, "The share of a factored game's time for the whole of it, which finds the proofs";
    whole_margin = 0.3 in 0.0..=1.0, "The factors choose among the moves that are within this of the best in the whole";
    solving_share = 0.5 in 0.0..=1.0, "The share of a turn for solving a hidden game outright; with 0 none is";
    probing_share = 0.2 in 0.0..=1.0, "The share of a clock after which the equilibrium search must be of use to go on; with 0 there is none";
    least_resolution = 0.3 in 0.0..=1.0, "The share of the scores' variance that must be decided within its graph";
    least_visits = 10.0 in 1.0..=1e9, "How often it must have learnt in the present information set to choose the move";
    recall_visits = 20.0 in 1.0..=1e9, "The visits after which a set learns apart from those with its observations in another order";
    cfr_noise = 2.5 in 0.0..=100.0, "Over the root of a set's visits, the share of its likeliest move's chance under which a move is dropped";
    cfr_exploration = 0.15 in 0.001..=1.0, "How often the role that learns moves at random there";
    past_share = 0.4 in 0.0..=0.9, "The share of its trajectories that are aimed at an earlier step";
    cfr_playouts = 16.0 in 1.0..=4096.0, "The playouts that give one of its leaves a first value";
    weak_opponents = 0.02 in 0.0..=0.9, "How likely it takes the opponents to be weak at first, which bounds what exploiting them risks";
    weak_limit = 0.1 in 0.0..=0.99, "The most that their play can raise that to";
    determinization_share = 0.35 in 0.0..=0.9, "The share of a turn for finding histories that fit the percepts";
    histories = 1024.0 in 16.0..=65536.0, "How many such histories are drawn";
    first_training_share = 0.7 in 0.0..=1.0, "The share of the start clock for training the opponent model";
    training_share = 0.25 in 0.0..=0.9, "The same for a turn, until the model has learnt enough";
    ismcts_exploration = 0.45 in 0.0..=4.0, "The width of the confidence bounds in an information set";
    searching_opponents = 0.25 in 0.0..=1.0, "How likely it is at first that the opponents search as we do";
    random_opponents = 0.1 in 0.0..=1.0, "That they move at random. The rest follow the opponent model";
    opponent_tolerance = 0.025 in 0.001..=1.0, "The loss that makes a sharp opponent's move e times less likely; three times that for a loose one";
    opponent_noise = 0.25 in 0.0..=1.0, "How often a searching opponent is taken to have moved at random; a fifth of that for others";
    type_drift = 0.05 in 0.0..=1.0, "How often the opponents' type is drawn anew after a step, so that none dies out";
    decoy_share = 0.25 in 0.0..=0.9, "The share of simulations in which a searching opponent learns";
    model_steps = 10.0 in 1.0..=64.0, "The steps past the edge of the tree that follow the opponent model";
}

impl Parameters {
    /// Sets a parameter from a text such as `exploration=0.6`.
    pub fn assign(&mut self, setting: &str) -> Result<(), ParameterError> {
        let (name, value) = setting.split_once('=').unwrap_or((setting, ""));
        self.set(name, value)
    }

    /// Sets the parameter with this name to the number in a text.
    pub fn set(&mut self, name: &str, value: &str) -> Result<(), ParameterError> {
        let mut rows = Parameters::table().into_iter().zip(self.values());
        let (row, place) = rows
            .find(|(row, _)| row.name == name)
            .ok_or_else(|| ParameterError::Unknown(name.to_owned()))?;
        let value = value.parse().ok().filter(|value| row.range.contains(value));
        *place = value.ok_or(ParameterError::Value(row))?;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_set_by_name_within_their_ranges() {
        let mut parameters = Parameters::default();
        parameters.set("rave-weight", "30").unwrap();
        assert_eq!(
            parameters,
            Parameters {
                rave_weight: 30.0,
                ..Parameters::default()
            }
        );
        let mut refusal = |name, value| parameters.set(name, value).unwrap_err().to_string();
        for value in ["-1", "NaN", "much"] {
            assert_eq!(
                refusal("exploration", value),
                "exploration must be a number from 0 to 4"
            );
        }
        assert!(refusal("explore", "1").contains("there are exploration, narrow-exploration"));
    }

    #[test]
    fn the_manual_has_the_table() {
        let manual = include_str!("../../docs/search.md");
        let mut table = String::new();
        for Parameter {
            name,
            default,
            range,
            meaning,
        } in Parameters::table()
        {
            assert!(range.contains(&default), "{name}");
            let (least, most) = range.into_inner();
            table += &format!("| `{name}` | {default} | {least} to {most} | {meaning} |\n");
        }
        assert!(
            manual.contains(&table),
            "docs/search.md should have:\n{table}"
        );
    }
}
