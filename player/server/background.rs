//! The HTTP player on threads of its own, within another program.

use std::net::{SocketAddr, TcpListener};
use std::{io, thread};

use alphorn_matches::http;
use tokio::sync::oneshot;

use super::{ServerOptions, serve};

/// A running HTTP player. Dropping it ends it, once the record of its match is written.
pub struct Server {
    address: SocketAddr,
    running: Option<(oneshot::Sender<()>, thread::JoinHandle<()>)>,
}

impl Server {
    /// Listens at once. The port 0 takes any free one.
    pub fn start(host: &str, port: u16, options: ServerOptions) -> io::Result<Server> {
        let (runtime, listener) = (http::runtime()?, TcpListener::bind((host, port))?);
        let (address, (stop, stopped)) = (listener.local_addr()?, oneshot::channel());
        listener.set_nonblocking(true)?;
        let listener = runtime.block_on(async { tokio::net::TcpListener::from_std(listener) })?;
        let run = move || runtime.block_on(serve(listener, options, async { _ = stopped.await }));
        let thread = thread::Builder::new().name("server".into()).spawn(run)?;
        Ok(Server {
            address,
            running: Some((stop, thread)),
        })
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.running.take() {
            drop(stop);
            thread.join().ok();
        }
    }
}
