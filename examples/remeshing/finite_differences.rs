//! The fluid and the solid by central differences, on a grid that moves with their interface.

use crate::fluid_solid::{ELASTICITY, VISCOSITY, first_velocity};

pub struct Reference {
    /// In each material. The node with this number is the interface.
    cells: usize,
    time: f64,
    places: Vec<f64>,
    velocities: Vec<f64>,
}

impl Reference {
    pub fn new(cells: usize) -> Self {
        let places: Vec<_> = (0..=2 * cells).map(|n| 0.5 * n as f64 / cells as f64 - 0.5).collect();
        let velocities = places.iter().map(|&x| first_velocity(x)).collect();
        Self { cells, time: 0.0, places, velocities }
    }

    pub fn advance_to(&mut self, time: f64) {
        let cell = 0.5 / self.cells as f64;
        let steps = ((time - self.time) / (0.1 * cell * cell / VISCOSITY)).ceil();
        let step = (time - self.time) / steps;
        (0..steps as u64).for_each(|_| self.step(step, cell));
        self.time = time;
    }

    fn step(&mut self, step: f64, cell: f64) {
        let (n, x, u) = (self.cells, &mut self.places, self.velocities.clone());
        let (width, drift) = (x[1] - x[0], |i: usize| u[n] * i as f64 / n as f64);
        let stress = |i: usize| ELASTICITY * ((x[i + 1] - x[i]) / cell - 1.0);
        for i in 1..n {
            let carried = (1.5 * u[i] - drift(i)) * (u[i + 1] - u[i - 1]) / (2.0 * width);
            let viscous = VISCOSITY * (u[i + 1] - 2.0 * u[i] + u[i - 1]) / (width * width);
            self.velocities[i] += step * (viscous - carried);
        }
        let drag = (VISCOSITY / width + 0.25 * u[n]) * (u[n] - u[n - 1]);
        self.velocities[n] += step * (stress(n) - drag) / cell.midpoint(width);
        for i in n + 1..2 * n {
            self.velocities[i] += step * (stress(i) - stress(i - 1)) / cell;
        }
        for (i, x) in x.iter_mut().enumerate() {
            *x += step * self.velocities[i.max(n)] * (i as f64 / n as f64).min(1.0);
        }
    }

    pub fn velocity(&self, x: f64) -> f64 {
        let i = self.places.partition_point(|&node| node < x).clamp(1, 2 * self.cells);
        let share = (x - self.places[i - 1]) / (self.places[i] - self.places[i - 1]);
        self.velocities[i - 1] + share * (self.velocities[i] - self.velocities[i - 1])
    }
}
