//! The host's answers to a command's requests. A failure goes to the plugin, and does not end the session.

use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::time::Duration;

use plugset_restish::message::*;

use crate::client::host::Host;
use crate::client::{Error, body, filter, terminal};

/// The reply to any request but `http-request`, or `None` if `message` is not a request.
pub fn answer(host: &Arc<Host>, message: &Message, stdin_is_taken: bool) -> Option<Message> {
    let text = |error: Error| host.scrubbed(error).to_string();
    let ask = if stdin_is_taken {
        terminal::ask_terminal
    } else {
        terminal::ask
    };
    Some(match message {
        Message::ListApis => Message::ListApisResponse(
            Apis::default().apis(Vec::from_iter(host.config.apis.keys().cloned())),
        ),
        Message::ListProfiles(request) => {
            let names = host
                .config
                .apis
                .get(&request.api)
                .into_iter()
                .flat_map(|api| api.profiles.keys().cloned());
            Message::ListProfilesResponse(
                Profiles::default()
                    .api(&request.api)
                    .profiles(Vec::from_iter(names)),
            )
        }
        Message::ConfigRead(request) => Message::ConfigReadResponse(
            config(host, request).unwrap_or_else(|error| Config::default().error(text(error))),
        ),
        Message::ApiSpec(request) => {
            let profile = if request.profile.is_empty() {
                host.profile()
            } else {
                &request.profile
            };
            let failed = |error| {
                ApiSpec::default()
                    .name(&request.name)
                    .profile(profile)
                    .error(text(error))
            };
            Message::ApiSpecResponse(host.spec(&request.name, profile).unwrap_or_else(failed))
        }
        Message::Prompt(question) => {
            Message::PromptResponse(match ask(&question.message, question.hidden) {
                Ok(line) => {
                    if question.hidden {
                        host.secrets.remember(&line);
                    }
                    Answer::default().value(line)
                }
                Err(error) => Answer::default().error(error.to_string()),
            })
        }
        Message::Confirm(question) => {
            let enter_agrees = stdin_is_taken || io::stdin().is_terminal();
            Message::ConfirmResponse(
                match ask(&format!("{} ", question.message.trim_end()), false) {
                    Ok(line) if line.trim().is_empty() => {
                        Confirmation::default().value(enter_agrees)
                    }
                    Ok(line) => Confirmation::default()
                        .value(matches!(line.trim().to_lowercase().as_str(), "y" | "yes")),
                    Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                        Confirmation::default()
                    }
                    Err(error) => Confirmation::default().error(error.to_string()),
                },
            )
        }
        _ => return None,
    })
}

fn config(host: &Host, request: &ConfigRequest) -> Result<Config, Error> {
    let mut reply =
        Config::default().plugin_config(body::from_json(&host.config.plugins[&request.plugin]));
    if !request.api.is_empty() {
        let api = host.config.api(&request.api)?;
        reply = reply.base_url(api.base_url(&request.profile));
        if let Some(profile) = api.profiles.get(&request.profile) {
            reply = reply
                .headers(profile.headers.clone())
                .query(profile.query.clone());
        }
    }
    Ok(reply)
}

pub fn http(host: &Arc<Host>, request: &HttpRequest) -> HttpResponse {
    try_http(host, request)
        .unwrap_or_else(|error| HttpResponse::default().error(host.scrubbed(error).to_string()))
}

fn try_http(host: &Arc<Host>, asked: &HttpRequest) -> Result<HttpResponse, Error> {
    let mut request = host.request(&asked.method, &asked.uri, host.profile())?;
    asked
        .headers
        .iter()
        .filter(|(_, value)| !value.is_empty())
        .for_each(|(name, value)| request.add_header(name, value));
    if asked.cache_ttl > 0 {
        request.default_header("Cache-Control", &format!("max-age={}", asked.cache_ttl));
    }
    if asked.timeout > 0 {
        request.timeout = Some(Duration::from_secs(asked.timeout.unsigned_abs()));
    }
    request.encode_body(&asked.body, &asked.content_type)?;
    host.prepare(&mut request)?;
    let response = host.send(&request)?;
    let reply = HttpResponse::default()
        .status(response.status)
        .url(response.url.as_str())
        .links(response.links());
    let body = if asked.filter.is_empty() {
        response.body
    } else {
        filter::apply(&asked.filter, &response.document())?
    };
    Ok(reply.headers(response.headers).body(body))
}
