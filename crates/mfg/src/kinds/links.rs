//! What both routing games say of a road network: its size, and its table of links.

use mfg_discrete::routing::{Network, Trip};
use mfg_report::short;

use crate::drawing::roads::Loads;
use crate::tables::{Column, Table};

pub(super) const LINKS: &str = "links.csv";

pub(super) fn sizes(network: &Network, trips: &[Trip]) -> Vec<(&'static str, String)> {
    let closed = network.links.iter().filter(|link| !link.is_open()).count();
    let mut links = network.links.len().to_string();
    if closed > 0 {
        links += &format!(" ({closed} closed)");
    }
    vec![
        ("nodes", network.nodes.len().to_string()),
        ("links", links),
        ("trips", trips.len().to_string()),
        ("vehicles", short(trips.iter().map(|trip| trip.vehicles).sum(), 7)),
    ]
}

pub(super) fn table(
    network: &Network,
    Loads {
        entering,
        on_link,
        times,
    }: Loads,
) -> Table {
    let Network { nodes, links, .. } = network;
    let count = links.len();
    let columns = vec![
        Column::counts("step", move |row| row / count),
        Column::counts("link", move |row| row % count + 1),
        Column::names("from", links.iter().map(|link| nodes[link.from].name.clone())),
        Column::names("to", links.iter().map(|link| nodes[link.to].name.clone())),
        Column::numbers("entering", entering.iter().copied()),
        Column::numbers("on_link", on_link.iter().copied()),
        // One jammed link must not hide an edit to the others.
        Column::numbers("travel_time", times.iter().copied()).with_scale(0.0),
    ];
    Table::csv(LINKS, entering.len(), columns)
}
