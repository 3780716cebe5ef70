//! Gives the target that `FUZZ_TARGET` names to libFuzzer. The script beside this builds it.
#![no_main]

mod targets;

use std::sync::LazyLock;

static TARGET: LazyLock<String> =
    LazyLock::new(|| std::env::var("FUZZ_TARGET").unwrap_or_default());

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    targets::run(&TARGET, input);
});
