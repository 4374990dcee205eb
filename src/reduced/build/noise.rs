//! Random numbers that are the same in every run (SplitMix64).

use glam::DVec3;

use super::algebra::Dense;

#[derive(Default)]
pub(super) struct Noise(u64);

impl Noise {
    /// From 0 up to 1.
    pub(super) fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        (z >> 11) as f64 / (1_u64 << 53) as f64
    }

    pub(super) fn direction(&mut self) -> DVec3 {
        let (z, angle) = (2.0 * self.uniform() - 1.0, std::f64::consts::TAU * self.uniform());
        (glam::DVec2::from_angle(angle) * (1.0 - z * z).sqrt()).extend(z)
    }

    /// Entries of mean 0 and variance 1.
    pub(super) fn matrix(&mut self, rows: usize, width: usize) -> Dense {
        let entry = |_| ((self.uniform() - 0.5) * 12_f64.sqrt()) as f32;
        Dense { rows, width, numbers: (0..rows * width).map(entry).collect() }
    }
}
