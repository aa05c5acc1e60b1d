//! The `crowd` kind of model file.

use mfg_core::discrete::FiniteSpace;

use super::rewards::{Rewards, Terms};
use super::{Crowd, Grid, keys};
use crate::file::{Field, Glossary, Read, Table, Warnings, read_layout, require_unit_mass};

/// These bound the memory and the work of a step that a file can ask for.
const MOST_CELLS: usize = 4_000_000;
const WIDEST_KERNEL: usize = 101;

pub(crate) fn read(table: &Table, warnings: &mut Warnings) -> Read<Crowd> {
    let grid = read_map(table.need("map")?)?;
    let initial = read_initial(table.need("initial")?, &grid)?;
    let actions = FiniteSpace::named(["stay", "up", "down", "left", "right"]);
    let layout = read_layout(
        table,
        &Glossary::default(),
        FiniteSpace::numbered(initial.len()),
        actions,
        &initial,
        warnings,
    )?;
    let noise = table.or("noise", 0.0, Field::probability)?;
    let terms = table.or("reward", Terms::default(), |field| read_terms(field, &grid))?;
    if let Some(field) = table.get("noise").filter(|_| noise > 0.0 && !layout.continues_after(0)) {
        warnings.idle_without_moves(field);
    }
    if terms.kernel.is_some() && terms.aversion == 0.0 && terms.congestion == 0.0 {
        let reason = "it smooths only `aversion` and `congestion`, which are both 0";
        warnings.idle_unless_chosen("reward", "reward.kernel", reason, "set one of them, or remove it");
    }
    Ok(Crowd {
        layout,
        noise,
        rewards: Rewards::new(terms, &grid),
        grid,
    })
}

fn read_map(field: &Field) -> Read<Grid> {
    let rows = field.list()?;
    let width = match rows.first() {
        Some(row) => row.text()?.chars().count(),
        None => 0,
    };
    if rows.len() * width > MOST_CELLS {
        return Err(field.fault(format!(
            "the map has {} cells, over the limit of {MOST_CELLS}; use a coarser one",
            rows.len() * width
        )));
    }
    let mut positions = Vec::new();
    for (index, row) in rows.iter().enumerate() {
        let cells = row.text()?.chars();
        let length = cells.clone().count();
        if length != width {
            return Err(row.fault(format!(
                "this row has {length} cells but the first has {width}; make all rows equally long"
            )));
        }
        for (column, cell) in cells.enumerate() {
            if cell != '#' {
                positions.push([index, column]);
            }
        }
    }
    if positions.is_empty() {
        return Err(field.fault("the map has no free cell; write rows of `.` for floor and `#` for walls"));
    }
    Ok(Grid::new([rows.len(), width], &positions))
}

fn read_cell(field: &Field, grid: &Grid) -> Read<[usize; 2]> {
    let [row, column] = field.pair("[row, column], counted from 0")?;
    Ok([row.whole(grid.map_size[0] - 1)?, column.whole(grid.map_size[1] - 1)?])
}

fn read_initial(field: &Field, grid: &Grid) -> Read<Vec<f64>> {
    let mut masses = vec![0.0; grid.cells.len()];
    for start in field.list()? {
        let start = start.table(keys::START)?;
        let place = start.need("cell")?;
        let cell = read_cell(place, grid)?;
        let mass = start.need("mass")?.non_negative()?;
        let Some(state) = grid.state_at(cell.map(|at| at as isize)) else {
            return Err(place.fault(format!(
                "{cell:?} is a wall; start in a free cell ([row, column], counted from 0)"
            )));
        };
        masses[state] += mass;
    }
    require_unit_mass(field, &masses)?;
    Ok(masses)
}

fn read_terms(field: &Field, grid: &Grid) -> Read<Terms> {
    let table = field.table(keys::REWARD)?;
    let weight = |key| table.or(key, 0.0, Field::number);
    let target = table.or("target", None, |field| {
        let target = field.table(keys::TARGET)?;
        let cell = read_cell(target.need("cell")?, grid)?;
        Ok(Some((cell, target.need("weight")?.number()?)))
    })?;
    Ok(Terms {
        aversion: weight("aversion")?,
        log_aversion: weight("log_aversion")?,
        move_cost: weight("move_cost")?,
        congestion: weight("congestion")?,
        attraction: weight("attraction")?,
        target,
        kernel: table.or("kernel", None, |field| read_kernel(field).map(Some))?,
    })
}

/// Each entry's offset from the centre, in rows and columns, and its weight.
fn read_kernel(field: &Field) -> Read<Vec<([isize; 2], f64)>> {
    let rows = field.list()?;
    let side = rows.len();
    if side % 2 == 0 || side > WIDEST_KERNEL {
        return Err(field.is_not(&format!(
            "a square array with an odd number of rows, at most {WIDEST_KERNEL}"
        )));
    }
    let mut weights = Vec::new();
    for (index, row) in rows.iter().enumerate() {
        let entries = row.list()?;
        if entries.len() != side {
            return Err(row.is_not(&format!("{side} numbers, so that the array is square")));
        }
        for (column, entry) in entries.iter().enumerate() {
            let offset = [index, column].map(|at| at as isize - side as isize / 2);
            weights.push((offset, entry.number()?));
        }
    }
    Ok(weights)
}
