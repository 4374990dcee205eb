//! Reduced models, against runs of the same scenes to equilibrium.

use sinew::reduced::{OutOfRange, Reduce, ReducedModel};

use super::*;

/// The paper's beam (section 4.2), which the largest force bends by a quarter of its length.
const BEAM: &str = r#"
run = { until = "equilibrium" }
anchor = [{ region = { x_max = "0 mm" } }]
reduce = { surface = { z_min = "40 mm" }, load_radius = "20 mm", max_force = "1 N", sites = 16 }
[[body]]
shape = { box = ["-20 0 0 mm", "400 40 40 mm"] }
spacing = "10 mm"
material = { model = "st-venant-kirchhoff", young = "1 MPa", poisson = 0.25 }
"#;
const BLOCK: &str = include_str!("../data/block.toml");
const BLOCK_MODEL: &[u8] = include_bytes!("../data/block.pgd");

fn reduce(scene: &str, overrides: &[&str], checks: usize) -> ReducedModel {
    let scene = Scene::parse_with(scene, "scene", overrides).unwrap();
    Reduce::new().threads(2).checks(checks).build(&scene).unwrap()
}

/// The mean displacement within `radius` of a place, in a run with the force within 20 mm of it.
fn relaxed(scene: &str, at: DVec3, force: DVec3, (place, radius): (DVec3, f64)) -> DVec3 {
    let load = format!("[[load]]\nregion = {{ centre = {at}, radius = 0.02 }}\nforce = {force}");
    let region = format!("region = {{ centre = {place}, radius = {radius} }}");
    let probe = format!("[[probe]]\nname = 'dent'\nfield = 'displacement'\n{region}");
    DVec3::from_slice(&last(&run_text(&format!("{scene}\n{load}\n{probe}")).unwrap(), "dent"))
}

fn assert_close(found: DVec3, expected: DVec3, within: f64) {
    let error = found.distance(expected) / expected.length();
    println!("{found:.6} against {expected:.6}: {error:.4}");
    assert!(error < within, "{found} is not within {within} of {expected}");
}

fn assert_matches_a_run(model: &ReducedModel, scene: &str, at: DVec3, force: DVec3, within: f64) {
    let found = model.contact(at).unwrap().displacement(force).unwrap();
    assert_close(found, relaxed(scene, at, force, (at, 0.02)), within);
}

fn deformed(model: &ReducedModel, at: DVec3, force: DVec3) -> Vec<DVec3> {
    let mut moved = vec![Vec3::ZERO; model.vertices().len()];
    model.contact(at).unwrap().deform(force, &mut moved).unwrap();
    model.vertices().iter().zip(moved).map(|(rest, moved)| rest + moved.as_dvec3()).collect()
}

/// The displacement of the vertex nearest to a place, against that of the material around it.
fn assert_vertex_matches(model: &ReducedModel, scene: &str, at: DVec3, force: DVec3, near: DVec3) {
    let pairs = model.vertices().iter().zip(deformed(model, at, force));
    let (&rest, moved) =
        pairs.min_by(|a, b| a.0.distance(near).total_cmp(&b.0.distance(near))).unwrap();
    assert_close(moved - rest, relaxed(scene, at, force, (rest, 0.003)), 0.05);
}

fn volume_gain(model: &ReducedModel, at: DVec3, force: DVec3) -> f64 {
    let volume = |vertices: &[DVec3]| -> f64 {
        let corners = model.triangles().iter().map(|it| it.map(|vertex| vertices[vertex as usize]));
        corners.map(|[a, b, c]| a.cross(b).dot(c)).sum()
    };
    volume(&deformed(model, at, force)) / volume(model.vertices()) - 1.0
}

#[test]
fn the_beam_follows_the_full_model_and_gains_no_volume() {
    let (model, tip) = (reduce(BEAM, &[], 40), DVec3::new(0.4, 0.02, 0.04));
    for (at, force) in [
        (tip, DVec3::NEG_Z),
        (DVec3::new(0.371, 0.007, 0.04), DVec3::new(-0.6, 0.3, -0.7)),
        (DVec3::new(0.233, 0.031, 0.04), DVec3::new(0.2, 0.4, 0.3)),
        (DVec3::new(0.087, 0.018, 0.04), DVec3::NEG_Z),
    ] {
        assert_matches_a_run(&model, BEAM, at, force, 0.05);
        let gain = volume_gain(&model, at, force);
        println!("volume gained: {gain:.5}");
        assert!(gain.abs() < 0.005, "the beam gains {gain} of its volume");
        let contact = model.contact(at).unwrap();
        // Several forces bend a beam alike, so the one that is found may be another.
        let dent = contact.displacement(force).unwrap();
        assert_close(contact.displacement(contact.force(dent).unwrap()).unwrap(), dent, 0.01);
    }
    assert_vertex_matches(&model, BEAM, DVec3::new(0.3, 0.02, 0.04), DVec3::NEG_Z, tip);
    // Beside the clamp, where a load moves by micrometres, the nodes are too far apart for that.
    let checks: Vec<_> = model.checks().iter().filter(|check| check.at[0] > 0.04).collect();
    assert!(checks.len() > 30);
    assert!(checks.iter().all(|it| it.error < 0.05 && it.surface_error < 0.05), "{checks:?}");

    // A linear beam gains the mean square of its slope. The load's centroid is at a = 392.5 mm, and
    // the slope beyond it is F a^2 / 2 E I.
    let slope = 0.3925_f64.powi(2) / (2.0 * 1e6 * 0.04_f64.powi(4) / 12.0);
    let expected = slope * slope * (8.0 / 15.0 * 392.5 + 7.5) / 420.0;
    let linear = reduce(BEAM, &["body.0.material.model=linear", "reduce.sites=1"], 0);
    let gain = volume_gain(&linear, tip, DVec3::NEG_Z);
    assert!((gain / expected - 1.0).abs() < 0.2, "{gain}");
}

