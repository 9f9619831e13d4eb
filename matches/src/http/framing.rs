//! Reads a whole request before hyper sees it.
//!
//! The Java managers count `Content-Length` in characters, so it is too small when the rules are not
//! ASCII, and hyper would cut the message short. Here the true length is found and put in its place.
//! A chunked body is put together, and gets its length too.

use std::io;
use std::time::Duration;

use httparse::Status;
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
    let is_chunked = match header(&head, "transfer-encoding") {
        Some(coding) if coding.eq_ignore_ascii_case("chunked") => true,
        Some(coding) if !coding.eq_ignore_ascii_case("identity") => {
            return Ok(refuse(
                "501",
                "the only transfer coding that is read is chunked",
            ));
        }
        _ => false,
    };
    let stated = match header(&head, "content-length").map(str::parse::<usize>) {
        _ if is_chunked => 0,
        None => body.len(),
        Some(Ok(length)) if length <= MAX_BODY_BYTES => length,
        Some(Ok(_)) => return Ok(too_long()),
        Some(Err(_)) => return Ok(refuse("400", "the Content-Length is no number")),
    };
    if header(&head, "expect").is_some() {
        stream.write_all(b"HTTP/1.1 100 Continue\r\n\r\n").await?;
    }
    if is_chunked {
        let body = read_chunks(stream, body).await?;
        return Ok(body.map(|body| with_length(&head, body)));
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
    Ok(Ok(with_length(&head, body)))
}

/// The body of a chunked request, of which `input` has arrived. Trailers are left unread.
async fn read_chunks(
    stream: &mut TcpStream,
    mut input: Vec<u8>,
) -> io::Result<Result<Vec<u8>, String>> {
    let (mut body, mut at) = (Vec::new(), 0);
    loop {
        match httparse::parse_chunk_size(&input[at..]) {
            Err(_) => return Ok(refuse("400", "a chunk does not begin with its size")),
            Ok(Status::Complete((_, 0))) => return Ok(Ok(body)),
            Ok(Status::Complete((_, size))) if size > (MAX_BODY_BYTES - body.len()) as u64 => {
                return Ok(too_long());
            }
            Ok(Status::Complete((line, size))) if input.len() >= at + line + size as usize + 2 => {
                let end = at + line + size as usize;
                if input[end..end + 2] != *b"\r\n" {
                    return Ok(refuse("400", "a chunk is longer than its size"));
                }
                body.extend_from_slice(&input[at + line..end]);
                at = end + 2;
            }
            Ok(Status::Partial) if input.len() - at > MAX_HEAD_BYTES => {
                return Ok(refuse("400", "the size of a chunk does not end"));
            }
            Ok(_) => {
                input.drain(..std::mem::take(&mut at));
                read_more(stream, &mut input).await?;
            }
        }
    }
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

fn with_length(head: &str, mut body: Vec<u8>) -> Vec<u8> {
    let dealt_with = |line: &str| {
        let names = ["content-length", "expect", "transfer-encoding"];
        names.iter().any(|name| header(line, name).is_some())
    };
    let kept = head
        .lines()
        .filter(|line| !line.is_empty() && !dealt_with(line));
    let lines: String = kept.map(|line| format!("{line}\r\n")).collect();
    let mut request = format!("{lines}Content-Length: {}\r\n\r\n", body.len()).into_bytes();
    request.append(&mut body);
    request
}

fn too_long() -> Result<Vec<u8>, String> {
    let limit = MAX_BODY_BYTES >> 20;
    refuse(
        "413",
        &format!("the body is longer than the limit of {limit} MB"),
    )
}

fn refuse(status: &str, cause: &str) -> Result<Vec<u8>, String> {
    let body = format!("error: {cause}");
    Err(format!(
        "HTTP/1.0 {status} Refused\r\nAccess-Control-Allow-Origin: *\r\nContent-Type: text/plain\r\n\
         Content-Length: {}\r\n\r\n{body}",
        body.len()
    ))
}
