//! Folders, settings, launch configurations, packs and databases.

mod database;

pub use database::{Database, DatabaseKind};
