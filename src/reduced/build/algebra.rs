//! Dense products, small eigenproblems and the sparse Cholesky factor. Only this file uses faer, and
//! nothing in it is generic, since faer is slow to compile.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::supernodal::SupernodalLltRef;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering,
    factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Accum, Conj, Mat, MatMut, MatRef, Par, Side};

/// A matrix, column after column.
#[derive(Clone)]
pub(super) struct Dense {
    pub(super) rows: usize,
    pub(super) width: usize,
    pub(super) numbers: Vec<f32>,
}

impl Dense {
    pub(super) fn zeros(rows: usize, width: usize) -> Self {
        Self { rows, width, numbers: vec![0.0; rows * width] }
    }

    /// Adds a column, with zeros after its end.
    pub(super) fn push(&mut self, column: &[f32]) {
        self.width += 1;
        self.numbers.extend_from_slice(column);
        self.numbers.resize(self.rows * self.width, 0.0);
    }

    pub(super) fn append(&mut self, other: &Self) {
        other.columns().for_each(|column| self.push(column));
    }

    pub(super) fn column(&self, j: usize) -> &[f32] {
        &self.numbers[j * self.rows..][..self.rows]
    }

    pub(super) fn column_mut(&mut self, j: usize) -> &mut [f32] {
        &mut self.numbers[j * self.rows..][..self.rows]
    }

    pub(super) fn columns(&self) -> impl Iterator<Item = &[f32]> {
        (0..self.width).map(|j| self.column(j))
    }

    pub(super) fn transposed(&self) -> Self {
        const TILE: usize = 64;
        let mut result = Self::zeros(self.width, self.rows);
        for first in (0..self.rows).step_by(TILE) {
            for (j, column) in self.columns().enumerate() {
                for (i, &number) in column.iter().enumerate().skip(first).take(TILE) {
                    result.numbers[i * self.width + j] = number;
                }
            }
        }
        result
    }

    /// A B.
    pub(super) fn times(&self, other: &Self) -> Self {
        let mut result = Self::zeros(self.rows, other.width);
        result.add(1.0, self.view(), other.view());
        result
    }

    /// A^T B.
    pub(super) fn against(&self, other: &Self) -> Self {
        let mut result = Self::zeros(self.width, other.width);
        result.add(1.0, self.view().transpose(), other.view());
        result
    }

    /// A A^T.
    pub(super) fn spread(&self) -> Self {
        let mut result = Self::zeros(self.rows, self.rows);
        result.add(1.0, self.view(), self.view().transpose());
        result
    }

    pub(super) fn subtract_product(&mut self, left: &Self, right: &Self) {
        self.add(-1.0, left.view(), right.view());
    }

    /// The eigenvalues of a symmetric matrix, from the largest, with their vectors. There are none
    /// if it holds a NaN.
    pub(super) fn eigen(&self) -> Vec<(f64, Vec<f32>)> {
        let entry = |i: usize, j: usize| 0.5 * f64::from(self.column(j)[i] + self.column(i)[j]);
        if self.rows == 0 || !self.numbers.iter().all(|number| number.is_finite()) {
            return Vec::new();
        }
        let Ok(eigen) = Mat::from_fn(self.rows, self.rows, entry).self_adjoint_eigen(Side::Upper)
        else {
            return Vec::new();
        };
        let vector = |j: usize| eigen.U().col(j).iter().map(|&entry| entry as f32).collect();
        (0..self.rows).rev().map(|j| (eigen.S()[j], vector(j))).collect()
    }

    /// Those eigenvectors whose value is over `least` times the largest, each times a power of it.
    pub(super) fn eigenvectors(&self, least: f64, power: f64) -> Self {
        let (pairs, mut result) = (self.eigen(), Self::zeros(self.rows, 0));
        for (value, vector) in pairs.iter().filter(|pair| pair.0 > (least * pairs[0].0).max(0.0)) {
            result.push(&scaled(vector, value.powf(power)));
        }
        result
    }

    fn view(&self) -> MatRef<'_, f32> {
        MatRef::from_column_major_slice(&self.numbers, self.rows, self.width)
    }

    fn add(&mut self, factor: f32, left: MatRef<f32>, right: MatRef<f32>) {
        let sum = MatMut::from_column_major_slice_mut(&mut self.numbers, self.rows, self.width);
        faer::linalg::matmul::matmul(sum, Accum::Add, left, right, factor, Par::Seq);
    }
}

/// A vector counts as having zeros after its end, here and in [`add_scaled`].
pub(super) fn dot(a: &[f32], b: &[f32]) -> f64 {
    let length = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..length].as_chunks::<8>(), b[..length].as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        (0..8).for_each(|lane| sums[lane] += f64::from(a[lane]) * f64::from(b[lane]));
    }
    let rest = a_rest.iter().zip(b_rest).map(|(&a, &b)| f64::from(a) * f64::from(b));
    sums.into_iter().chain(rest).sum()
}

pub(super) fn add_scaled(sum: &mut Vec<f32>, factor: f64, term: &[f32]) {
    sum.resize(sum.len().max(term.len()), 0.0);
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor as f32 * term);
}

pub(super) fn scaled(vector: &[f32], factor: f64) -> Vec<f32> {
    vector.iter().map(|entry| entry * factor as f32).collect()
}

