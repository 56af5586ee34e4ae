//! A command that asks every registered API for its root, all at once.
//!
//! ```sh
//! cargo build --workspace --example restish-ping
//! plugset run target/debug/examples/restish-ping
//! ```

use std::process::ExitCode;
use std::thread;

use plugset_restish::message::HttpRequest;
use plugset_restish::{Command, Manifest, Plugin, Result, Session, Value};

fn ping(session: &Session) -> Result<u8> {
    let apis = if session.args().is_empty() {
        session.apis()?
    } else {
        session.args().to_vec()
    };
    let ask = |api: &String| {
        let outcome = match session.http(HttpRequest::default().uri(format!("{api}/")).timeout(10))
        {
            Ok(response) => ("status", response.status.into()),
            Err(error) => ("error", error.to_string().into()),
        };
        Value::from_iter([("api", Value::from(api.as_str())), outcome])
    };
    let rows: Vec<Value> = thread::scope(|scope| {
        let asking: Vec<_> = apis.iter().map(|api| scope.spawn(|| ask(api))).collect();
        asking
            .into_iter()
            .filter_map(|thread| thread.join().ok())
            .collect()
    });
    let all_answered = rows.iter().all(|row| row["error"].is_null());
    session.print(rows)?;
    Ok(if all_answered { 0 } else { 1 })
}

fn main() -> ExitCode {
    Plugin::new(
        Manifest::new("ping")
            .version("1.0.0")
            .description("Check that each API answers"),
    )
    .command(
        Command::new("ping").short("Check that each API answers"),
        ping,
    )
    .run()
}
