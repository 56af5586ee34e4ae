//! A checkout is someone else's text, nothing is lost unasked, and success is true.

mod code;
mod hints;
mod losses;
mod paths;
mod success;
mod trouble;
