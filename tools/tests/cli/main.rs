//! The `sinew` command, as users run it.

mod bad_input;
mod profile;
mod run;

use std::path::Path;
use std::process::Command;

struct Output {
    code: i32,
    out: String,
    err: String,
}

fn command(folder: &Path, arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_sinew"));
    command.current_dir(folder).args(arguments);
    command
}

fn finish(command: &mut Command) -> Output {
    let output = command.output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(!err.contains("panicked"), "{err}");
    Output { code: output.status.code().unwrap(), out, err }
}

fn sinew(folder: &Path, arguments: &[&str]) -> Output {
    finish(&mut command(folder, arguments))
}

/// Runs the command, which must succeed.
fn succeed(folder: &Path, arguments: &[&str]) -> Output {
    let output = sinew(folder, arguments);
    assert_eq!(output.code, 0, "{arguments:?}: {}", output.err);
    output
}

/// What a script prints under the Python that `./test` sets up, or `None` without it.
fn python(folder: &Path, script: &str) -> Option<String> {
    let Some(python) = std::env::var_os("SINEW_TEST_PYTHON") else {
        assert!(std::env::var_os("CI").is_none(), "CI must run the tests through ./test");
        eprintln!("not run through ./test, so no Python client read the output");
        return None;
    };
    let output = finish(Command::new(python).current_dir(folder).args(["-c", script]));
    assert_eq!(output.code, 0, "{}", output.err);
    Some(output.out.trim().to_owned())
}
