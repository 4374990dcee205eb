use std::fs;

use tempfile::tempdir;

use crate::{node, sinew, succeed};

/// Names that would run a script or end one, were they taken for markup.
const SCENE: &str = r#"# </script><!--
[run]
duration = "60 ms"
[output]
every = "10 ms"
[[body]]
name = "</script><img src=x onerror=console.error(1)>"
shape = { box = ["0 0 0 mm", "60 20 20 mm"] }
spacing = "4 mm"
fibres = "line-of-action"
material = { model = "viscoelastic-fluid" }
electrics = { cell = "fitzhugh-nagumo" }
[[anchor]]
name = "<i>wall</i>"
region = { x_max = "8 mm" }
[[stimulus]]
name = "shock"
region = { x_min = "40 mm" }
current = "0.2 uA/mm^2"
duration = "60 ms"
[[probe]]
name = "<!--<script>"
field = "potential"
"#;

#[test]
fn every_run_gets_a_report_that_works_in_a_browser_without_a_network() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("s.toml"), SCENE).unwrap();
    let run = |out, settings: &[&str]| {
        let arguments = [&["run", "s.toml", "--threads", "1", "--out", out], settings].concat();
        let code = sinew(folder.path(), &arguments).code;
        assert!(folder.path().join(out).join("report.html").is_file());
        code
    };
    assert_eq!(run("whole", &[]), 0);
    assert_eq!(run("bare", &["--set", "output.every=never"]), 0);
    assert_eq!(run("failed", &["--set", "run.gravity=0 0 1e9 m/s^2"]), 3);
    fs::remove_file(folder.path().join("whole/summary.json")).unwrap();
    succeed(folder.path(), &["export", "whole", "--to", "report", "--out", "killed.html"]);
    assert!(node(folder.path(), &["report.js"]).is_none_or(|printed| printed == "4 pages"));
}
