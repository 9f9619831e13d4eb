//! A stand-in for other people's players and for game repositories.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

/// An HTTP/1.0 server that sends no `Content-Length`, as old players do.
pub struct Mock {
    pub url: String,
    heard: Arc<Mutex<Vec<String>>>,
}

impl Mock {
    /// `answer` gets the body of a POST or the path of a GET. `None` is a 404.
    pub fn new(answer: impl Fn(&str) -> Option<String> + Send + Sync + 'static) -> Mock {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let heard = Arc::<Mutex<Vec<_>>>::default();
        let shared = Arc::new((answer, Arc::clone(&heard)));
        thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let shared = Arc::clone(&shared);
                thread::spawn(move || {
                    let question = read(&stream)?;
                    shared.1.lock().unwrap().push(question.clone());
                    match shared.0(&question) {
                        Some(body) => write!(stream, "HTTP/1.0 200 OK\r\n\r\n{body}").ok(),
                        None => write!(stream, "HTTP/1.0 404 Not Found\r\n\r\n").ok(),
                    }
                });
            }
        });
        Mock { url, heard }
    }

    /// A player that tells its status in capitals, and answers each PLAY by `play`.
    pub fn player(play: impl Fn(&str) -> String + Send + Sync + 'static) -> Mock {
        Mock::new(move |message| {
            Some(match message.split([' ', ')']).next()? {
                "(INFO" => "((NAME X) (STATUS AVAILABLE))".to_owned(),
                "(PLAY" => play(message),
                _ => "ready".to_owned(),
            })
        })
    }

    pub fn heard(&self) -> Vec<String> {
        self.heard.lock().unwrap().clone()
    }
}

fn read(stream: &TcpStream) -> Option<String> {
    let mut reader = BufReader::new(stream);
    let head: Vec<_> = reader
        .by_ref()
        .lines()
        .map_while(Result::ok)
        .take_while(|line| !line.is_empty())
        .collect();
    let Some(length) = head
        .iter()
        .find_map(|line| line.strip_prefix("Content-Length: "))
    else {
        return Some(head.first()?.split(' ').nth(1)?.to_owned());
    };
    let mut body = vec![0; length.parse().ok()?];
    reader.read_exact(&mut body).ok()?;
    String::from_utf8(body).ok()
}
