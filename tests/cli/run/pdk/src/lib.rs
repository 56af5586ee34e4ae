//! Does what its first argument says, so that tests can try each thing that a host offers.

use std::fs;
use std::io::{self, Read, Seek, SeekFrom, Write};

use base64::prelude::{Engine, BASE64_STANDARD};
use extism_pdk::{config, http, plugin_fn, var, Error, FnResult, HttpRequest, WithReturnCode};
use serde_json::{json, Value};

#[plugin_fn]
pub fn helm_plugin_main(input: String) -> FnResult<String> {
    let input: Value = serde_json::from_str(&input)?;
    let args: Vec<&str> = input["extraArgs"].as_array().into_iter().flatten().filter_map(Value::as_str).collect();
    match args[..] {
        ["echo", ..] => echo(&args)?,
        ["files"] => files()?,
        ["read", path] => println!("{:?}", fs::read_to_string(path).ok()),
        ["fetch", url] => fetch(url)?,
        ["var", size] => var::set("big", vec![0; size.parse()?])?,
        ["exit", code] => std::process::exit(code.parse()?),
        ["spin"] => while std::env::var_os("NEVER_SET").is_none() {},
        ["hog"] => hog(),
        _ => return Err(WithReturnCode::new(Error::msg(format!("unknown request {:?}", args)), 1)),
    }
    Ok("{}".to_owned())
}

/// A getter that serves its own request.
#[plugin_fn]
pub fn get(input: String) -> FnResult<String> {
    let input: Value = serde_json::from_str(&input)?;
    let content = format!("href: {}\nprotocol: {}\n", input["href"], input["protocol"]);
    Ok(json!({ "data": BASE64_STANDARD.encode(content) }).to_string())
}

/// A post-renderer that adds its arguments as a comment.
#[plugin_fn]
pub fn render(input: String) -> FnResult<String> {
    let input: Value = serde_json::from_str(&input)?;
    let manifests = format!("# {}\n{}", input["extraArgs"], input["manifests"].as_str().unwrap_or_default());
    Ok(json!({ "manifests": manifests }).to_string())
}

fn echo(args: &[&str]) -> Result<(), Error> {
    var::set("kept", "between calls")?;
    println!("args {:?}", args);
    println!("config {:?} {:?}", config::get("greeting")?, config::get("absent")?);
    println!("var {:?} {:?}", var::get::<String>("kept")?, var::get::<String>("absent")?);
    for name in ["HELM_PLUGIN_NAME", "HELM_NAMESPACE", "HELM_DEBUG", "FROM_CALLER"] {
        println!("{} {:?}", name, std::env::var(name).ok());
    }
    io::copy(&mut io::stdin(), &mut io::stdout())?;
    io::stdout().flush()?;
    eprintln!("on stderr");
    Ok(())
}

fn files() -> Result<(), Error> {
    fs::create_dir_all("/tmp/a/b")?;
    fs::write("/tmp/a/one", "first")?;
    fs::OpenOptions::new().append(true).open("/tmp/a/one")?.write_all(b" second")?;
    fs::rename("/tmp/a/one", "/tmp/a/two")?;
    let (mut file, mut text) = (fs::File::open("/tmp/a/two")?, String::new());
    file.seek(SeekFrom::Start(6))?;
    file.read_to_string(&mut text)?;
    let mut names = fs::read_dir("/tmp/a")?.map(|entry| Ok(entry?.file_name())).collect::<io::Result<Vec<_>>>()?;
    names.sort();
    println!("{} {} {:?}", text, file.metadata()?.len(), names);
    println!("{:?}", fs::remove_dir("/tmp/a").is_err());
    fs::remove_file("/tmp/a/two")?;
    println!("{:?}", fs::metadata("/tmp/a/two").map(drop).map_err(|error| error.kind()));
    Ok(())
}

fn fetch(url: &str) -> Result<(), Error> {
    let request = HttpRequest::new(url).with_method("POST").with_header("x-from", "plugin");
    let response = http::request(&request, Some("ping"))?;
    println!("{} {}", response.status_code(), String::from_utf8_lossy(&response.body()));
    Ok(())
}

fn hog() {
    loop {
        eprint!("{}", &Box::leak("x".repeat(1 << 20).into_boxed_str())[..0]);
    }
}
