//! The variables of Restish that plugset reads.

plugset_manifest::declare_variables! {
    RSH_CONFIG "Restish's configuration file, beside which its plugins are" "`restish.json` in its directory"
    RSH_CONFIG_DIR "That directory" "`~/.config/restish`"
    RSH_PROFILE "The profile of `call` and of a Restish plugin" "`default`"
    RSH_OUTPUT_FORMAT "Their output format" "`auto`"
    RSH_COMMAND_PLUGIN_DISCOVERY_TIMEOUT "How long a plugin may take to list its commands" "`10s`"
    RSH_COMMAND_PLUGIN_SHUTDOWN_GRACE "How long it may take to end" "`5s`"
    PLUGSET_TRACE "Whether each message to and from a Restish plugin is shown, unless it is `0`" "Off"
}
