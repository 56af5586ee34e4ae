//! An HTTP/1.1 server on loopback that records requests and can misbehave on demand.

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

#[derive(Clone, Debug, Default)]
pub struct Request {
    pub method: String,
    /// The path and query, as sent.
    pub target: String,
    /// Names are in lower case.
    pub headers: Vec<(String, String)>,
    pub body: Vec<u8>,
}

impl Request {
    pub fn path(&self) -> &str {
        self.target.split('?').next().unwrap()
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers
            .iter()
            .find(|(key, _)| key == name)
            .map(|(_, value)| value.as_str())
    }
}

#[derive(Clone, Debug, Default)]
pub struct Reply {
    pub status: u16,
    pub headers: Vec<(String, String)>,
    pub body: Arc<[u8]>,
    /// Wait this long before answering.
    pub latency: Duration,
    /// Send no faster than this.
    pub bytes_per_second: Option<u64>,
    /// Close the connection after this many bytes of the body.
    pub cut_after: Option<usize>,
    /// Go silent after this many bytes of the body, until the server stops.
    pub stall_after: Option<usize>,
}

impl Reply {
    pub fn status(status: u16) -> Self {
        Self {
            status,
            ..Self::default()
        }
    }

    pub fn ok(body: impl AsRef<[u8]>) -> Self {
        Self {
            body: body.as_ref().into(),
            ..Self::status(200)
        }
    }

    pub fn json(value: &serde_json::Value) -> Self {
        Self::ok(value.to_string()).header("content-type", "application/json")
    }

    pub fn redirect(location: &str) -> Self {
        Self::status(302).header("location", location)
    }

    #[must_use]
    pub fn header(mut self, name: &str, value: &str) -> Self {
        self.headers.push((name.to_owned(), value.to_owned()));
        self
    }
}

type Handler = Arc<dyn Fn(&Request) -> Reply + Send + Sync>;

#[derive(Default)]
struct Shared {
    routes: Mutex<HashMap<String, Handler>>,
    requests: Mutex<Vec<Request>>,
    stopped: AtomicBool,
}

/// Serves until it is stopped or dropped.
pub struct Server {
    address: SocketAddr,
    scheme: &'static str,
    shared: Arc<Shared>,
    acceptor: Mutex<Option<JoinHandle<()>>>,
}

impl Server {
    pub fn start() -> Self {
        Self::listen(None)
    }

    pub fn start_tls(config: rustls::ServerConfig) -> Self {
        Self::listen(Some(Arc::new(config)))
    }

    fn listen(tls: Option<Arc<rustls::ServerConfig>>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let (address, scheme) = (
            listener.local_addr().unwrap(),
            if tls.is_some() { "https" } else { "http" },
        );
        let shared = Arc::<Shared>::default();
        let state = shared.clone();
        let acceptor = thread::spawn(move || {
            for stream in listener
                .incoming()
                .flatten()
                .take_while(|_| !state.stopped.load(Ordering::SeqCst))
            {
                let (state, tls) = (state.clone(), tls.clone());
                let _ = stream.set_nodelay(true);
                thread::spawn(move || match tls {
                    Some(config) => state.serve(rustls::StreamOwned::new(
                        rustls::ServerConnection::new(config).unwrap(),
                        stream,
                    )),
                    None => state.serve(stream),
                });
            }
        });
        Self {
            address,
            scheme,
            shared,
            acceptor: Mutex::new(Some(acceptor)),
        }
    }

    /// `127.0.0.1:PORT`
    pub fn address(&self) -> String {
        self.address.to_string()
    }

    pub fn url(&self, path: &str) -> String {
        format!("{}://{}{path}", self.scheme, self.address)
    }

    /// Answers `path`, with or without its query, or every path that starts with it if it ends in `*`.
    /// Gives its URL.
    pub fn route(
        &self,
        path: &str,
        handler: impl Fn(&Request) -> Reply + Send + Sync + 'static,
    ) -> String {
        self.shared
            .routes
            .lock()
            .unwrap()
            .insert(path.to_owned(), Arc::new(handler));
        self.url(path)
    }

    pub fn reply(&self, path: &str, reply: Reply) -> String {
        self.route(path, move |_| reply.clone())
    }

