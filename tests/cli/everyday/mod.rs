//! The commands around `sync`.

mod doctor;
mod editing;
mod import;
mod looking;
mod shell;
mod upgrading;
