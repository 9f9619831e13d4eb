//! `alphorn plan`.

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use alphorn_alp::planner::{PlanError, PlanNode, PlanningTask};
use anyhow::Context;
use serde_json::{Map, Value, json};

use super::Exit;
use super::input::{Refusal, read_text};

/// Finds and validates a conditional plan for a contingent or conformant PDDL problem
#[derive(clap::Args)]
#[command(after_help = "Example:\n  alphorn plan domain.pddl problem.pddl --svg plan.svg")]
pub struct Args {
    /// The domain's file
    domain: PathBuf,
    /// The problem's file
    problem: PathBuf,
    /// Print the plan as one line of JSON
    #[arg(long)]
    json: bool,
    /// Also write the plan for Graphviz
    #[arg(long, value_name = "FILE")]
    dot: Option<PathBuf>,
    /// Also draw the plan
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// Give up after so long
    #[arg(long, value_name = "S", value_parser = seconds)]
    seconds: Option<Duration>,
}

fn seconds(text: &str) -> anyhow::Result<Duration> {
    Ok(Duration::try_from_secs_f64(text.parse()?)?)
}

pub fn run(args: Args) -> anyhow::Result<Exit> {
    let deadline = args
        .seconds
        .and_then(|time| Instant::now().checked_add(time));
    let [domain, problem] = [&args.domain, &args.problem].map(|path| path.display().to_string());
    let task = PlanningTask::parse(
        (&domain, &read_text(&args.domain)?),
        (&problem, &read_text(&args.problem)?),
    )?;
    let plan = match task.solve(deadline) {
        Ok(Some(plan)) => plan,
        Ok(None) => {
            return Err(Refusal(format!(
                "{problem}: no plan reaches the goal from every initial state"
            ))
            .into());
        }
        Err(error @ PlanError::NoInitialState) => anyhow::bail!("{problem}: {error}"),
        Err(error) => return Err(Refusal(format!("{problem}: {error}")).into()),
    };
    if args.json {
        writeln!(
            io::stdout(),
            "{}",
            json!({"nodes": plan.nodes.iter().map(to_json).collect::<Vec<_>>()})
        )?;
    } else {
        write!(io::stdout(), "{plan}")?;
        eprintln!(
            "The plan is valid. It has {} nodes, and {} actions on its longest branch.",
            plan.nodes.len(),
            plan.depth()
        );
    }
    let drawings = [
        args.dot.map(|path| (path, plan.to_dot())),
        args.svg.map(|path| (path, plan.to_svg())),
    ];
    for (path, text) in drawings.into_iter().flatten() {
        std::fs::write(&path, text).with_context(|| format!("cannot write {}", path.display()))?;
    }
    Ok(Exit::Yes)
}

fn to_json(node: &PlanNode) -> Map<String, Value> {
    let action = node
        .action()
        .map(|action| ("action".to_owned(), json!(action)));
    let edges = node
        .edges()
        .into_iter()
        .map(|(word, next)| (word.to_owned(), json!(next)));
    action.into_iter().chain(edges).collect()
}
