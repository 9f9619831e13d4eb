//! `alphorn check`: the linter, with its findings set out as rustc does.

use std::io::{self, IsTerminal, Write};
use std::time::Duration;

use alphorn_gdl::{Diagnostic, Severity, lint};
use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use serde_json::json;

use super::{Exit, input};

/// Report a rule sheet's errors and warnings
#[derive(clap::Args)]
#[command(
    after_help = "Exits with 1 if a sheet has an error.\n\nExample:\n  alphorn check mygame.kif"
)]
pub struct Args {
    /// Rule sheets, or names of built-in games
    #[arg(required = true, value_name = "GAME")]
    games: Vec<String>,
    /// The most time for each sheet's random matches; 0 leaves them out
    #[arg(long, value_name = "S", default_value = "2", value_parser = input::seconds)]
    seconds: Duration,
    /// Exit with 1 for warnings too
    #[arg(long)]
    strict: bool,
    /// One line of JSON for each finding
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> anyhow::Result<Exit> {
    let mut out = io::stdout().lock();
    let is_coloured = out.is_terminal() && std::env::var_os("NO_COLOR").is_none();
    let renderer = if is_coloured {
        Renderer::styled()
    } else {
        Renderer::plain()
    };
    let (mut answer, mut unreadable) = (Exit::Yes, Vec::new());
    for game in &args.games {
        let Ok(text) =
            input::read_sheet(game).map_err(|error| unreadable.push(format!("{error:#}")))
        else {
            continue;
        };
        let report = lint(&text, args.seconds);
        if report
            .iter()
            .any(|found| args.strict || found.severity() == Severity::Error)
        {
            answer = Exit::No;
        }
        if args.json {
            report
                .iter()
                .try_for_each(|found| writeln!(out, "{}", to_json(game, found)))?;
        } else {
            report.iter().try_for_each(|found| {
                writeln!(out, "{}\n", render(&renderer, game, &text, found))
            })?;
            writeln!(out, "{game}: {}", summary(&report))?;
        }
    }
    anyhow::ensure!(unreadable.is_empty(), unreadable.join("\nerror: "));
    Ok(answer)
}

fn render(renderer: &Renderer, game: &str, text: &str, found: &Diagnostic) -> String {
    let level = if found.severity() == Severity::Error {
        Level::ERROR
    } else {
        Level::WARNING
    };
    let labels = found
        .labels()
        .map(|(span, label)| AnnotationKind::Context.span(span).label(label));
    let snippet = Snippet::source(text)
        .path(game)
        .annotation(AnnotationKind::Primary.span(found.span()))
        .annotations(labels);
    // A note is printed as it is, and may quote the sheet, whose words hold no control characters.
    let notes = found.notes().map(|note| {
        if note.starts_with("did you mean") {
            Level::HELP
        } else {
            Level::NOTE
        }
        .message(note)
    });
    renderer.render(&[level
        .primary_title(found.message())
        .element(snippet)
        .elements(notes)])
}

fn to_json(game: &str, found: &Diagnostic) -> serde_json::Value {
    json!({
        "game": game,
        "severity": if found.severity() == Severity::Error { "error" } else { "warning" },
        "line": found.line(),
        "column": found.column(),
        "message": found.message(),
        "notes": found.notes().collect::<Vec<_>>(),
    })
}

fn summary(report: &[Diagnostic]) -> String {
    let errors = report
        .iter()
        .filter(|found| found.severity() == Severity::Error)
        .count();
    let counted = [(errors, "error"), (report.len() - errors, "warning")]
        .into_iter()
        .filter(|&(count, _)| count > 0);
    let parts: Vec<String> = counted
        .map(|(count, noun)| format!("{count} {noun}{}", if count == 1 { "" } else { "s" }))
        .collect();
    if parts.is_empty() {
        "ok".to_owned()
    } else {
        parts.join(", ")
    }
}
