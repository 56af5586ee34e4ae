//! The program `kubectl_complete-NAME`, which kubectl starts to complete a plugin's arguments.

use plugset_manifest::{Platform, relpath};
use plugset_store::tree::{File, Node};
use plugset_sync::Result;
use plugset_sync::plan::Job;
use plugset_sync::stage::Layout;

use crate::manifest::link_name;

pub(crate) const PREFIX: &str = "kubectl_complete-";

/// Links the completer that the plugin ships. If it ships none, adds one that asks it as Cobra programs are asked.
pub(crate) fn add(job: &Job<'_>, layout: &mut Layout) -> Result<()> {
    let platform = &job.engine().platform;
    let program = link_name(&job.locked.name, platform);
    let completer = program.replacen("kubectl-", PREFIX, 1);
    let is_it = |(path, _): &(&str, &File)| relpath::file_name(path) == completer;
    let shipped = layout
        .files
        .files()
        .find(is_it)
        .map(|(path, _)| path.to_owned());
    if let Some(shipped) = shipped {
        layout.files.make_executable(&shipped);
        let inner = relpath::below(&shipped, &job.home).unwrap_or_default();
        return job.add_program(layout, &format!("bin/{completer}"), &job.home, inner);
    }
    let (name, script) = script(&completer, &program, platform);
    layout.add(
        &format!("bin/{name}"),
        Node::File(File::from_bytes(script, true)),
    )
}

/// The script's file name and text. It finds the plugin beside itself, so that a root can be moved.
fn script(completer: &str, program: &str, platform: &Platform) -> (String, String) {
    if platform.is_windows() {
        let text = format!("@\"%~dp0{program}\" __complete %*\r\n");
        (completer.replace(".exe", ".cmd"), text)
    } else {
        let text = format!("#!/bin/sh\nexec \"${{0%/*}}/{program}\" __complete \"$@\"\n");
        (completer.to_owned(), text)
    }
}
