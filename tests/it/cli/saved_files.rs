//! A workspace gives the same result however its files were saved.

use super::run;
use crate::support::Sandbox;

/// Every kind of file that a run reads, with paths as a Windows user writes them.
const FILES: [(&str, &str); 8] = [
    (
        "my.code-workspace",
        "{\n\t\"folders\": [{ \"path\": \"é #1 100%\" }],\n}\n",
    ),
    (
        "é #1 100%/.vscode/launch.json",
        "// é\n{\n\t\"configurations\": [{ \"name\": \"é\", \"type\": \"codeql\",\n\
         \t\t\"query\": \"${workspaceFolder}\\\\src\\\\Q.ql\", \"database\": \".\\\\db\\\\\" }]\n}\n",
    ),
    (
        "é #1 100%/codeql-workspace.yml",
        "# é\nprovide:\n  - '*\\qlpack.yml'\n",
    ),
    (
        "é #1 100%/src/qlpack.yml",
        "# é\nname: my/src\nversion: 1.0\ndependencies:\n  my/lib:\t'*'\n",
    ),
    (
        "é #1 100%/lib/qlpack.yml",
        "# é\nname: my/lib\ndbscheme: ..\\db\\t.dbscheme\n",
    ),
    (
        "é #1 100%/lib/Lib.qll",
        "string drink() {\n\tresult = \"café\"\n}\n",
    ),
    (
        "é #1 100%/src/Q.ql",
        "import Lib\nfrom int n\nwhere cups(n)\nselect drink() as d, n\n",
    ),
    (
        "é #1 100%/db/codeql-database.yml",
        "---\nsourceLocationPrefix: C:\\é\nfinalised: true\n",
    ),
];

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{feff}{text}")
        .encode_utf16()
        .flat_map(bytes)
        .collect()
}

fn check(save: fn(&str) -> Vec<u8>) {
    let sandbox = Sandbox::new(
        "//- é #1 100%/db/t.dbscheme\ncups(int n: int ref);\n//- é #1 100%/db/t.trap\ncups(2)\n",
    );
    for (file, text) in FILES {
        sandbox.write(file, save(text));
    }
    sandbox.write(
        "../home/config/config.toml",
        save("# é\n[history]\n\tmax-age-days = 9\n"),
    );
    let output = run(
        &sandbox,
        "run --workspace my.code-workspace --config é --format csv",
    );
    assert_eq!(output.success(), "\"d\",\"n\"\n\"café\",2\n");
}

#[test]
fn as_utf8() {
    check(|text| text.into());
}

#[test]
fn with_a_byte_order_mark_and_crlf() {
    check(|text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into());
}

#[test]
fn with_only_cr_at_line_ends() {
    check(|text| text.replace('\n', "\r").into());
}

#[test]
fn a_configuration_is_found_however_its_accents_are_composed() {
    for (written, typed) in [("Cafe\u{301}", "Café"), ("Café", "Cafe\u{301}")] {
        let configuration = serde_json::json!({"name": written, "type": "codeql", "query": "Q.ql"});
        let sandbox = Sandbox::new(&format!(
            "//- Q.ql\nselect 1\n//- .vscode/launch.json\n{{\"configurations\": [{configuration}]}}"
        ));
        sandbox.run(&["run", "--config", typed]).success();
        assert_eq!(run(&sandbox, "run --config Cafe").code, Some(2));
    }
}

#[test]
fn as_utf16() {
    check(|text| utf16(text, u16::to_le_bytes));
    check(|text| utf16(text, u16::to_be_bytes));
}

#[test]
fn in_a_legacy_code_page() {
    check(|text| text.chars().map(|character| character as u8).collect());
}

#[test]
fn a_string_whose_code_page_was_guessed_draws_a_warning() {
    let sandbox = Sandbox::new("");
    sandbox.write("Q.ql", b"// \xe9\nselect \"\xe4\xe0\"\n");
    let stderr = run(&sandbox, "run Q.ql").stderr;
    assert!(
        stderr.starts_with("Q.ql:2:8: warning: this file is not UTF-8")
            && stderr.contains("\"äà\""),
        "{stderr}"
    );
}

#[cfg(unix)]
#[test]
fn through_a_link() {
    let sandbox = Sandbox::new(
        "//- real/A.qll\nabstract class A extends int { A() { this = 1 } }\n//- real/Q.ql\nimport A\nclass B extends A { }\nselect 1",
    );
    std::os::unix::fs::symlink("real", sandbox.path("link")).unwrap();
    assert_eq!(
        run(&sandbox, "eval link/A.qll:1:16 --query real/Q.ql --count").success(),
        "1\n"
    );
}
