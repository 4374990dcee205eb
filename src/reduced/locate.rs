//! The nearest point of some triangles, found without allocating.

use glam::DVec3;

/// A tree of boxes. The triangles of a box are a range, which its two children halve.
#[derive(Clone)]
pub(super) struct Locator {
    triangles: Vec<Triangle>,
    /// The children of box `n` are `2 n` and `2 n + 1`, and the root is 1.
    boxes: Vec<(DVec3, DVec3)>,
}

/// The number that it was given under, and its corners.
type Triangle = (usize, [DVec3; 3]);

struct Found {
    distance_squared: f64,
    triangle: usize,
    weights: DVec3,
}

impl Locator {
    pub(super) fn new(corners: impl Iterator<Item = [DVec3; 3]>) -> Self {
        let mut triangles: Vec<_> = corners.enumerate().collect();
        let mut boxes = vec![Default::default(); 2 * triangles.len().next_power_of_two()];
        divide(&mut triangles, 1, &mut boxes);
        Self { triangles, boxes }
    }

    /// The nearest triangle, and the weights of its corners at the nearest point.
    pub(super) fn nearest(&self, point: DVec3) -> (usize, DVec3) {
        let mut best = Found { distance_squared: f64::INFINITY, triangle: 0, weights: DVec3::X };
        self.search(&self.triangles, 1, point, &mut best);
        (best.triangle, best.weights)
    }

    fn search(&self, triangles: &[Triangle], node: usize, point: DVec3, best: &mut Found) {
        if let [(triangle, corners)] = *triangles {
            let (distance_squared, weights) = nearest_in(corners, point);
            if distance_squared < best.distance_squared {
                *best = Found { distance_squared, triangle, weights };
            }
            return;
        }
        let (left, right) = triangles.split_at(triangles.len() / 2);
        let mut halves = [(left, 2 * node), (right, 2 * node + 1)].map(|(half, child)| {
            let (low, high) = self.boxes[child];
            ((low - point).max(point - high).max(DVec3::ZERO).length_squared(), half, child)
        });
        if halves[1].0 < halves[0].0 {
            halves.swap(0, 1);
        }
        for (distance_squared, half, child) in halves {
            if distance_squared < best.distance_squared {
                self.search(half, child, point, best);
            }
        }
    }
}

fn divide(triangles: &mut [Triangle], node: usize, boxes: &mut [(DVec3, DVec3)]) {
    let widen = |(low, high): (DVec3, DVec3), at: DVec3| (low.min(at), high.max(at));
    let corners = triangles.iter().flat_map(|triangle| triangle.1);
    boxes[node] = corners.fold((DVec3::INFINITY, DVec3::NEG_INFINITY), widen);
    if triangles.len() > 1 {
        let axis = (boxes[node].1 - boxes[node].0).max_position();
        let along = |(_, [a, b, c]): &Triangle| a[axis] + b[axis] + c[axis];
        triangles.sort_by(|a, b| along(a).total_cmp(&along(b)));
        let (left, right) = triangles.split_at_mut(triangles.len() / 2);
        divide(left, 2 * node, boxes);
        divide(right, 2 * node + 1, boxes);
    }
}

/// The square of the distance to a triangle, and the weights of its corners at the nearest point.
fn nearest_in(corners: [DVec3; 3], point: DVec3) -> (f64, DVec3) {
    let [a, b, c] = corners.map(|corner| corner - point);
    let measure = |w: DVec3| ((a * w.x + b * w.y + c * w.z).length_squared(), w);
    let normal = (b - a).cross(c - a);
    let areas = DVec3::new(b.cross(c).dot(normal), c.cross(a).dot(normal), a.cross(b).dot(normal));
    if areas.min_element() > 0.0 {
        return measure(areas / areas.element_sum());
    }
    let on_edge = |(from, to, i): (DVec3, DVec3, usize)| {
        let share = from.dot(from - to) / from.distance_squared(to).max(f64::MIN_POSITIVE);
        measure(DVec3::AXES[i].lerp(DVec3::AXES[(i + 1) % 3], share.clamp(0.0, 1.0)))
    };
    let [first, second, third] = [(a, b, 0), (b, c, 1), (c, a, 2)].map(on_edge);
    [second, third].into_iter().fold(first, |best, next| if next.0 < best.0 { next } else { best })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn no_point_of_any_triangle_is_nearer(
            corners in prop::collection::vec(any::<[[i8; 3]; 3]>(), 1..20),
            point in any::<[i8; 3]>(),
        ) {
            let place = |at: [i8; 3]| DVec3::from(at.map(f64::from));
            let triangles: Vec<_> = corners.iter().map(|triangle| triangle.map(place)).collect();
            let away = |[a, b, c]: [DVec3; 3], w: DVec3| {
                (a * w.x + b * w.y + c * w.z).distance(place(point))
            };
            let (found, weights) = Locator::new(triangles.iter().copied()).nearest(place(point));
            prop_assert!(weights.min_element() >= 0.0 && (weights.element_sum() - 1.0).abs() < 1e-9);
            for (i, j) in (0..=8).flat_map(|i| (0..=8 - i).map(move |j| (i, j))) {
                let sample = DVec3::new(i.into(), j.into(), (8 - i - j).into()) / 8.0;
                for &other in &triangles {
                    prop_assert!(away(triangles[found], weights) <= away(other, sample) + 1e-9);
                }
            }
        }
    }
}
