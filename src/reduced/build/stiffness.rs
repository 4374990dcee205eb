//! The stiffness matrix at rest, measured from the solid's own forces.

use glam::{DMat3, DVec3, Mat3, Vec3};
use sinew_engine::Bonds;

use super::algebra::Sparse;
use crate::error::{Error, Result};
use crate::model::{ElasticBody, Evaluator};

/// The displacement of a central difference, in spacings. It balances rounding against nonlinearity.
const NUDGE: f64 = 3e-4;
/// Nested dissection stops at this many particles.
const LEAF: usize = 24;

/// For each particle, the blocks of its row, by rising column.
type Blocks = Vec<Vec<(u32, Mat3)>>;

/// The matrix on the axes that are free, in an order that keeps its factor small.
pub(super) fn measure(body: &ElasticBody, evaluator: &mut Evaluator) -> Result<Sparse> {
    let (count, held) = (body.places().len(), body.held());
    let nudge = (NUDGE * body.spacing()) as f32;
    // Minus the change of each particle's force as the chosen particles move along each axis.
    let mut answer = |chosen: &dyn Fn(usize) -> bool| -> Result<Vec<Mat3>> {
        let mut blocks = vec![Mat3::ZERO; count];
        for (axis, side) in (0..3).flat_map(|axis| [(axis, -1.0), (axis, 1.0)]) {
            let moves = |at: usize| at % 3 == axis && !held[at] && chosen(at / 3);
            let moved: Vec<_> =
                (0..3 * count).map(|at| if moves(at) { side * nudge } else { 0.0 }).collect();
            let force = evaluator.force(&moved)?.ok_or_else(|| {
                Error::simulation("the material fails at rest", "check its parameters")
            })?;
            for (block, &force) in blocks.iter_mut().zip(force.as_chunks().0) {
                *block.col_mut(axis) -= Vec3::from_array(force) * (0.5 * side / nudge);
            }
        }
        Ok(blocks)
    };

    let mut rows = pattern(body.bonds(), count);
    let colours = colour(&rows);
    let mut members = vec![Vec::new(); colours.iter().max().map_or(0, |last| last + 1)];
    colours.iter().enumerate().for_each(|(j, &colour)| members[colour].push(j));
    for (colour, members) in members.iter().enumerate() {
        let blocks = answer(&|j| colours[j] == colour)?;
        // Row j keeps the transposes of column j, which the mean below makes the same.
        for &j in members {
            rows[j].iter_mut().for_each(|(i, block)| *block = blocks[*i as usize].transpose());
        }
    }
    let is_stiff = |row: &[(u32, Mat3)], i: usize| block(row, i).diagonal().cmpgt(Vec3::ZERO);
    let free: Vec<bool> = (0..3 * count)
        .map(|at| !held[at] && is_stiff(&rows[at / 3], at / 3).test(at % 3))
        .collect();
    let mut order: Vec<_> = (0..count).filter(|i| free[3 * i..][..3].contains(&true)).collect();
    dissect(&mut order, body.places(), &rows, &mut vec![false; count]);
    Ok(assemble(&rows, &answer(&|_| true)?, &order, &free))
}

/// A particle's force depends on those within two bonds.
fn pattern(bonds: &Bonds, count: usize) -> Blocks {
    let row = |i: usize| {
        let second = bonds.of(i).flat_map(|j| bonds.of(j));
        let mut near: Vec<u32> = second.chain(bonds.of(i)).chain([i]).map(|j| j as u32).collect();
        near.sort_unstable();
        near.dedup();
        near.into_iter().map(|j| (j, Mat3::ZERO)).collect()
    };
    (0..count).map(row).collect()
}

fn block(row: &[(u32, Mat3)], j: usize) -> Mat3 {
    row.binary_search_by_key(&(j as u32), |entry| entry.0).map_or(Mat3::ZERO, |at| row[at].1)
}

