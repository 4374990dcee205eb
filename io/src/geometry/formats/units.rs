//! The units that headers state.

/// Metres in a unit of length.
pub fn length(name: &str) -> Option<f64> {
    let name = name.trim().to_lowercase().replace("meter", "metre").replace(['µ', 'μ'], "u");
    Some(match name.as_str() {
        "m" | "metre" | "metres" => 1.0,
        "dm" => 0.1,
        "cm" | "centimetre" | "centimetres" => 1e-2,
        "mm" | "millimetre" | "millimetres" => 1e-3,
        "um" | "micron" | "microns" | "micrometre" | "micrometres" => 1e-6,
        "nm" | "nanometre" | "nanometres" => 1e-9,
        "in" | "inch" | "inches" => 0.0254,
        _ => return None,
    })
}

/// Cubic metres in a unit of volume.
pub fn volume(name: &str) -> Option<f64> {
    match name.trim().to_lowercase().as_str() {
        "l" => Some(1e-3),
        "ml" | "cc" => Some(1e-6),
        "ul" | "µl" | "μl" => Some(1e-9),
        cubed => {
            let side = cubed.strip_suffix(['3', '³'])?.trim_end_matches(['^', '*']);
            length(side).map(|side| side.powi(3))
        }
    }
}
