//! Downloading databases from GitHub, and variant analysis.

use std::collections::HashSet;
use std::path::PathBuf;

use super::{Feature, alerts, history};
use crate::base::InputError;
use crate::github::{
    Analysis, AnalysisStatus, Client, Downloads, GitHubError, Host, Origin, Repository, Status,
    Targets,
};
use crate::history::{Run, RunKind, Status as RunStatus};
use crate::results::AlertList;
use crate::session::Setup;
use crate::session::queue::{Submission, cancel_analysis, follow_analysis};
use crate::tui::app::{App, Command, Confirm, Picker, Prompt};
use crate::tui::features::debugging::Root;
use crate::tui::ui::{Item, JobControl, Pane, Role, Scope};
use crate::workspace::Database;

pub const FEATURE: Feature = Feature::new("GitHub", COMMANDS);

const COMMANDS: &[Command] = &[
    Command::in_workbench(
        "download-database",
        "Download a repository's database from GitHub",
        ask_for_repository,
    ),
    Command::in_workbench(
        "update-database",
        "Ask GitHub whether it has a newer database than this one",
        check_for_update,
    ),
    Command::in_workbench(
        "variant-analysis",
        "Run the query over many repositories on GitHub Actions",
        |app| {
            let resolve = app.setup_resolver(Root::Query);
            start_analysis(app, move || Ok(resolve()?));
        },
    ),
    PICK_UP,
    Command::new(
        "variant-analysis-cancel",
        "Cancel this variant analysis on GitHub",
        ask_to_cancel,
    )
    .keys(&["x"])
    .scope(Scope::Results)
    .when(|app| analysis_in_view(app).is_some_and(|run| run.status == RunStatus::Running))
    .hint(88, "cancel it"),
];

const PICK_UP: Command = Command::new(
    "variant-analysis-resume",
    "Pick this variant analysis up, and download its results",
    |app| {
        if let Some(run) = analysis_in_view(app).cloned() {
            follow(app, run);
        }
    },
)
.keys(&["a"])
.scope(Scope::Results)
.when(|app| {
    analysis_in_view(app).is_some_and(|run| !app.features.github.followed.contains(&run.folder))
})
.hint(86, "pick up");

#[derive(Default)]
pub struct State {
    /// The folders of the variant analyses that are being followed.
    followed: HashSet<PathBuf>,
}

/// Runs `work` as a job that Ctrl-C cancels. `done` gets `None` if it failed, which has been shown.
fn with_client<T: Send + 'static>(
    app: &mut App,
    title: impl Into<String>,
    work: impl FnOnce(&Client) -> Result<T, GitHubError> + Send + 'static,
    done: impl FnOnce(&mut App, Option<T>) + Send + 'static,
) {
    let (host, title) = (Host::configured(&app.settings.github), title.into());
    let handle = app.handle();
    let work = move |control: JobControl| {
        let shown = control.clone();
        let observer = move |status: Status| match status {
            // The status bar would cut the reason short, and keep it after the wait.
            Status::Waiting(reason) => handle.post(|app| app.warn(reason)),
            Status::Downloading { bytes, total } | Status::Unpacking { bytes, total } => {
                shown.set_progress(bytes, total);
                shown.set_message(status.to_string());
            }
        };
        work(&Client::new(host?, control.cancel, observer)?)
    };
    app.job()
        .titled(title.clone())
        .blocking_with_cleanup(work, move |app, outcome| {
            match &outcome {
                Err(GitHubError::Cancelled) => app.info(format!("{title}: stopped")),
                Err(error) => app.error(error),
                Ok(_) => {}
            }
            done(app, outcome.ok());
        });
}

fn host(app: &mut App) -> Option<Host> {
    app.report(Host::configured(&app.settings.github))
}

pub fn ask_for_repository(app: &mut App) {
    let Some(host) = host(app) else { return };
    let note = format!("OWNER/REPO or its URL, on {}", host.site());
    let prompt = Prompt::new("Download the database of", move |app, typed| {
        let Some(repository) = app.report(Repository::parse(&typed, &host)) else {
            return;
        };
        let list = move |client: &Client| {
            let databases = client.databases(&repository)?.into_iter();
            Ok(Vec::from_iter(databases.map(|database| {
                Origin::new(&host, repository.clone(), database)
            })))
        };
        with_client(app, "Asking GitHub", list, |app, origins| {
            choose_language(app, origins.unwrap_or_default())
        });
    });
    app.open_popup(prompt.note(note));
}

