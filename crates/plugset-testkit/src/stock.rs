//! What the conformance tests compare with. Asking for something that is absent fails the test.

use std::path::PathBuf;

fn located(variable: &str, default: &str, name: &str, remedy: &str) -> PathBuf {
    let path = std::env::var_os(variable)
        .map_or_else(|| crate::in_checkout(default), PathBuf::from)
        .join(name);
    assert!(
        path.exists(),
        "{} is absent: {remedy}, or set {variable}",
        path.display()
    );
    std::path::absolute(path).unwrap()
}

/// A program that `.ci/stock-tools` installed, such as `helm3/helm` or `kubectl`.
pub fn tool(name: &str) -> PathBuf {
    located(
        "PLUGSET_STOCK_TOOLS",
        "target/stock",
        name,
        "run .ci/stock-tools",
    )
}

pub fn helm3() -> PathBuf {
    tool("helm3/helm")
}

pub fn helm4() -> PathBuf {
    tool("helm4/helm")
}

/// Every Helm that is tested, oldest first.
pub fn every_helm() -> [PathBuf; 4] {
    [
        tool("helm3.5/helm"),
        tool("helm3.17/helm"),
        helm3(),
        helm4(),
    ]
}

pub fn kubectl() -> PathBuf {
    tool("kubectl")
}

/// A file or directory of the reference material, such as `corpus/helm-run.json`.
pub fn shared(name: &str) -> PathBuf {
    located(
        "PLUGSET_SHARED",
        "../shared",
        name,
        "put the reference material beside the checkout",
    )
}
