//! Long lines lose points, since more points than pixels add only bytes.

use std::collections::HashMap;

use super::series::Series;

const MOST_POINTS: usize = 1500;

/// The places of the points to keep of `lines`, which have the same values of x.
/// The ends stay, and where each line is lowest and highest in each stretch. So no spike is lost, and all can be read at one x.
fn kept(lines: &[&Series]) -> Vec<usize> {
    let count = lines[0].points().len();
    let stretches = ((MOST_POINTS / 2 - 1) / lines.len()).max(1);
    let all: Vec<usize> = (0..count).collect();
    let mut places = vec![0, count - 1];
    for stretch in all.chunks(count.div_ceil(stretches)) {
        for points in lines.iter().map(|line| line.points()) {
            let by_height = |left: &&usize, right: &&usize| points[**left].1.total_cmp(&points[**right].1);
            places.extend(stretch.iter().min_by(by_height));
            places.extend(stretch.iter().max_by(by_height));
        }
    }
    places.sort_unstable();
    places.dedup();
    places
}

pub(crate) fn is_long(line: &Series) -> bool {
    line.points().len() > MOST_POINTS
}

/// The `lines` of one chart, each with few enough points.
pub(crate) fn thinned(lines: &[Series]) -> Vec<Series> {
    let mut long_lines_by_xs: HashMap<Vec<u64>, Vec<usize>> = HashMap::new();
    for (index, line) in lines.iter().enumerate().filter(|(_, line)| is_long(line)) {
        let xs = line.points().iter().map(|(x, _)| x.to_bits()).collect();
        long_lines_by_xs.entry(xs).or_default().push(index);
    }
    let mut thinned = lines.to_vec();
    for indices in long_lines_by_xs.into_values() {
        let alike: Vec<&Series> = indices.iter().map(|&index| &lines[index]).collect();
        let places = kept(&alike);
        for index in indices {
            thinned[index] = lines[index].only_at(&places);
        }
    }
    thinned
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_keep_their_spikes_and_their_ends_at_shared_places() {
        let spike = |at: u32, height: f64| {
            Series::new(
                "",
                (0..100_000).map(|step| (f64::from(step), if step == at { height } else { 1.0 })),
            )
        };
        let lines = thinned(&[spike(31_415, 9.0), spike(27_182, -9.0)]);
        assert!(lines[0].points().contains(&(31_415.0, 9.0)) && lines[1].points().contains(&(27_182.0, -9.0)));
        for line in &lines {
            assert!(!is_long(line));
            let has = |x: &f64| line.points().iter().any(|(own, _)| own == x);
            assert!([0.0, 27_182.0, 31_415.0, 99_999.0].iter().all(has));
        }
    }
}
