//! The variables of Helm that plugset reads. `run` also hands Helm's other settings on to a plugin.

plugset_manifest::declare_variables! {
    HELM_PLUGINS "Helm's plugin directories. plugset installs to the first." "`plugins` in Helm's data directory"
    HELM_DATA_HOME "Helm's data directory" "Helm's own"
    XDG_DATA_HOME "The base of that directory" "`~/.local/share`"
    HELM_CACHE_HOME "The cache that a Helm plugin is told of" "Helm's own"
    TEMP "The base of that cache on Windows" "None"
    HELM_NO_PLUGINS "Whether Helm hides every plugin, which `doctor` reports" "Off"
    HELM_PLUGIN_USERNAME "The user that a downloader is told of" "None"
    HELM_PLUGIN_PASSWORD "The password that it is told of" "None"
    HELM_PLUGIN_PASS_CREDENTIALS_ALL "Whether it may send them to any server" "`false`"
    PLUGSET_HELM "The `--helm` of `plugset helm plugin`" "`both`"
    GNUPGHOME "The directory of the keyring that `plugset helm plugin` verifies with" "`~/.gnupg`"
}
