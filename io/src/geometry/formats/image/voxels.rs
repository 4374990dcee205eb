//! A set of voxels at a bit each, and its boundary.

use std::collections::HashMap;

use glam::DVec3;

use crate::geometry::error::Parsed;
use crate::geometry::formats::admit_elements;
use crate::geometry::surface::Surface;

pub struct Voxels {
    size: [usize; 3],
    words: Vec<u64>,
    length: usize,
}

impl Voxels {
    pub fn new(size: [usize; 3]) -> Self {
        Self { size, words: Vec::new(), length: 0 }
    }

    /// Appends `count` voxels that are all in the set or all out of it.
    pub fn extend(&mut self, inside: bool, count: usize) {
        let (mut at, end) = (self.length, self.length + count);
        self.length = end;
        if inside {
            self.words.resize(end.div_ceil(64), 0);
            while at < end {
                let bits = (64 - at % 64).min(end - at);
                self.words[at / 64] |= u64::MAX >> (64 - bits) << (at % 64);
                at += bits;
            }
        }
    }

    fn contains(&self, index: usize) -> bool {
        self.words.get(index / 64).is_some_and(|word| word >> (index % 64) & 1 == 1)
    }

    /// Visits each face between a voxel of the set and the outside: the voxel, the axis, and
    /// whether it is the upper face.
    fn faces(&self, mut visit: impl FnMut([usize; 3], usize, bool) -> Parsed<()>) -> Parsed<()> {
        let [nx, ny, _] = self.size;
        let strides = [1, nx, nx * ny];
        for (word, _) in self.words.iter().enumerate().filter(|(_, bits)| **bits != 0) {
            for index in (64 * word..64 * word + 64).filter(|&index| self.contains(index)) {
                let voxel = [index % nx, index / nx % ny, index / (nx * ny)];
                for (axis, stride) in strides.into_iter().enumerate() {
                    if voxel[axis] == 0 || !self.contains(index - stride) {
                        visit(voxel, axis, false)?;
                    }
                    if voxel[axis] + 1 == self.size[axis] || !self.contains(index + stride) {
                        visit(voxel, axis, true)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// The outward faces of the set, with voxel centres at whole coordinates.
    pub fn boundary(&self) -> Parsed<Surface> {
        let mut triangles = 0_usize;
        self.faces(|_, _, _| {
            triangles += 2;
            if triangles.is_multiple_of(1 << 18) {
                admit_elements(triangles, "triangles")
            } else {
                Ok(())
            }
        })?;
        let mut surface =
            Surface { vertices: Vec::new(), triangles: Vec::with_capacity(triangles) };
        let mut numbers = HashMap::new();
        self.faces(|voxel, axis, upper| {
            let [a, b, c, d] = [[0, 0], [1, 0], [1, 1], [0, 1]].map(|[u, v]| {
                let mut corner = voxel.map(|index| index as u32);
                corner[axis] += u32::from(upper);
                corner[(axis + 1) % 3] += u;
                corner[(axis + 2) % 3] += v;
                *numbers.entry(corner).or_insert_with(|| {
                    surface.vertices.push(DVec3::from_array(corner.map(f64::from)) - 0.5);
                    surface.vertices.len() as u32 - 1
                })
            });
            surface.triangles.extend(if upper {
                [[a, b, c], [a, c, d]]
            } else {
                [[a, c, b], [a, d, c]]
            });
            Ok(())
        })?;
        Ok(surface)
    }
}
