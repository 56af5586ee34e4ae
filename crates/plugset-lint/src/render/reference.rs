//! The list of rules, which is also the page `docs/lint-rules.md`.

use serde_json::{Value, json};

use crate::Rule;

const INTRODUCTION: &str = "\
# Lint rules

This page is the output of `plugset lint --rules`.

| Severity | Meaning | Exit code |
|---|---|---|
| error | The host refuses the plugin, or cannot install or start it. | 1 |
| warning | It works, but breaks the published schema, a catalog rule, or one major version of the host. | 0; 1 with `--strict` |
| note | Worth knowing; nothing needs to change. | 0 |

Without `--helm`, the errors that only one of Helm 3 and Helm 4 has are warnings.

Switch a rule or a whole group off with `--allow krew/overlap,grafana`, or for one YAML file with a comment
on a line of its own: `# plugset-allow: krew/overlap`.
";

/// The rules as Markdown.
pub fn rules_page(rules: &[Rule]) -> String {
    let mut page = INTRODUCTION.to_owned();
    for group in rules.chunk_by(|a, b| a.group() == b.group()) {
        page += &format!(
            "\n## {}\n\n| Rule | Severity | Reported when |\n|---|---|---|\n",
            group[0].group()
        );
        for rule in group {
            page += &format!(
                "| `{}` | {} | {} |\n",
                rule.id(),
                rule.severity().as_str(),
                rule.summary()
            );
        }
    }
    page
}

pub fn rules_json(rules: &[Rule]) -> Value {
    let rule =
        |rule: &Rule| json!({ "id": rule, "severity": rule.severity(), "summary": rule.summary() });
    json!({ "rules": rules.iter().map(rule).collect::<Value>() })
}
