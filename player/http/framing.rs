//! Reads a whole request before hyper sees it.
//!
//! The Java managers count `Content-Length` in characters, so it is too small when the rules are not
//! ASCII, and hyper would cut the message short. Here the true length is found and put in its place.

use std::io;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;

/// The longest body that is taken, in bytes. START holds a whole sheet.
const MAX_BODY_BYTES: usize = alphorn_gdl::MAX_SHEET_BYTES;
/// The longest request line with its headers, in bytes.
const MAX_HEAD_BYTES: usize = 256 << 10;
/// How long to wait for the end of a body whose stated length may be too small.
const STRAGGLE: Duration = Duration::from_millis(200);

/// The request with a true `Content-Length`, or else the whole reply that refuses it.
pub async fn read_request(stream: &mut TcpStream) -> io::Result<Result<Vec<u8>, String>> {
    let mut bytes = Vec::new();
    let head_length = loop {
        match head_length(&bytes) {
            Some(length) if length <= MAX_HEAD_BYTES => break length,
            _ if bytes.len() > MAX_HEAD_BYTES => {
                return Ok(refuse("431", "the headers are too long"));
            }
            _ => read_more(stream, &mut bytes).await?,
        }
    };
    let mut body = bytes.split_off(head_length);
    let head = String::from_utf8_lossy(&bytes);
    if header(&head, "transfer-encoding").is_some() {
        return Ok(refuse("411", "send the message with a Content-Length"));
    }
    let stated = match header(&head, "content-length").map(str::parse::<usize>) {
        None => body.len(),
        Some(Ok(length)) if length <= MAX_BODY_BYTES => length,
        Some(Ok(_)) => {
            let cause = format!(
                "the body is longer than the limit of {} MB",
                MAX_BODY_BYTES >> 20
            );
            return Ok(refuse("413", &cause));
        }
        Some(Err(_)) => return Ok(refuse("400", "the Content-Length is no number")),
    };
    if header(&head, "expect").is_some() {
        stream.write_all(b"HTTP/1.1 100 Continue\r\n\r\n").await?;
    }
    while body.len() < stated {
        read_more(stream, &mut body).await?;
    }
    if body[..stated].is_ascii() {
        body.truncate(stated);
    }
    while characters(&body) < stated && is_open(&body) {
        if !matches!(
            timeout(STRAGGLE, read_more(stream, &mut body)).await,
            Ok(Ok(()))
        ) {
            break;
        }
    }
    let mut request = with_length(&head, body.len()).into_bytes();
    request.append(&mut body);
    Ok(Ok(request))
}

async fn read_more(stream: &mut TcpStream, bytes: &mut Vec<u8>) -> io::Result<()> {
    bytes.reserve(16 << 10);
    match stream.read_buf(bytes).await? {
        0 => Err(io::ErrorKind::UnexpectedEof.into()),
        _ => Ok(()),
    }
}

/// Where the body starts. Lines may end in CRLF or in LF alone.
fn head_length(bytes: &[u8]) -> Option<usize> {
    (0..bytes.len()).find_map(|at| match bytes[at..] {
        [b'\n', b'\n', ..] => Some(at + 2),
        [b'\n', b'\r', b'\n', ..] => Some(at + 3),
        _ => None,
    })
}

fn header<'a>(head: &'a str, name: &str) -> Option<&'a str> {
    let mut fields = head.lines().filter_map(|line| line.split_once(':'));
    let (_, value) = fields.find(|(key, _)| key.eq_ignore_ascii_case(name))?;
    Some(value.trim())
}

fn characters(body: &[u8]) -> usize {
    String::from_utf8_lossy(body).encode_utf16().count()
}

/// Whether a bracket is still open.
fn is_open(body: &[u8]) -> bool {
    let count = |bracket| body.iter().filter(|&&byte| byte == bracket).count();
    count(b'(') > count(b')')
}

fn with_length(head: &str, length: usize) -> String {
    let dealt_with = |line: &str| {
        header(line, "content-length")
            .or(header(line, "expect"))
            .is_some()
    };
    let kept = head
        .lines()
        .filter(|line| !line.is_empty() && !dealt_with(line));
    let lines: String = kept.map(|line| format!("{line}\r\n")).collect();
    format!("{lines}Content-Length: {length}\r\n\r\n")
}

fn refuse(status: &str, cause: &str) -> Result<Vec<u8>, String> {
    let body = format!("error: {cause}");
    Err(format!(
        "HTTP/1.0 {status} Refused\r\nAccess-Control-Allow-Origin: *\r\nContent-Type: text/plain\r\n\
         Content-Length: {}\r\n\r\n{body}",
        body.len()
    ))
}
