//! The Restish plugin host.
