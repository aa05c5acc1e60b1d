//! Narrow peaks and wells of H, which a grid of the controls would step over.

use mfg_formula::analysis::{Interval, terms};
use mfg_formula::{Column, Expr};

use super::group::Group;

/// About how many points a term is read at, once for the whole solve.
const SAMPLES: f64 = 1e5;

/// A term has a spike if the grid misses this share of its range.
const MISSED: f64 = 0.1;

/// Every combination of the values of `axes`, in columns.
fn combinations(axes: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let count: usize = axes.iter().map(Vec::len).product();
    let mut stride = 1;
    let mut columns = Vec::new();
    for axis in axes {
        columns.push((0..count).map(|point| axis[point / stride % axis.len()]).collect());
        stride *= axis.len();
    }
    columns
}

/// `term` at the points in `columns`, which hold its inputs in order.
fn values(term: Expr, columns: &[Vec<f64>]) -> Vec<f64> {
    let read = term.inputs();
    let column = |input: usize| match read.iter().position(|&own| own == input) {
        Some(place) => Column::Each(&columns[place]),
        None => Column::Same(0.0),
    };
    let inputs: Vec<Column> = (0..=read.iter().copied().max().unwrap_or(0)).map(column).collect();
    let mut found = vec![0.0; columns[0].len()];
    term.graph()
        .compile(&[term])
        .evaluate_batch(&inputs, found.len(), &mut found);
    found
}

fn finite_range(values: &[f64]) -> Interval {
    Interval::around(values.iter().copied().filter(|value| value.is_finite()))
}

/// The points at which `term` is far lower or higher than anywhere on the grid of `axes`.
fn spikes(term: Expr, axes: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let refined = |axis: &Vec<f64>| {
        let parts = (SAMPLES.powf(1.0 / axes.len() as f64) / axis.len() as f64).ceil() as u32;
        let within = |&[low, high]: &[f64; 2]| {
            (0..parts).map(move |part| low + (high - low) * f64::from(part) / f64::from(parts))
        };
        axis.array_windows()
            .flat_map(within)
            .chain(axis.last().copied())
            .collect()
    };
    let fine_points = combinations(&axes.iter().map(refined).collect::<Vec<_>>());
    let fine_values = values(term, &fine_points);
    let whole = finite_range(&fine_values);
    let seen = finite_range(&values(term, &combinations(axes))).widened(MISSED * whole.width());
    let place = |extreme: f64| {
        let index = fine_values.iter().position(|&value| value == extreme)?;
        Some(fine_points.iter().map(|column| column[index]).collect())
    };
    [whole.low, whole.high]
        .into_iter()
        .filter(|&extreme| !seen.contains(extreme))
        .filter_map(place)
        .collect()
}

/// Puts a node of the grid of `axes` on each spike of a term that reads only the controls of `group`.
pub(super) fn add_nodes(group: &Group, axes: &mut [Vec<f64>]) {
    for term in terms(group.value, &group.inputs) {
        let read: Option<Vec<usize>> = term
            .core
            .inputs()
            .into_iter()
            .map(|input| group.place_of(input))
            .collect();
        let Some(read) = read.filter(|read| !read.is_empty()) else {
            continue;
        };
        let own_axes: Vec<Vec<f64>> = read.iter().map(|&axis| axes[axis].clone()).collect();
        for spike in spikes(term.core, &own_axes) {
            for (&axis, value) in read.iter().zip(spike) {
                if let Err(place) = axes[axis].binary_search_by(|node| node.total_cmp(&value)) {
                    axes[axis].insert(place, value);
                }
            }
        }
    }
}
