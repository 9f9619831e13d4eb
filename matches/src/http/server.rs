//! The server: one request a connection, then a close.

use std::io::Cursor;
use std::net::SocketAddr;
use std::time::Duration;

use anyhow::Context;
use axum::Router;
use axum::extract::ConnectInfo;
use hyper::server::conn::http1;
use hyper_util::rt::TokioIo;
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::runtime::Runtime;
use tokio::time::{Instant, sleep, timeout};

use super::framing;
use crate::Interrupt;

/// How long a client may take to send its request.
const PATIENCE: Duration = Duration::from_secs(60);
/// How long unread input is drained after the reply: closing on it would reset the connection.
const LINGER: Duration = Duration::from_secs(2);

/// Where a request came from, and when its first byte came. Handlers get it as `ConnectInfo`.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Arrival {
    /// The client.
    pub peer: SocketAddr,
    /// When its clock began to run.
    pub time: Instant,
}

/// A runtime for a server. Thinking is done on other threads, so one is enough.
pub fn runtime() -> std::io::Result<Runtime> {
    tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
}

/// Opens the port, and prints its address as the first line of output.
pub async fn listen(host: &str, port: u16) -> anyhow::Result<TcpListener> {
    let listener = TcpListener::bind((host, port)).await.with_context(|| {
        format!("cannot listen on {host}:{port} (try another --port or --host)")
    })?;
    println!("listening on http://{}", listener.local_addr()?);
    Ok(listener)
}

/// Answers requests until the process is told to end.
pub async fn serve(listener: TcpListener, routes: Router, end: impl Future<Output = ()>) {
    let accept = async {
        loop {
            match listener.accept().await {
                Ok((stream, peer)) => drop(tokio::spawn(converse(stream, peer, routes.clone()))),
                Err(error) => {
                    tracing::warn!("cannot accept a connection: {error}");
                    sleep(Duration::from_millis(100)).await;
                }
            }
        }
    };
    tokio::select! {
        () = end => {}
        _ = accept => {}
    }
}

async fn converse(mut stream: TcpStream, peer: SocketAddr, routes: Router) {
    let _ = stream.set_nodelay(true);
    let read = async {
        stream.readable().await?;
        let time = Instant::now();
        framing::read_request(&mut stream)
            .await
            .map(|request| (time, request))
    };
    let Ok(Ok((time, request))) = timeout(PATIENCE, read).await else {
        return tracing::debug!("{peer} sent no whole request");
    };
    let (mut input, mut output) = stream.split();
    match request {
        Ok(bytes) => {
            let routes = routes.layer(axum::Extension(ConnectInfo(Arrival { peer, time })));
            let io = TokioIo::new(tokio::io::join(Cursor::new(bytes), &mut output));
            // Dresden takes a reply on an open connection for a timeout.
            let served = http1::Builder::new()
                .keep_alive(false)
                .half_close(true)
                .title_case_headers(true)
                .serve_connection(io, TowerToHyperService::new(routes));
            if let Err(error) = served.await {
                tracing::debug!("the reply to {peer} failed: {error}");
            }
        }
        Err(refusal) => drop(output.write_all(refusal.as_bytes()).await),
    }
    let _ = output.shutdown().await;
    let mut rest = [0; 8192];
    let drain = async { while input.read(&mut rest).await.is_ok_and(|count| count > 0) {} };
    let _ = timeout(LINGER, drain).await;
}

/// A future that completes on Ctrl-C or SIGTERM. The signals are caught from this call on.
#[cfg(unix)]
pub fn termination() -> std::io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

/// A future that completes on Ctrl-C.
#[cfg(not(unix))]
pub fn termination() -> std::io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}

/// Raises the interrupt on Ctrl-C or SIGTERM. A second signal ends the process at once.
pub fn interrupt_on_termination(interrupt: &Interrupt) -> std::io::Result<()> {
    let (runtime, interrupt) = (runtime()?, interrupt.clone());
    let first = runtime.block_on(async { termination().map(Box::pin) })?;
    std::thread::spawn(move || {
        runtime.block_on(async {
            first.await;
            interrupt.raise();
            if let Ok(second) = termination() {
                second.await;
                std::process::exit(130);
            }
        });
    });
    Ok(())
}
