//! An index from lattice sites to numbers, whose size follows the material and not its box.

use glam::IVec3;

/// Sites numbered along the rows of one axis, stored as runs of adjacent cells.
#[derive(Debug, Clone)]
pub struct Rows {
    /// The axis of the rows, then the two that order them, the faster first.
    axes: [usize; 3],
    counts: IVec3,
    /// Where each row's runs start, and one entry more.
    starts: Vec<u32>,
    runs: Vec<Run>,
}

#[derive(Debug, Clone)]
struct Run {
    start: i32,
    end: i32,
    first: u32,
}

impl Rows {
    /// What sorts sites into rows along `axis`.
    pub fn order(axis: usize, site: IVec3) -> [i32; 3] {
        let [along, inner, outer] = Self::axes(axis);
        [site[outer], site[inner], site[along]]
    }

    fn axes(axis: usize) -> [usize; 3] {
        [[0, 1, 2], [1, 0, 2], [2, 0, 1]][axis]
    }

    /// Indexes sites that come in [`order`](Self::order) and lie within `counts`.
    pub fn new(axis: usize, counts: IVec3, sites: impl Iterator<Item = IVec3>) -> Self {
        let mut rows =
            Self { axes: Self::axes(axis), counts, starts: Vec::new(), runs: Vec::new() };
        for (site, number) in sites.zip(0..) {
            let (row, along) = (rows.row(site), site[axis]);
            let same_row = rows.starts.len() > row;
            rows.starts.resize(row + 1, rows.runs.len() as u32);
            match rows.runs.last_mut() {
                Some(run) if same_row && run.end == along => run.end += 1,
                _ => rows.runs.push(Run { start: along, end: along + 1, first: number }),
            }
        }
        rows.starts.resize(rows.row(counts - 1) + 2, rows.runs.len() as u32);
        rows
    }

    fn row(&self, site: IVec3) -> usize {
        let [_, inner, outer] = self.axes;
        site[outer] as usize * self.counts[inner] as usize + site[inner] as usize
    }

    #[inline]
    pub fn get(&self, site: IVec3) -> Option<u32> {
        if !site.as_uvec3().cmplt(self.counts.as_uvec3()).all() {
            return None;
        }
        let (row, along) = (self.row(site), site[self.axes[0]]);
        let runs = &self.runs[self.starts[row] as usize..self.starts[row + 1] as usize];
        let run = runs.get(runs.partition_point(|run| run.end <= along))?;
        (run.start <= along).then(|| run.first + (along - run.start) as u32)
    }
}

/// The sites within `reach` cells of `site` along every axis, without `site` itself.
pub fn around(site: IVec3, reach: i32) -> impl Iterator<Item = IVec3> {
    let side = 2 * reach + 1;
    let offset = move |i: i32| IVec3::new(i % side, i / side % side, i / (side * side)) - reach;
    (0..side.pow(3)).map(offset).filter(|&step| step != IVec3::ZERO).map(move |step| site + step)
}
