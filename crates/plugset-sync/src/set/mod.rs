//! The set as a file of the user's: editing it, finding an entry by name, and trusting it.

pub mod edit;
pub mod select;
mod splice;
pub mod trusted;
