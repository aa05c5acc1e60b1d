//! The TNTP format of the Transportation Networks for Research collection. Errors name the line and the mend.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use mfg_discrete::routing::{Link, Network, Trip};

use super::charges::Charge;
use crate::file::{Field, Read, read_text};

/// From a node's number in the files to its position in the network.
pub(super) type Nodes = HashMap<u64, usize>;

const COLUMNS: [&str; 7] = [
    "init_node",
    "term_node",
    "capacity",
    "length",
    "free_flow_time",
    "b",
    "power",
];

/// A file that a model refers to.
pub(super) struct File<'a> {
    field: Field<'a>,
    path: PathBuf,
    text: String,
}

impl<'a> File<'a> {
    /// Reads the file that `field` names, relative to `folder`.
    pub(super) fn open(field: &Field<'a>, folder: &Path) -> Read<Self> {
        let path = folder.join(field.text()?);
        let text = read_text(&path).map_err(|message| field.fault(format!("{}: {message}", path.display())))?;
        Ok(Self {
            field: field.clone(),
            path,
            text,
        })
    }

    /// What `parse` makes of the text. A fault names the field and the file.
    pub(super) fn parse<T>(&self, parse: impl FnOnce(&str) -> Result<T, String>) -> Read<T> {
        parse(&self.text).map_err(|message| self.field.fault(format!("{}: {message}", self.path.display())))
    }
}

/// The lines that hold data, with their numbers, without comments and the closing `;`.
fn rows(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let cleaned = text.lines().map(|line| {
        line.split(['~', '#'])
            .next()
            .unwrap_or("")
            .split("//")
            .next()
            .unwrap_or("")
            .trim()
            .trim_end_matches([';', ',', ' ', '\t'])
    });
    (1..)
        .zip(cleaned)
        .filter(|(_, line)| !line.is_empty() && !line.starts_with('<'))
}

/// The number after the tag `<name>`, if the file has one.
pub(super) fn metadata(text: &str, name: &str) -> Result<Option<f64>, String> {
    for (line, content) in (1..).zip(text.lines()) {
        if let Some((tag, value)) = content.trim().strip_prefix('<').and_then(|rest| rest.split_once('>'))
            && tag.trim().eq_ignore_ascii_case(name)
        {
            return number(
                value.split(['~', ';']).next().unwrap_or("").trim(),
                line,
                &format!("<{name}>"),
            )
            .map(Some);
        }
    }
    Ok(None)
}

fn excerpt(word: &str) -> String {
    word.chars().take(40).collect()
}

fn signed(word: &str, line: usize, what: &str) -> Result<f64, String> {
    word.parse().ok().filter(|value: &f64| !value.is_nan()).ok_or_else(|| {
        let mend = if word.contains(',') {
            "write a decimal point, and no comma"
        } else {
            "write a number"
        };
        format!("line {line}: {what} is `{}`; {mend}", excerpt(word))
    })
}

fn number(word: &str, line: usize, what: &str) -> Result<f64, String> {
    let value = signed(word, line, what)?;
    let is_valid = value >= 0.0 && (value.is_finite() || ["free_flow_time", "capacity"].contains(&what));
    if is_valid {
        Ok(value)
    } else {
        Err(format!(
            "line {line}: {what} is {value}; write a finite number of 0 or more"
        ))
    }
}

fn node_number(word: &str, line: usize) -> Result<u64, String> {
    let whole = word
        .parse::<f64>()
        .ok()
        .filter(|number| number.fract() == 0.0 && (0.0..9e15).contains(number));
    whole.map(|number| number as u64).ok_or_else(|| {
        format!(
            "line {line}: `{}` is not a node; write a whole number, with spaces or tabs between the fields",
            excerpt(word)
        )
    })
}

fn is_heading(row: &str) -> bool {
    row.starts_with(char::is_alphabetic)
}

/// The rows of a net file, one for each link.
fn link_rows(text: &str) -> impl Iterator<Item = (usize, &str)> {
    rows(text).skip_while(|(_, row)| is_heading(row) && !row.to_lowercase().starts_with("origin"))
}

/// A link's field in `column`, unless it is empty or the row ends before it.
fn link_field(row: &str, column: usize) -> Option<&str> {
    // Only tabs can show an empty field, such as a speed that is left out before a toll.
    let tabbed = row.split('\t').map(str::trim);
    let is_tabbed = tabbed
        .clone()
        .take(COLUMNS.len())
        .eq(row.split_whitespace().take(COLUMNS.len()))
        && tabbed.clone().all(|field| !field.contains(' '));
    let field = if is_tabbed {
        tabbed.clone().nth(column)
    } else {
        row.split_whitespace().nth(column)
    };
    field.filter(|field| !field.is_empty())
}

/// Each link's amount of `charge`; 0 where none is written.
pub(super) fn amounts(text: &str, charge: &Charge) -> Result<Vec<f64>, String> {
    let amount = |(line, row)| link_field(row, charge.column).map_or(Ok(0.0), |word| number(word, line, charge.amount));
    link_rows(text).map(amount).collect()
}

/// How many links have an amount of `charge` other than 0.
pub(super) fn count_charged(text: &str, charge: &Charge) -> usize {
    let fields = link_rows(text).filter_map(|(_, row)| link_field(row, charge.column));
    fields.filter(|word| word.parse() != Ok(0.0)).count()
}

