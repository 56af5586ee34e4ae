//! The hooks that take one message and give one reply.

use std::time::Duration;

use plugset_restish::message::{
    self, Auth, Edit, Envelope, Exchange, Follow, Message, Outgoing, RequestReply, ResponseReply,
};
use plugset_restish::wire::{Reader, Wire};
use plugset_restish::{Manifest, Value, feature, hook};
use ureq::http::{HeaderName, HeaderValue};

use super::auth::Params;
use super::catalog::Plugin;
use super::host::Host;
use super::peer::Peer;
use super::request::{Request, canonical};
use super::send::Response;
use super::trace::Way;
use super::{Error, Fault, secrets};

const MAX_REPLY_BYTES: u64 = 16 << 20;

/// What the response middleware decided.
pub enum Verdict {
    Keep,
    Drop,
    Follow(Follow),
}

fn timeout(manifest: &Manifest, hook: &str) -> Duration {
    let asked = manifest
        .hook_timeouts
        .get(hook)
        .and_then(|nanos| u64::try_from(*nanos).ok());
    match (hook, asked) {
        (hook::AUTH | hook::REQUEST_MIDDLEWARE | hook::RESPONSE_MIDDLEWARE, Some(nanos @ 1..)) => {
            Duration::from_nanos(nanos)
        }
        (hook::AUTH, _) => Duration::from_secs(300),
        _ => Duration::from_secs(30),
    }
}

impl Plugin {
    pub fn fault(&self, stage: &'static str, fault: Fault) -> Error {
        Error::Plugin {
            plugin: self.manifest.name.clone(),
            stage,
            fault,
            stderr: String::new(),
        }
    }
}

impl Host {
    /// Starts the plugin, gives it `message`, and reads its reply.
    pub fn ask<R: Wire>(&self, plugin: &Plugin, message: Message) -> Result<R, Error> {
        let (name, hook) = (&plugin.manifest.name, message.kind());
        let message = Envelope::from(message).into_value();
        self.trace(Way::ToPlugin, name, hook, &message);
        let mut peer = Peer::raw(name, hook, &mut plugin.program.command())?;
        peer.outbox.send(&message);
        let output = peer.output(timeout(&plugin.manifest, hook), MAX_REPLY_BYTES)?;
        if output.starts_with(b"{") {
            return Err(peer.fail(Fault::Garbage("it is JSON, and must be CBOR".to_owned())));
        }
        let reply = Reader::strict(output.as_slice(), u64::MAX)
            .read()
            .map_err(|error| peer.fail(error))?;
        let reply = reply.ok_or_else(|| peer.fail(Fault::Silent))?;
        self.trace_reply(name, hook, &reply);
        R::from_value(reply).map_err(|error| peer.fail(error))
    }

    /// Whatever an auth plugin sets is a credential, under any name.
    fn trace_reply(&self, name: &str, hook: &str, reply: &Value) {
        let credentials = RequestReply::from_value(if hook == hook::AUTH {
            reply.clone()
        } else {
            Value::Null
        });
        let mut headers = credentials.unwrap_or_default().request.headers;
        if headers.is_empty() {
            return self.trace(Way::FromPlugin, name, hook, reply);
        }
        for value in headers.values_mut().filter(|value| !value.is_null()) {
            texts(value)
                .into_iter()
                .flatten()
                .for_each(|text| self.secrets.remember(&text));
            *value = secrets::PLACEHOLDER.into();
        }
        self.trace(
            Way::FromPlugin,
            name,
            hook,
            &RequestReply::default()
                .request(Edit::default().headers(headers))
                .into_value(),
        );
    }

    /// The request as `plugin` may see it.
    fn show(&self, request: &Request, plugin: &Plugin) -> message::Request {
        let manifest = &plugin.manifest;
        let mut shown = message::Request::default().method(&request.method);
        if let Some(body) = &request.body {
            shown.body_sha256 = plugset_store::digest::sha256(body);
            if manifest.needs_auth_secrets
                || manifest
                    .required_features
                    .iter()
                    .any(|name| name == feature::REQUEST_FINAL_BODY)
            {
                shown.body = body.clone();
            }
        }
        match manifest.needs_auth_secrets {
            true => shown
                .uri(request.url.as_str())
                .headers(request.headers.clone()),
            false => shown
                .uri(self.secrets.redact_url(request.url.as_str()))
                .headers(self.secrets.redact_headers(&request.headers)),
        }
    }

