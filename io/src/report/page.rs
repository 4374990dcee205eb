//! One page of HTML: the template, the scripts of `web/`, and blocks of data.

use std::io::{Result, Write};

use serde_json::Value;

use crate::encode;

pub(super) const TEMPLATE: &str = include_str!("../../web/report.html");
const STYLES: [&str; 2] =
    [include_str!("../../web/viewer.css"), include_str!("../../web/report.css")];
/// The modules of the 3D view, each after those that it imports.
const VIEWER: [&str; 8] = [
    include_str!("../../web/dom.js"),
    include_str!("../../web/units.js"),
    include_str!("../../web/colours.js"),
    include_str!("../../web/camera.js"),
    include_str!("../../web/shaders.js"),
    include_str!("../../web/skin.js"),
    include_str!("../../web/overlay.js"),
    include_str!("../../web/viewer.js"),
];
const REPORT: [&str; 4] = [
    include_str!("../../web/plot.js"),
    include_str!("../../web/recording.js"),
    include_str!("../../web/player.js"),
    include_str!("../../web/report.js"),
];

/// Writes everything before the data.
pub(crate) fn begin(out: &mut dyn Write, template: &str) -> Result<()> {
    out.write_all(template.replace("/* styles */", &STYLES.concat()).as_bytes())
}

/// Adds bytes that a script finds by the element's id.
pub(crate) fn block(out: &mut dyn Write, id: &str, data: &[u8]) -> Result<()> {
    write!(out, "<script type=\"application/octet-stream\" id=\"data-{id}\">")?;
    encode::base64(out, |out| out.write_all(data))?;
    writeln!(out, "</script>")
}

/// Adds the description of the run, and the scripts.
pub(super) fn end(out: &mut dyn Write, run: &Value) -> Result<()> {
    // Without a `<`, no text of the user's can end the element.
    let run = run.to_string().replace('<', "\\u003c");
    writeln!(out, "<script type=\"application/json\" id=\"data-run\">{run}</script>")?;
    finish(out, &REPORT)
}

/// Adds the scripts of the 3D view, and then a page's own.
pub(crate) fn finish(out: &mut dyn Write, scripts: &[&str]) -> Result<()> {
    // A page in one file cannot import, so the modules become one, and share a scope.
    writeln!(out, "<script type=\"module\">")?;
    for line in VIEWER.iter().chain(scripts).flat_map(|script| script.lines()) {
        if !line.starts_with("import ") {
            writeln!(out, "{}", line.strip_prefix("export ").unwrap_or(line))?;
        }
    }
    writeln!(out, "</script>\n</body>\n</html>")
}
