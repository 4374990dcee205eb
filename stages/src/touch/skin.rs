//! The balls with which a body touches things.

use glam::{DVec3, Mat3, Vec3};
use sinew_engine::{BodyId, DISPLACEMENT, Error, Field, Particles, Result, State};

use super::facets::{self, BALLS, Facet};
use crate::fields::{MASS, VOLUME};
use crate::solid::{self, DISPLACEMENT_GRADIENT};
use crate::stencil::Stencil;

/// By columns, from the particle to the centres of its balls at rest.
pub(super) const CENTRES: [Field<Mat3>; 2] =
    [Field::new("skin:centres0", "m"), Field::new("skin:centres1", "m")];
/// The stiffness of each ball's spring.
pub(super) const SPRINGS: [Field<Vec3>; 2] =
    [Field::new("skin:springs0", "N/m"), Field::new("skin:springs1", "N/m")];
pub(super) const RADIUS: Field = Field::new("skin:radius", "m");
/// How far from the particle its balls can reach, and the most that their springs are pressed in.
pub(super) const REACH: Field = Field::new("skin:reach", "m");
/// From the particle to the point on which friction and a grasp act.
pub(super) const GRIP: Field<Vec3> = Field::new("skin:grip", "m");
pub(super) const GRIP_SPRING: Field = Field::new("skin:grip_spring", "N/m");
/// The trace of the inverse moment for which the springs were chosen.
pub(super) const LEVERAGE: Field = Field::new("skin:leverage", "1/m^2");

/// The (ω Δt)² of a particle on its springs. Leap-frog allows 4, of which a solid takes 2.
const FIRMNESS: f64 = 0.7;
/// How much heavier a relaxation is made, so that it has that room too.
const RELAXATION_MARGIN: f32 = 1.3;
/// The modulus of the tissue that a spring stands for, over the shear modulus. It is half of Young's,
/// since a ball's centre misses that tissue twice: where it is pushed, and where it is measured.
const LAYER_OVER_SHEAR: f64 = 1.5;
/// The stretch of the surface up to which [`REACH`] holds.
const MOST_STRETCH: f64 = 2.0;
/// The radius of a particle's one ball over its size, under a surface and where there is none.
const INNER_RADIUS: f64 = 0.4;
const BARE_RADIUS: f64 = 0.5;

/// A flat bit of a body's surface at rest, which is much smaller than a particle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Patch {
    /// The particle that it belongs to, by its index in the body.
    pub particle: usize,
    /// From the particle to the centroid, in m.
    pub offset: DVec3,
    /// The outward normal times the area, in m^2.
    pub area_vector: DVec3,
}

/// The balls of one particle. Those that it has no use for repeat the first, with no spring.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cell {
    pub centres: [Vec3; BALLS],
    pub springs: [f32; BALLS],
    /// The area vector of each ball's facet. Zero for a particle without surface.
    pub areas: [Vec3; BALLS],
    pub radius: f32,
    pub grip: Vec3,
    pub grip_spring: f32,
    /// The radius of the one ball about the grip that fits all its facets best.
    pub bulge: f32,
}

/// A body that can be touched.
#[derive(Clone, Debug)]
pub struct Skin {
    pub(super) body: BodyId,
    pub(super) origin: DVec3,
    pub(super) cells: Vec<Cell>,
    /// Whether it has a displacement gradient, and stress.
    pub(super) is_solid: bool,
    pub(super) spacing: f64,
    /// The mean length of a particle's longest bond.
    pub(super) bond_length: f64,
    /// The diagonal of its bounds.
    pub(super) size: f64,
    /// The speed of a tool that the body can give way to, in m/s.
    pub(super) top_speed: f64,
}

