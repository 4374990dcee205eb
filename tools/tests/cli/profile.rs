use serde_json::Value;
use tempfile::tempdir;

use crate::{python, sinew, succeed};

const PROFILE: [&str; 8] =
    ["profile", "triceps", "--set", "body.0.particles=800", "--steps", "80", "--warm-up", "5"];

/// The rules of the trace event format: the keys of each phase, and slices on one track that do
/// not overlap.
#[test]
fn the_trace_follows_its_format_and_agrees_with_the_table() {
    let folder = tempdir().unwrap();
    let out =
        succeed(folder.path(), &[&PROFILE[..], &["--scheduler", "cpu", "--out", "p"]].concat()).out;
    for part in ["calls", "median", "p95", "ns/particle", "submit", "wait", "transfer", "writer"] {
        assert!(out.contains(part), "{out}");
    }
    let trace: Value =
        serde_json::from_slice(&std::fs::read(folder.path().join("p/trace.json")).unwrap())
            .unwrap();
    let (mut ends, mut forces) = (std::collections::HashMap::new(), Vec::new());
    for event in trace["traceEvents"].as_array().unwrap() {
        assert!(event["name"].is_string() && event["pid"].is_u64());
        let track = event["tid"].as_u64().unwrap();
        if event["ph"] == "M" {
            assert!(event["args"]["name"].is_string());
            continue;
        }
        let (start, length) = (event["ts"].as_f64().unwrap(), event["dur"].as_f64().unwrap());
        assert!(event["ph"] == "X" && length >= 0.0);
        assert!(ends.insert(track, start + length).unwrap_or(0.0) <= start, "{event}");
        forces.extend((event["name"] == "forces").then_some(length * 1e-6));
    }
    let profile = sinew::Profile::load(folder.path().join("p")).unwrap();
    let stage = profile.stages.iter().find(|stage| stage.name == "forces").unwrap();
    forces.sort_by(f64::total_cmp);
    assert_eq!((forces.len(), stage.calls), (80, 80));
    assert!((forces[39].midpoint(forces[40]) - stage.median).abs() < 3e-9);
    assert!((forces[75] - stage.p95).abs() < 3e-9);

    let query = "select min(step), count(*) from 'p/timings.parquet' where stage = 'forces'";
    let rows = python(
        folder.path(),
        &format!("import duckdb; print(duckdb.sql({query:?}).fetchall()[0])"),
    );
    assert!(rows.is_none_or(|rows| rows == "(5, 80)"));
    assert_eq!(sinew(folder.path(), &[&PROFILE[..], &["--out", "p"]].concat()).code, 2);
}

#[test]
fn schedulers_and_saved_profiles_stand_side_by_side() {
    let Some(device) = sinew::devices().get(1).cloned() else {
        assert!(std::env::var_os("CI").is_none(), "CI needs a Vulkan driver");
        return eprintln!("no Vulkan driver, so nothing was compared");
    };
    let folder = tempdir().unwrap();
    let both = succeed(
        folder.path(),
        &[&PROFILE[..], &["--scheduler", "cpu,vulkan", "--out", "p"]].concat(),
    )
    .out;
    let saved = succeed(folder.path(), &["profile", "--compare", "p/cpu", "p/vulkan"]).out;
    for out in [&both, &saved] {
        assert!(out.contains("ratio") && out.contains("device timestamps"), "{out}");
        assert_eq!(out.contains("not a GPU"), device.software);
    }
    let last =
        |out: &str| out.lines().last().unwrap().split_whitespace().collect::<Vec<_>>().join(" ");
    assert_eq!(last(&both), last(&saved));
    assert_eq!(sinew(folder.path(), &["profile", "--compare", "p", "p/cpu"]).code, 2);
}

#[test]
fn the_plan_is_printed_in_each_form() {
    let folder = tempdir().unwrap();
    let graph = |more: &[&str]| sinew(folder.path(), &[&["graph"], &PROFILE[1..4], more].concat());
    for (more, part) in [
        (&[][..], "[barrier all] each particle, over its neighbours"),
        (&["--format", "dot"], "p0 -> p1 [label=\"barrier all\"]"),
        (&["--format", "mermaid"], "p0 -->|barrier all| p1"),
        (&["--wgsl", "density"], "@compute"),
    ] {
        assert!(graph(more).out.contains(part), "{more:?}");
    }
    let unknown = graph(&["--wgsl", "densty"]);
    assert!(unknown.code == 2 && unknown.err.contains("did you mean `density`"), "{}", unknown.err);
    assert!(succeed(folder.path(), &["completions", "bash"]).out.contains("--scheduler"));
    assert!(succeed(folder.path(), &["--version"]).out.contains(env!("CARGO_PKG_VERSION")));
}
