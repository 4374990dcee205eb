//! `sinew bench`.

use crate::sinew;

#[test]
fn every_device_is_timed_and_agrees_with_the_cpu() {
    let folder = tempfile::tempdir().unwrap();
    let output = sinew(folder.path(), &["bench", "--particles", "300", "--rounds", "1"]);
    assert_eq!(output.code, 0, "{}", output.err);
    let cells = |line: &str| line.split('|').map(|cell| cell.trim().to_owned()).collect::<Vec<_>>();
    let rows: Vec<_> = output.out.lines().skip(4).map(cells).collect();
    let devices = sinew::devices().len() - 1 + sinew::InstructionSet::available().len();
    assert_eq!(rows.len(), 2 * devices, "{}", output.out);
    for row in rows {
        assert_eq!(row[3], "294");
        assert!(row[8].parse::<f64>().unwrap() < 2e-3);
        // Only Vulkan dispatches. A step touches at least the position and velocity of each particle.
        if row[6] != "-" {
            assert!((5.0..40.0).contains(&row[6].parse::<f64>().unwrap()), "{row:?}");
            assert!(row[7].parse::<f64>().unwrap() * 1e6 > 294.0 * 48.0, "{row:?}");
        }
    }
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn an_unknown_device_is_refused() {
    let output = sinew(".".as_ref(), &["bench", "--device", "abacus"]);
    assert_ne!(output.code, 0);
    assert!(output.err.contains("sinew devices"), "{}", output.err);
}
