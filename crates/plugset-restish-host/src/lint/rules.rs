//! The rules for Restish. Their ids never change.

plugset_lint::declare_rules! {
    TYPE "restish/type" Error "A value has a type that Restish cannot decode."
    MISSING "restish/missing" Error "`name`, `restish_api_version` or `hooks` is missing or empty."
    VERSION "restish/protocol-version" Error "Restish does not speak this version of the protocol."
    HOOK "restish/hook" Error "A hook is not one of the seven."
    FEATURE "restish/feature" Error "A required feature is one that Restish does not have."
    PAIRING "restish/pairing" Error "`formatter` and `formatter_names` do not come together, or `loader` and `loader_content_types`."
    NAME "restish/name" Error "Restish's installer refuses the name. A warning if it has the `restish-` prefix or differs from the file's."
    COMMAND "restish/command" Error "Restish skips a command whose name is malformed, repeated or built in."
    EXEC "restish/exec" Error "With `--exec`: the program does not answer as Restish expects."
    LUA "restish/lua" Error "The `restish.yaml` of a Lua plugin cannot be used."
    TIMEOUT "restish/timeout" Warning "A timeout looks like seconds, though it counts nanoseconds, or has no effect."
    NO_EFFECT "restish/no-effect" Warning "A key is unknown, or a value is useless or repeated."
    SCHEMA "restish/schema" Warning "The plugin loads, but breaks the published reference."
    NOT_STARTED "restish/not-started" Note "A program's manifest is checked only with `--exec`."
}
