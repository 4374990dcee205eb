//! The body's surface, and the places on it that loads are solved for.

use glam::DVec3;
use sinew_io::geometry::Surface;
use sinew_io::reduced::NEAR;
use sinew_io::skin::Skin;

use super::algebra::Dense;
use super::basis::Load;
use crate::error::Result;
use crate::model::ElasticBody;
use crate::scene::{ReduceSettings, Region};

/// Sites come no closer than this many load radii.
const SITE_GAP: f64 = 0.75;

/// The whole surface, with the triangles that reach into `[reduce]`'s region first, and their
/// vertices, the nodes, first too.
pub(super) struct Pad {
    pub(super) skin: Skin,
    pub(super) nodes: usize,
    pub(super) triangles: usize,
}

/// The particles' shares of a force.
pub(super) struct Ball(Vec<(u32, f32)>);

impl Pad {
    pub(super) fn new(body: &ElasticBody, region: &Region) -> Result<Self> {
        let mut surface = body.surface();
        let depth = |point: DVec3| -body.distance(region, point) / body.spacing();
        let reaches = |&&triangle: &&[u32; 3]| {
            let [a, b, c] = surface.corners(triangle);
            // The region may be only a face, which the triangles around it just touch.
            [a, b, c].into_iter().any(|corner| depth(corner) > 1e-4)
                || depth((a + b + c) / 3.0) > -1e-4
        };
        let (loaded, rest): (Vec<[u32; 3]>, Vec<_>) = surface.triangles.iter().partition(reaches);
        if loaded.is_empty() {
            return Err(body.empty_region("the `surface` to be loaded", region));
        }
        let (mut numbers, mut vertices) = (vec![None; surface.vertices.len()], Vec::new());
        let mut renumber = |triangle: &[u32; 3]| {
            triangle.map(|old| {
                *numbers[old as usize].get_or_insert_with(|| {
                    vertices.push(surface.vertices[old as usize]);
                    vertices.len() as u32 - 1
                })
            })
        };
        surface.triangles = loaded.iter().chain(&rest).map(&mut renumber).collect();
        surface.vertices = vertices;
        let last = surface.triangles[..loaded.len()].as_flattened().iter().max();
        let (nodes, mut skin) = (last.map_or(0, |&last| last as usize + 1), Skin::default());
        skin.add_body(surface, body.places());
        Ok(Self { skin, nodes, triangles: loaded.len() })
    }

    pub(super) fn surface(&self) -> &Surface {
        self.skin.rest()
    }

    pub(super) fn places(&self) -> &[DVec3] {
        &self.surface().vertices[..self.nodes]
    }

    /// The displacements of the vertices, from those of the particles.
    pub(super) fn follow(&self, displacements: &Dense) -> Dense {
        let rest = &self.surface().vertices;
        let mut result = Dense::zeros(3 * rest.len(), 0);
        for column in displacements.columns() {
            let moved = self.skin.moved(|i| glam::Vec3::from_slice(&column[3 * i..]).as_dvec3());
            let shifts = moved.iter().zip(rest).flat_map(|(to, from)| (to - from).to_array());
            result.push(&shifts.map(|shift| shift as f32).collect::<Vec<_>>());
        }
        result
    }

    /// The nodes that the nonlinear part is solved at: the softest, and then each the farthest from
    /// those before.
    pub(super) fn sites(&self, softness: &[f64], settings: &ReduceSettings) -> Vec<usize> {
        let largest = |values: &[f64]| {
            (0..values.len()).max_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap_or(0)
        };
        let (places, mut sites) = (self.places(), Vec::new());
        let (mut gaps, mut next) = (vec![f64::INFINITY; self.nodes], largest(softness));
        while sites.len() < settings.sites && gaps[next] > SITE_GAP * settings.load_radius {
            sites.push(next);
            let pairs = gaps.iter_mut().zip(places);
            pairs.for_each(|(gap, place)| *gap = gap.min(place.distance(places[next])));
            next = largest(&gaps);
        }
        sites
    }

    /// The sites near a node and their weights (Franke and Little). The nonlinear part grows about
    /// as the square of the softness, so only what is left of it is interpolated.
    pub(super) fn blend(
        &self,
        node: usize,
        sites: &[usize],
        softness: &[f64],
    ) -> ([u32; NEAR], [f32; NEAR]) {
        let away = |&site: &usize| self.places()[site].distance(self.places()[node]).max(1e-12);
        let mut near: Vec<(f64, u32)> = sites.iter().map(away).zip(0..).collect();
        near.sort_by(|a, b| a.0.total_cmp(&b.0));
        let reach = near.get(NEAR).map_or(f64::INFINITY, |first_out| 1.001 * first_out.0);
        near.truncate(NEAR);
        let weight = |distance: f64| (1.0 / distance - 1.0 / reach).powi(2);
        let total: f64 = near.iter().map(|entry| weight(entry.0)).sum();
        let (mut numbers, mut weights) = ([0; NEAR], [0.0; NEAR]);
        for (slot, (distance, site)) in near.into_iter().enumerate() {
            let theirs = softness[sites[site as usize]].max(f64::MIN_POSITIVE);
            let growth = (softness[node] / theirs).min(2.0).powi(2);
            (numbers[slot], weights[slot]) = (site, (growth * weight(distance) / total) as f32);
        }
        (numbers, weights)
    }
}

impl Ball {
    pub(super) fn new(
        body: &ElasticBody,
        centre: DVec3,
        settings: &ReduceSettings,
    ) -> Result<Self> {
        let region = Region::ball(centre, settings.load_radius, settings.place.clone());
        body.shares(&region).map(Self).ok_or_else(|| {
            settings.place.error(
                format!("a load at {:.1} mm reaches no material", centre * 1e3),
                format!("raise `load_radius` to {:.3} mm or more", 2e3 * body.spacing()),
            )
        })
    }

    pub(super) fn load(&self, force: DVec3) -> Load {
        let axes = (0..3).filter(|&axis| force[axis as usize] != 0.0);
        let along = |axis: u32| {
            let part = force[axis as usize] as f32;
            self.0.iter().map(move |&(particle, share)| (3 * particle + axis, share * part))
        };
        axes.flat_map(along).collect()
    }

    pub(super) fn mean(&self, displacements: &[f32]) -> DVec3 {
        let part = |&(particle, share): &(u32, f32)| {
            (glam::Vec3::from_slice(&displacements[3 * particle as usize..]) * share).as_dvec3()
        };
        self.0.iter().map(part).sum()
    }
}