impl Skin {
    /// Writes the skin of a [`Solid`](crate::solid::Solid) into its fields, once that has made its
    /// stages. `shear` has each particle's shear modulus. Particles without patches get one ball
    /// each, which is what a tool meets in a cloud of points or in a cut.
    ///
    /// Given the solid's [`relaxation_masses`](crate::solid::Solid::relaxation_masses), the balls' springs are
    /// those of a run to equilibrium, so that forces do not depend on the time step. With none, they
    /// are as stiff as the step allows.
    pub fn solid(
        (particles, body): (&mut Particles, BodyId),
        stencil: &Stencil,
        (shear, relaxation_masses): (&[f64], &[f64]),
        patches: Vec<Patch>,
        time_step: f64,
    ) -> Result<Self> {
        let (mut skin, mut budgets, volumes) = Self::start(particles, body, time_step)?;
        let count = volumes.len();
        if [shear.len(), stencil.places().len()] != [count; 2] {
            let problem = "a skin needs the stencil and the moduli of its own body";
            return Err(Error::InvalidParticles(problem.into()));
        }
        if let Some(masses) = solid::add_relaxation_mass(particles, body, RELAXATION_MARGIN) {
            budgets = masses.into_iter().map(|mass| FIRMNESS * f64::from(mass)).collect();
        } else {
            let mass = |i: usize| budgets[i] / FIRMNESS * time_step * time_step;
            let waves = (0..count).map(|i| (shear[i] * volumes[i] / mass(i)).sqrt());
            skin.top_speed = waves.fold(skin.top_speed, |top, wave| top.min(0.2 * wave));
        }
        let (spacing, firmest) = (skin.spacing, budgets.clone());
        for (budget, mass) in budgets.iter_mut().zip(relaxation_masses) {
            *budget = budget.min(FIRMNESS * f64::from(RELAXATION_MARGIN) * mass);
        }
        skin.cells = cells(patches, &volumes, &budgets, |i, own| {
            let weights: Vec<_> = stencil.gradient_weights(i).collect();
            // A force at an offset acts on the neighbours too, through the gradient.
            let softness = |offset: DVec3, budgets: &[f64]| {
                let shares = weights.iter().map(|&(j, weight)| (j, weight.dot(offset)));
                let own = 1.0 - shares.clone().map(|(_, share)| share).sum::<f64>();
                shares.chain([(i, own)]).map(|(j, share)| share * share / budgets[j]).sum::<f64>()
            };
            let cell = Cell::fit(own, (volumes[i], spacing), shear[i], |at| softness(at, &budgets));
            // A grasp stands for no tissue, and should give as little as it can.
            Cell { grip_spring: softness(cell.grip.as_dvec3(), &firmest).recip() as f32, ..cell }
        })?;
        let longest = |i| stencil.neighbours(i).map(|bond| bond.2.length()).fold(0.0, f64::max);
        skin.bond_length = (0..count).map(longest).sum::<f64>() / count as f64;
        // The margin keeps rounding from passing for a cut.
        let leverage = |i| 1.001 * stencil.inverse_moment(i).diagonal().element_sum() as f32;
        particles.set(body, LEVERAGE, (0..count).map(leverage));
        skin.is_solid = true;
        skin.install(particles);
        Ok(skin)
    }

    /// Writes the skin of a body without stress, such as a fluid: one ball for each particle.
    pub fn loose(particles: &mut Particles, body: BodyId, time_step: f64) -> Result<Self> {
        Self::rigid(particles, body, Vec::new(), time_step)
    }

    /// Writes the skin of a body that keeps its shape, for [`Collisions`](super::Collisions).
    pub fn rigid(
        particles: &mut Particles,
        body: BodyId,
        patches: Vec<Patch>,
        time_step: f64,
    ) -> Result<Self> {
        let (mut skin, budgets, volumes) = Self::start(particles, body, time_step)?;
        let spacing = skin.spacing;
        skin.cells = cells(patches, &volumes, &budgets, |i, own| {
            Cell::fit(own, (volumes[i], spacing), f64::INFINITY, |_| budgets[i].recip())
        })?;
        skin.install(particles);
        Ok(skin)
    }

