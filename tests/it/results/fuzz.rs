//! Damaged input may be refused, but must never panic or hang. `FUZZ_ROUNDS` asks for a longer run.

use std::path::Path;

use codeql_tui::internals::profile::Profile;
use codeql_tui::internals::results::{
    Aspect, Bqrs, Comparison, Entities, Export, Filter, Format, PrintOptions, Progress, Region,
    SourceRoot, Sources, View, convert_json, print,
};
use codeql_tui::internals::workspace::sources_of;

use super::{APP, APP_SOURCE, path_query, zip_of};
use crate::support::Sandbox;

/// Gives `test` damaged copies of `original`, and wants some of them to have been of use.
fn fuzz(original: &[u8], rounds: u64, mut test: impl FnMut(Vec<u8>) -> Option<()>) {
    let rounds = std::env::var("FUZZ_ROUNDS").map_or(rounds, |rounds| rounds.parse().unwrap());
    let pieces: [&[u8]; 7] = [
        &[0xff; 9],
        &[0xff, 0xff, 0xff, 0xff, 0x07],
        &[0],
        b"-",
        b"99999999999999999",
        b"\n{",
        "é".as_bytes(),
    ];
    let used = (0..rounds).filter_map(|seed| {
        let (mut random, mut bytes) = (fastrand::Rng::with_seed(seed), original.to_vec());
        for _ in 0..random.usize(1..4) {
            let (at, other) = (random.usize(..bytes.len()), random.usize(..bytes.len()));
            match random.u8(..6) {
                0 => bytes[at] = random.u8(..),
                1 => bytes[at] ^= 1 << random.u8(..8),
                2 => bytes[at] = bytes[other],
                3 => _ = bytes.remove(at),
                4 => drop(bytes.splice(at..at, pieces[random.usize(..pieces.len())].to_vec())),
                _ => drop(bytes.splice(at..=at, pieces[random.usize(..pieces.len())].to_vec())),
            }
        }
        test(bytes)
    });
    assert!(used.count() as u64 > rounds / 50);
}

fn printed(file: &Bqrs, format: Format) -> Option<Vec<u8>> {
    let mut out = Vec::new();
    print(
        file,
        &PrintOptions {
            format,
            set: None,
            entities: Entities::ALL,
        },
        &mut out,
    )
    .ok()?;
    Some(out)
}

#[test]
fn result_files() {
    let (sandbox, root, progress) = (
        Sandbox::new(""),
        SourceRoot::new("/build"),
        Progress::default(),
    );
    fuzz(&path_query().to_bytes(), 500, |bytes| {
        let file = Bqrs::from_bytes(Path::new("fuzz"), bytes).ok()?;
        file.metadata();
        let view = View::of(file.main_set()?);
        for column in 0..view.set().columns().len() {
            for aspect in [Aspect::Value, Aspect::Location] {
                drop((
                    view.sorted(column, aspect, true, &progress),
                    view.counted(column, aspect, &root, &progress),
                ));
            }
        }
        drop(view.filtered(&Filter::parse("a", None).unwrap(), &root, &progress));
        drop(Comparison::between(
            (view.set(), &root),
            (&file.sets()[0], &root),
            &progress,
        ));
        let export = Export {
            view,
            file: Some(file.clone()),
            sources: Sources::default(),
            metadata: Default::default(),
        };
        drop(
            ["out.sarif", "out.md", "out.csv"]
                .map(|name| export.save(&sandbox.path(name), &progress)),
        );
        printed(&file, Format::Table)?;
        serde_json::from_slice::<serde_json::Value>(&printed(&file, Format::Json)?).unwrap();
        Some(())
    });
}

#[test]
fn decoded_json() {
    let json = printed(
        &path_query().into_file(Path::new("fuzz")).unwrap(),
        Format::Json,
    )
    .unwrap();
    fuzz(&json, 300, |bytes| {
        convert_json(&bytes[..])
            .ok()?
            .into_file(Path::new("fuzz"))
            .unwrap()
            .verify()
            .unwrap();
        Some(())
    });
}

#[test]
fn evaluator_logs() {
    let text = "[t] Evaluated recursive predicate p#f@a1 in 2ms on iteration 1 (delta size: 5).\nTuple counts for p#f@a1 on iteration 1 running pipeline base:\n   5000  ~0%  {1} r1 = SCAN t\n       return r1\n\n[t] Found predicate q@b2 by cachaca (size: 3)\n";
    let summary = r#"{"predicateName":"p","evaluationStrategy":"IN_LAYER","mainHash":"a","position":"a:1,2-3,4","resultSize":5,"predicateIterationMillis":[1,-1,2],"ra":{"s":["r1"]},"pipelineRuns":[{"raReference":"s","counts":[5000,-1]}]}"#;
    let (sandbox, progress) = (Sandbox::new(""), Progress::default());
    for original in [
        super::profile::raw_log(),
        text.repeat(2),
        format!("{summary}\n").repeat(2),
    ] {
        fuzz(original.as_bytes(), 150, |bytes| {
            sandbox.write("log", bytes);
            let profile = Profile::read(&sandbox.path("log"), &progress).ok()?;
            profile.table(usize::MAX).unwrap();
            profile.table_against(&profile, usize::MAX).unwrap();
            profile.summary();
            let predicate = profile.predicates().first()?;
            profile.pipelines(predicate, &profile.evaluation(predicate, &progress).ok()?);
            Some(())
        });
    }
}

#[test]
fn source_archives() {
    let sandbox = Sandbox::new("");
    let mut random = fastrand::Rng::with_seed(0);
    fuzz(
        &zip_of(&[
            (&APP[1..], APP_SOURCE.replace('e', "é🙂").as_bytes()),
            ("other", b"other"),
        ]),
        400,
        |bytes| {
            sandbox.write("src.zip", bytes);
            let file = sources_of(&sandbox.root()).unwrap().read(APP).ok()?;
            let [line, column, end_line, end_column] = [(); 4].map(|()| random.i32(-1..12));
            file.span(Region::new(line, column, end_line, end_column))?
                .of(&file.text);
            Some(())
        },
    );
}
