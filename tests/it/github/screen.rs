//! GitHub from the TUI.

use super::server::Fault;
use super::{Remote, build, scan};
use crate::tui::Terminal;

fn open(remote: &Remote) -> Terminal {
    let terminal = Terminal::spawn(&remote.command("queries/Eval.ql"), 100, 30);
    terminal.wait_for("Use of eval");
    terminal
}

#[test]
fn a_download_is_chosen_cancelled_repeated_and_updated() {
    let remote = Remote::new();
    remote
        .server
        .state()
        .databases
        .push(build("acme/shop", "go", "2026-01-01T00:00:00Z"));
    remote.server.fail("database.zip", Fault::Stall(100));
    let mut terminal = open(&remote);
    let download = || {
        terminal
            .command("download-database")
            .send("acme/shop\r")
            .wait_for("commit 0123456")
            .send("python\r")
    };
    assert!(remote.server.state().exchanges.is_empty());
    download()
        .wait_for("Downloading")
        .press("ctrl-c")
        .wait_for("acme/shop: stopped");
    assert!(remote.downloaded().is_empty());
    download()
        .wait_for("Selected acme-shop-python")
        .press("R")
        .wait_for("2 rows");

    terminal
        .command("update-database")
        .wait_for("is up to date");
    remote.server.state().databases[0].created = "2026-02-03T00:00:00Z";
    terminal
        .command("update-database")
        .wait_for("newer database: 2026-02-03");
    terminal.press("y").wait_for("Selected acme-shop-python");
    assert_eq!(remote.server.received("database.zip").len(), 3);
    terminal.quit();
}

#[test]
fn a_variant_analysis_is_agreed_followed_picked_up_cancelled_and_debugged() {
    let remote = Remote::new();
    remote.server.state().scans = vec![
        scan("acme/shop", "succeeded"),
        scan("acme/two", "in_progress"),
        scan("acme/three", "in_progress"),
    ];
    remote.server.state().not_found = vec!["acme/gone"];
    let mut terminal = open(&remote);
    terminal
        .command("variant-analysis")
        .wait_for("Controller repository")
        .send("me/controller\r");
    terminal
        .wait_for("Top 1000")
        .send("owner\r")
        .wait_for("User or organisation")
        .send("acme\r");
    terminal
        .wait_for("Upload: Eval.ql")
        .wait_for("On: the repositories of acme");
    assert!(remote.server.state().exchanges.is_empty());
    terminal
        .press("y")
        .wait_for("1 alert · 2 of 4 · 1 skipped")
        .wait_for("▾ acme/shop")
        .wait_for("eval(other)");
    terminal.quit();
    let settings =
        std::fs::read_to_string(remote.sandbox.home().join("config/config.toml")).unwrap();
    assert!(settings.contains("me/controller"), "{settings}");

    remote.server.state().scans[1].status = "succeeded";
    let mut terminal = open(&remote);
    terminal
        .press("3")
        .wait_for("running")
        .press("enter")
        .wait_for("1 alert · 2 of 4");
    terminal.press("a").wait_for("2 alerts · 3 of 4");
    terminal
        .press("x")
        .wait_for("on GitHub?")
        .press("y")
        .wait_for("2 alerts · 2 skipped")
        .wait_for("Cancelled Eval.ql on GitHub");
    terminal
        .press("g j d")
        .wait_for("acme-shop-python (embedded)")
        .wait_for("Eval.ql · 2 rows");
    terminal.quit();
    assert_eq!(remote.server.received("/variant-analyses").len(), 1);
}

#[test]
fn a_top_list_that_is_named_in_full_is_taken_and_a_wait_is_explained() {
    let remote = Remote::new();
    remote.write_settings("[github]\ncontroller = \"me/controller\"\n");
    let limit = Fault::Status(429, "Slow down", vec![("retry-after", "50".into())]);
    remote.server.fail("/variant-analyses/7", limit);
    let terminal = open(&remote);
    terminal
        .command("variant-analysis")
        .wait_for("Top 1000")
        .send("top 100\r")
        .wait_for("top 100 repositories")
        .press("y")
        .wait_for("GitHub's rate limit is reached; waiting 50 s");
}