    /// A skin without cells, the stiffest spring that each particle's centre bears, and the volumes.
    fn start(
        particles: &Particles,
        body: BodyId,
        time_step: f64,
    ) -> Result<(Self, Vec<f64>, Vec<f64>)> {
        let (Some(masses), Some(volumes)) =
            (particles.get(body, MASS), particles.get(body, VOLUME))
        else {
            let problem = "a body needs `mass` and `volume` before it can have a skin";
            return Err(Error::InvalidParticles(problem.into()));
        };
        let volumes: Vec<f64> = volumes.into_iter().map(f64::from).collect();
        let budgets = masses.iter().map(|&mass| FIRMNESS * f64::from(mass) / time_step.powi(2));
        let spacing = (volumes.iter().sum::<f64>() / volumes.len() as f64).cbrt();
        let info = &particles.bodies()[body.index()];
        let bounds = |(low, high): (Vec3, Vec3), &place: &Vec3| (low.min(place), high.max(place));
        let (low, high) = info.rest().iter().fold((Vec3::MAX, Vec3::MIN), bounds);
        let skin = Self {
            body,
            origin: info.origin(),
            cells: Vec::new(),
            is_solid: false,
            spacing,
            bond_length: 0.0,
            size: f64::from(low.distance(high)) + spacing,
            top_speed: 0.1 * spacing / time_step,
        };
        Ok((skin, budgets.collect(), volumes))
    }

    fn install(&self, particles: &mut Particles) {
        let (body, cells) = (self.body, self.cells.iter());
        for (layer, (centres, springs)) in CENTRES.into_iter().zip(SPRINGS).enumerate() {
            particles.set(body, centres, cells.clone().map(|cell| columns(&cell.centres, layer)));
            let three = |cell: &Cell| Vec3::from_slice(&cell.springs[3 * layer..]);
            particles.set(body, springs, cells.clone().map(three));
        }
        particles.set(body, RADIUS, cells.clone().map(|cell| cell.radius));
        particles.set(body, REACH, cells.clone().map(Cell::reach));
        particles.set(body, GRIP, cells.clone().map(|cell| cell.grip));
        particles.set(body, GRIP_SPRING, cells.map(|cell| cell.grip_spring));
    }

    /// The body that it covers.
    pub fn body(&self) -> BodyId {
        self.body
    }

    /// The mean distance between the body's particles, in m.
    pub fn spacing(&self) -> f64 {
        self.spacing
    }

    /// Each particle's place and deformation gradient at rest.
    pub(super) fn at_rest(&self, particles: &Particles) -> Vec<(DVec3, Mat3)> {
        let rest = particles.bodies()[self.body.index()].rest().iter();
        rest.map(|rest| (self.origin + rest.as_dvec3(), Mat3::IDENTITY)).collect()
    }

    /// The same in a running simulation.
    pub(super) fn now(&self, state: &mut State) -> Result<Vec<(DVec3, Mat3)>> {
        let moved = state.read(DISPLACEMENT)?;
        let gradients = if self.is_solid { state.read(DISPLACEMENT_GRADIENT)? } else { Vec::new() };
        let info = &state.bodies()[self.body.index()];
        let now = |(id, rest): (usize, &Vec3)| {
            let gradient = gradients.get(id).map_or(Mat3::IDENTITY, |h| Mat3::IDENTITY + *h);
            (self.origin + (rest + moved[id]).as_dvec3(), gradient)
        };
        Ok(info.ids().zip(info.rest()).map(now).collect())
    }

    /// How deep a shape lies in the body, given the distance to it. It is negative if they are apart.
    pub(super) fn depth(&self, places: &[(DVec3, Mat3)], distance: impl Fn(DVec3) -> f64) -> f64 {
        let (mut depth, mut nearest) = (f64::NEG_INFINITY, [f64::INFINITY; 2]);
        for (cell, &(place, gradient)) in self.cells.iter().zip(places) {
            let away = distance(place);
            let nearest = &mut nearest[usize::from(cell.is_inner())];
            *nearest = nearest.min(away);
            for &centre in cell.centres.iter().filter(|_| away < f64::from(cell.reach())) {
                let centre = place + (gradient * centre).as_dvec3();
                depth = depth.max(f64::from(cell.radius) - distance(centre));
            }
        }
        // A thin shape fits between the balls of inner particles.
        let [outer, inner] = nearest.map(|away| away / self.spacing);
        let is_buried = inner < 1.0 && outer.is_finite() && outer > inner + 0.5;
        if is_buried { depth.max(self.spacing) } else { depth }
    }
}

