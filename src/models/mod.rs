//! Loom models.

pub(crate) mod platform;
