//! Every variable that plugset reads, but for those that each host declares. The manual's table is made from them.

use crate::Host;

#[derive(Clone, Copy, Debug)]
pub struct Variable {
    pub name: &'static str,
    pub sets: &'static str,
    pub default: &'static str,
}

/// Declares a constant for each variable, and `ALL`. Each line is a name, what it sets, and its default.
#[macro_export]
macro_rules! declare_variables {
    ($($name:ident $sets:literal $default:literal)*) => {
        $(#[doc = $sets]
        pub const $name: $crate::variables::Variable =
            $crate::variables::Variable { name: stringify!($name), sets: $sets, default: $default };)*

        pub const ALL: &[$crate::variables::Variable] = &[$($name),*];
    };
}

declare_variables! {
    PLUGSET_FILE "The set" "[The nearest](projects.md#which-set-is-used)"
    PLUGSET_CONFIG "The configuration file" "`config.yaml` in the configuration directory"
    PLUGSET_CACHE_DIR "The cache" "See below"
    PLUGSET_LINK_MODE "How files come from the cache: `clone`, `hardlink` or `copy`. Each falls back to the next." "`clone`"
    PLUGSET_RUNTIME "Builds of plugset for [Lua and Wasm plugins](systems.md#installing-for-another-platform) to run on, in a list like `PATH`" "The running one"
    PLUGSET_JOBS "Downloads at once" "20"
    PLUGSET_HTTP_RETRIES "Retries after a failure that may pass" "3"
    PLUGSET_HTTP_TIMEOUT "Seconds that a connection may stay silent" "30"
    PLUGSET_LOCK_TIMEOUT "Seconds to wait for another plugset" "600"
    PLUGSET_RESTRICTED "The restricted mode for Lua and Wasm plugins, unless it is `0` or `false`" "Off"
    PLUGSET_ALLOW_READ "Paths that a restricted plugin may read" "None"
    PLUGSET_ALLOW_WRITE "Paths that it may also write" "None"
    PLUGSET_ALLOW_NET "Servers that it may reach" "None"
    PLUGSET_ALLOW_RUN "Programs that it may start" "None"
    PLUGSET_ALLOW_ENV "Variables that it may see" "None"
    PLUGSET_MAX_MEMORY "The memory limit of a Lua or Wasm plugin" "256 MiB if restricted"
    PLUGSET_MAX_TIME "Its time limit" "10 s if restricted"
    PLUGSET_COMPLETE "The shell that asks for completions. The completion script sets it." "None"
    PLUGSET_SHELL "The shell that is activated. The script of `activate` sets it, and the next two." "None"
    PLUGSET_HOOK "The shell whose hook asks what to change" "None"
    PLUGSET_ACTIVE "What that hook has changed in this shell, so that it can be undone" "None"
    PLUGSET_ENV "The same for `env` and `exec`, so that your own directories stay known" "None"
    GITHUB_API_URL "The API of `github` sources" "GitHub's"
    GITHUB_TOKEN "The token for that API" "None"
    GH_TOKEN "The same, if `GITHUB_TOKEN` is not set" "None"
    GH_ENTERPRISE_TOKEN "The token that comes before those, if the API is not GitHub's public one" "None"
    NETRC "The netrc file" "`~/.netrc`"
    HELM_REGISTRY_CONFIG "The logins of `helm registry login`" "Helm's own"
    HELM_CONFIG_HOME "The directory of that file" "Helm's own"
    DOCKER_CONFIG "The directory of the logins of `docker login`" "`~/.docker`"
    SSL_CERT_FILE "The trust roots" "The system's"
    GIT_SSL_CAINFO "The trust roots that git tries first" "Git's own"
    HTTP_PROXY "The proxy for `http://`. It and the next three may also be in lower case." "None"
    HTTPS_PROXY "The proxy for `https://`" "None"
    ALL_PROXY "The proxy for both" "None"
    NO_PROXY "Servers that are reached with no proxy" "None"
    KUBECONFIG "The cluster that a Helm or Lua plugin is told of" "`~/.kube/config`"
    HELM_NAMESPACE "The namespace that it is told of" "The kubeconfig's"
    HELM_KUBECONTEXT "The context that it is told of" "The kubeconfig's"
    HELM_DEBUG "Whether a Wasm plugin's log is shown" "`false`"
    HOME "The home directory" "None"
    USERPROFILE "The same, on Windows" "None"
    XDG_CONFIG_HOME "The base of configuration directories" "`~/.config`"
    XDG_CACHE_HOME "The base of caches" "`~/.cache`"
    XDG_STATE_HOME "The base of state directories" "`~/.local/state`"
    APPDATA "The base of configuration directories on Windows" "None"
    LOCALAPPDATA "The base of the cache and the state on Windows" "None"
    PATH "Where programs are looked for" "None"
    PATHEXT "The endings of programs on Windows" "`.com;.exe;.bat;.cmd`"
    PROGRAMFILES "Where Git and Grafana are looked for on Windows" "`C:\\Program Files`"
    SHELL "On Windows, that `env` is run from a POSIX shell such as Git Bash" "PowerShell"
    SOURCE_DATE_EPOCH "The time in Krew's receipts and in new plugins" "Now"
    NO_COLOR "No colour in the output" "Colour on a terminal"
    TERM "No progress bars, if it is `dumb`" "None"
}

/// The variables of plugset and of `hosts`, as a Markdown table.
pub fn table(hosts: &[Host]) -> String {
    let mut table = "| Variable | Sets | Default |\n|---|---|---|\n".to_owned();
    let of_hosts = hosts.iter().flat_map(|host| host.facts().variables());
    for Variable {
        name,
        sets,
        default,
    } in ALL.iter().chain(of_hosts)
    {
        table += &format!("| `{name}` | {sets} | {default} |\n");
    }
    table
}
