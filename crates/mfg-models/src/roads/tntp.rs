//! The TNTP format of the Transportation Networks for Research collection. Errors name the line and the mend.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use mfg_discrete::routing::{Link, Network, Trip};

use super::charges::Charge;
use crate::file::{Field, Read, read_text};

/// From a node's number in the files to its position in the network.
pub(super) type Nodes = HashMap<u64, usize>;

/// The first columns of a net file, which every link needs.
const COLUMNS: [&str; 7] = [
    "init_node",
    "term_node",
    "capacity",
    "length",
    "free_flow_time",
    "b",
    "power",
];
const INIT_NODE: usize = 0;
const TERM_NODE: usize = 1;
const CAPACITY: usize = 2;
const FREE_FLOW_TIME: usize = 4;
const B: usize = 5;
const POWER: usize = 6;

/// The word that opens each block of a trips file.
const ORIGIN: &str = "origin";

/// A message quotes this many characters of a faulty word.
const LONGEST_EXCERPT: usize = 40;

/// Nodes are read as floats, which hold every whole number below this.
const NODE_LIMIT: f64 = 9e15;

/// Files round their trips and their total, so these may differ by this share and this many vehicles.
const TOTAL_TOLERANCE: f64 = 1e-3;
const TOTAL_ROUNDING: f64 = 0.5;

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

/// A line without its comment and its closing `;`.
fn cleaned(line: &str) -> &str {
    let line = line.split(['~', '#']).next().unwrap_or("");
    let line = line.split("//").next().unwrap_or("");
    line.trim().trim_end_matches([';', ',', ' ', '\t'])
}

/// The lines that hold data, cleaned, with their numbers.
fn rows(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..)
        .zip(text.lines().map(cleaned))
        .filter(|(_, row)| !row.is_empty() && !row.starts_with('<'))
}

/// The number after the tag `<name>`, if the file has one.
pub(super) fn metadata(text: &str, name: &str) -> Result<Option<f64>, String> {
    for (line, content) in (1..).zip(text.lines()) {
        if let Some((tag, value)) = content.trim().strip_prefix('<').and_then(|rest| rest.split_once('>'))
            && tag.trim().eq_ignore_ascii_case(name)
        {
            let word = value.split(['~', ';']).next().unwrap_or("").trim();
            return number(word, line, &format!("<{name}>")).map(Some);
        }
    }
    Ok(None)
}

fn excerpt(word: &str) -> String {
    word.chars().take(LONGEST_EXCERPT).collect()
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

/// A number of 0 or more. Only a time, to close a link, and a capacity may be infinite.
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
        .filter(|number| number.fract() == 0.0 && (0.0..NODE_LIMIT).contains(number));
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
    rows(text).skip_while(|(_, row)| is_heading(row) && !row.to_lowercase().starts_with(ORIGIN))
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

/// The fields that most rows have, and at least those that a link needs.
fn usual_width(text: &str) -> usize {
    let mut counts = HashMap::new();
    for (_, row) in rows(text) {
        *counts.entry(row.split_whitespace().count()).or_insert(0) += 1;
    }
    let commonest = counts.into_iter().max_by_key(|&(width, count)| (count, width));
    commonest.map_or(0, |(width, _)| width).max(COLUMNS.len())
}

/// The words of a link's row, which begin with all of [`COLUMNS`]. Most rows have `usual` words.
fn link_words(row: &str, line: usize, usual: usize) -> Result<Vec<&str>, String> {
    let words: Vec<&str> = row.split_whitespace().collect();
    if words[0].eq_ignore_ascii_case(ORIGIN) {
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
    Ok(words)
}

/// The roads of a net file.
pub(super) fn network(text: &str) -> Result<(Network, Nodes), String> {
    let first_thru = metadata(text, "FIRST THRU NODE")?.unwrap_or(0.0);
    let usual = usual_width(text);
    let mut network = Network::default();
    let mut nodes = Nodes::new();
    for (line, row) in link_rows(text) {
        let words = link_words(row, line, usual)?;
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
        let mut link = Link::new(node(INIT_NODE)?, node(TERM_NODE)?, value(FREE_FLOW_TIME)?);
        link.capacity = value(CAPACITY)?;
        link.b = value(B)?;
        link.power = value(POWER)?;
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

/// What follows the word `Origin`, if the row begins with it.
fn after_origin(row: &str) -> Option<&str> {
    let (word, rest) = row.split_at_checked(ORIGIN.len())?;
    word.eq_ignore_ascii_case(ORIGIN).then_some(rest.trim())
}

/// A zone's position in the network.
fn find_zone(nodes: &Nodes, zone: u64, line: usize) -> Result<usize, String> {
    nodes.get(&zone).copied().ok_or_else(|| {
        format!("line {line}: zone {zone} has trips, but no link touches it; check that the files belong together")
    })
}

/// The trips between different zones, in vehicles per hour. Trips within a zone use no link.
pub(super) fn trips(text: &str, nodes: &Nodes) -> Result<Vec<Trip>, String> {
    let mut trips = Vec::new();
    let mut origin = None;
    let mut total = 0.0;
    let mut seen = HashSet::new();
    for (line, row) in rows(text) {
        if let Some(word) = after_origin(row) {
            origin = Some(node_number(word, line)?);
            continue;
        }
        let origin = origin.ok_or_else(|| {
            format!("line {line}: trips must follow a line `Origin N`; check that this is the trips file")
        })?;
        for entry in row.split(';').map(str::trim).filter(|entry| !entry.is_empty()) {
            let (destination, vehicles) = entry
                .split_once(':')
                .ok_or_else(|| format!("line {line}: found `{}`; write `DESTINATION : TRIPS;`", excerpt(entry)))?;
            let destination = node_number(destination.trim(), line)?;
            let vehicles = number(vehicles.trim(), line, "the number of trips")?;
            total += vehicles;
            if vehicles == 0.0 || origin == destination {
                continue;
            }
            if !seen.insert((origin, destination)) {
                return Err(format!(
                    "line {line}: the trips from {origin} to {destination} are given twice; keep one"
                ));
            }
            let from = find_zone(nodes, origin, line)?;
            let to = find_zone(nodes, destination, line)?;
            trips.push(Trip::new(from, to, vehicles));
        }
    }
    match metadata(text, "TOTAL OD FLOW")? {
        Some(declared) if (declared - total).abs() > TOTAL_TOLERANCE * declared + TOTAL_ROUNDING => Err(format!(
            "<TOTAL OD FLOW> is {declared}, but the trips sum to {total:.1}; the file may be cut short, or else mend that line"
        )),
        _ => Ok(trips),
    }
}

/// Places the nodes that a node file names.
pub(super) fn positions(text: &str, nodes: &Nodes, network: &mut Network) -> Result<(), String> {
    for (line, row) in rows(text).skip_while(|(_, row)| is_heading(row)) {
        let [node, x, y, ..] = row.split_whitespace().collect::<Vec<_>>()[..] else {
            return Err(format!(
                "line {line} has too few fields; write the node, X and Y, between spaces or tabs"
            ));
        };
        if let Some(&node) = nodes.get(&node_number(node, line)?) {
            let x = signed(x, line, "X")?;
            let y = signed(y, line, "Y")?;
            network.nodes[node].position = (x.is_finite() && y.is_finite()).then_some([x, y]);
        }
    }
    Ok(())
}
