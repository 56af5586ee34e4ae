//! Signatures, private sources, registries and bundles.

mod bundle;
mod grafana;
mod private;
mod provenance;
mod registry;
