fn main() -> std::process::ExitCode {
    codeql_tui::main()
}
