//! The variables of Grafana that plugset reads.

plugset_manifest::declare_variables! {
    GF_PATHS_PLUGINS "Grafana's plugin directory" "`GF_PLUGIN_DIR`"
    GF_PLUGIN_DIR "The same, as `grafana cli` reads it" "That of `grafana cli`"
    GF_PLUGIN_REPO "This machine's mirror of the catalog" "The public catalog"
    GF_PLUGIN_URL "The `--pluginUrl` of `plugset grafana cli`" "None"
    GF_SERVER_ROOT_URL "The server that `doctor` checks a private signature for" "The set's `grafana-root-url`"
    GF_PLUGINS_ALLOW_LOADING_UNSIGNED_PLUGINS "The unsigned plugins that `doctor` does not warn of" "None"
    GF_PLUGINS_PREINSTALL_SYNC "Plugins that `import` adds to the set" "None"
    GF_INSTALL_PLUGINS "More of them" "None"
    GF_PLUGINS_PREINSTALL "More of them" "None"
}
