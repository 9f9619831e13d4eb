//! Players and managers at `https` addresses and behind redirects, and requests that come in chunks.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::thread;

use rustls::pki_types::PrivateKeyDer;
use rustls::{ServerConfig, ServerConnection, StreamOwned};
use serde_json::{Value, json};

use crate::harness::{Folder, Response, eventually};
use crate::mock::Mock;

const CLOCKS: &str = "--start-clock 60 --play-clock 60";

/// A whole request, as it was sent.
fn read_request(stream: &mut impl Read) -> Option<String> {
    let (mut reader, mut head) = (BufReader::new(stream), String::new());
    while reader.read_line(&mut head).ok()? > 2 {}
    let length = head
        .lines()
        .find_map(|line| line.strip_prefix("Content-Length: "));
    let mut body = vec![0; length.map_or(0, |length| length.parse().unwrap())];
    reader.read_exact(&mut body).ok()?;
    Some(head + std::str::from_utf8(&body).ok()?)
}

fn listen(converse: impl Fn(TcpStream) -> Option<()> + Send + 'static) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    thread::spawn(move || listener.incoming().flatten().filter_map(converse).count());
    port
}

/// A TLS proxy for a plain server. Its certificate goes to `trusted.pem`.
fn behind_tls(folder: &Folder, plain: &str) -> String {
    let key = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    folder.write("trusted.pem", key.cert.pem());
    let secret = PrivateKeyDer::Pkcs8(key.signing_key.serialize_der().into());
    #[allow(deprecated, reason = "it is the provider that the product uses")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let config =
        ServerConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
    let config = config.unwrap().with_no_client_auth();
    let config = Arc::new(
        config
            .with_single_cert(vec![key.cert.der().clone()], secret)
            .unwrap(),
    );
    let plain = plain.trim_start_matches("http://").to_owned();
    let port = listen(move |stream| {
        let mut secure = StreamOwned::new(ServerConnection::new(config.clone()).ok()?, stream);
        let request = read_request(&mut secure)?;
        let mut server = TcpStream::connect(&plain).ok()?;
        server.write_all(request.as_bytes()).ok()?;
        std::io::copy(&mut server, &mut secure).ok()?;
        secure.conn.send_close_notify();
        secure.flush().ok()
    });
    format!("https://127.0.0.1:{port}")
}

/// A server that sends every request to the same path of another, or with none to itself.
fn redirecting(status: u16, to: &str) -> String {
    let to = to.to_owned();
    let port = listen(move |mut stream| {
        let request = read_request(&mut stream)?;
        let path = request.split(' ').nth(1)?;
        write!(
            stream,
            "HTTP/1.1 {status} Moved\r\nLocation: {to}{path}\r\nContent-Length: 0\r\n\r\n"
        )
        .ok()
    });
    format!("http://127.0.0.1:{port}")
}

fn heap(folder: &Folder) -> Mock {
    folder.write("heap.kif", include_str!("inputs/heap.kif"));
    Mock::player(|message| {
        if message.contains(" ((take") {
            "noop"
        } else {
            "(take 1)"
        }
        .to_owned()
    })
}

fn play(player: &str) -> String {
    format!("match heap.kif --player {player} --player legal {CLOCKS} --json")
}

#[test]
#[cfg(target_os = "linux")]
fn a_player_at_an_https_address_plays_if_its_certificate_is_trusted() {
    let folder = Folder::new();
    let player = heap(&folder);
    let secure = behind_tls(&folder, &player.url);
    folder.run(&play(&secure)).fails(2, "certificate");
    assert!(player.heard().is_empty());
    for address in [format!("{secure}/ada"), redirecting(301, &secure)] {
        let output = folder
            .command(&play(&address))
            .env("SSL_CERT_FILE", "trusted.pem")
            .output()
            .unwrap();
        let result: Value =
            serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"));
        assert_eq!(result["errors"], json!([0, 0]));
    }
    let downgrade = behind_tls(&folder, &redirecting(307, &player.url));
    let output = folder
        .command(&play(&downgrade))
        .env("SSL_CERT_FILE", "trusted.pem")
        .output()
        .unwrap();
    assert!(
        String::from_utf8_lossy(&output.stderr).contains("it leaves https"),
        "{output:?}"
    );
}

#[test]
fn every_kind_of_redirect_keeps_the_message_and_a_loop_ends() {
    let folder = Folder::new();
    let player = heap(&folder);
    for status in [301, 302, 303, 307, 308] {
        let result = folder.run(&play(&redirecting(status, &player.url))).json();
        assert_eq!(result["errors"], json!([0, 0]), "{status}");
    }
    folder
        .run(&play(&redirecting(302, "")))
        .fails(2, "more than 5 redirects");
}

#[test]
#[cfg(target_os = "linux")]
fn a_player_registers_through_a_redirect_to_https() {
    let folder = Folder::new();
    let manager = folder.start("manager tictactoe --token secret");
    let front = redirecting(301, &behind_tls(&folder, &manager.url()));
    let mut serve = folder.command(&format!(
        "serve --port 0 --name ada --register {front} --token secret"
    ));
    let child = serve
        .env("SSL_CERT_FILE", "trusted.pem")
        .stdout(std::process::Stdio::null())
        .spawn()
        .unwrap();
    let _player = crate::harness::Server { child, port: 0 };
    eventually("the registration", || {
        (manager.json("/status.json")["players"][0]["name"] == "ada").then_some(())
    });
}

#[test]
fn a_message_may_come_in_chunks() {
    let server = Folder::new().start("serve --name ada");
    let head = "POST / HTTP/1.1\r\nHost: x\r\nTransfer-Encoding: Chunked\r\n\r\n";
    let whole = format!("{head}2;note=1\r\n(I\r\n0A\r\nNFO      )\r\n0\r\nTrailer: x\r\n\r\n");
    for cut in head.len()..whole.len() - 16 {
        let mut stream = server.open(&whole[..cut]);
        thread::sleep(std::time::Duration::from_millis(5));
        stream.write_all(&whole.as_bytes()[cut..]).unwrap();
        assert_eq!(
            Response::read(stream).body,
            "((name ada) (status available))",
            "cut at {cut}"
        );
    }
    for (chunks, status) in [
        ("zz\r\n", 400),
        ("2\r\n(INFO)\r\n", 400),
        ("FFFFFFFFFFFFFFFF\r\n", 413),
    ] {
        assert_eq!(
            server.request(format!("{head}{chunks}")).status,
            status,
            "{chunks}"
        );
    }
}