fn choose_language(app: &mut App, mut origins: Vec<Origin>) {
    if origins.len() > 1 {
        let item = |origin: Origin| {
            Item::new(&origin.database.language, origin.clone()).detail(origin.database.summary())
        };
        Picker::new(
            "Language",
            origins.into_iter().map(item).collect(),
            download,
        )
        .open(app);
    } else if let Some(only) = origins.pop() {
        download(app, only);
    }
}

fn download(app: &mut App, origin: Origin) {
    let (downloads, title) = (Downloads::new(&app.folders), origin.repository.to_string());
    let fetch = move |client: &Client| downloads.fetch(client, &origin);
    with_client(app, title, fetch, |app, database: Option<Database>| {
        if let Some(database) = database {
            app.info(format!("Selected {}", database.name()));
            app.select_database(Some(database));
        }
    });
}

fn check_for_update(app: &mut App) {
    let Some(Database { root, .. }) = app.require_database() else {
        return;
    };
    let ask = move |client: &Client| {
        let problem = format!("it was not downloaded from {}", client.host().site());
        let ours =
            Origin::of(&root, client.host()).ok_or_else(|| InputError::in_file(&root, problem))?;
        Ok((
            client.database(&ours.repository, Some(&ours.database.language))?,
            ours,
        ))
    };
    with_client(app, "Asking GitHub", ask, |app, found| {
        let Some((theirs, ours)) = found else { return };
        let (name, build) = (theirs.repository.to_string(), theirs.database.summary());
        if theirs.database == ours.database {
            return app.info(format!("{name} is up to date: {build}"));
        }
        let question = format!(
            "{name} has a newer database: {build}. Yours is from {}.",
            ours.database.summary()
        );
        app.open_popup(
            Confirm::new(question).choice('y', "download it", |app| download(app, theirs)),
        );
    });
}

/// Downloads the database that a remote alert came from, and debugs the query on it.
pub fn debug_repository(app: &mut App, run: Run, repository: Repository) {
    let (downloads, title) = (Downloads::new(&app.folders), repository.to_string());
    let fetch = move |client: &Client| {
        let language = Analysis::load(&run.folder)?.map(|analysis| analysis.language);
        let origin = client.database(&repository, language.as_deref())?;
        Ok((run, downloads.fetch(client, &origin)?))
    };
    with_client(app, title, fetch, |app, found| {
        if let Some((mut run, database)) = found {
            run.start.engine = app.launcher.overrides.engine.for_database(Some(&database));
            run.start.database = Some(database.root.clone());
            app.select_database(Some(database));
            app.debug_run(run);
        }
    });
}

/// Asks where to run the query that `resolve` gives off the loop.
pub fn start_analysis(
    app: &mut App,
    resolve: impl FnOnce() -> anyhow::Result<Setup> + Send + 'static,
) {
    app.save_all(|app| {
        app.job().holding_input().blocking(
            |_| resolve(),
            |app, setup| {
                if let Some(setup) = app.report(setup) {
                    ask_for_controller(app, setup);
                }
            },
        );
    });
}

/// Asks only until the settings have one.
fn ask_for_controller(app: &mut App, setup: Setup) {
    let Some(host) = host(app) else { return };
    let proceed = move |app: &mut App, name: String| {
        if let Some(controller) = app.report(Repository::parse(&name, &host)) {
            let draft = Draft {
                setup,
                host,
                controller,
            };
            ask_for_targets(app, draft);
        }
    };
    if let Some(name) = app.settings.github.controller.clone() {
        return proceed(app, name);
    }
    let prompt = Prompt::new("Controller repository", proceed);
    app.open_popup(prompt.note("OWNER/REPO of yours, whose Actions will run the analysis"));
}

/// A submission that lacks only its targets.
struct Draft {
    setup: Setup,
    host: Host,
    controller: Repository,
}

