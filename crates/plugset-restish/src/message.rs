//! Every message of the protocol.
//!
//! Each struct has public fields, a default, and a setter for each field. An empty, zero or false field
//! is an absent one.
//!
//! ```
//! use plugset_restish::message::HttpRequest;
//!
//! let request = HttpRequest::default().method("PUT").uri("books/a").body("text").timeout(10);
//! assert_eq!(request.uri, "books/a");
//! ```

mod command;
mod hook;

use std::collections::BTreeMap;

pub use self::command::*;
pub use self::hook::*;
use crate::Value;
use crate::field::{self, Field, Fields, Mismatch};
use crate::wire::Wire;

/// HTTP headers. Names are in canonical case, such as `Content-Type` and `Etag`.
pub type Headers = BTreeMap<String, Vec<String>>;

/// A message with the identifier that pairs a command's request and the host's reply.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Envelope {
    /// Chosen by the plugin and echoed by the host.
    pub request_id: String,
    /// The message, unless it has no `type` or one that is not known.
    pub message: Option<Message>,
}

impl Envelope {
    /// A request or a reply.
    pub fn new(request_id: impl Into<String>, message: Message) -> Self {
        Self {
            request_id: request_id.into(),
            message: Some(message),
        }
    }
}

impl From<Message> for Envelope {
    fn from(message: Message) -> Self {
        Self::new("", message)
    }
}

impl Field for Envelope {
    fn read(value: Value) -> Result<Self, Mismatch> {
        let mut fields = field::fields(value)?;
        let (kind, request_id): (String, _) = (
            field::take(&mut fields, "type")?,
            field::take(&mut fields, "request_id")?,
        );
        let message = match kind.as_str() {
            // Two messages have this type, and only their fields tell them apart.
            "init" if !fields.contains_key("command") => {
                Some(Message::SignerInit(Field::read(fields.into())?))
            }
            kind => Message::read(kind, fields)?,
        };
        Ok(Self {
            request_id,
            message,
        })
    }

    fn write(self) -> Value {
        let mut fields = self.message.map(Message::write).unwrap_or_default();
        field::optional(&mut fields, "request_id", self.request_id);
        fields.into()
    }
}

impl Wire for Envelope {}

macro_rules! messages {
    ($($kind:literal => $variant:ident $(($type:ty))?,)*) => {
        /// A message that has a `type`. The replies of one-shot hooks and of [`Sign`] have none.
        #[derive(Clone, Debug, PartialEq)]
        #[non_exhaustive]
        pub enum Message {
            $(#[doc = concat!("`", $kind, "`")] $variant $(($type))?,)*
        }

        impl Message {
            /// The message's `type`.
            pub fn kind(&self) -> &'static str {
                match self {
                    $(Self::$variant { .. } => $kind,)*
                }
            }

            #[allow(unreachable_patterns)]
            fn read(kind: &str, fields: Fields) -> Result<Option<Self>, Mismatch> {
                Ok(match kind {
                    $($kind => Some(Self::$variant $((<$type>::read(fields.into())?))?),)*
                    _ => None,
                })
            }

            fn write(self) -> Fields {
                let kind = self.kind();
                let body = match self {
                    $(messages!(@pattern $variant body $($type)?) => messages!(@value body $($type)?),)*
                };
                let mut fields = field::fields(body).unwrap_or_default();
                fields.insert("type".to_owned(), kind.into());
                fields
            }
        }
    };
    (@pattern $variant:ident $body:ident $type:ty) => { Self::$variant($body) };
    (@pattern $variant:ident $body:ident) => { Self::$variant };
    (@value $body:ident $type:ty) => { $body.write() };
    (@value $body:ident) => { Value::Null };
}

messages! {
    "auth" => Auth(Auth),
    "request-middleware" => RequestMiddleware(Outgoing),
    "response-middleware" => ResponseMiddleware(Exchange),
    "loader" => Loader(Source),
    "formatter" => Formatter(Format),
    "init" => Init(Init),
    "init" => SignerInit(SignerInit),
    "ready" => Ready(Ready),
    "sign" => Sign(Sign),
    "shutdown" => Shutdown,
    "http-request" => HttpRequest(HttpRequest),
    "http-response" => HttpResponse(HttpResponse),
    "api-spec" => ApiSpec(ApiSpecRequest),
    "api-spec-response" => ApiSpecResponse(ApiSpec),
    "list-apis" => ListApis,
    "list-apis-response" => ListApisResponse(Apis),
    "list-profiles" => ListProfiles(ProfilesRequest),
    "list-profiles-response" => ListProfilesResponse(Profiles),
    "config-read" => ConfigRead(ConfigRequest),
    "config-read-response" => ConfigReadResponse(Config),
    "prompt" => Prompt(Question),
    "prompt-response" => PromptResponse(Answer),
    "confirm" => Confirm(Question),
    "confirm-response" => ConfirmResponse(Confirmation),
    "response" => Response(Response),
    "stdin-data" => StdinData(Data),
    "stdin-close" => StdinClose,
    "stdout-data" => StdoutData(Data),
    "stderr-data" => StderrData(Data),
    "warn" => Warn(Line),
    "progress" => Progress(Line),
    "spinner" => Spinner(Line),
    "log" => Log(Line),
    "done" => Done(Done),
}
