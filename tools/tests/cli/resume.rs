//! Runs that are killed, signalled or denied their disk.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use sinew::{Status, Summary};
use tempfile::tempdir;

use crate::written::Written;
use crate::{command, limited, sinew, succeed};

const ENDLESS: &str = "run.steps=1000000000";

fn run<'a>(more: &[&'a str]) -> Vec<&'a str> {
    let small = "run triceps --scheduler cpu --threads 1 --set body.0.particles=300 \
                 --set output.every=40ms --set run.steps=1500";
    small.split(' ').chain(more.iter().copied()).collect()
}

/// A process that ends with the test, however that ends.
struct Running(Child);

impl Running {
    fn start(folder: &Path, more: &[&str]) -> Self {
        let mut command = command(folder, &run(more));
        Self(command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap())
    }

    /// Waits until the run has come so far, or has ended.
    fn wait_until(&mut self, reached: impl Fn() -> bool) {
        let began = Instant::now();
        while !reached() && self.0.try_wait().unwrap().is_none() {
            assert!(began.elapsed() < Duration::from_secs(300), "the run hangs");
            sleep(Duration::from_micros(200));
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().unwrap();
        self.0.wait().unwrap();
    }
}

fn newest_checkpoint(run: &Path) -> u64 {
    let entries = fs::read_dir(run.join("checkpoints")).into_iter().flatten().flatten();
    let step = |name: &str| name.trim_matches(|c: char| !c.is_ascii_digit()).parse().unwrap();
    entries.map(|entry| step(entry.file_name().to_str().unwrap())).max().unwrap_or(0)
}

#[test]
fn a_run_killed_at_seeded_moments_stays_readable_and_resumes_to_the_same_bits() {
    let home = tempdir().unwrap();
    succeed(home.path(), &run(&["--out", "whole"]));
    let resumed = ["--out", "broken", "--resume", "--set", "output.checkpoint_every=1ns"];
    let (broken, mut seed) = (home.path().join("broken"), 7_u64);
    for round in 0..16 {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        let mut running = Running::start(home.path(), &resumed);
        // Every other kill comes while the run starts or takes its folder back.
        if round % 2 == 1 {
            running.wait_until(|| newest_checkpoint(&broken) >= 90 * round);
        }
        sleep(Duration::from_micros((seed >> 33) % 30_000));
        drop(running);
        Written::read(&broken);
    }
    succeed(home.path(), &run(&resumed));
    Written::read(&broken).assert_same(&Written::read(&home.path().join("whole")));
}

#[test]
fn a_signal_saves_the_run_and_until_then_its_folder_is_its_own() {
    for signal in ["-INT", "-TERM"] {
        let home = tempdir().unwrap();
        let folder = home.path().join("run");
        let mut running = Running::start(home.path(), &["--out", "run", "--set", ENDLESS]);
        running.wait_until(|| folder.join("trajectory").exists());
        for how in ["--resume", "--overwrite"] {
            let second = sinew(home.path(), &run(&["--out", "run", how]));
            assert!(second.code == 2 && second.err.contains("another run"), "{}", second.err);
        }
        let kill = format!("kill {signal} {}", running.0.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        assert_eq!(running.0.wait().unwrap().code(), Some(1));
        let summary = Summary::read(&folder).unwrap();
        assert_eq!(
            (summary.status, summary.steps),
            (Status::Interrupted, newest_checkpoint(&folder))
        );
    }
}

#[test]
fn a_full_disk_ends_the_run_with_its_cause_and_it_resumes_once_there_is_room() {
    let home = tempdir().unwrap();
    succeed(home.path(), &run(&["--out", "whole"]));
    // The first has no room for the particles, and the second none for the trajectory.
    for blocks in ["10", "200"] {
        let arguments = run(&["--out", blocks, "--resume"]);
        let full = limited(home.path(), &format!("ulimit -f {blocks}"), &arguments);
        assert!(full.code == 1 && full.err.contains("free some space"), "{}", full.err);
        Written::read(&home.path().join(blocks));
        succeed(home.path(), &arguments);
        let whole = Written::read(&home.path().join("whole"));
        Written::read(&home.path().join(blocks)).assert_same(&whole);
    }
}

#[test]
fn an_unwritable_folder_is_named() {
    let home = tempdir().unwrap();
    let locked = home.path().join("locked");
    fs::create_dir(&locked).unwrap();
    fs::set_permissions(&locked, fs::Permissions::from_mode(0o555)).unwrap();
    // Permissions do not bind root, but nobody can make a folder inside a file.
    if fs::write(locked.join("probe"), "").is_ok() {
        fs::remove_dir_all(&locked).unwrap();
        fs::write(&locked, "").unwrap();
    }
    let refused = sinew(home.path(), &run(&["--out", "locked/run"]));
    assert!(
        refused.code == 1 && refused.err.contains("cannot write locked/run"),
        "{}",
        refused.err
    );
}

#[test]
fn without_a_folder_it_resumes_the_latest_run_of_the_same_scene() {
    let home = tempdir().unwrap();
    let [light, heavy, other] =
        ["body.0.density=1000", "body.0.density=1200", "body.0.density=900"];
    succeed(home.path(), &run(&["--set", light, "--resume"]));
    succeed(home.path(), &run(&["--set", heavy]));
    succeed(home.path(), &run(&["--set", light, "--set", "run.steps=1600", "--resume"]));
    let stored = ["run", "runs/triceps-2/scene.toml", "--set", "run.steps=1550", "--resume"];
    assert!(succeed(home.path(), &stored).err.contains("resuming at step 1500"));
    let steps = |name| Summary::read(home.path().join("runs").join(name)).unwrap().steps;
    assert_eq!([steps("triceps"), steps("triceps-2")], [1600, 1550]);

    let changed = sinew(home.path(), &run(&["--set", other, "--set", ENDLESS, "--resume"]));
    assert!(changed.code == 2 && changed.err.contains("density = 900"), "{}", changed.err);
    assert_eq!(fs::read_dir(home.path().join("runs")).unwrap().count(), 2);
}
