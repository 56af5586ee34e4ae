//! Internal to plugset: lint rules and reports.
