//! A variant analysis as a run in the history. It is evaluated on GitHub, so it does not occupy the session.

use std::path::PathBuf;
use std::time::Duration;

use super::alerts::remote_alerts;
use crate::base::text::{name_of, read_text};
use crate::base::{InputError, RunError};
use crate::engine::{EngineChoice, Engines, Observer};
use crate::github::{
    Analysis, AnalysisStatus, Client, GitHubError, Host, LANGUAGES, Repository, Targets,
};
use crate::history::{History, HistoryError, Recording, Run, RunKind, Status};
use crate::results::AlertList;
use crate::session::Setup;
use crate::workspace::pack_root;

/// A variant analysis that is ready for the user's consent. Nothing has been sent.
#[derive(Clone, Debug)]
pub struct Submission {
    setup: Setup,
    /// The query's pack. A query outside any is bundled alone.
    pack: Option<PathBuf>,
    language: String,
    controller: Repository,
    targets: Targets,
}

impl Submission {
    /// Without a `language`, the query's packs or its imports decide.
    pub fn new(
        mut setup: Setup,
        language: Option<&str>,
        controller: Repository,
        targets: Targets,
    ) -> Result<Submission, InputError> {
        let query = &setup.program.query;
        let language = match language {
            Some(language) => language.to_owned(),
            None => language_of(&setup)?.ok_or_else(|| {
                InputError::in_file(
                    query,
                    "cannot tell its language; import the language's library, or pass --language",
                )
            })?,
        };
        let pack = pack_root(query);
        setup.program.database = None;
        setup.engine = EngineChoice::CodeQl;
        Ok(Submission {
            setup,
            pack,
            language,
            controller,
            targets,
        })
    }

    /// What will be uploaded and where, as lines for the user.
    pub fn describe(&self, host: &Host) -> Vec<String> {
        let program = &self.setup.program;
        let query = name_of(&program.query);
        let mut lines = vec![match &self.pack {
            Some(pack) => format!(
                "Upload: {query} with its pack {}, and the libraries that it needs",
                pack.display()
            ),
            None => format!("Upload: {query}, and the libraries that it needs"),
        }];
        if !program.extension_packs.is_empty() {
            lines.push(format!("Models: {}", program.extension_packs.join(", ")));
        }
        lines.push(format!(
            "To: {}, whose Actions will run it",
            host.page(&self.controller.to_string())
        ));
        lines.push(format!("On: {} ({})", self.targets, self.language));
        lines
    }

    /// Has the CodeQL CLI compile and bundle the pack. Dropping the future cancels it.
    pub async fn bundle(&self, engines: &Engines, observer: Observer) -> Result<Vec<u8>, RunError> {
        let (program, pack) = (&self.setup.program, self.pack.as_deref());
        engines
            .codeql()
            .bundle(program, pack, &self.language, observer)
            .await
    }

    /// Records the run, then uploads `bundle`. It blocks.
    pub fn submit(
        &self,
        bundle: &[u8],
        client: &Client,
        history: &History,
    ) -> Result<Run, GitHubError> {
        let recording = history.begin(self.setup.new_run(RunKind::VariantAnalysis));
        let recording = recording.map_err(unrecorded)?;
        // What is submitted must be possible to pick up.
        if let Some(warning) = recording.warning() {
            return Err(InputError::new(format!("nothing was submitted, since {warning}")).into());
        }
        let analysis = client.submit(&self.controller, &self.language, &self.targets, bundle);
        let analysis =
            analysis.inspect_err(|error| end_unsubmitted(&recording, error.to_string()))?;
        let page = analysis.page(client.host());
        recording.log(&format!(
            "{}\nSubmitted: {page}\n",
            self.describe(client.host()).join("\n")
        ));
        let lost =
            |error| InputError::new(format!("the analysis has started at {page}, but {error}"));
        analysis
            .save(recording.folder())
            .map_err(|error| lost(error.to_string()))?;
        let run = Run::read(recording.folder()).map_err(|error| lost(error.to_string()))?;
        Ok(run.ok_or_else(|| lost("its record was deleted".into()))?)
    }
}

/// Follows a submitted run to its end, from wherever it was left. `on_change` gets the alerts so
/// far. It blocks, and after an error or a cancel of `client` the run can be picked up again.
pub fn follow_analysis(
    run: &Run,
    client: &Client,
    mut on_change: impl FnMut(&AlertList),
) -> Result<(Analysis, AlertList), GitHubError> {
    let recording = Recording::resume(run).map_err(unrecorded)?;
    let Some(mut analysis) = Analysis::load(&run.folder)? else {
        let error = never_submitted();
        if run.ending.is_none() {
            end_unsubmitted(&recording, error.to_string());
        }
        return Err(error);
    };
    let mut list = AlertList::default();
    client.follow(&mut analysis, &run.folder, |analysis| {
        list = remote_alerts(run, analysis, &list);
        on_change(&list);
    })?;
    let status = match analysis.status {
        AnalysisStatus::Succeeded | AnalysisStatus::InProgress => Status::Success,
        AnalysisStatus::Failed => Status::Failed,
        AnalysisStatus::Cancelled => Status::Cancelled,
    };
    let elapsed = run
        .ending
        .as_ref()
        .map(|ending| Duration::from_millis(ending.millis));
    let elapsed = elapsed.unwrap_or_else(|| run.age());
    recording
        .finish_list(status, &list, analysis.failure.clone(), elapsed)
        .map_err(unrecorded)?;
    Ok((analysis, list))
}

/// Asks GitHub to stop it. Whoever follows the run then sees it end. It blocks.
pub fn cancel_analysis(run: &Run, client: &Client) -> Result<(), GitHubError> {
    client.cancel(&Analysis::load(&run.folder)?.ok_or_else(never_submitted)?)
}

fn never_submitted() -> GitHubError {
    InputError::new("GitHub never confirmed this submission; look at the controller repository's Actions, then submit it again").into()
}

fn end_unsubmitted(recording: &Recording, reason: String) {
    let ended = recording.finish_list(
        Status::Failed,
        &AlertList::default(),
        Some(reason),
        Duration::ZERO,
    );
    if let Err(error) = ended {
        tracing::warn!(%error, "cannot record a failed submission");
    }
}

fn unrecorded(error: HistoryError) -> GitHubError {
    InputError::new(error.to_string()).into()
}

fn language_of(setup: &Setup) -> Result<Option<String>, InputError> {
    let program = &setup.program;
    let resolution = program.pack_search().resolve(&program.query, &[])?;
    let extractors = resolution
        .packs()
        .filter_map(|pack| pack.extractor.as_deref());
    let libraries = resolution.packs().flat_map(|pack| &pack.dependencies);
    let libraries =
        libraries.filter_map(|library| library.name.strip_prefix("codeql/")?.strip_suffix("-all"));
    let text = read_text(&program.query)?;
    // `import python`, `import semmle.code.java.X`, `import codeql.ruby.AST`.
    let imports = text
        .lines()
        .filter_map(|line| line.trim().strip_prefix("import "));
    let imports = imports.flat_map(|path| path.split(['.', ' ']).take(3));
    let mut names = extractors.chain(libraries).chain(imports);
    Ok(names
        .find(|name| LANGUAGES.contains(name))
        .map(String::from))
}
