//! Work that is shared out among threads.

use super::algebra::Dense;

/// The results in order, with a thread for each job.
pub(super) fn each<J: Send, R: Send>(
    jobs: impl IntoIterator<Item = J>,
    work: &(dyn Fn(J) -> R + Sync),
) -> Vec<R> {
    let mut jobs = jobs.into_iter();
    let Some(own) = jobs.next() else { return Vec::new() };
    std::thread::scope(|scope| {
        let others: Vec<_> = jobs.map(|job| scope.spawn(move || work(job))).collect();
        let mut results = vec![work(own)];
        for other in others {
            results.push(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        results
    })
}

/// A function of each column that keeps its length, taken a group of columns on each thread.
pub(super) fn in_parts(
    threads: usize,
    matrix: &Dense,
    work: &(dyn Fn(&Dense) -> Dense + Sync),
) -> Dense {
    /// Fewer columns than this take as long, since reading the other matrix is then the cost.
    const LEAST: usize = 8;
    let (rows, width) = (matrix.rows, matrix.width.div_ceil(threads).max(LEAST));
    let part = |numbers: &[f32]| {
        work(&Dense { rows, width: numbers.len() / rows, numbers: numbers.to_vec() })
    };
    let mut result = Dense::zeros(rows, 0);
    each(matrix.numbers.chunks(width * rows), &part).iter().for_each(|part| result.append(part));
    result
}
