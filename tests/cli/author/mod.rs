//! `lint`, `new`, `pack` and `schema`.
