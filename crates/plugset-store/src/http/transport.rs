//! Two things that `ureq`'s connections lack: waits that Ctrl-C ends, and plain HTTP through a proxy
//! as a forwarded request. Proxies commonly refuse `CONNECT` to any port but 443.

use std::io;
use std::time::{Duration, Instant};

use ureq::config::{Config, ConfigBuilder};
use ureq::http::Uri;
use ureq::typestate::AgentScope;
use ureq::unversioned::resolver::{DefaultResolver, ResolvedSocketAddrs, Resolver};
use ureq::unversioned::transport::{
    Buffers, ConnectProxyConnector, ConnectionDetails, Connector, NextTimeout, RustlsConnector,
    SocksConnector, TcpConnector, Transport,
};
use ureq::{Agent, Error, Proxy, ProxyProtocol};

use super::Credential;
use super::tls::OwnTls;
use crate::interrupt;

/// An agent whose reads fail after `patience` without a byte.
pub(super) fn agent(
    config: ConfigBuilder<AgentScope>,
    proxy: Option<Proxy>,
    secure: bool,
    tls: OwnTls,
    patience: Duration,
) -> Agent {
    let (forward, tunnel) = match proxy {
        Some(proxy) if !secure && proxy.protocol() == ProxyProtocol::Http => (Some(proxy), None),
        other => (None, other),
    };
    let route = Route { forward, patience };
    let config = config
        .proxy(tunnel)
        .timeout_per_write(Some(patience))
        .build();
    let reach =
        ().chain(SocksConnector::default())
            .chain(ConnectProxyConnector::default())
            .chain(TcpConnector::default());
    let connector = reach
        .chain(tls)
        .chain(RustlsConnector::default())
        .chain(route.clone());
    Agent::with_parts(config, connector, route)
}

#[derive(Clone, Debug)]
struct Route {
    forward: Option<Proxy>,
    patience: Duration,
}

impl Resolver for Route {
    fn resolve(
        &self,
        uri: &Uri,
        config: &Config,
        timeout: NextTimeout,
    ) -> Result<ResolvedSocketAddrs, Error> {
        DefaultResolver::default().resolve(
            self.forward.as_ref().map_or(uri, Proxy::uri),
            config,
            timeout,
        )
    }
}

impl<T: Transport> Connector<T> for Route {
    type Out = Connection<T>;

    fn connect(
        &self,
        details: &ConnectionDetails<'_>,
        chained: Option<T>,
    ) -> Result<Option<Connection<T>>, Error> {
        let forwarded =
            self.forward
                .as_ref()
                .zip(details.uri.authority())
                .map(|(proxy, authority)| {
                    let login = proxy
                        .username()
                        .map(|user| Credential::basic(user, proxy.password().unwrap_or_default()));
                    let header = login
                        .map(|login| format!("proxy-authorization: {}\r\n", login.header()))
                        .unwrap_or_default();
                    (format!("http://{authority}"), header)
                });
        Ok(chained.map(|inner| Connection {
            inner,
            forwarded,
            at_request_start: true,
            patience: self.patience,
        }))
    }
}

#[derive(Debug)]
struct Connection<T> {
    inner: T,
    /// The origin to put in each request line, and a header to put after it.
    forwarded: Option<(String, String)>,
    at_request_start: bool,
    patience: Duration,
}

impl<T: Transport> Transport for Connection<T> {
    fn buffers(&mut self) -> &mut dyn Buffers {
        self.inner.buffers()
    }

    fn transmit_output(&mut self, amount: usize, timeout: NextTimeout) -> Result<(), Error> {
        let is_head = std::mem::replace(&mut self.at_request_start, false);
        let Some((origin, header)) = self.forwarded.as_ref().filter(|_| is_head) else {
            return self.inner.transmit_output(amount, timeout);
        };
        let head = String::from_utf8_lossy(&self.inner.buffers().output()[..amount]);
        let head = head.replacen(" /", &format!(" {origin}/"), 1).replacen(
            "\r\n",
            &format!("\r\n{header}"),
            1,
        );
        for piece in head.as_bytes().chunks(self.inner.buffers().output().len()) {
            self.inner.buffers().output()[..piece.len()].copy_from_slice(piece);
            self.inner.transmit_output(piece.len(), timeout)?;
        }
        Ok(())
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, Error> {
        self.at_request_start = true;
        let start = Instant::now();
        let slice = NextTimeout {
            after: Duration::from_millis(100).into(),
            ..timeout
        };
        loop {
            match self.inner.await_input(slice) {
                Err(Error::Timeout(_)) if interrupt::requested() => {
                    return Err(io::Error::other("interrupted").into());
                }
                Err(Error::Timeout(_)) if start.elapsed() < self.patience.min(*timeout.after) => {}
                result => return result,
            }
        }
    }

    fn is_open(&mut self) -> bool {
        self.inner.is_open()
    }

    fn is_tls(&self) -> bool {
        self.inner.is_tls()
    }
}
