//! Gives the Windows program its manifest. That makes UTF-8 the encoding of the C library's paths, which Lua uses,
//! allows long paths, and says that no privilege is wanted.

fn main() -> Result<(), embed_manifest::Error> {
    println!("cargo::rerun-if-changed=build.rs");
    if std::env::var_os("CARGO_CFG_WINDOWS").is_some() {
        let manifest = embed_manifest::new_manifest("plugset")
            .remove_dependency("Microsoft.Windows.Common-Controls");
        embed_manifest::embed_manifest(manifest)?;
    }
    Ok(())
}
