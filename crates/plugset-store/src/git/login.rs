//! Hands git a credential, without putting it in a URL, an argument or a file.

use std::process::Command;

use url::Url;

use super::GitError;
use crate::http::Credential;

const HELPER: &str = r#"!f() { printf 'username=%b\npassword=%b\n' "$PLUGSET_GIT_USER" "$PLUGSET_GIT_PASSWORD"; }; f"#;

/// Makes `command` answer with `credential` when the origin of `url` asks for one.
pub(super) fn offer(
    command: &mut Command,
    url: &Url,
    credential: &Credential,
) -> Result<(), GitError> {
    // A helper is asked only about its own origin, where a header would follow redirects.
    let key = format!("credential.{}.helper", url.origin().ascii_serialization());
    let (user, password) = credential.user_and_password();
    command.args(["-c", &format!("{key}="), "-c", &format!("{key}={HELPER}")]);
    command
        .env("PLUGSET_GIT_USER", escaped(user)?)
        .env("PLUGSET_GIT_PASSWORD", escaped(password)?);
    Ok(())
}

/// Makes `command` sign in as `user`, with the password that the user's own helpers have. If they have none,
/// the name may be a token, and goes with an empty one.
pub(super) fn offer_user(command: &mut Command, url: &Url, user: &[u8]) -> Result<(), GitError> {
    let key = format!("credential.{}", url.origin().ascii_serialization());
    command
        .env("PLUGSET_GIT_USER", escaped(user)?)
        .env("PLUGSET_GIT_PASSWORD", "");
    command.env("PLUGSET_GIT_NAME", &*String::from_utf8_lossy(user));
    command.arg(format!("--config-env={key}.username=PLUGSET_GIT_NAME"));
    command.args(["-c", &format!("{key}.helper={HELPER}")]);
    Ok(())
}

/// Any bytes as `printf %b` reads them. Git's protocol has one value to a line.
fn escaped(bytes: &[u8]) -> Result<String, GitError> {
    let escape = |byte: &u8| match byte {
        b'\n' | b'\r' | 0 => Err(GitError::UnfitLogin),
        _ => Ok(format!("\\0{byte:03o}")),
    };
    bytes.iter().map(escape).collect()
}
