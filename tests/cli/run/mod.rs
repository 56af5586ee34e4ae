//! `run` and `get`.
