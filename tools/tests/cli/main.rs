//! The `sinew` command, as users run it.

mod bad_input;
mod bench;
mod compare;
mod decks;
mod export;
#[cfg(target_os = "linux")]
mod limits;
#[cfg(unix)]
mod live;
mod profile;
mod reduced;
mod report;
#[cfg(unix)]
mod resume;
mod run;
mod sample;
mod stored;
mod sweep;
#[cfg(unix)]
#[path = "../../../tests/runs/written.rs"]
mod written;

use std::ffi::OsString;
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

/// Runs the command after a line of the shell, such as `ulimit -f 100`.
#[cfg(unix)]
fn limited(folder: &Path, limits: &str, arguments: &[&str]) -> Output {
    let script = format!("{limits} && exec \"$0\" \"$@\"");
    let program = env!("CARGO_BIN_EXE_sinew");
    finish(Command::new("sh").current_dir(folder).args(["-c", &script, program]).args(arguments))
}

/// A command with `--set` before each setting.
fn with<'a>(command: &[&'a str], settings: &[&'a str]) -> Vec<&'a str> {
    command.iter().copied().chain(settings.iter().flat_map(|setting| ["--set", setting])).collect()
}

/// Runs the command, which must succeed.
fn succeed(folder: &Path, arguments: &[&str]) -> Output {
    let output = sinew(folder, arguments);
    assert_eq!(output.code, 0, "{arguments:?}: {}", output.err);
    output
}

fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// A program that `./test` installs and names in a variable. CI may not go without it.
fn client(variable: &str) -> Option<OsString> {
    let program = std::env::var_os(variable);
    if program.is_none() {
        assert!(std::env::var_os("CI").is_none(), "CI must run the tests through ./test");
        eprintln!("{variable} is not set, as ./test would, so that client did not read the output");
    }
    program
}

/// What a script of `tests/web` prints, given its arguments, or `None` without Node.js.
fn node(folder: &Path, script: &[&str]) -> Option<String> {
    let mut command = Command::new(client("SINEW_TEST_NODE")?);
    command.arg(repository().join("tests/web").join(script[0])).args(&script[1..]);
    let output = finish(command.current_dir(folder));
    assert_eq!(output.code, 0, "{}", output.err);
    Some(output.out.trim().to_owned())
}

/// What a script prints under the Python that `./test` sets up, or `None` without it.
fn python(folder: &Path, script: &str) -> Option<String> {
    let python = client("SINEW_TEST_PYTHON")?;
    let output = finish(Command::new(python).current_dir(folder).args(["-c", script]));
    assert_eq!(output.code, 0, "{}", output.err);
    Some(output.out.trim().to_owned())
}