/// A cell for each particle: what `fit` makes of its patches, or else one ball.
fn cells(
    mut patches: Vec<Patch>,
    volumes: &[f64],
    budgets: &[f64],
    fit: impl Fn(usize, &[Patch]) -> Cell,
) -> Result<Vec<Cell>> {
    patches.retain(|patch| patch.area_vector.length() > 0.0);
    patches.sort_by_key(|patch| patch.particle);
    if patches.last().is_some_and(|patch| patch.particle >= volumes.len()) {
        return Err(Error::InvalidParticles("a skin needs the patches of its own body".into()));
    }
    let radius = if patches.is_empty() { BARE_RADIUS } else { INNER_RADIUS };
    let lone = |(volume, &budget): (&f64, _)| Cell::lone(radius * volume.cbrt(), budget);
    let mut cells: Vec<_> = volumes.iter().zip(budgets).map(lone).collect();
    for own in patches.chunk_by(|a, b| a.particle == b.particle) {
        cells[own[0].particle] = fit(own[0].particle, own);
    }
    Ok(cells)
}

/// Three of the six vectors of a cell.
fn columns(vectors: &[Vec3; BALLS], layer: usize) -> Mat3 {
    Mat3::from_cols(vectors[3 * layer], vectors[3 * layer + 1], vectors[3 * layer + 2])
}

impl Cell {
    fn lone(radius: f64, spring: f64) -> Self {
        let mut springs = [0.0; BALLS];
        springs[0] = spring as f32;
        let (none, radius) = ([Vec3::ZERO; BALLS], radius as f32);
        let (grip, grip_spring) = (Vec3::ZERO, springs[0]);
        Self { centres: none, springs, areas: none, radius, grip, grip_spring, bulge: radius }
    }

    /// `softness` gives one over the stiffest spring that the particle bears at an offset. Larger
    /// balls lie nearer to the particle and may be stiffer, so their radius is found by iteration.
    fn fit(
        patches: &[Patch],
        (volume, spacing): (f64, f64),
        shear: f64,
        softness: impl Fn(DVec3) -> f64,
    ) -> Self {
        let (whole, facets) = (Facet::of(patches), facets::gather(patches, spacing));
        let compliance = |centres: &[DVec3]| -> f64 {
            centres.iter().zip(&facets).map(|(&at, f)| softness(at) * f.area / whole.area).sum()
        };
        let largest = (volume / whole.area).min(0.6 * spacing);
        let improve = |radius: f64, _| {
            let compliance = compliance(&facets::centres(&facets, radius));
            radius.midpoint((LAYER_OVER_SHEAR * shear * whole.area * compliance).min(largest))
        };
        let radius = (0..6).fold(0.5 * largest, improve);
        let centres = facets::centres(&facets, radius);
        let spring = 1.0 / (compliance(&centres) * whole.area);
        let height = |patch: &Patch| (patch.offset - whole.offset).dot(patch.area_vector);
        let facet = |n: usize| facets.get(n).copied().unwrap_or_default();
        Self {
            centres: std::array::from_fn(|n| centres.get(n).unwrap_or(&centres[0]).as_vec3()),
            springs: std::array::from_fn(|n| (spring * facet(n).area) as f32),
            areas: std::array::from_fn(|n| (facet(n).normal * facet(n).area).as_vec3()),
            radius: radius as f32,
            grip: whole.offset.as_vec3(),
            grip_spring: softness(whole.offset).recip() as f32,
            bulge: (patches.iter().map(height).sum::<f64>() / whole.area).max(0.0) as f32,
        }
    }

    fn reach(&self) -> f32 {
        let furthest = self.centres.iter().map(|centre| centre.length()).fold(0.0, f32::max);
        MOST_STRETCH as f32 * furthest + self.radius
    }

    pub fn is_inner(&self) -> bool {
        self.areas[0] == Vec3::ZERO
    }
}
