//! Asking the CLI where a query's packs are, so that we open the files that it compiles.

use std::path::PathBuf;

use serde::Deserialize;

use super::CodeQlEngine;
use super::process::Arguments;
use crate::base::RunError;
use crate::engine::Program;
use crate::workspace::Pack;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Answer {
    library_path: Vec<PathBuf>,
}

impl CodeQlEngine {
    /// Asks once for each state of the query's pack. The CLI knows of places that our search does
    /// not, such as the `--search-path` in the user's CodeQL configuration.
    pub(super) async fn learn_library_path(&self, program: &Program) -> Result<(), RunError> {
        let search = program.pack_search();
        let pack = Pack::of_file(&program.query).map_err(RunError::setup)?;
        let Some(Pack { root, .. }) = pack.filter(|pack| !pack.dependencies.is_empty()) else {
            return Ok(());
        };
        if search.told_by_cli(&root).is_some() {
            return Ok(());
        }
        let cli = self.cli().await?;
        let arguments = Arguments::of("resolve library-path")
            .option("format", "json")
            .option("query", &program.query)
            .additional_packs(&program.additional_packs);
        // The command is declared unstable. If it fails, our own search stands and it is not repeated.
        let answer = self.short(arguments).await?.json::<Answer>();
        let library_path = answer
            .as_ref()
            .map_or(&[][..], |answer| &answer.library_path);
        search.learn_from_cli(cli.folder.as_deref(), &root, library_path);
        answer.map(|_| ())
    }
}
