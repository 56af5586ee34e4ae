//! The functions of `extism:host/env`: memory, input and output, configuration, variables, HTTP and logs.

use std::collections::BTreeMap;
use std::io::Write;

use plugset_manifest::plugin_yaml::Wasm;
use plugset_manifest::{text, variables};
use serde::Deserialize;
use wasmi::Error;

use super::heap::Heap;
use super::instance::{Args, Call};
use crate::limits::show_size;
use crate::net::{self, NetError, Network, Request, Response};

/// Extism's own defaults.
const DEFAULT_HTTP_BYTES: usize = 50 << 20;
const DEFAULT_VAR_BYTES: usize = 1 << 20;
/// What a variable counts for besides its name and value.
const VAR_OVERHEAD: usize = 40;

type Function = fn(&mut Kernel, Args) -> Result<u64, Error>;

/// An address and a length.
type Span = (u64, u64);

pub(super) struct Kernel {
    heap: Heap,
    input: Span,
    output: Span,
    error: u64,
    config: Wasm,
    max_memory: usize,
    /// The hosts that the user allows, in the restricted mode.
    granted_hosts: Option<Vec<String>>,
    vars: BTreeMap<Vec<u8>, Vec<u8>>,
    last_response: Response,
    logs: bool,
    network: Network,
}

#[derive(Deserialize)]
struct HttpRequest {
    url: String,
    method: Option<String>,
    #[serde(alias = "header")]
    headers: Option<BTreeMap<String, String>>,
}

/// For a function with no result.
fn done<T>(_: T) -> Result<u64, Error> {
    Ok(0)
}

pub(super) fn find(name: &str) -> Option<Function> {
    Some(match name {
        "alloc" => |kernel, [length, ..]| kernel.heap.alloc(length),
        "free" => |kernel, [address, ..]| done(kernel.heap.take(address)),
        "length" | "length_unsafe" => |kernel, [address, ..]| Ok(kernel.heap.length(address)),
        "memory_bytes" => |kernel, _| Ok(kernel.heap.size()),
        "reset" => |kernel, _| kernel.reset(),
        "load_u8" => |kernel, [address, ..]| kernel.load(address, 1),
        "load_u64" => |kernel, [address, ..]| kernel.load(address, 8),
        "store_u8" => |kernel, [address, value, ..]| kernel.store(address, value, 1),
        "store_u64" => |kernel, [address, value, ..]| kernel.store(address, value, 8),
        "input_load_u8" => {
            |kernel, [offset, ..]| kernel.load(kernel.input.0.saturating_add(offset), 1)
        }
        "input_load_u64" => {
            |kernel, [offset, ..]| kernel.load(kernel.input.0.saturating_add(offset), 8)
        }
        "input_offset" => |kernel, _| Ok(kernel.input.0),
        "input_length" => |kernel, _| Ok(kernel.input.1),
        "input_set" => |kernel, [address, length, ..]| {
            done(std::mem::replace(&mut kernel.input, (address, length)))
        },
        "output_offset" => |kernel, _| Ok(kernel.output.0),
        "output_length" => |kernel, _| Ok(kernel.output.1),
        "output_set" => |kernel, [address, length, ..]| {
            done(std::mem::replace(&mut kernel.output, (address, length)))
        },
        "error_get" => |kernel, _| Ok(kernel.error),
        "error_set" => |kernel, [address, ..]| done(std::mem::replace(&mut kernel.error, address)),
        "config_get" => |kernel, [key, ..]| kernel.config_get(key),
        "var_get" => |kernel, [key, ..]| kernel.var_get(key),
        "var_set" => |kernel, [key, value, ..]| kernel.var_set(key, value),
        "http_request" => |kernel, [request, body, ..]| kernel.http_request(request, body),
        "http_status_code" => |kernel, _| Ok(kernel.last_response.status.into()),
        "http_headers" => |kernel, _| {
            kernel.heap.put(
                serde_json::json!(kernel.last_response.headers)
                    .to_string()
                    .as_bytes(),
            )
        },
        "get_log_level" => |kernel, _| Ok(if kernel.logs { 0 } else { i32::MAX as u64 }),
        "log_trace" | "log_debug" | "log_info" | "log_warn" | "log_error" => {
            |kernel, [text, ..]| kernel.log(text)
        }
        _ => return None,
    })
}

impl Kernel {
    pub(super) fn new(call: &Call) -> Self {
        Self {
            heap: Heap::new(call.max_memory),
            input: (0, 0),
            output: (0, 0),
            error: 0,
            config: call.config.clone(),
            max_memory: call.max_memory,
            granted_hosts: call.grants.as_ref().map(|grants| grants.net.clone()),
            vars: BTreeMap::new(),
            last_response: Response::default(),
            logs: call.environment.text(&variables::HELM_DEBUG) == Some("true"),
            network: Network::new(&call.environment),
        }
    }

