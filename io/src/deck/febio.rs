//! FEBio's `.feb`, in version 4.0 of its format.

use std::collections::BTreeMap;
use std::fmt::Write as _;
use std::io::{self, Write};

use glam::DVec3;

use super::{Curve, Deck, FACES, INCREMENTS, Law, Load, Part, VERSION, comment, list};

/// The text of the sections that an anchor or a load has a share in.
#[derive(Default)]
struct Sections {
    sets: String,
    surfaces: String,
    data: String,
    initial: String,
    boundary: String,
    loads: String,
    curves: Vec<Curve>,
}

/// Adds a line to a string, which cannot fail.
macro_rules! add {
    ($text:expr, $($format:tt)*) => {{ let _ = writeln!($text, $($format)*); }};
}

/// Writes a deck for FEBio 4, which has no law for small strain: [`Law::Linear`] is an error.
pub fn febio(deck: &Deck, out: &mut dyn Write) -> io::Result<()> {
    let mut sections = Sections::default();
    writeln!(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<febio_spec version=\"4.0\">")?;
    writeln!(out, "<!-- Sinew deck, version {VERSION}. Units: m, kg, s, N, Pa. -->")?;
    writeln!(out, "<Module type=\"solid\"/>")?;
    control(deck, out)?;
    writeln!(out, "<Material>")?;
    for (number, part) in deck.parts.iter().enumerate() {
        writeln!(out, "<!-- {} -->\n{}", comment(&part.name), sections.material(number, part)?)?;
        sections.fibres(deck, number);
    }
    sections.anchors(deck);
    deck.loads
        .iter()
        .chain(&weight(deck))
        .enumerate()
        .for_each(|(n, load)| sections.load(deck, n, load));
    for (number, nodes, velocity) in deck.moving() {
        let (name, value) = (format!("moving{number}"), vector(velocity));
        sections.node_set(&name, &nodes);
        add!(
            sections.initial,
            "<ic type=\"velocity\" node_set=\"{name}\"><value>{value}</value></ic>"
        );
    }

    writeln!(out, "</Material>\n<Mesh>\n<Nodes name=\"nodes\">")?;
    for (node, &place) in (1..).zip(&deck.nodes) {
        writeln!(out, "<node id=\"{node}\">{}</node>", vector(place))?;
    }
    writeln!(out, "</Nodes>")?;
    // Elements must be numbered in the order of the file.
    let (mut domains, mut ids) = (String::new(), 1_u64..);
    for part in 0..deck.parts.len() {
        writeln!(out, "<Elements type=\"hex20\" name=\"part{part}\">")?;
        for ((_, element), id) in deck.elements_of(part).zip(&mut ids) {
            writeln!(out, "<elem id=\"{id}\">{}</elem>", list(&element.nodes))?;
        }
        writeln!(out, "</Elements>")?;
        add!(
            domains,
            "<SolidDomain name=\"part{part}\" mat=\"part{part}\" type=\"elastic-solid\" elem_type=\"HEX20G8\"/>"
        );
    }
    writeln!(out, "{}{}</Mesh>", sections.sets, sections.surfaces)?;
    let curves = (1..).zip(&sections.curves).map(|(id, curve)| {
        let points: String =
            curve.iter().map(|(time, value)| format!("<pt>{time:?},{value:?}</pt>")).collect();
        format!(
            "<load_controller id=\"{id}\" type=\"loadcurve\"><interpolate>LINEAR</interpolate>\
             <extend>CONSTANT</extend><points>{points}</points></load_controller>\n"
        )
    });
    for (tag, text) in [
        ("MeshDomains", &domains),
        ("MeshData", &sections.data),
        ("Initial", &sections.initial),
        ("Boundary", &sections.boundary),
        ("Loads", &sections.loads),
        ("LoadData", &curves.collect()),
    ] {
        if !text.is_empty() {
            writeln!(out, "<{tag}>\n{text}</{tag}>")?;
        }
    }
    let variables =
        ["displacement", "stress", "reaction forces"].map(|v| format!("<var type=\"{v}\"/>"));
    writeln!(out, "<Output><plotfile type=\"febio\">{}</plotfile></Output>", variables.concat())?;
    writeln!(out, "</febio_spec>")
}

