//! Stepping on the user's CLI: in a small library that has each construct with rules of its own,
//! and then in CodeQL's real Python library.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::mpsc::UnboundedReceiver;

use crate::base::RunError;
use crate::base::text::{LineIndex, counted};
use crate::engine::codeql::Finding;
use crate::engine::{EngineChoice, EngineKind, Engines, Program};
use crate::history::History;
use crate::session::{
    Debugger, Detail, Event, Inspection, Launch, Place, Request, Setup, Start, Stop,
};
use crate::workspace::{Database, PackIndex, real_path};

/// A program, and for each check: its subject, the conjunct to step into, and the callee's counts.
struct SteppingCheck {
    query: &'static str,
    /// An empty list of counts means any that end above zero.
    steps: &'static [(&'static str, &'static str, &'static [u64])],
}

const LIBRARY: &str = "overlay[local]
module;

abstract class Digit extends int {
  Digit() { this in [1 .. 9] }
}

class Odd extends Digit {
  Odd() { this % 2 = 1 and this > 1 }
}

cached
module Cached {
  cached
  predicate isSmall(int n) { n in [1 .. 9] and n < 5 }
}

signature module ConfigSig {
  predicate isSource(int n);
}

overlay[local?]
module Global<ConfigSig Config> {
  predicate flow(int n) { n in [1 .. 9] and Config::isSource(n) }
}
";

const SMALL: SteppingCheck = SteppingCheck {
    query: "import Lib
module Config implements ConfigSig { predicate isSource(int n) { n in [1 .. 9] and n = [3, 9] } }
module Other implements ConfigSig { predicate isSource(int n) { n = 4 } }
module OtherFlow = Global<Other>;
from int n
where n in [1 .. 6] and n instanceof Odd and Cached::isSmall(n) and Global<Config>::flow(n) and
  Config::isSource(n + 0) and not OtherFlow::flow(n)
select n
",
    steps: &[
        ("Into a local class", "n instanceof Odd", &[3, 2]),
        ("Into a cached module", "Cached::isSmall", &[2, 1]),
        ("Into one instance", "Global<Config>::flow", &[1, 1]),
        ("Into an implementation", "Config::isSource(n + 0)", &[1, 1]),
    ],
};

const PYTHON_PACK: &str = "codeql/python-all";
const PYTHON_SOURCE: &str = "import os\n\ncommand = input()\nos.system(command)\n";

const PYTHON: SteppingCheck = SteppingCheck {
    query: "import python
import semmle.python.dataflow.new.DataFlow
module Config implements DataFlow::ConfigSig {
  predicate isSource(DataFlow::Node node) { node instanceof DataFlow::CallCfgNode }
  predicate isSink(DataFlow::Node node) { node = any(DataFlow::CallCfgNode call).getArg(0) }
}
module Flow = DataFlow::Global<Config>;
from DataFlow::Node source, DataFlow::Node sink
where exists(source.asCfgNode()) and source instanceof DataFlow::ExprNode and
  Config::isSource(source) and Flow::flow(source, sink)
select source, sink
",
    steps: &[
        (
            "Into a standard class",
            "source instanceof DataFlow::ExprNode",
            &[],
        ),
        ("Into a configuration", "Config::isSource(source)", &[]),
        ("Into a flow module", "Flow::flow(source, sink)", &[]),
    ],
};

pub async fn check(
    engines: &Arc<Engines>,
    pack_index: &PackIndex,
    mut report: impl FnMut(Finding),
) -> Result<(), RunError> {
    let scratch = tempfile::Builder::new().prefix("codeql-tui").tempdir();
    let scratch = scratch.map_err(|cause| RunError::unwritable(&std::env::temp_dir(), &cause))?;
    let root = real_path(scratch.path());
    write(&root, "small/Lib.qll", LIBRARY)?;
    let program = write_pack(&root, "small", "", SMALL.query)?;
    SMALL.run(engines, &root, program, &mut report).await;

    let dependencies = format!("dependencies:\n  {PYTHON_PACK}: '*'\n");
    let mut program = write_pack(&root, "python", &dependencies, PYTHON.query)?;
    program.pack_index = pack_index.clone();
    engines
        .engine(EngineKind::CodeQl)
        .locate_packs(&program)
        .await;
    let packs = program.packs().map_err(RunError::setup)?;
    let subject = "Standard library";
    if !packs.missing.is_empty() {
        let advice = format!("not tried; run `codeql pack download {PYTHON_PACK}` and try again");
        report(Finding {
            subject,
            seen: Ok(advice),
        });
        return engines.codeql().release_database().await;
    }
    // Named like this they need no lock file, and so no network.
    program.additional_packs =
        Vec::from_iter(packs.dependencies.iter().map(|pack| pack.root.clone()));
    let (source, database) = (
        write(&root, "source/app.py", PYTHON_SOURCE)?,
        root.join("db"),
    );
    let created = engines
        .codeql()
        .create_database("python", &source.with_file_name(""), &database)
        .await;
    match created.and_then(|()| Database::open(&database).map_err(RunError::setup)) {
        Ok(database) => {
            let version = packs
                .dependencies
                .first()
                .and_then(|pack| pack.version.clone());
            let seen = Ok(format!(
                "{PYTHON_PACK} {}, on a database of one file",
                version.unwrap_or_default()
            ));
            report(Finding { subject, seen });
            program.database = Some(database);
            PYTHON.run(engines, &root, program, &mut report).await;
        }
        Err(error) => report(Finding {
            subject,
            seen: Err(error.message),
        }),
    }
    engines.codeql().release_database().await
}

