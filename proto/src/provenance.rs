//! Provenance as it travels and is stored. What is read is cut to the limits.

use replicarlo_common::provenance::{Component, Environment, Finding, Provenance};

use crate::v1;

/// The components of `environment`.
pub fn components(environment: &Environment) -> Vec<v1::Component> {
    let component = |Component { name, version, content }| v1::Component { name, version, content };
    environment.components().cloned().map(component).collect()
}

/// The environment that `components` make up.
pub fn environment(components: &[v1::Component]) -> Environment {
    components.iter().map(|c| Component::new(&c.name, &c.version, &c.content)).collect()
}

impl From<&Provenance> for v1::Provenance {
    fn from(provenance: &Provenance) -> Self {
        let finding =
            |f: &Finding| v1::Finding { kind: f.kind().into(), detail: f.detail().into() };
        let findings = provenance.findings.iter().map(finding).collect();
        Self { components: components(&provenance.environment), findings }
    }
}

impl From<&v1::Provenance> for Provenance {
    fn from(sent: &v1::Provenance) -> Self {
        let mut provenance = Self { environment: environment(&sent.components), ..Self::default() };
        let findings = sent.findings.iter().filter_map(|f| Finding::named(&f.kind, &f.detail));
        findings.for_each(|finding| provenance.note(finding));
        provenance
    }
}
