//! What differs between Linux, macOS and Windows. Most of it is tried on every system, with `--platform`.

mod macos;
mod names;
mod runtime;
#[cfg(windows)]
mod windows;
#[cfg(windows)]
mod windows_hosts;
mod windows_roots;

use std::env::consts::EXE_SUFFIX;

use plugset_testkit::{Files, headers};

use crate::world::World;

const INTEL_MAC: u32 = 0x0100_0007;
const APPLE_SILICON: u32 = 0x0100_000c;

/// A Lua plugin that prints its name, version and arguments. `extra` is more of its manifest.
fn lua_plugin(name: &str, version: &str, extra: &str) -> Files {
    let main = format!("function main(args) print('{name} {version}', table.unpack(args)) end");
    let manifest = format!("name: {name}\nversion: '{version}'\n{extra}");
    Files::new()
        .file("plugin.yaml", manifest)
        .file("main.lua", main)
}

fn exe(name: &str) -> String {
    format!("{name}{EXE_SUFFIX}")
}

/// Writes what passes for plugset's builds on two other platforms, as `plugset-mac` and `plugset-windows`.
fn write_runtimes(world: &World) {
    let builds = [
        ("plugset-mac", headers::mach_o(APPLE_SILICON)),
        ("plugset-windows", headers::pe(0x8664)),
    ];
    for (name, header) in builds {
        world.write(name, [&header[..], b"--launch-plugin"].concat());
    }
}

/// Writes `NAME.yaml`, a Krew manifest that serves `archive` to the platforms that have these labels.
fn write_krew_manifest(world: &World, name: &str, bin: &str, labels: &str, archive: &Files) {
    let archive = archive.tar_gz();
    let sha256 = plugset_testkit::sha256(&archive);
    let url = world.server.put(&format!("/{sha256}.tar.gz"), &archive);
    let text = format!(
        "apiVersion: krew.googlecontainertools.github.com/v1alpha2\nkind: Plugin\nmetadata: {{name: {name}}}\nspec:\n  \
         version: v1.0.0\n  shortDescription: A tool\n  platforms:\n  - selector: {{matchLabels: {{{labels}}}}}\n    \
         uri: {url}\n    sha256: {sha256}\n    bin: {bin}\n"
    );
    world.write(&format!("{name}.yaml"), text);
}