    pub(super) fn set_input(&mut self, input: &[u8]) -> Result<(), Error> {
        self.input = (self.heap.put(input)?, input.len() as u64);
        Ok(())
    }

    pub(super) fn output(&self) -> Vec<u8> {
        self.heap
            .get(self.output.0, self.output.1)
            .unwrap_or_default()
            .to_vec()
    }

    /// The error that the module has set.
    pub(super) fn error(&self) -> Option<String> {
        Some(String::from_utf8_lossy(self.heap.block(self.error)).into_owned())
            .filter(|text| !text.is_empty())
    }

    pub(super) fn ran_out(&self) -> bool {
        self.heap.ran_out
    }

    fn reset(&mut self) -> Result<u64, Error> {
        self.heap.clear();
        (self.input, self.output, self.error) = Default::default();
        Ok(0)
    }

    fn load(&mut self, address: u64, width: usize) -> Result<u64, Error> {
        let mut bytes = [0; 8];
        bytes[..width].copy_from_slice(self.heap.at(address, width as u64)?);
        Ok(u64::from_le_bytes(bytes))
    }

    fn store(&mut self, address: u64, value: u64, width: usize) -> Result<u64, Error> {
        self.heap
            .at(address, width as u64)?
            .copy_from_slice(&value.to_le_bytes()[..width]);
        Ok(0)
    }

    /// A size from the manifest, which never goes beyond the memory limit.
    fn size(&self, declared: Option<i64>, default: usize) -> usize {
        let declared = declared
            .and_then(|size| usize::try_from(size).ok())
            .filter(|size| *size > 0);
        declared.unwrap_or(default).min(self.max_memory)
    }

    fn config_get(&mut self, key: u64) -> Result<u64, Error> {
        let value = self
            .config
            .config
            .get(&*String::from_utf8_lossy(self.heap.block(key)));
        self.heap.put(value.map_or(&[], String::as_bytes))
    }

    fn var_get(&mut self, key: u64) -> Result<u64, Error> {
        let value = self.vars.get(&self.heap.take(key));
        self.heap.put(value.map_or(&[], Vec::as_slice))
    }

    fn var_set(&mut self, key: u64, value: u64) -> Result<u64, Error> {
        let key = self.heap.take(key);
        if value == 0 {
            return done(self.vars.remove(&key));
        }
        self.vars.insert(key, self.heap.take(value));
        let limit = self.size(self.config.memory.max_var_bytes, DEFAULT_VAR_BYTES);
        if self
            .vars
            .iter()
            .map(|(key, value)| key.len() + value.len() + VAR_OVERHEAD)
            .sum::<usize>()
            > limit
        {
            return Err(Error::new(format!(
                "its variables exceed the limit of {} (`maxVarBytes`)",
                show_size(limit)
            )));
        }
        Ok(0)
    }

    fn http_request(&mut self, request: u64, body: u64) -> Result<u64, Error> {
        let asked: HttpRequest = serde_json::from_slice(&self.heap.take(request))
            .map_err(|error| Error::new(format!("it made an invalid HTTP request: {error}")))?;
        let request = Request {
            method: asked
                .method
                .filter(|method| !method.is_empty())
                .unwrap_or_else(|| "GET".to_owned()),
            url: asked.url,
            headers: asked.headers.unwrap_or_default(),
            body: (body != 0).then(|| self.heap.take(body)),
            timeout: None,
            max_bytes: self.size(
                self.config.memory.max_http_response_bytes,
                DEFAULT_HTTP_BYTES,
            ),
        };
        let lists = || std::iter::once(&self.config.allowed_hosts).chain(&self.granted_hosts);
        let sent = net::send(&self.network, request, &|url| {
            lists().all(|hosts| net::is_listed(hosts, url))
        });
        self.last_response = sent.map_err(|error| {
            let setting = match error {
                NetError::Denied(_) if self.granted_hosts.is_some() => {
                    " (`allowedHosts` and --allow-net)"
                }
                NetError::Denied(_) => " (`allowedHosts`)",
                NetError::TooLarge(_) => " (`maxHttpResponseBytes`)",
                _ => "",
            };
            Error::new(format!("{error}{setting}"))
        })?;
        self.heap.put(&std::mem::take(&mut self.last_response.body))
    }

    fn log(&mut self, message: u64) -> Result<u64, Error> {
        let message = self.heap.take(message);
        if self.logs {
            let _ = writeln!(
                std::io::stderr(),
                "debug: {}",
                text::one_line(&String::from_utf8_lossy(&message))
            );
        }
        Ok(0)
    }
}