fn ask_for_targets(app: &mut App, draft: Draft) {
    enum Choice {
        Named,
        Owner,
        Known(Result<Targets, InputError>),
    }
    let settings = &app.settings.github;
    let mut items = vec![
        Item::new("Repositories by name…", Choice::Named),
        Item::new("All of an owner…", Choice::Owner),
    ];
    items.extend(settings.lists.iter().map(|(name, list)| {
        Item::new(
            name,
            Choice::Known(Targets::saved(name, settings, &draft.host)),
        )
        .detail(list.join(", "))
    }));
    items.extend(
        Targets::TOP_LISTS
            .map(|size| Item::new(format!("Top {size}"), Choice::Known(Ok(Targets::Top(size))))),
    );
    let picker = Picker::new(
        "Repositories to analyse",
        items,
        move |app, choice| match choice {
            Choice::Known(targets) => ask_for_consent(app, draft, targets),
            Choice::Owner => app.open_popup(Prompt::new("User or organisation", |app, typed| {
                ask_for_consent(app, draft, Targets::owner(typed.trim()));
            })),
            Choice::Named => {
                let prompt = Prompt::new("Repositories", |app, typed| {
                    let names = typed.split([',', ' ']).filter(|name| !name.is_empty());
                    let targets = Targets::named(names, &draft.host);
                    ask_for_consent(app, draft, targets);
                });
                app.open_popup(prompt.note("OWNER/REPO or URLs, with spaces or commas between"));
            }
        },
    );
    picker.open(app);
}

fn ask_for_consent(
    app: &mut App,
    Draft {
        setup,
        host,
        controller,
    }: Draft,
    targets: Result<Targets, InputError>,
) {
    let (engines, name) = (app.engines.clone(), controller.to_string());
    let plan = move |_| {
        engines.codeql().locate()?;
        anyhow::Ok(Submission::new(setup, None, controller, targets?)?)
    };
    app.job()
        .holding_input()
        .blocking(plan, move |app, submission| {
            if let Some(submission) = app.report(submission) {
                let question = Confirm::new(submission.describe(&host).join("\n"));
                app.open_popup(question.choice('y', "upload and run", move |app| {
                    submit(app, submission, name)
                }));
            }
        });
}

fn submit(app: &mut App, submission: Submission, controller: String) {
    let engines = app.engines.clone();
    let bundle =
        |observer, _| async move { Ok((submission.bundle(&engines, observer).await?, submission)) };
    app.engine_job(
        "Bundling the pack",
        bundle,
        move |app, (bundle, submission)| {
            let runs = app.runs.clone();
            let upload = move |client: &Client| submission.submit(&bundle, client, &runs);
            with_client(app, "Uploading the pack", upload, move |app, run| {
                history::refresh(app);
                let Some(run) = run else { return };
                // It is remembered only now that GitHub has accepted it.
                if app.settings.github.controller.is_none() {
                    app.settings.github.controller = Some(controller.clone());
                    app.save_setting("github.controller", controller, |_, _| {});
                }
                alerts::show_live(app, run.title(), &run.folder, AlertList::default());
                app.set_focus(Pane::Results);
                follow(app, run);
            });
        },
    );
}

fn analysis_in_view(app: &App) -> Option<&Run> {
    alerts::run_in_view(app).filter(|run| run.start.kind == RunKind::VariantAnalysis)
}

/// Ctrl-C and quitting only stop this; the analysis goes on at GitHub.
pub fn follow(app: &mut App, run: Run) {
    let (folder, title, handle) = (run.folder.clone(), run.title(), app.handle());
    if !app.features.github.followed.insert(folder.clone()) {
        return;
    }
    let work = move |client: &Client| {
        follow_analysis(&run, client, |list| {
            let (folder, list) = (run.folder.clone(), list.clone());
            handle.post(move |app| alerts::update(app, &folder, list));
        })
    };
    with_client(
        app,
        format!("Following {title}"),
        work,
        move |app, ended| {
            app.features.github.followed.remove(&folder);
            history::refresh(app);
            let Some((analysis, list)) = ended else {
                return;
            };
            alerts::compare_with_run_before(app, folder);
            match analysis.failure {
                Some(reason) => app.error(format!("The analysis of {title} failed: {reason}")),
                None => {
                    let verb = match analysis.status {
                        AnalysisStatus::Cancelled => "Cancelled",
                        _ => "Finished",
                    };
                    let ending = format!("{verb} {title} on GitHub: {}", list.summary());
                    app.console.say(Role::Success, &ending);
                    app.info(ending);
                }
            }
        },
    );
}

fn ask_to_cancel(app: &mut App) {
    let Some(run) = analysis_in_view(app).cloned() else {
        return;
    };
    let question = Confirm::new(format!(
        "Cancel {} on GitHub? What it has found is kept.",
        run.title()
    ));
    app.open_popup(question.choice('y', "stop the analysis", |app| {
        let cancel = move |client: &Client| cancel_analysis(&run, client).map(|()| run);
        with_client(app, "Cancelling", cancel, |app, run| {
            run.into_iter().for_each(|run| follow(app, run))
        });
    }));
}
