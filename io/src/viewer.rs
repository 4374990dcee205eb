//! The report's 3D view, for pages that are served. It may change in any release.

use crate::skin::Skin;

macro_rules! files {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!("../web/", $name)))),*] };
}

/// The styles and modules, by the names under which they import each other.
pub const FILES: &[(&str, &str)] = files![
    "viewer.css",
    "report.css",
    "camera.js",
    "colours.js",
    "dom.js",
    "overlay.js",
    "shaders.js",
    "skin.js",
    "units.js",
    "viewer.js"
];

/// The particles that each vertex follows and their weights, as `skin.js` takes them.
pub fn ties(skin: &Skin) -> (Vec<u32>, Vec<f32>) {
    let fits = || skin.fits.iter();
    (fits().flat_map(|fit| fit.ids).collect(), fits().flat_map(|fit| fit.weights).collect())
}
