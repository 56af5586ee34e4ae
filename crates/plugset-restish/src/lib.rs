//! Wire types and an SDK for writing Restish plugins.