    pub fn put(&self, path: &str, body: impl AsRef<[u8]>) -> String {
        self.reply(path, Reply::ok(body))
    }

    pub fn remove(&self, path: &str) {
        self.shared.routes.lock().unwrap().remove(path);
    }

    /// The requests since the last call.
    pub fn take_requests(&self) -> Vec<Request> {
        std::mem::take(&mut self.shared.requests.lock().unwrap())
    }

    /// Closes the port.
    pub fn stop(&self) {
        self.shared.stopped.store(true, Ordering::SeqCst);
        if let Some(acceptor) = self.acceptor.lock().unwrap().take() {
            let _ = TcpStream::connect(self.address);
            let _ = acceptor.join();
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.stop();
    }
}

fn read_request(stream: &mut impl BufRead) -> Option<Request> {
    let line = |stream: &mut dyn BufRead| stream.lines().next()?.ok();
    let first = line(stream)?;
    let mut words = first.split(' ').map(str::to_owned);
    let mut request = Request {
        method: words.next()?,
        target: words.next()?,
        ..Request::default()
    };
    while let Some((name, value)) = line(stream)?.split_once(':') {
        request
            .headers
            .push((name.to_ascii_lowercase(), value.trim().to_owned()));
    }
    if request.header("transfer-encoding") == Some("chunked") {
        while let size @ 1.. = u64::from_str_radix(&line(stream)?, 16).ok()? {
            stream.take(size).read_to_end(&mut request.body).ok()?;
            line(stream)?;
        }
        line(stream)?;
    }
    let length = request
        .header("content-length")
        .map_or(Some(0), |text| text.parse().ok())?;
    stream.take(length).read_to_end(&mut request.body).ok()?;
    Some(request)
}

impl Shared {
    fn handler(&self, request: &Request) -> Option<Handler> {
        let routes = self.routes.lock().unwrap();
        let by_prefix = routes.iter().filter(|(path, _)| {
            path.strip_suffix('*')
                .is_some_and(|start| request.target.starts_with(start))
        });
        let longest = || {
            by_prefix
                .max_by_key(|(path, _)| path.len())
                .map(|(_, handler)| handler)
        };
        routes
            .get(&request.target)
            .or(routes.get(request.path()))
            .or_else(longest)
            .cloned()
    }

    fn serve(&self, stream: impl Read + Write) -> io::Result<()> {
        let mut stream = BufReader::new(stream);
        while let Some(request) =
            read_request(&mut stream).filter(|_| !self.stopped.load(Ordering::SeqCst))
        {
            self.requests.lock().unwrap().push(request.clone());
            let reply = self
                .handler(&request)
                .map_or(Reply::status(404), |handler| handler(&request));
            self.send(stream.get_mut(), &reply, request.method != "HEAD")?;
            while reply.stall_after.is_some() && !self.stopped.load(Ordering::SeqCst) {
                thread::sleep(Duration::from_millis(20));
            }
            if reply.cut_after.or(reply.stall_after).is_some()
                || request.header("connection") == Some("close")
            {
                break;
            }
        }
        Ok(())
    }

    fn send(&self, stream: &mut impl Write, reply: &Reply, with_body: bool) -> io::Result<()> {
        thread::sleep(reply.latency);
        let headers: String = reply
            .headers
            .iter()
            .map(|(name, value)| format!("{name}: {value}\r\n"))
            .collect();
        stream.write_all(
            format!(
                "HTTP/1.1 {} Reply\r\ncontent-length: {}\r\n{headers}\r\n",
                reply.status,
                reply.body.len()
            )
            .as_bytes(),
        )?;
        let length = if with_body {
            reply
                .cut_after
                .or(reply.stall_after)
                .unwrap_or(usize::MAX)
                .min(reply.body.len())
        } else {
            0
        };
        let (start, mut sent) = (Instant::now(), 0);
        for piece in reply.body[..length].chunks(
            reply
                .bytes_per_second
                .map_or(usize::MAX, |rate| (rate as usize / 100).max(1)),
        ) {
            sent += piece.len();
            if let Some(rate) = reply.bytes_per_second {
                thread::sleep(
                    Duration::from_secs_f64(sent as f64 / rate as f64)
                        .saturating_sub(start.elapsed()),
                );
            }
            stream.write_all(piece)?;
        }
        stream.flush()
    }
}