pub(super) fn network(text: &str) -> Result<(Network, Nodes), String> {
    let first_thru = metadata(text, "FIRST THRU NODE")?.unwrap_or(0.0);
    let (mut network, mut nodes) = (Network::default(), Nodes::new());
    let mut widths = HashMap::new();
    rows(text).for_each(|(_, row)| *widths.entry(row.split_whitespace().count()).or_insert(0) += 1);
    let usual = widths
        .into_iter()
        .max_by_key(|&(width, count)| (count, width))
        .map_or(0, |(width, _)| width)
        .max(COLUMNS.len());
    for (line, row) in link_rows(text) {
        let words: Vec<&str> = row.split_whitespace().collect();
        if words[0].eq_ignore_ascii_case("origin") {
            return Err(format!("line {line}: this is a trips file; give the network's file"));
        }
        // With a field missing, the later ones would be read in its place.
        let gap = row.split('\t').position(|field| field.trim().is_empty());
        if words.len() < usual && gap.is_none_or(|gap| gap < COLUMNS.len()) {
            return Err(match gap {
                Some(gap) => format!(
                    "line {line}: {} is empty on the link from {} to {}; fill it in",
                    COLUMNS[gap],
                    excerpt(words[0]),
                    excerpt(words.get(1).unwrap_or(&"?"))
                ),
                None => format!(
                    "line {line} has {} fields, not {usual}; a link needs {}, between spaces or tabs",
                    words.len(),
                    COLUMNS.join(", ")
                ),
            });
        }
        if words.len() < COLUMNS.len() {
            return Err(format!(
                "line {line} has too few fields; a link needs {}",
                COLUMNS.join(", ")
            ));
        }
        let mut node = |column: usize| {
            node_number(words[column], line).map(|number| {
                *nodes.entry(number).or_insert_with(|| {
                    let node = network.add_node(&number.to_string());
                    network.nodes[node].is_passable = number as f64 >= first_thru;
                    node
                })
            })
        };
        let value = |column: usize| number(words[column], line, COLUMNS[column]);
        let mut link = Link::new(node(0)?, node(1)?, value(4)?);
        (link.capacity, link.b, link.power) = (value(2)?, value(5)?, value(6)?);
        network.links.push(link);
    }
    match metadata(text, "NUMBER OF LINKS")? {
        _ if network.links.is_empty() => Err("there are no links; give a TNTP network file".into()),
        Some(declared) if declared != network.links.len() as f64 => Err(format!(
            "<NUMBER OF LINKS> is {declared}, but there are {}; the file may be cut short, or else mend that line",
            network.links.len()
        )),
        _ => Ok((network, nodes)),
    }
}

/// The trips between different zones, in vehicles per hour. Trips within a zone use no link.
pub(super) fn trips(text: &str, nodes: &Nodes) -> Result<Vec<Trip>, String> {
    let (mut trips, mut origin, mut total, mut seen) = (Vec::new(), None, 0.0, std::collections::HashSet::new());
    for (line, row) in rows(text) {
        if let Some((_, number)) = row
            .split_at_checked(6)
            .filter(|(word, _)| word.eq_ignore_ascii_case("origin"))
        {
            origin = Some(node_number(number.trim(), line)?);
            continue;
        }
        let origin = origin.ok_or_else(|| {
            format!("line {line}: trips must follow a line `Origin N`; check that this is the trips file")
        })?;
        for entry in row.split(';').map(str::trim).filter(|entry| !entry.is_empty()) {
            let (destination, vehicles) = entry
                .split_once(':')
                .ok_or_else(|| format!("line {line}: found `{}`; write `DESTINATION : TRIPS;`", excerpt(entry)))?;
            let (destination, vehicles) = (
                node_number(destination.trim(), line)?,
                number(vehicles.trim(), line, "the number of trips")?,
            );
            total += vehicles;
            if vehicles == 0.0 || origin == destination {
                continue;
            }
            if !seen.insert((origin, destination)) {
                return Err(format!(
                    "line {line}: the trips from {origin} to {destination} are given twice; keep one"
                ));
            }
            let find = |zone: u64| {
                nodes.get(&zone).copied().ok_or_else(|| format!("line {line}: zone {zone} has trips, but no link touches it; check that the files belong together"))
            };
            trips.push(Trip::new(find(origin)?, find(destination)?, vehicles));
        }
    }
    match metadata(text, "TOTAL OD FLOW")? {
        Some(declared) if (declared - total).abs() > 1e-3 * declared + 0.5 => Err(format!(
            "<TOTAL OD FLOW> is {declared}, but the trips sum to {total:.1}; the file may be cut short, or else mend that line"
        )),
        _ => Ok(trips),
    }
}

pub(super) fn positions(text: &str, nodes: &Nodes, network: &mut Network) -> Result<(), String> {
    for (line, row) in rows(text).skip_while(|(_, row)| is_heading(row)) {
        let [node, x, y, ..] = row.split_whitespace().collect::<Vec<_>>()[..] else {
            return Err(format!(
                "line {line} has too few fields; write the node, X and Y, between spaces or tabs"
            ));
        };
        if let Some(&node) = nodes.get(&node_number(node, line)?) {
            network.nodes[node].position =
                Some([signed(x, line, "X")?, signed(y, line, "Y")?]).filter(|at| at.iter().all(|at| at.is_finite()));
        }
    }
    Ok(())
}