/// Particles of one colour share no row, so they can be moved at once.
fn colour(rows: &Blocks) -> Vec<usize> {
    // For each row, a bit for each colour that is in it.
    let mut used: Vec<Vec<u64>> = vec![Vec::new(); rows.len()];
    let choose = |row: &Vec<(u32, Mat3)>| {
        let taken = |word: usize| {
            row.iter().fold(0, |all, &(i, _)| all | used[i as usize].get(word).unwrap_or(&0))
        };
        let word = (0..rows.len()).find(|&word| taken(word) != u64::MAX).unwrap_or(0);
        let bit = taken(word).trailing_ones() as usize;
        for &(i, _) in row {
            let words = &mut used[i as usize];
            words.resize(words.len().max(word + 1), 0);
            words[word] |= 1 << bit;
        }
        64 * word + bit
    };
    rows.iter().map(choose).collect()
}

/// Nested dissection: two halves, and after them the particles that join them.
fn dissect(particles: &mut [usize], places: &[DVec3], rows: &Blocks, beyond: &mut [bool]) {
    if particles.len() <= LEAF {
        return;
    }
    let cut = |axis: usize| {
        let mut sorted = particles.to_vec();
        sorted.sort_by(|&a, &b| places[a][axis].total_cmp(&places[b][axis]));
        let (near, far) = sorted.split_at(sorted.len() / 2);
        far.iter().for_each(|&i| beyond[i] = true);
        let joins = |&&i: &&usize| rows[i].iter().any(|&(j, _)| beyond[j as usize]);
        let (joint, near): (Vec<usize>, Vec<usize>) = near.iter().partition(joins);
        far.iter().for_each(|&i| beyond[i] = false);
        [near, far.to_vec(), joint]
    };
    let Some(parts) = (0..3).map(cut).min_by_key(|parts| parts[2].len()) else { return };
    particles.copy_from_slice(&parts.concat());
    let (near, rest) = particles.split_at_mut(parts[0].len());
    dissect(near, places, rows, beyond);
    dissect(&mut rest[..parts[1].len()], places, rows, beyond);
}

/// Rounding in the blocks would tie each particle to the ground, which in a slender body outweighs
/// its bending. So the diagonal is what makes each row add up to the answer to a `shift` of all.
fn assemble(rows: &Blocks, shift: &[Mat3], order: &[usize], free: &[bool]) -> Sparse {
    let axes = |i: usize| (3 * i..3 * i + 3).filter(|&at| free[at]);
    let entries: Vec<usize> = order.iter().flat_map(|&i| axes(i)).collect();
    let mut ranks = vec![0; free.len()];
    entries.iter().enumerate().for_each(|(rank, &at)| ranks[at] = rank);
    let (mut starts, mut upper) = (vec![0], Vec::new());
    for &i in order {
        let others = rows[i].iter().map(|&(j, ours)| (j as usize, ours)).filter(|it| it.0 != i);
        let mean = |(j, ours): (usize, Mat3)| {
            let mask = DVec3::from([0, 1, 2].map(|axis| f64::from(free[3 * j + axis])));
            let sum = ours.as_dmat3() + block(&rows[j], i).as_dmat3().transpose();
            (j, sum * DMat3::from_diagonal(0.5 * mask))
        };
        let mut row: Vec<_> = others.map(mean).collect();
        let own = shift[i].as_dmat3() - row.iter().map(|entry| entry.1).sum::<DMat3>();
        row.push((i, (own + own.transpose()) * 0.5));
        for from in axes(i) {
            let first = upper.len();
            for (j, block) in row.iter().filter(|entry| entry.1 != DMat3::ZERO) {
                let above = axes(*j).filter(|&to| ranks[to] <= ranks[from]);
                upper.extend(above.map(|to| (ranks[to], block.col(to % 3)[from % 3])));
            }
            upper[first..].sort_unstable_by_key(|entry| entry.0);
            starts.push(upper.len());
        }
    }
    let (rows, values) = upper.into_iter().unzip();
    Sparse { length: free.len(), entries, starts, rows, values }
}
