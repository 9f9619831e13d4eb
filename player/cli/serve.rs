//! `alphorn serve`.

use std::net::SocketAddr;
use std::num::NonZeroU32;
use std::path::PathBuf;
use std::time::Duration;

use alphorn_matches::{Registrar, Registration, http};

use super::Exit;
use super::input::{prepare_folder, seconds, threads, word};
use crate::agent::{AgentOptions, entrant};
use crate::search::Resources;
use crate::server;

/// Plays the matches that a game manager sends over HTTP
#[derive(clap::Args)]
#[command(after_help = "Example:\n  alphorn serve --host 0.0.0.0 --port 9147 --records matches")]
pub struct Args {
    /// The address to listen on; 0.0.0.0 lets other machines in
    #[arg(long, default_value = "127.0.0.1")]
    host: String,
    /// The port; 0 takes any free one
    #[arg(long, default_value_t = 9147)]
    port: u16,
    /// The strategy that chooses the moves
    #[arg(long, default_value = "default", value_name = "NAME|FILE")]
    strategy: String,
    /// How many threads search [default: all cores]
    #[arg(long, value_name = "N", value_parser = threads())]
    threads: Option<usize>,
    /// The memory that compiling and searching may hold [default: 1024]
    #[arg(long, value_name = "MB")]
    memory: Option<NonZeroU32>,
    /// The folder in which to look for models that `alphorn train` has stored
    #[arg(long, env = "ALPHORN_MODELS", value_name = "DIR")]
    models: Option<PathBuf>,
    /// Set a search parameter; may be given several times
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,
    /// The seed of every match [default: a new one each time]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// Write each match's record to this folder
    #[arg(long, value_name = "DIR")]
    records: Option<PathBuf>,
    /// The name that managers are told [default: alphorn; with --register, alphorn-PORT]
    #[arg(long, value_parser = word)]
    name: Option<String>,
    /// Answer this long before the clock runs out [default: a tenth of it, from 0.25 to 1]
    #[arg(long, value_name = "S", value_parser = seconds)]
    margin: Option<Duration>,
    /// Stop thinking and be available again when the manager stays silent this long past the clock [default: 3 play clocks + 10]
    #[arg(long, value_name = "S", value_parser = seconds)]
    expiry: Option<Duration>,
    /// Register with the `alphorn manager` at this address, and stay registered
    #[arg(long, value_name = "URL")]
    register: Option<String>,
    /// That manager's token
    #[arg(long, env = "ALPHORN_TOKEN", hide_env_values = true)]
    token: Option<String>,
    /// The address at which that manager reaches this player, if a router or proxy lies between them
    #[arg(long, value_name = "URL", requires = "register")]
    advertise: Option<String>,
}

pub fn run(args: Args) -> anyhow::Result<Exit> {
    let strategy = entrant::load_strategy(&args.strategy)?;
    let manager = args
        .register
        .as_deref()
        .map(|address| Registrar::new(address, args.token.clone()));
    let manager = manager.transpose()?;
    args.records.as_deref().map(prepare_folder).transpose()?;
    let mut resources = Resources::default();
    resources.threads = args.threads.unwrap_or(resources.threads);
    resources.memory = args.memory.map_or(resources.memory, |megabytes| {
        (megabytes.get() as usize) << 20
    });
    args.set
        .iter()
        .try_for_each(|setting| resources.parameters.assign(setting))?;
    resources.models = args
        .models
        .as_deref()
        .map(entrant::models)
        .transpose()?
        .unwrap_or_default();
    let agent = AgentOptions {
        strategy,
        resources,
        ..AgentOptions::default()
    };
    http::runtime()?.block_on(async {
        let end = http::termination()?;
        let listener = http::listen(&args.host, args.port).await?;
        let address = listener.local_addr()?;
        let name = args.name.clone().unwrap_or_else(|| match manager {
            Some(_) => format!("alphorn-{}", address.port()),
            None => "alphorn".to_owned(),
        });
        if let Some(manager) = manager {
            server::keep_registered(manager, registration(&name, address, args.advertise));
        }
        let settings = server::ServerOptions {
            name,
            agent,
            seed: args.seed,
            records: args.records,
            margin: args.margin,
            expiry: args.expiry,
        };
        server::serve(listener, settings, end).await;
        Ok(Exit::Yes)
    })
}

fn registration(name: &str, address: SocketAddr, advertised: Option<String>) -> Registration {
    let mut registration = Registration::default();
    registration.name = name.to_owned();
    registration.gdl2 = true;
    registration.port = Some(address.port());
    let bound = (!address.ip().is_unspecified()).then(|| format!("http://{address}"));
    registration.address = advertised.or(bound);
    registration
}
