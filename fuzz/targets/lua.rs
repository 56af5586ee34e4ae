//! The scan of Lua source for the functions that it defines.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = (
        plugset_run::lua::check("main.lua", bytes),
        plugset_run::lua::defines(bytes, "main"),
    );
});
