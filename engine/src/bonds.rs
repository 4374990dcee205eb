//! Which particles of a body are tied together.

use std::ops::Range;

/// For each particle of a body, the particles of that body that it is tied to for good.
#[derive(Clone, Debug, Default)]
pub struct Bonds {
    /// For each particle, the number of bonds up to and with its own.
    ends: Vec<usize>,
    /// For each particle, where its steps start. Along the row of a lattice, particles share them.
    starts: Vec<u32>,
    /// From the index of a particle to those that it is tied to, modulo 2^32.
    steps: Vec<u32>,
}

impl Bonds {
    /// Adds the next particle's bonds, as indices within the body. They are kept in rising order.
    ///
    /// # Panics
    /// With more than 2^32 bonds.
    pub fn push(&mut self, others: impl IntoIterator<Item = u32>) {
        let (particle, before) = (self.ends.len() as u32, self.steps.len());
        self.steps.extend(others);
        let (earlier, own) = self.steps.split_at_mut(before);
        own.sort_unstable();
        own.iter_mut().for_each(|other| *other = other.wrapping_sub(particle));
        let (count, repeats) = (own.len(), earlier.ends_with(own));
        if repeats {
            self.steps.truncate(before);
        }
        self.starts.push(u32::try_from(self.steps.len() - count).expect("too many bonds"));
        self.ends.push(self.count() + count);
    }

    /// The particles that one is bonded to, in rising order.
    #[inline]
    pub fn of(&self, particle: usize) -> impl ExactSizeIterator<Item = usize> + Clone + use<'_> {
        self.steps(particle).iter().map(move |step| step.wrapping_add(particle as u32) as usize)
    }

    /// Where a particle's bonds are among the values of a [`BondField`](crate::BondField).
    #[inline]
    pub fn range(&self, particle: usize) -> Range<usize> {
        let end = |count: usize| self.ends[..count.min(self.ends.len())].last().map_or(0, |&e| e);
        end(particle)..end(particle + 1)
    }

    /// Where among those values the bond from one particle to another is, if there is one.
    pub fn position(&self, from: usize, to: usize) -> Option<usize> {
        let other = |step: &u32| step.wrapping_add(from as u32) as usize;
        let found = self.steps(from).binary_search_by_key(&to, other);
        found.ok().map(|at| self.range(from).start + at)
    }

    /// The number of bonds, counted from both ends.
    pub fn count(&self) -> usize {
        self.ends.last().map_or(0, |&end| end)
    }

    /// Whether there is a list for each of so many particles, of different indices among them.
    pub(crate) fn suits(&self, particles: usize) -> bool {
        let sound = |particle: usize| {
            self.of(particle).is_sorted_by(|a, b| a < b) && self.of(particle).all(|j| j < particles)
        };
        self.ends.len() == particles && (0..particles).all(sound)
    }

    #[inline]
    fn steps(&self, particle: usize) -> &[u32] {
        let start = self.starts.get(particle).map_or(0, |&start| start as usize);
        &self.steps[start..][..self.range(particle).len()]
    }
}
