//! The variables of Grafana that plugset reads. Any other `GF_SECTION_KEY` overrides that key of `grafana.ini`.

plugset_manifest::declare_variables! {
    GF_PATHS_CONFIG "Grafana's `grafana.ini`, whose keys any `GF_SECTION_KEY` overrides" "That of a package or of Homebrew"
    GF_PATHS_HOME "The directory that Grafana is installed in" "That of a package or of Homebrew"
    HOMEBREW_PREFIX "Where Homebrew's Grafana is looked for" "Homebrew's usual places"
    GF_PATHS_PLUGINS "Grafana's plugin directory" "`GF_PLUGIN_DIR`"
    GF_PLUGIN_DIR "The same, as `grafana cli` reads it" "That of `grafana.ini`, else that of `grafana cli`"
    GF_PLUGIN_REPO "This machine's mirror of the catalog" "That of `grafana.ini`, else the public catalog"
    GF_PLUGIN_URL "The `--pluginUrl` of `plugset grafana cli`" "None"
    GF_SERVER_ROOT_URL "The server that a private signature must cover" "That of `grafana.ini`"
    GF_PLUGINS_ALLOW_LOADING_UNSIGNED_PLUGINS "The unsigned plugins that the server loads" "Those of `grafana.ini`"
    GF_PLUGINS_PREINSTALL_SYNC "Plugins that the server installs, and that `import` adds to the set" "Those of `grafana.ini`"
    GF_PLUGINS_PREINSTALL "More of them" "Those of `grafana.ini`"
    GF_INSTALL_PLUGINS "More of them" "None"
    PLUGSET_GRAFANA_KEYS "Files of further signing keys for `plugset grafana cli`, listed as in `PATH`" "None"
    PLUGSET_BACKEND_TIMEOUT "Seconds that `doctor --exec` waits for a Grafana backend" "60"
}
