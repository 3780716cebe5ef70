//! Stepping through a query.

use std::path::Path;

use super::machine::Breakpoints;
use super::worker::Services;
use super::*;
use crate::engine::{CancellationToken, Engines, Program};
use crate::text::FileRange;

pub(super) struct Stepper {
    session: String,
}

impl Stepper {
    pub fn new(_: &Services) -> Stepper {
        Stepper {
            session: std::iter::repeat_with(fastrand::alphanumeric)
                .take(10)
                .collect(),
        }
    }
    pub fn session(&self) -> &str {
        &self.session
    }
    pub async fn fill_in_stop(&mut self, _: &[String], _: &CancellationToken) {}
    pub async fn look_ahead(&mut self, _: &CancellationToken) {}
    pub async fn inspect(&mut self, setup: &Setup, _: Inspection, _: &CancellationToken) -> Stop {
        let detail = Some(Detail::Message("stepping is not built yet".into()));
        Stop {
            detail,
            ..super::evaluation::stop_after(setup, None)
        }
    }
    pub async fn next_breakpoint(
        &mut self,
        _: &Setup,
        _: &Breakpoints,
        _: &CancellationToken,
    ) -> Option<Stop> {
        None
    }
    pub fn after_evaluation(&mut self, _: &Setup, stop: Stop, _: bool) -> Stop {
        stop
    }
}

pub(super) fn verify_breakpoints(_: &Path, all: &[Breakpoint]) -> Vec<Result<FileRange, String>> {
    all.iter()
        .map(|_| Err("stepping is not built yet".into()))
        .collect()
}

pub(super) fn completions(_: &Engines, _: &Program, _: Option<&Place>, _: &str) -> Vec<String> {
    Vec::new()
}
