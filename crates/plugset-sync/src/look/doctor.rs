//! Why a host will not see or load a plugin, whoever installed it.

use plugset_lint::Options;
use plugset_manifest::Host;

use crate::records::real;
use crate::{Finding, Inquiry, Manager, Result, Session};

impl Manager<'_> {
    /// What is wrong in each host's directory, for the host versions that the set names.
    pub fn examine(
        &self,
        session: &Session<'_>,
        inquiry: Inquiry<'_>,
    ) -> Result<Vec<(Host, Finding)>> {
        let options = self.verdict_options(inquiry.set);
        let mut findings = self.built_for_other_platforms(session)?;
        for host in Host::all() {
            let names = &self.names_in(inquiry.set, *host);
            let found = self.examine_host(*host, &options, &Inquiry { names, ..inquiry })?;
            findings.extend(found.into_iter().map(|finding| (*host, finding)));
        }
        findings.sort_by_key(|(host, _)| *host);
        Ok(findings)
    }

    fn examine_host(
        &self,
        host: Host,
        options: &Options<'_>,
        inquiry: &Inquiry<'_>,
    ) -> Result<Vec<Finding>> {
        let (inspector, dir) = (self.inspectors.get(host), self.dirs.host(host)?);
        let mut findings = inspector
            .examine(self, &dir, options)
            .unwrap_or_else(|error| {
                let fix = "run `plugset doctor` as a user who can read it";
                let problem = format!("it cannot be examined: {error}");
                vec![Finding::warning(&dir, problem, fix)]
            });
        findings.extend(inspector.inquire(self, &dir, inquiry)?);
        Ok(findings)
    }

    fn built_for_other_platforms(&self, session: &Session<'_>) -> Result<Vec<(Host, Finding)>> {
        let state = session.state()?;
        let foreign = state
            .present(&self.dirs)
            .filter(|record| record.platform != self.platform);
        let findings = foreign.map(|record| {
            let path = real(&self.dirs, &record.dir).join(&record.home);
            let problem = format!(
                "it was installed for {}, not {}",
                record.platform, self.platform
            );
            (
                record.plugin.host,
                Finding::error(&path, problem, Finding::REINSTALL),
            )
        });
        Ok(findings.collect())
    }
}