fn control(deck: &Deck, out: &mut dyn Write) -> io::Result<()> {
    let (analysis, steps, duration) =
        deck.duration.map_or(("STATIC", 20, 1.0), |d| ("DYNAMIC", INCREMENTS, d));
    let step = duration / f64::from(steps);
    writeln!(out, "<Control>\n<analysis>{analysis}</analysis>\n<time_steps>{steps}</time_steps>")?;
    writeln!(out, "{}", tags(&[("step_size", step)]))?;
    writeln!(out, "<time_stepper type=\"default\"><max_retries>10</max_retries>")?;
    writeln!(out, "{}</time_stepper>", tags(&[("dtmin", 1e-4 * step), ("dtmax", step)]))?;
    // A pressure that follows part of a surface has no symmetric stiffness.
    let follows = deck.loads.iter().any(|load| !load.pressures.is_empty());
    let symmetry = if follows { "non-symmetric" } else { "symmetric" };
    writeln!(
        out,
        "<solver type=\"solid\"><symmetric_stiffness>{symmetry}</symmetric_stiffness></solver>"
    )?;
    writeln!(out, "</Control>")
}

/// Gravity as forces on nodes. A corner of a 20-node hexahedron takes -1/8 of its weight.
fn weight(deck: &Deck) -> Option<Load> {
    let (gravity, curve) = deck.gravity.clone()?;
    let mut forces = BTreeMap::new();
    for element in &deck.elements {
        let weight = gravity * element.volume * deck.parts[element.part].density;
        for (local, node) in element.nodes.into_iter().enumerate() {
            *forces.entry(node).or_default() += weight / if local < 8 { -8.0 } else { 6.0 };
        }
    }
    let forces = forces.into_iter().collect::<Vec<(usize, DVec3)>>();
    Some(Load { name: "gravity".into(), curve, forces, pressures: Vec::new() })
}

impl Sections {
    /// The `lc` of a curve.
    fn curve(&mut self, curve: &Curve) -> usize {
        if !self.curves.contains(curve) {
            self.curves.push(curve.clone());
        }
        1 + self.curves.iter().take_while(|known| *known != curve).count()
    }

    fn node_set(&mut self, name: &str, nodes: &[usize]) {
        add!(self.sets, "<NodeSet name=\"{name}\">{}</NodeSet>", list(nodes));
    }

    fn material(&mut self, number: usize, part: &Part) -> io::Result<String> {
        let mut activation =
            || format!("<activation lc=\"{}\">1</activation>", self.curve(&part.activation));
        // This is in the element's own axes, of which the first is its fibre.
        let fibre = "<fiber type=\"vector\">1,0,0</fiber>";
        let (kind, parameters) = match part.law {
            Law::Linear { .. } => {
                return Err(io::Error::other(format!("FEBio lacks the material of {}", part.name)));
            }
            Law::StVenantKirchhoff { young, poisson } => {
                ("isotropic elastic", tags(&[("E", young), ("v", poisson)]))
            }
            Law::NeoHookean { mu, k } => {
                // The second model of pressure is K (J - 1).
                let moduli = tags(&[("c1", mu / 2.0), ("c2", 0.0), ("k", k)]);
                ("Mooney-Rivlin", moduli + "<pressure_model>2</pressure_model>")
            }
            // Fung's exponent is Guccione's if no axis is coupled to another.
            Law::Guccione { c, bf, bt, bfs, k } => {
                let normal = tags(&[("E1", c * bf), ("E2", c * bt), ("E3", c * bt)]);
                let shear =
                    tags(&[("G12", c * bfs / 2.0), ("G23", c * bt / 2.0), ("G31", c * bfs / 2.0)]);
                let rest = tags(&[("v12", 0.0), ("v23", 0.0), ("v31", 0.0), ("c", c), ("k", k)]);
                ("Fung orthotropic", normal + &shear + &rest)
            }
            Law::Muscle { g, p, sigma_max, optimal, linear, k } => {
                let passive = tags(&[("g1", g[0]), ("g2", g[1]), ("p1", p[0]), ("p2", p[1])]);
                let rest =
                    tags(&[("smax", sigma_max), ("Lofl", optimal), ("lam_max", linear), ("k", k)]);
                ("muscle material", passive + &rest + &activation() + fibre)
            }
            Law::Tendon { g, l, linear, k } => {
                let moduli = tags(&[("g1", g[0]), ("g2", g[1]), ("l1", l[0]), ("l2", l[1])]);
                ("tendon material", moduli + &tags(&[("lam_max", linear), ("k", k)]) + fibre)
            }
        };
        let (kind, parameters) = match part.tension {
            None => (kind, parameters),
            // FEBio's active stress is Kirchhoff's, which is the tension times the stretch.
            Some(tension) => (
                "solid mixture",
                format!(
                    "\n<solid type=\"{kind}\">{parameters}</solid>\n<solid type=\"active fiber stress\">\
                     {}{}<stl type=\"math\"><math>l</math></stl></solid>\n",
                    tags(&[("smax", tension)]),
                    activation()
                ),
            ),
        };
        let (id, density) = (number + 1, tags(&[("density", part.density)]));
        Ok(format!(
            "<material id=\"{id}\" name=\"part{number}\" type=\"{kind}\">{density}{parameters}</material>"
        ))
    }

