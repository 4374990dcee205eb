//! CalculiX's `.inp`.

use std::collections::BTreeMap;
use std::io::{self, Write};

use glam::DVec3;

use super::{Curve, Deck, INCREMENTS, Law, Part, VERSION, comment, distinct, list};

/// Writes a deck for `ccx`, which has only the isotropic laws and no tension: others are an error.
/// Loads that share a node or a face must share their curve.
pub fn calculix(deck: &Deck, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "** Sinew deck, version {VERSION}. Units: m, kg, s, N, Pa.")?;
    writeln!(out, "*NODE, NSET=NALL")?;
    for (node, place) in (1..).zip(&deck.nodes) {
        writeln!(out, "{node},{}", numbers(&place.to_array()))?;
    }
    for (number, part) in deck.parts.iter().enumerate() {
        writeln!(out, "** {}\n*ELEMENT, TYPE=C3D20R, ELSET=PART{number}", comment(&part.name))?;
        for (index, element) in deck.elements_of(number) {
            let (first, rest) = element.nodes.split_at(10);
            writeln!(out, "{},{},\n{}", index + 1, list(first), list(rest))?;
        }
        material(number, part, out)?;
    }
    for (number, anchor) in deck.anchors.iter().enumerate() {
        writeln!(out, "** {}", comment(&anchor.name))?;
        node_set(&format!("ANCHOR{number}"), &distinct(anchor.nodes.concat()), out)?;
        for (axis, name, nodes) in axes(number, &anchor.nodes) {
            node_set(&name, nodes, out)?;
            amplitude(&name, &anchor.along(axis), out)?;
        }
    }
    for (number, load) in deck.loads.iter().enumerate() {
        writeln!(out, "** {}", comment(&load.name))?;
        amplitude(&format!("LOAD{number}"), &load.curve, out)?;
    }
    if let Some((_, curve)) = &deck.gravity {
        amplitude("GRAVITY", curve, out)?;
    }
    for (number, nodes, velocity) in deck.moving() {
        node_set(&format!("MOVING{number}"), &nodes, out)?;
        writeln!(out, "*INITIAL CONDITIONS, TYPE=VELOCITY")?;
        for axis in 0..3 {
            writeln!(out, "MOVING{number},{},{}", axis + 1, numbers(&[velocity[axis]]))?;
        }
    }
    step(deck, out)
}

fn material(number: usize, part: &Part, out: &mut dyn Write) -> io::Result<()> {
    let (card, values) = match (part.law, part.tension) {
        // With NLGEOM, *ELASTIC relates Green's strain to the second Piola-Kirchhoff stress.
        (Law::Linear { young, poisson } | Law::StVenantKirchhoff { young, poisson }, None) => {
            ("*ELASTIC", [young, poisson])
        }
        (Law::NeoHookean { mu, k }, None) => ("*HYPERELASTIC, NEO HOOKE", [mu / 2.0, 2.0 / k]),
        _ => return Err(io::Error::other(format!("CalculiX lacks the material of {}", part.name))),
    };
    writeln!(out, "*MATERIAL, NAME=PART{number}\n{card}\n{}", numbers(&values))?;
    writeln!(out, "*DENSITY\n{}", numbers(&[part.density]))?;
    writeln!(out, "*SOLID SECTION, ELSET=PART{number}, MATERIAL=PART{number}")
}

fn step(deck: &Deck, out: &mut dyn Write) -> io::Result<()> {
    let is_linear = deck.parts.iter().all(|part| matches!(part.law, Law::Linear { .. }));
    writeln!(out, "*STEP{}, INC=100000", if is_linear { "" } else { ", NLGEOM" })?;
    let frequency = match deck.duration {
        Some(duration) => {
            let step = duration / f64::from(INCREMENTS);
            writeln!(out, "*DYNAMIC\n{}", numbers(&[step, duration, 1e-4 * step, step]))?;
            2
        }
        // ccx cuts an increment that is too large, and always writes the last.
        None => writeln!(out, "*STATIC\n1.,1.,1e-5,1.").map(|()| 100_000)?,
    };
    for (number, anchor) in deck.anchors.iter().enumerate() {
        for (axis, name, _) in axes(number, &anchor.nodes) {
            writeln!(out, "*BOUNDARY, AMPLITUDE={name}\n{name},{0},{0},1.", axis + 1)?;
        }
    }
    loads(deck, out)?;
    writeln!(out, "*NODE FILE, FREQUENCY={frequency}\nU\n*EL FILE, FREQUENCY={frequency}\nS")?;
    for (number, _) in deck.anchors.iter().enumerate() {
        writeln!(out, "*NODE PRINT, NSET=ANCHOR{number}, TOTALS=ONLY, FREQUENCY={frequency}\nRF")?;
    }
    writeln!(out, "*END STEP")
}

fn loads(deck: &Deck, out: &mut dyn Write) -> io::Result<()> {
    for (number, load) in deck.loads.iter().enumerate() {
        // A node or a face takes one value, so loads with one curve are added up.
        if deck.loads[..number].iter().any(|earlier| earlier.curve == load.curve) {
            continue;
        }
        let (mut forces, mut pressures) = (BTreeMap::new(), BTreeMap::new());
        for load in deck.loads.iter().filter(|other| other.curve == load.curve) {
            load.forces.iter().for_each(|&(at, f)| *forces.entry(at).or_insert(DVec3::ZERO) += f);
            load.pressures.iter().for_each(|&(at, p)| *pressures.entry(at).or_insert(0.0) += p);
        }
        if !forces.is_empty() {
            writeln!(out, "*CLOAD, AMPLITUDE=LOAD{number}")?;
        }
        for (node, force) in forces {
            for axis in (0..3).filter(|&axis| force[axis] != 0.0) {
                writeln!(out, "{},{},{}", node + 1, axis + 1, numbers(&[force[axis]]))?;
            }
        }
        if !pressures.is_empty() {
            writeln!(out, "*DLOAD, AMPLITUDE=LOAD{number}")?;
        }
        for ((element, face), pressure) in pressures {
            writeln!(out, "{},P{},{}", element + 1, face + 1, numbers(&[pressure]))?;
        }
    }
    if let Some((gravity, _)) = deck.gravity {
        let [x, y, z] = gravity.normalize_or(DVec3::Z).to_array();
        writeln!(out, "*DLOAD, AMPLITUDE=GRAVITY")?;
        for part in 0..deck.parts.len() {
            writeln!(out, "PART{part},GRAV,{}", numbers(&[gravity.length(), x, y, z]))?;
        }
    }
    Ok(())
}

/// Each axis along which an anchor holds nodes, with a name for them.
fn axes(anchor: usize, nodes: &[Vec<usize>; 3]) -> impl Iterator<Item = (usize, String, &[usize])> {
    let held = (0..3).filter(|&axis| !nodes[axis].is_empty());
    held.map(move |axis| {
        (axis, format!("ANCHOR{anchor}{}", ['X', 'Y', 'Z'][axis]), &nodes[axis][..])
    })
}

fn node_set(name: &str, nodes: &[usize], out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "*NSET, NSET={name}")?;
    nodes.chunks(10).try_for_each(|nodes| writeln!(out, "{}", list(nodes)))
}

fn amplitude(name: &str, curve: &Curve, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "*AMPLITUDE, NAME={name}")?;
    curve.iter().try_for_each(|&(time, value)| writeln!(out, "{}", numbers(&[time, value])))
}

/// ccx reads only the first 20 characters of a number.
fn numbers(values: &[f64]) -> String {
    values.iter().map(|value| format!("{value:.11e}")).collect::<Vec<_>>().join(",")
}
