//! The one entry that all of a session's probes have in the history.

use std::sync::Arc;
use std::time::Duration;

use super::Setup;
use super::services::Services;
use crate::debug::InspectError;
use crate::debug::probe::ProbeCache;
use crate::history::{Recording, RunKind};

pub struct ProbeHistory {
    // Dropped before the recording, in whose folder its files are.
    pub cache: ProbeCache,
    pub recording: Arc<Recording>,
    pub inspections: u32,
    elapsed: Duration,
}

impl ProbeHistory {
    pub fn open(
        services: &Services,
        setup: &Setup,
        session: &str,
    ) -> Result<ProbeHistory, InspectError> {
        let recording = services.record(setup, RunKind::Steps, None, Some(session));
        let recording = Arc::new(recording.map_err(InspectError::input)?);
        let history = ProbeHistory {
            cache: ProbeCache::new(recording.folder())?,
            recording,
            inspections: 0,
            elapsed: Duration::ZERO,
        };
        history.save();
        Ok(history)
    }

    pub fn add_inspection(&mut self, elapsed: Duration) {
        self.inspections += 1;
        self.elapsed += elapsed;
        self.save();
    }

    /// A failure to update the entry is only logged.
    fn save(&self) {
        if let Err(error) = self.recording.count_steps(self.inspections, self.elapsed) {
            tracing::warn!("cannot update the history: {error}");
        }
    }
}
