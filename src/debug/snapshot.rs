//! The program being debugged as it was at one moment, and noticing that it has changed since.

use std::path::PathBuf;
use std::time::SystemTime;

use crate::base::text::read_text;
use crate::debug::model::Semantics;
use crate::engine::{Engines, Program};
use crate::semantics::Analysis;
use crate::workspace::{DatabaseStamp, FileStamp, LOCK_FILES, Overlay, PackResolution};

pub struct ProgramSnapshot {
    /// As it was asked for.
    requested: Program,
    /// With `additionalRunQueryArgs` applied, since those can name other inputs.
    pub program: Program,
    pub sema: Semantics,
    packs: PackResolution,
    stamp: Stamp,
}

/// The state of every input that bears on the rows.
#[derive(PartialEq)]
struct Stamp {
    files: Vec<(Option<FileStamp>, PathBuf)>,
    database: Option<DatabaseStamp>,
}

impl ProgramSnapshot {
    pub fn new(engines: &Engines, requested: &Program) -> ProgramSnapshot {
        // If the overrides or the packs are at fault, the first probe says so.
        let program = requested.effective().unwrap_or_else(|_| requested.clone());
        let packs = program.packs().unwrap_or_default();
        let sema = analyzed(engines, &program);
        ProgramSnapshot {
            stamp: Stamp::of(&program, &sema, &packs),
            requested: requested.clone(),
            program,
            sema,
            packs,
        }
    }

    /// Whether what was learnt about it still holds for `program`.
    pub fn is_current(&self, program: &Program) -> bool {
        self.requested == *program
            && self.stamp == Stamp::of(&self.program, &self.sema, &self.packs)
    }

    /// When a file of the program was last changed.
    pub fn modified(&self) -> Option<SystemTime> {
        let files = self.stamp.files.iter();
        files
            .filter_map(|(stamp, _)| stamp.as_ref()?.modified)
            .max()
    }
}

/// The program's analysis, or that of its root file alone if its packs cannot be read.
pub fn analyzed(engines: &Engines, program: &Program) -> Semantics {
    let analysis = engines.analyze(program, &Overlay::default());
    Semantics::new(analysis.unwrap_or_else(|error| {
        tracing::warn!("analysing only the root query: {error}");
        Analysis::of_text(
            &program.query,
            read_text(&program.query).unwrap_or_default(),
        )
    }))
}

impl Stamp {
    fn of(program: &Program, sema: &Semantics, packs: &PackResolution) -> Stamp {
        let mut files = sema.files();
        files.extend(program.external_inputs.values().cloned());
        files.extend(packs.dbscheme().map(PathBuf::from));
        for pack in packs.packs().chain(&packs.extension_packs) {
            files.push(pack.manifest.clone());
            files.extend(LOCK_FILES.map(|name| pack.root.join(name)));
        }
        // The globs are matched again each time, since a new file may match one.
        files.extend(packs.data_extensions());
        Stamp {
            files: files
                .into_iter()
                .map(|file| (FileStamp::of(&file), file))
                .collect(),
            database: program.database.as_ref().map(|database| database.stamp()),
        }
    }
}