/// The upper triangle of a symmetric matrix by columns, on some of the entries of a longer vector.
pub(super) struct Sparse {
    /// The length of that vector.
    pub(super) length: usize,
    /// For each row, its entry there.
    pub(super) entries: Vec<usize>,
    pub(super) starts: Vec<usize>,
    pub(super) rows: Vec<usize>,
    pub(super) values: Vec<f64>,
}

/// K = L L^T. Between the two halves of a solve, a vector's length is the root of twice its energy.
pub(super) struct Factor {
    matrix: Sparse,
    symbolic: SymbolicCholesky<usize>,
    values: Vec<f64>,
}

#[derive(Debug)]
pub(super) enum FactorError {
    Singular,
    /// With the bytes that it needs, if that is known.
    Memory(Option<f64>),
}

impl Factor {
    /// Factors a matrix in the order that it has, if that takes no more than `room` bytes.
    pub(super) fn new(matrix: Sparse, room: f64) -> Result<Self, FactorError> {
        let size = matrix.entries.len();
        let pattern =
            SymbolicSparseColMatRef::new_checked(size, size, &matrix.starts, None, &matrix.rows);
        let parameters = CholeskySymbolicParams {
            supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SUPERNODAL,
            ..Default::default()
        };
        // Without an ordering, faer reads the pattern as an upper triangle whatever it is told.
        let symbolic = factorize_symbolic_cholesky(
            pattern,
            Side::Upper,
            SymmetricOrdering::Identity,
            parameters,
        )
        .map_err(|_| FactorError::Memory(None))?;
        let scratch = symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default());
        let bytes = 8.0 * symbolic.len_val() as f64 + scratch.size_bytes() as f64;
        if bytes > room {
            return Err(FactorError::Memory(Some(bytes)));
        }
        let mut values = vec![0.0; symbolic.len_val()];
        let outcome = symbolic.factorize_numeric_llt(
            &mut values,
            SparseColMatRef::new(pattern, &matrix.values),
            Side::Upper,
            Default::default(),
            Par::Seq,
            MemStack::new(&mut MemBuffer::new(scratch)),
            Default::default(),
        );
        if outcome.is_err() || !matches!(symbolic.raw(), SymbolicCholeskyRaw::Supernodal(_)) {
            return Err(FactorError::Singular);
        }
        Ok(Self { matrix, symbolic, values })
    }

    /// The number of unknowns.
    pub(super) fn size(&self) -> usize {
        self.matrix.entries.len()
    }

    /// The length of a vector of forces or displacements.
    pub(super) fn length(&self) -> usize {
        self.matrix.length
    }

    /// L^-1 F.
    pub(super) fn forward(&self, forces: &Dense) -> Dense {
        let entry = |i: usize, j| f64::from(forces.column(j)[self.matrix.entries[i]]);
        let mut work = Mat::from_fn(self.size(), forces.width, entry);
        self.substitute(&mut work, true);
        let mut result = Dense::zeros(self.size(), forces.width);
        for j in 0..forces.width {
            let pairs = result.column_mut(j).iter_mut().zip(work.col_as_slice(j));
            pairs.for_each(|(to, &from)| *to = from as f32);
        }
        result
    }

    /// L^-T A.
    pub(super) fn backward(&self, half: &Dense) -> Dense {
        let mut work = Mat::from_fn(half.rows, half.width, |i, j| f64::from(half.column(j)[i]));
        self.substitute(&mut work, false);
        let mut result = Dense::zeros(self.length(), half.width);
        for j in 0..half.width {
            let (column, solved) = (result.column_mut(j), work.col_as_slice(j));
            self.matrix.entries.iter().zip(solved).for_each(|(&at, &it)| column[at] = it as f32);
        }
        result
    }

    /// K U, summed in `f64`.
    pub(super) fn multiply(&self, displacements: &Dense) -> Dense {
        let Sparse { entries, starts, rows, values, .. } = &self.matrix;
        let (width, across) = (displacements.width, displacements.transposed());
        let given: Vec<f64> =
            entries.iter().flat_map(|&at| across.column(at)).map(|&it| it.into()).collect();
        let mut sums = vec![0.0; given.len()];
        let mut add = |to: usize, value: f64, from: usize| {
            let pairs = sums[to * width..][..width].iter_mut().zip(&given[from * width..]);
            pairs.for_each(|(sum, term)| *sum += value * term);
        };
        for j in 0..entries.len() {
            for at in starts[j]..starts[j + 1] {
                add(rows[at], values[at], j);
                if rows[at] != j {
                    add(j, values[at], rows[at]);
                }
            }
        }
        let mut result = Dense::zeros(width, self.length());
        for (i, &at) in entries.iter().enumerate() {
            let pairs = result.column_mut(at).iter_mut().zip(&sums[i * width..]);
            pairs.for_each(|(to, &from)| *to = from as f32);
        }
        result.transposed()
    }

    fn substitute(&self, work: &mut Mat<f64>, forward: bool) {
        let SymbolicCholeskyRaw::Supernodal(symbolic) = self.symbolic.raw() else { return };
        let factor = SupernodalLltRef::new(symbolic, &self.values);
        let scratch = symbolic.solve_in_place_scratch::<f64>(work.ncols(), Par::Seq);
        let mut scratch = MemBuffer::new(scratch);
        let stack = MemStack::new(&mut scratch);
        if forward {
            factor.l_solve_with_conj(Conj::No, work.as_mut(), Par::Seq, stack);
        } else {
            factor.l_transpose_solve_with_conj(Conj::No, work.as_mut(), Par::Seq, stack);
        }
    }
}
