//! Just enough of a client to talk to our own daemons, where there is no `curl`.

use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::Duration;

const TIMEOUT: Duration = Duration::from_secs(5);
const LARGEST_REPLY: u64 = 256 << 20;

/// A daemon's answer.
#[derive(Debug)]
pub struct Reply {
    /// The HTTP status code.
    pub status: u16,
    /// Everything after the headers.
    pub body: Vec<u8>,
}

/// Makes one blocking request. `json` is the body, and may be empty.
pub fn request(address: SocketAddr, method: &str, path: &str, json: &str) -> io::Result<Reply> {
    let mut stream = TcpStream::connect_timeout(&address, TIMEOUT)?;
    stream.set_read_timeout(Some(TIMEOUT))?;
    stream.set_write_timeout(Some(TIMEOUT))?;
    // HTTP/1.0, so that the body is never chunked and ends with the connection.
    let headers = format!("Host: {address}\r\nContent-Type: application/json\r\nContent-Length");
    let text = format!("{method} {path} HTTP/1.0\r\n{headers}: {}\r\n\r\n{json}", json.len());
    stream.write_all(text.as_bytes())?;
    let mut reply = Vec::new();
    stream.take(LARGEST_REPLY).read_to_end(&mut reply)?;
    let status = reply.get(9..12).and_then(|code| str::from_utf8(code).ok()?.parse().ok());
    match (status, reply.windows(4).position(|bytes| bytes == b"\r\n\r\n")) {
        (Some(status), Some(end)) => Ok(Reply { status, body: reply.split_off(end + 4) }),
        _ => Err(io::Error::new(io::ErrorKind::InvalidData, "the answer is not HTTP")),
    }
}
