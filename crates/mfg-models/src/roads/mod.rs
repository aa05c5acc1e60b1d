//! The `routing` kind of model file.

mod tntp;

use std::collections::HashMap;
use std::path::Path;

use mfg_discrete::routing::{Congestion, Link, Network, Routing, StaticRouting, Trip};

use crate::Game;
use crate::file::{Fault, Field, MOST_STEPS, Read, Table, read_text, same_word, unknown};

pub(crate) const KEYS: &[&str] = &["dt", "horizon", "congestion", "links", "demand", "nodes", "tntp"];

struct Clock {
    dt: f64,
    horizon: usize,
}

impl Clock {
    fn time(&self, field: &Field) -> Read<f64> {
        let end = self.dt * self.horizon as f64;
        field.number_if(
            |time| (0.0..=end * (1.0 + 1e-12)).contains(&time),
            &format!("a time from 0 to {end}, which is `dt` times `horizon`"),
        )
    }
}

pub(crate) fn read(table: &Table, folder: &Path) -> Read<Game> {
    let congestion = read_congestion(table.need("congestion")?)?;
    let clock = match congestion {
        Some(_) => {
            Some(Clock { dt: table.need("dt")?.positive()?, horizon: table.need("horizon")?.whole(MOST_STEPS)? })
        }
        None => table.forbid(&["dt", "horizon"], NO_TIME).map(|()| None)?,
    };
    let (network, trips, source) = if let Some(field) = table.get("tntp") {
        table.forbid(&["links", "demand", "nodes"], "the network comes from `tntp`")?;
        let (network, trips) = read_tntp(field, folder, clock.as_ref())?;
        (network, trips, "tntp")
    } else {
        let (network, nodes) = read_links(table)?;
        (network, read_demand(table.need("demand")?, &nodes, clock.as_ref())?, "demand")
    };
    let game = match congestion.zip(clock) {
        Some((congestion, clock)) => {
            Routing::new(network, trips, clock.dt, clock.horizon, congestion).map(Game::Routing)
        }
        None => StaticRouting::new(network, trips).map(Game::StaticRouting),
    };
    game.map_err(|error| Fault::new(source, error.to_string()))
}

const NO_TIME: &str = "with `\"congestion\": \"static\"` there is no time";

/// `None` for the static game.
fn read_congestion(field: &Field) -> Read<Option<Congestion>> {
    match field.text() {
        Ok(text) if same_word(text, "occupancy") => Ok(Some(Congestion::Occupancy)),
        Ok(text) if same_word(text, "static") => Ok(None),
        _ if field.value.is_object() => {
            Ok(Some(Congestion::InflowWindow(field.table(&["inflow_window"])?.need("inflow_window")?.positive()?)))
        }
        _ => Err(field.is_not("\"occupancy\", \"static\" or {\"inflow_window\": MINUTES}")),
    }
}

type NodeNumbers = HashMap<String, usize>;

fn find_node(field: &Field, name: &str, nodes: &NodeNumbers) -> Read<usize> {
    nodes.get(name).copied().ok_or_else(|| {
        let mut known: Vec<&str> = nodes.keys().map(String::as_str).collect();
        known.sort_unstable();
        field.fault(unknown("node", name, known))
    })
}

fn read_links(table: &Table) -> Read<(Network, NodeNumbers)> {
    let (mut network, mut nodes) = (Network::default(), NodeNumbers::new());
    for field in table.need("links")?.list()? {
        let entry = field.table(&["from", "to", "free_flow_time", "capacity", "b", "power", "toll"])?;
        let mut node = |key| {
            entry.need(key)?.name().map(|name| *nodes.entry(name).or_insert_with_key(|name| network.add_node(name)))
        };
        let mut link = Link::new(node("from")?, node("to")?, entry.need("free_flow_time")?.non_negative()?);
        link.b = entry.need("b")?.non_negative()?;
        link.power = entry.need("power")?.non_negative()?;
        link.capacity =
            if link.b > 0.0 { entry.need("capacity")?.positive()? } else { entry.need("capacity")?.non_negative()? };
        link.toll = entry.or("toll", 0.0, Field::non_negative)?;
        network.links.push(link);
    }
    for (name, field) in table.or("nodes", Vec::new(), Field::entries)? {
        let [x, y] = field.pair("[x, y]")?;
        network.nodes[find_node(&field, name, &nodes)?].position = Some([x.number()?, y.number()?]);
    }
    Ok((network, nodes))
}

fn read_demand(field: &Field, nodes: &NodeNumbers, clock: Option<&Clock>) -> Read<Vec<Trip>> {
    let read_trip = |field: &Field| {
        let entry = field.table(&["origin", "destination", "vehicles", "departure"])?;
        let node = |key| entry.need(key).and_then(|field| find_node(field, &field.name()?, nodes));
        let mut trip = Trip::new(node("origin")?, node("destination")?, entry.need("vehicles")?.non_negative()?);
        if trip.origin == trip.destination {
            return Err(field.fault("the origin is the destination; change one, or remove the entry"));
        }
        trip.departure = entry
            .or("departure", 0.0, |field| clock.map_or_else(|| field.non_negative(), |clock| clock.time(field)))?;
        Ok(trip)
    };
    field.list()?.iter().map(read_trip).collect()
}

fn read_tntp(field: &Field, folder: &Path, clock: Option<&Clock>) -> Read<(Network, Vec<Trip>)> {
    fn load<T>(field: &Field, folder: &Path, parse: impl FnOnce(&str) -> Result<T, String>) -> Read<T> {
        let path = folder.join(field.text()?);
        read_text(&path)
            .and_then(|text| parse(&text))
            .map_err(|message| field.fault(format!("{}: {message}", path.display())))
    }
    let table = field.table(&["net", "trips", "nodes", "from", "until"])?;
    let (mut network, nodes) = load(table.need("net")?, folder, tntp::network)?;
    let mut trips = load(table.need("trips")?, folder, |text| tntp::trips(text, &nodes))?;
    table.or("nodes", (), |field| load(field, folder, |text| tntp::positions(text, &nodes, &mut network)))?;
    let Some(clock) = clock else {
        return table.forbid(&["from", "until"], NO_TIME).map(|()| (network, trips));
    };
    let (from, until) = (table.or("from", 0.0, |field| clock.time(field))?, clock.time(table.need("until")?)?);
    if until <= from {
        return Err(table.need("until")?.is_not(&format!("a time after `from`, which is {from}")));
    }
    for trip in &mut trips {
        (trip.departure, trip.duration, trip.vehicles) = (from, until - from, trip.vehicles * (until - from) / 60.0);
    }
    Ok((network, trips))
}
