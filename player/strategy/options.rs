//! The options of `search/2`, `solve/3` and `study/1`.

use std::time::Duration;

use alphorn_alp::Term;
use alphorn_gdl::Move;

use super::Request;
use crate::beliefs::terms::complaint;
use crate::search::Method;

/// Reads a list of options. Those that return something are for the prelude to fill in, and those
/// that guide the search come as the one term that `guidance/rules.pl` has made of them.
pub(super) fn read(
    options: &Term,
    find_move: impl Fn(&Term) -> Option<Move>,
) -> Result<(Request, Option<&Term>), Term> {
    let Term::List(options) = options else {
        return Err(complaint("type_error", "list", options));
    };
    let (mut request, mut guidance) = (Request::default(), None);
    for option in options {
        let refusal = || complaint("domain_error", "search_option", option);
        let Some((name, [value])) = option.parts() else {
            return Err(refusal());
        };
        match (name, value) {
            ("moves", Term::List(moves)) => {
                request.moves = Some(moves.iter().filter_map(&find_move).collect())
            }
            ("time", &Term::Integer(seconds)) => request.time = Some(duration(seconds as f64)),
            ("time", &Term::Float(seconds)) => request.time = Some(duration(seconds)),
            ("playouts", &Term::Integer(playouts @ 1..)) => {
                request.playouts = Some(playouts as u64)
            }
            ("method", Term::Atom(name)) => {
                (request.method, request.hidden) = method(name).ok_or_else(refusal)?
            }
            ("$guidance", rules) => guidance = Some(rules),
            ("value" | "proven" | "line", _) => {}
            _ => return Err(refusal()),
        }
    }
    Ok((request, guidance))
}

fn duration(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds.max(0.0)).unwrap_or(Duration::MAX)
}

/// A method, and whether it searches over what the roles observe.
fn method(name: &str) -> Option<(Method, Option<bool>)> {
    Some(match name {
        "auto" => (Method::Auto, None),
        "hidden" => (Method::Auto, Some(true)),
        "tree" => (Method::Tree, Some(false)),
        "minimax" => (Method::Minimax, Some(false)),
        "priors" => (Method::Priors, Some(false)),
        "alphabeta" => (Method::AlphaBeta, Some(false)),
        "puzzle" => (Method::Puzzle, Some(false)),
        "factors" => (Method::Factors, Some(false)),
        "plain" => (Method::Plain, None),
        _ => return None,
    })
}
