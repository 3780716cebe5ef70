//! Packs, databases, launch configurations, settings and saved state.

mod databases;
mod launch;
mod packs;
mod screens;
mod settings;
mod suites;
mod unpack;

#[track_caller]
fn assert_error<T: std::fmt::Debug>(result: Result<T, impl ToString>, expected: &str) {
    let message = result.map_err(|error| error.to_string()).unwrap_err();
    assert!(message.contains(expected), "{message}");
}
