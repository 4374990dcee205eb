//! Particles that a table gives one by one.

use glam::{DAffine3, DVec3};

use super::error::{Fault, Parsed, counted};
use super::limits;

/// Columns of equal length, a row a particle.
#[derive(Debug, Clone, Default)]
pub(super) struct Points {
    pub positions: Vec<DVec3>,
    pub volumes: Option<Vec<f64>>,
    /// Of length one, or zero where a point has no fibre.
    pub fibres: Option<Vec<DVec3>>,
}

impl Points {
    /// Appends a row. Either every row has a volume or none has, and likewise for fibres.
    pub fn push(
        &mut self,
        position: DVec3,
        volume: Option<f64>,
        fibre: Option<DVec3>,
    ) -> Parsed<()> {
        // A run's table has nulls for the particles of a body without fibres.
        let fibre = fibre.map(|fibre| if fibre.is_nan_mask().all() { DVec3::ZERO } else { fibre });
        if !position.is_finite() || fibre.is_some_and(|fibre| !fibre.is_finite()) {
            return Err(Fault::new("a value is missing or not finite; correct or remove the row"));
        }
        if let Some(volume) = volume.filter(|volume| !(volume.is_finite() && *volume > 0.0)) {
            return Err(format!("a volume must be positive, not {volume}; correct the row").into());
        }
        self.positions.push(position);
        if let Some(volume) = volume {
            self.volumes.get_or_insert_default().push(volume);
        }
        if let Some(fibre) = fibre {
            self.fibres.get_or_insert_default().push(fibre.normalize_or_zero());
        }
        Ok(())
    }

    /// Refuses an empty table or a heap of points in one place, and reports lesser repeats.
    pub fn check(&mut self, warnings: &mut Vec<String>) -> Parsed<()> {
        if self.positions.is_empty() {
            return Err(Fault::new("the table has no points; give a row of x, y, z for each"));
        }
        self.fibres.take_if(|fibres| fibres.iter().all(|&fibre| fibre == DVec3::ZERO));
        // Adding zero makes -0 and 0 the same bits.
        let bits = |point: &DVec3| (*point + 0.0).to_array().map(f64::to_bits);
        let mut places: Vec<_> = self.positions.iter().map(bits).collect();
        places.sort_unstable();
        let mut repeats = 0;
        for heap in places.chunk_by(|a, b| a == b) {
            if heap.len() > limits::COINCIDENT_POINTS {
                return Err(Fault::new(format!(
                    "{} points lie at {}, and the limit for one place is {}; remove the repeats, \
                     or save the table with more digits",
                    heap.len(),
                    DVec3::from_array(heap[0].map(f64::from_bits)),
                    limits::COINCIDENT_POINTS
                )));
            }
            repeats += heap.len() - 1;
        }
        if repeats > 0 {
            warnings.push(format!("kept {} at the place of another", counted(repeats, "point")));
        }
        Ok(())
    }

    pub fn transform(&mut self, map: DAffine3) {
        for position in &mut self.positions {
            *position = map.transform_point3(*position);
        }
        let growth = map.matrix3.determinant().abs();
        for volume in self.volumes.iter_mut().flatten() {
            *volume *= growth;
        }
        for fibre in self.fibres.iter_mut().flatten() {
            *fibre = map.transform_vector3(*fibre).normalize_or_zero();
        }
    }
}
