//! `env` and `exec`.

use plugset_testkit::Outcome;

use crate::sandbox;

#[test]
fn a_root_with_shell_syntax_in_its_name_stays_text() {
    let sandbox = sandbox();
    let root = "it's $(touch hit) `touch hit`\n;";
    let script = sandbox.run_args(&["env", "--root", root]).ok().stdout + "printf %s \"$HELM_PLUGINS\"";
    let shell = Outcome::of(sandbox.program("sh").args(["-c", &script])).ok();
    assert_eq!(shell.stdout, sandbox.path(root).join("helm").to_str().unwrap());
    assert!(!sandbox.path("hit").exists());
}
