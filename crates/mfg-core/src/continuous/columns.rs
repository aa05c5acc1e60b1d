//! Picking and joining points that are held in columns.

/// The points numbered `chosen` of a batch of `count`.
pub fn gather(columns: &[f64], count: usize, chosen: &[usize]) -> Vec<f64> {
    columns
        .chunks_exact(count)
        .flat_map(|column| chosen.iter().map(|&point| column[point]))
        .collect()
}

/// The points of several batches, each of `width` columns, as one batch.
pub fn join(batches: &[impl AsRef<[f64]>], width: usize) -> Vec<f64> {
    let mut joined = Vec::with_capacity(batches.iter().map(|batch| batch.as_ref().len()).sum());
    for column in 0..width {
        for batch in batches.iter().map(AsRef::as_ref) {
            let count = batch.len() / width;
            joined.extend_from_slice(&batch[column * count..][..count]);
        }
    }
    joined
}