/// A session on CodeQL, asked one thing at a time.
struct Session {
    debugger: Debugger,
    events: UnboundedReceiver<Event>,
    /// Taken by the first inspection, which launches the session.
    setup: Option<Setup>,
    /// Of the last inspection.
    elapsed: Duration,
    refused: u32,
}

impl SteppingCheck {
    async fn run(
        &self,
        engines: &Arc<Engines>,
        root: &Path,
        program: Program,
        report: &mut impl FnMut(Finding),
    ) {
        let history = History::open(root, &Default::default());
        let (debugger, events) = Debugger::start_batch(engines.clone(), history);
        let at = |conjunct: &str| {
            let offset = self.query.rfind(conjunct).unwrap_or_default();
            let position = LineIndex::new(self.query).position(self.query, offset);
            Inspection::StepAt(Place {
                file: program.query.clone(),
                position,
            })
        };
        let setup = Setup {
            program: program.clone(),
            engine: EngineChoice::CodeQl,
            configuration: None,
        };
        let mut session = Session {
            debugger,
            events,
            setup: Some(setup),
            elapsed: Duration::ZERO,
            refused: 0,
        };
        let seen = session.time_probes(at(self.steps[0].1)).await;
        let is_working = seen.is_ok();
        report(Finding {
            subject: "Time of a probe",
            seen,
        });
        for &(subject, conjunct, expected) in self.steps.iter().filter(|_| is_working) {
            let seen = session.step_into(at(conjunct), expected).await;
            report(Finding { subject, seen });
        }
        session.debugger.shutdown().await;
    }
}

impl Session {
    async fn time_probes(&mut self, step: Inspection) -> Result<String, String> {
        self.inspect(step).await?;
        let first = self.elapsed.as_secs_f64();
        self.inspect(Inspection::FrameRows(0)).await?;
        Ok(format!(
            "{first:.1} s for the first, {:.1} s for the second",
            self.elapsed.as_secs_f64()
        ))
    }

    async fn step_into(&mut self, step: Inspection, expected: &[u64]) -> Result<String, String> {
        self.inspect(step).await?;
        let stop = self.inspect(Inspection::StepIn { choice: Some(0) }).await?;
        let [callee, _] = stop.stack.as_slice() else {
            return Err("there was nothing to step into".into());
        };
        let counts = Vec::from_iter(callee.steps.iter().filter_map(|step| step.count.rows()));
        let seen = format!(
            "{} counts {counts:?} in {:.1} s",
            callee.name,
            self.elapsed.as_secs_f64()
        );
        let is_right = counts == expected || expected.is_empty() && counts.last() > Some(&0);
        match &callee.note {
            Some(note) => Err(format!("{seen}; {note}")),
            None if self.refused > 0 => Err(format!(
                "{seen}, after {}",
                counted(self.refused.into(), "refusal")
            )),
            None if !is_right => Err(format!("unexpected: {seen}")),
            None => Ok(seen),
        }
    }

    async fn inspect(&mut self, inspection: Inspection) -> Result<Stop, String> {
        self.debugger.send(match self.setup.take() {
            Some(setup) => Request::Launch(Box::new(Launch {
                setup,
                start: Start::Inspect(inspection),
                no_debug: false,
            })),
            None => Request::Inspect(inspection),
        });
        while let Some(event) = self.events.recv().await {
            match event {
                Event::InspectionFinished {
                    elapsed, refused, ..
                } => (self.elapsed, self.refused) = (elapsed, refused),
                Event::Stopped(stop) => {
                    return match &stop.detail {
                        Some(Detail::Failed(problem)) => Err(problem.message.clone()),
                        _ => Ok(*stop),
                    };
                }
                _ => {}
            }
        }
        Err("the session ended".into())
    }
}

fn write_pack(root: &Path, name: &str, more: &str, query: &str) -> Result<Program, RunError> {
    let manifest = format!("name: doctor/{name}\nversion: 0.0.0\n{more}");
    write(root, &format!("{name}/qlpack.yml"), &manifest)?;
    Ok(Program {
        query: write(root, &format!("{name}/Query.ql"), query)?,
        ..Program::default()
    })
}

fn write(root: &Path, file: &str, text: &str) -> Result<PathBuf, RunError> {
    let file = root.join(file);
    let written = fs::create_dir_all(file.with_file_name("")).and_then(|()| fs::write(&file, text));
    written.map_err(|cause| RunError::unwritable(&file, &cause))?;
    Ok(real_path(&file))
}
