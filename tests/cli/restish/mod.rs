//! The Restish host: `call` and `run restish:NAME`.