#[test]
fn fibres_parts_and_anchors_on_some_axes_are_reduced_too() {
    let scene = r#"
        run = { until = "equilibrium" }
        anchor = [{ region = { z_max = "7 mm" } }, { region = { x_max = "4 mm" }, axes = "x" }]
        reduce = { surface = { z_min = "30 mm" }, load_radius = "20 mm", max_force = "0.4 N" }
        [[body]]
        shape = { box = ["0 0 0 mm", "48 36 30 mm"] }
        spacing = "6 mm"
        fibres = [1, 1, 0]
        material = { model = "guccione", bulk_modulus = "100 kPa" }
        [[body.part]]
        region = { y_min = "24 mm" }
        material = { model = "neo-hookean", young = "30 kPa", poisson = 0.45 }
    "#;
    let model = reduce(scene, &[], 0);
    for (at, force) in
        [([0.037, 0.011, 0.03], [0.1, -0.2, -0.3]), ([0.01, 0.02, 0.03], [0.3, 0.0, 0.2])]
    {
        assert_matches_a_run(&model, scene, at.into(), force.into(), 0.05);
    }
}

#[test]
fn the_file_of_format_1_still_reads_and_is_written_the_same() {
    let model = ReducedModel::from_bytes(BLOCK_MODEL).unwrap();
    assert_eq!((model.name(), model.load_radius(), model.max_force()), ("block", 0.02, 0.5));
    assert_eq!(model.checks().len(), 2);
    let (at, force) = (DVec3::new(0.012, 0.019, 0.03), DVec3::new(0.3, 0.1, -0.35));
    assert_matches_a_run(&model, BLOCK, at, force, 0.05);
    assert_vertex_matches(&model, BLOCK, at, force, DVec3::new(0.015, 0.015, 0.03));
    assert!(model.to_bytes() == BLOCK_MODEL);
}

#[test]
fn a_changed_or_missing_byte_is_refused() {
    for at in (0..BLOCK_MODEL.len()).filter(|at| *at < 64 || at % 97 == 0) {
        let mut changed = BLOCK_MODEL.to_vec();
        changed[at] ^= 1 << (at % 8);
        for bytes in [&changed[..], &BLOCK_MODEL[..at]] {
            assert_eq!(ReducedModel::from_bytes(bytes).unwrap_err().exit_code(), 2);
        }
    }
}

#[test]
fn forces_undo_displacements_and_nothing_allocates() {
    let model = ReducedModel::from_bytes(BLOCK_MODEL).unwrap();
    let mut moved = vec![Vec3::ZERO; model.vertices().len()];
    assert_eq!(allocations::during(|| drop(std::hint::black_box(Box::new(1)))), 1);
    let count = allocations::during(|| {
        for turn in (0..200).map(f64::from) {
            let at =
                DVec3::new(0.015 + 0.014 * turn.sin(), 0.015 * (1.0 + (0.7 * turn).cos()), 0.031);
            let direction =
                DVec3::new((1.3 * turn).sin(), (2.1 * turn).cos(), turn.cos()).normalize();
            let (contact, force) = (model.contact(at).unwrap(), direction * 0.5 * turn / 199.0);
            assert!(contact.place().distance(at.with_z(0.03)) < 1e-8);
            let dent = contact.displacement(force).unwrap();
            assert!(contact.force(dent).unwrap().distance(force) < 1e-5);
            let along = contact.force_along(direction, dent.dot(direction)).unwrap();
            assert!(along.distance(force) < 1e-5);
            contact.deform(force, &mut moved).unwrap();
        }
        let contact = model.nearest_contact(DVec3::new(0.015, 0.015, 1.0));
        for bad in [DVec3::new(0.0, 0.0, -0.6), DVec3::NAN, DVec3::INFINITY] {
            assert!(matches!(model.contact(bad), Err(OutOfRange::Place { .. })));
            assert!(matches!(contact.displacement(bad), Err(OutOfRange::Force { .. })));
            assert!(contact.deform(bad, &mut moved).is_err());
            for answer in [contact.force(bad), contact.force_along(DVec3::Z, bad.z)] {
                let Err(OutOfRange::Indentation { closest, .. }) = answer else { panic!() };
                assert!(closest.length() < 0.500_001);
                assert!(!bad.is_finite() || closest.z < -0.49);
            }
        }
    });
    assert_eq!(count, 0);
}