    fn fibres(&mut self, deck: &Deck, part: usize) {
        let fibres = deck.elements_of(part).map(|(_, element)| element.fibre);
        let Some(fibres) = fibres.collect::<Option<Vec<_>>>() else { return };
        add!(self.data, "<ElementData type=\"mat_axis\" elem_set=\"part{part}\">");
        for (id, fibre) in (1..).zip(fibres) {
            let (a, d) = (vector(fibre), vector(fibre.any_orthonormal_vector()));
            add!(self.data, "<elem lid=\"{id}\"><a>{a}</a><d>{d}</d></elem>");
        }
        add!(self.data, "</ElementData>");
    }

    fn anchors(&mut self, deck: &Deck) {
        for (number, anchor) in deck.anchors.iter().enumerate() {
            add!(self.boundary, "<!-- {} -->", comment(&anchor.name));
            for (axis, nodes) in
                anchor.nodes.iter().enumerate().filter(|(_, nodes)| !nodes.is_empty())
            {
                let (dof, curve) = (['x', 'y', 'z'][axis], self.curve(&anchor.along(axis)));
                self.node_set(&format!("anchor{number}{dof}"), nodes);
                add!(
                    self.boundary,
                    "<bc type=\"prescribed displacement\" node_set=\"anchor{number}{dof}\"><dof>{dof}</dof>\
                     <value lc=\"{curve}\">1</value><relative>0</relative></bc>"
                );
            }
        }
    }

    fn load(&mut self, deck: &Deck, number: usize, load: &Load) {
        let (name, curve) = (format!("load{number}"), self.curve(&load.curve));
        add!(self.loads, "<!-- {} -->", comment(&load.name));
        if !load.forces.is_empty() {
            self.node_set(&name, &load.forces.iter().map(|force| force.0).collect::<Vec<_>>());
            add!(self.data, "<NodeData name=\"{name}\" node_set=\"{name}\" data_type=\"vec3\">");
            for (id, &(_, force)) in (1..).zip(&load.forces) {
                add!(self.data, "<node lid=\"{id}\">{}</node>", vector(force));
            }
            add!(self.data, "</NodeData>");
            add!(
                self.loads,
                "<nodal_load type=\"nodal_force\" node_set=\"{name}\">\
                 <value lc=\"{curve}\" type=\"map\">{name}</value></nodal_load>"
            );
        }
        // Faces on the rim of the region bear a share of the pressure, of which there are few values.
        let mut faces = load.pressures.clone();
        faces.sort_by(|a, b| a.1.total_cmp(&b.1));
        for (level, faces) in faces.chunk_by(|a, b| a.1 == b.1).enumerate() {
            add!(self.surfaces, "<Surface name=\"{name}_{level}\">");
            for (id, &((element, face), _)) in (1..).zip(faces) {
                let nodes = FACES[face].map(|local| deck.elements[element].nodes[local]);
                add!(self.surfaces, "<quad8 id=\"{id}\">{}</quad8>", list(&nodes));
            }
            add!(self.surfaces, "</Surface>");
            add!(
                self.loads,
                "<surface_load type=\"pressure\" surface=\"{name}_{level}\"><symmetric_stiffness>0\
                 </symmetric_stiffness><pressure lc=\"{curve}\">{:?}</pressure></surface_load>",
                faces[0].1
            );
        }
    }
}

fn tags(values: &[(&str, f64)]) -> String {
    values.iter().map(|(tag, value)| format!("<{tag}>{value:?}</{tag}>")).collect()
}

fn vector(DVec3 { x, y, z }: DVec3) -> String {
    format!("{x:?},{y:?},{z:?}")
}