    /// Runs the auth plugins for every API, those that name this one, and then the request middleware.
    pub fn run_request_hooks(&self, request: &mut Request, params: &Params) -> Result<(), Error> {
        if let Some(api) = request.api.clone() {
            let for_all = self
                .catalog
                .with_hook(hook::AUTH)
                .filter(|plugin| plugin.manifest.auth_api_names.is_empty());
            let for_this = self
                .catalog
                .with_hook(hook::AUTH)
                .filter(|plugin| plugin.manifest.auth_api_names.contains(&api));
            for plugin in for_all.chain(for_this) {
                let mut params = params.clone();
                params.retain(|name, _| {
                    plugin.manifest.needs_auth_secrets
                        || !secrets::AUTH_PARAMS
                            .iter()
                            .any(|secret| secret.eq_ignore_ascii_case(name))
                });
                let auth = Auth::default()
                    .api(&api)
                    .profile(&request.profile)
                    .params(params);
                self.edit_request(
                    plugin,
                    Message::Auth(auth.request(self.show(request, plugin))),
                    request,
                )?;
            }
        }
        for plugin in self.catalog.with_hook(hook::REQUEST_MIDDLEWARE) {
            let message =
                Message::RequestMiddleware(Outgoing::default().request(self.show(request, plugin)));
            self.edit_request(plugin, message, request)?;
        }
        Ok(())
    }

    fn edit_request(
        &self,
        plugin: &Plugin,
        message: Message,
        request: &mut Request,
    ) -> Result<(), Error> {
        let hook = message.kind();
        for (name, value) in self.ask::<RequestReply>(plugin, message)?.request.headers {
            let Some(values) = texts(&value) else {
                continue;
            };
            if HeaderName::try_from(&name).is_err()
                || values
                    .iter()
                    .any(|value| HeaderValue::from_bytes(value.as_bytes()).is_err())
            {
                return Err(plugin.fault(
                    hook,
                    Fault::Garbage(format!(
                        "the header `{name}` has a character that HTTP forbids"
                    )),
                ));
            }
            match values.as_slice() {
                [] => drop(request.headers.remove(&canonical(&name))),
                // A plugin that hands back the headers it was shown does not mean to replace the credential.
                [only] if only == secrets::PLACEHOLDER => {}
                _ => drop(request.headers.insert(canonical(&name), values)),
            }
        }
        self.secrets.learn(&request.url, &request.headers);
        Ok(())
    }

    pub fn run_response_hooks(
        &self,
        request: &Request,
        response: &mut Response,
    ) -> Result<Verdict, Error> {
        for plugin in self.catalog.with_hook(hook::RESPONSE_MIDDLEWARE) {
            let headers = match plugin.manifest.needs_auth_secrets {
                true => response.headers.clone(),
                false => self.secrets.redact_headers(&response.headers),
            };
            let shown = message::Response::default()
                .status(response.status)
                .headers(headers)
                .body(response.body.clone());
            let exchange = Exchange::default()
                .request(self.show(request, plugin))
                .response(shown);
            let reply: ResponseReply = self.ask(plugin, Message::ResponseMiddleware(exchange))?;
            match reply.follow {
                _ if reply.drop => return Ok(Verdict::Drop),
                Some(follow) if follow.uri.is_empty() => {
                    return Err(plugin.fault(
                        hook::RESPONSE_MIDDLEWARE,
                        Fault::Garbage("`follow` has no `uri`".to_owned()),
                    ));
                }
                Some(follow) => return Ok(Verdict::Follow(follow)),
                None => {}
            }
            if !reply.response.body.is_null() {
                response.replace_body(reply.response.body);
            }
            let edits = reply
                .response
                .headers
                .into_iter()
                .filter_map(|(name, value)| Some((name, texts(&value)?)));
            response
                .headers
                .extend(edits.filter(|(_, values)| !values.is_empty()));
        }
        Ok(Verdict::Keep)
    }
}

/// The values that an edit gives a header. As in Restish, anything but text, a list or null is no edit.
fn texts(value: &Value) -> Option<Vec<String>> {
    match value {
        Value::Null => Some(Vec::new()),
        Value::Text(text) => Some(vec![text.clone()]),
        Value::List(items) => Some(
            items
                .iter()
                .filter_map(Value::as_str)
                .map(str::to_owned)
                .collect(),
        ),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn deadlines_have_defaults_and_only_three_can_be_set() {
        let seconds = |manifest: &Manifest| {
            [
                hook::AUTH,
                hook::REQUEST_MIDDLEWARE,
                hook::RESPONSE_MIDDLEWARE,
                hook::LOADER,
            ]
            .map(|hook| timeout(manifest, hook).as_secs())
        };
        let all = |nanos: i64| {
            Manifest::new("a").hook_timeouts(
                hook::ALL
                    .iter()
                    .map(|hook| (hook.to_string(), nanos))
                    .collect::<std::collections::BTreeMap<_, _>>(),
            )
        };
        for manifest in [Manifest::new("a"), all(0), all(-1)] {
            assert_eq!(seconds(&manifest), [300, 30, 30, 30]);
        }
        assert_eq!(seconds(&all(2_000_000_000)), [2, 2, 2, 30]);
    }
}
